"""The median of a jet so wide that each of its particles can be a local minimum."""

import awkward as ak
import numpy as np
import pytest
from linear_oracle import angle, weights_and_angles
from oracle import events_from, massless

import optimaljets as oj


def lowest_on_a_grid(momenta, kinematics):
    weight, height, phi = weights_and_angles(momenta, kinematics)
    ends = (0, np.pi) if kinematics == "spherical" else (height.min(), height.max())
    grid = np.meshgrid(np.linspace(*ends, 60), np.linspace(-np.pi, np.pi, 120))
    angles = angle(height, phi, *(g.reshape(-1, 1) for g in grid), kinematics)
    return (angles @ weight).min() / weight.sum()


@pytest.mark.parametrize("method", ["fast", "certified"])
def test_median_between_three_distant_particles(method):
    momenta = massless([1, 1, 1], [1.821, 0.231, -0.497], [-2.69, -0.598, 3.014])
    (tau,) = oj.subjettiness(events_from(momenta), R=1, n=1, method=method).tau1
    assert tau == pytest.approx(1.451, abs=1e-3)
    assert tau <= lowest_on_a_grid(momenta, "cylindrical")


def test_no_direction_is_lower_than_the_median(kinematics):
    rng = np.random.default_rng(3)
    jets = [
        massless(rng.uniform(1, 1.5, n), rng.uniform(-2, 2, n), rng.uniform(-3, 3, n))
        for n in rng.choice([3, 4, 5, 20], 400)
    ]
    tau = oj.subjettiness(events_from(*jets), R=1, n=1, kinematics=kinematics).tau1
    lowest = np.array([lowest_on_a_grid(jet, kinematics) for jet in jets])
    assert np.all(ak.to_numpy(tau) <= lowest * (1 + 1e-7))
