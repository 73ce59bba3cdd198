"""What the definition promises: safety, symmetry and its link with thrust."""

import awkward as ak
import numpy as np
import pytest

import optimaljets as oj
from benchmarks.cases import Case
from studies import safety, thrust

CASES = [Case("ee_z", 1.0, 3), Case("ee_ww", 0.6, 5), Case("pp_ttbar", 0.5, 6)]
CHANGES = ["Soft", "Collinear", "Collinear, float32", "Rotation", "Boost"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "change"),
    [
        (c, name)
        for c in CASES
        for name in CHANGES
        if name != "Boost" or "pp" in c.sample
    ],
)
def test_jets_survive(case, change):
    particles = safety.massless(oj.datasets.load(case.sample))
    changed = safety.CHANGES[change](particles, case, np.random.default_rng(0))
    counts = ak.num(particles)
    before, after = (
        safety.partitions(safety.one_reading(p, case), counts)
        for p in (particles, changed)
    )
    assert before == after


def test_exact_thrust_by_hand():
    mercedes = np.array(
        [[np.cos(a), np.sin(a), 0] for a in np.arange(3) * 2 * np.pi / 3]
    )
    assert thrust.exact_thrust(mercedes) == pytest.approx(2 / 3)
    assert thrust.exact_thrust(np.r_[np.eye(3), -np.eye(3)]) == pytest.approx(3**-0.5)


def test_two_wide_jets_give_thrust():
    particles = thrust.balanced(oj.datasets.load("ee_z")[:40])
    np.testing.assert_allclose(*thrust.compare(particles), atol=1e-12)
