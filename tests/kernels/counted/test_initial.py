"""Descent from a start that the caller gives."""

import awkward as ak
import numpy as np
import pytest
from oracle import events_from, massless, members

import optimaljets as oj

THREE_APART = events_from(massless([10, 9, 8], 0, [0, 2, 4]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "initial", [[[[0, 0], [1, 0], [0, 1]]], THREE_APART[:, 1:]], ids=["z", "jets"]
)
def test_stays_in_the_basin_of_the_start(kinematics, method, initial):
    options = {"kinematics": kinematics, "R": 0.5, "n_jets": 2, "method": method}
    (record,) = oj.find_jets(THREE_APART, initial=initial, **options)
    assert members(record) == {frozenset([1]), frozenset([2])}


def test_never_raises_omega(sample, kinematics, method):
    rng = np.random.default_rng(0)
    z = [rng.dirichlet(np.full(4, 0.2), len(event))[:, 1:] for event in sample]
    start = oj.evaluate(sample, z, kinematics=kinematics)
    result = oj.find_jets(
        sample, kinematics=kinematics, n_jets=3, initial=z, method=method
    )
    assert ak.all(
        (result.omega < start.omega) & result.converged & (ak.num(result.jets) == 3)
    )


def test_a_minimum_is_a_fixed_point(sample, kinematics, method):
    options = {"kinematics": kinematics, "R": 0.6, "n_jets": 4}
    best = oj.find_jets(sample, **options)
    again = oj.find_jets(sample, initial=oj.z_matrix(best), method=method, **options)
    assert again.jets.constituents.tolist() == best.jets.constituents.tolist()
    from_jets = oj.find_jets(sample, initial=best.jets, method=method, **options)
    np.testing.assert_allclose(from_jets.omega, best.omega, rtol=2e-3)


def test_jets_alone_set_the_count(method):
    particles = oj.datasets.load("pp_ttbar")[:8]
    seeds = particles[particles.pt > 25]
    seeds = ak.zip({"pt": seeds.pt, "eta": seeds.eta, "phi": seeds.phi})
    result = oj.find_jets(
        particles, kinematics="cylindrical", R=0.4, initial=seeds, method=method
    )
    assert ak.num(result.jets).tolist() == ak.num(seeds).tolist()


@pytest.mark.parametrize("row", [[0, 0], [0.5, 0.5], [1e-9, 1 - 1e-9]])
def test_empty_or_identical_jets_are_put_to_use(method, row):
    z = [[row, [0, 0], [0, 0]]]
    (record,) = oj.find_jets(
        THREE_APART, kinematics="spherical", R=0.5, n_jets=2, initial=z, method=method
    )
    assert ak.flatten(record.jets.constituents["z"]).tolist() == [1, 1]


def test_more_columns_than_particles(method):
    z = np.full((1, 3, 5), 0.2)
    (record,) = oj.find_jets(
        THREE_APART, kinematics="spherical", n_jets=5, initial=z, method=method
    )
    assert members(record) == {frozenset([a]) for a in range(3)}
