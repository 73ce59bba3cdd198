"""The two cases of a branching leave no set of axes out."""

import itertools

import numpy as np
import pytest

from optimaljets._kernels.compiler.jit import Kernel
from optimaljets._kernels.core.task import Task
from optimaljets._kernels.proof.branching import enter_node
from optimaljets._kernels.proof.incumbent import allocate_workspace

N_JETS, EDGE = 5, 1.5


@Kernel
def enter(work, depth, task):
    return enter_node(work.mix, work.space, work.path, depth, N_JETS, task)


def can_hold(work, axes):
    """Whether the axes can be dealt out to the zones, and fill those that must be."""
    boxes = work.space.boxes[: work.space.state["n_boxes"]]
    zones = work.mix.zones[: work.mix.state["n_zones"]]
    assert zones["count"].sum() == N_JETS
    homes = [
        set(
            boxes["zone"][
                (boxes["low"] <= height)
                & (height <= boxes["high"])
                & (boxes["left"] <= phi)
                & (phi <= boxes["right"])
            ]
        )
        - {-1}
        for height, phi in axes
    ]
    least = np.where(zones["is_optional"], 0, zones["count"])
    counts = (np.bincount(d, minlength=len(zones)) for d in itertools.product(*homes))
    return any(np.all((least <= n) & (n <= zones["count"])) for n in counts)


def draw_window(rng, choice):
    choice["height"], choice["phi"] = rng.uniform(-EDGE, EDGE), rng.uniform(-3.1, 3.1)
    choice["half_height"], choice["half_phi"] = rng.uniform(0.3, 2, 2)
    if rng.random() < 0.5:  # all that lies below this height
        choice["height"] -= 100
        choice["half_height"] = choice["half_phi"] = 100


@pytest.mark.slow
@pytest.mark.parametrize("cylindrical", [False, True])
def test_one_case_holds_any_axes(cylindrical):
    rng = np.random.default_rng(0)
    task = Task(*[0] * len(Task._fields))._replace(cylindrical=cylindrical)
    work, n_excluded = allocate_workspace(1, N_JETS), 0
    edge = EDGE if cylindrical else np.pi / 2
    work.space.state["lowest"], work.space.state["highest"] = -edge, edge
    work.mix.state["room"] = len(work.mix.cones)
    for _ in range(60):
        axes = rng.uniform(-1, 1, (rng.integers(3, N_JETS + 1), 2)) * [edge, np.pi]
        assert enter(work, 0, task)
        for depth in range(6):
            counts = work.mix.zones["count"][: work.mix.state["n_zones"]]
            choice = work.path[depth]
            choice["zone"] = rng.choice(np.flatnonzero(counts))
            choice["least"] = rng.integers(1, counts[choice["zone"]] + 1)
            draw_window(rng, choice)
            holding = []
            for choice["is_inside"] in (False, True):
                assert enter(work, depth + 1, task)
                holding += [choice["is_inside"]] * can_hold(work, axes)
            assert holding
            n_excluded += 2 - len(holding)
            choice["is_inside"] = rng.choice(holding)
            enter(work, depth + 1, task)
    assert n_excluded > 250  # of 360: the cases hardly overlap
