"""Ω and the result record, against independent values."""

from pathlib import Path

import awkward as ak
import numpy as np
import pytest
from oracle import FIELDS, criterion, events_from, massless, matrix, members, one_hot

import optimaljets as oj

REFERENCE = ak.from_parquet(Path(__file__).parents[2] / "data" / "reference.parquet")


def triple(record):
    return record.omega, record.fuzziness, record.soft_energy


@pytest.mark.parametrize("R", [0.4, 1, 2])
def test_evaluate_matches_numpy_on_fractional_z(sample, kinematics, R):
    rng = np.random.default_rng(1)
    z = [rng.dirichlet(np.ones(4), len(event))[:, :3] for event in sample]
    result = oj.evaluate(sample, z, kinematics=kinematics, R=R)
    for event, matrix_z, record in zip(sample, z, result, strict=True):
        expected = criterion(matrix(event), matrix_z, kinematics, R)
        np.testing.assert_allclose(triple(record), expected, rtol=0, atol=1e-10)
        np.testing.assert_allclose(
            np.sort(matrix(record.jets), 0), np.sort(matrix_z.T @ matrix(event), 0)
        )


@pytest.mark.slow
def test_found_jets_match_numpy(sample, kinematics, method):
    result = oj.find_jets(sample, kinematics=kinematics, R=0.8, n_jets=4, method=method)
    assert ak.all(result.converged & result.satisfied)
    for event, z, record in zip(sample, oj.z_matrix(result), result, strict=True):
        momenta, z = matrix(event), ak.to_numpy(z)
        expected = criterion(momenta, z, kinematics, 0.8)
        np.testing.assert_allclose(triple(record), expected, rtol=0, atol=1e-10)
        np.testing.assert_allclose(matrix(record.jets), z.T @ momenta, atol=1e-9)

        sine = np.hypot(*momenta.T[:2]) / np.linalg.norm(momenta[:, :3], axis=1)
        weight = momenta[:, 3] * (1 if kinematics == "spherical" else sine)
        terms = [criterion(momenta, z[:, [j]], kinematics, 1)[1] for j in range(4)]
        assert record.scale == pytest.approx(weight.sum())
        np.testing.assert_allclose(record.jets.fuzziness, terms, atol=1e-10)
        np.testing.assert_allclose(
            record.jets.width**2, terms / (weight @ z / weight.sum()), atol=1e-8
        )


def test_jets_and_soft_add_up_and_are_sorted(sample, kinematics, method):
    result = oj.find_jets(sample, kinematics=kinematics, R=0.6, n_jets=3, method=method)
    for field in FIELDS:
        total = ak.sum(result.jets[field], axis=1) + result.soft[field]
        np.testing.assert_allclose(total, ak.sum(sample[field], axis=1), atol=1e-9)
    hardness = result.jets.E if kinematics == "spherical" else result.jets.pt
    assert ak.all(hardness[:, :-1] >= hardness[:, 1:])


@pytest.mark.parametrize("name", ["ee_z", "ee_ww", "pp_dijet", "pp_ttbar"])
def test_against_the_authors_program(name):
    rows = REFERENCE[REFERENCE["sample"] == name]
    options = {"kinematics": rows.kinematics[0], "R": rows.R[0]}
    z = [one_hot(labels, rows.n_jets[0]) for labels in rows.labels_ojf]
    theirs = (rows.omega_ojf, rows.fuzziness_ojf, rows.soft_energy_ojf)
    ours = triple(oj.evaluate(rows.particles, z, **options))
    np.testing.assert_allclose(np.array(ours), np.array(theirs), rtol=0, atol=1e-10)

    found = oj.find_jets(rows.particles, n_jets=rows.n_jets[0], **options)
    assert ak.all(found.omega <= 1.001 * rows.omega_best)


def test_two_pairs_worked_out_by_hand(kinematics, method):
    # In the transverse plane, two pairs back to back, each 0.1 from its axis.
    event = events_from(
        massless([10, 10, 5, 5], 0, [0.1, -0.1, np.pi + 0.1, np.pi - 0.1])
    )
    (record,) = oj.find_jets(
        event, kinematics=kinematics, R=0.5, n_jets=2, method=method
    )
    assert record.jets.constituents["index"].tolist() == [[0, 1], [2, 3]]
    np.testing.assert_allclose(record.jets.px, np.cos(0.1) * np.array([20, -10]))
    np.testing.assert_allclose(
        triple(record), np.array([4, 1, 0]) * 2 * (1 - np.cos(0.1))
    )
    assert record.scale == pytest.approx(30)


def test_cylindrical_pair_worked_out_by_hand(method):
    event = events_from(massless([3, 1, 0.5], [1.0, 1.4, -2], 0))
    (record,) = oj.find_jets(event, kinematics="cylindrical", n_jets=1, method=method)
    fuzziness = (
        2 * (3 * np.cosh(0.1) + np.cosh(0.3) - 4) / 4.5
    )  # the axis is at η = 1.1
    np.testing.assert_allclose(triple(record), [fuzziness + 1 / 9, fuzziness, 1 / 9])


@pytest.mark.parametrize("energy", [1e-6, 1e-18])
@pytest.mark.parametrize("R", [0.4, 1.0, 1.5])
@pytest.mark.parametrize("n_hard", [1, 30])
def test_soft_particle_joins_only_inside_R(kinematics, method, R, energy, n_hard):
    edge = np.arccos(1 - R**2 / 2)
    hard = massless(100, 0, np.linspace(-1e-3, 1e-3, n_hard + 2)[1:-1])
    event = events_from([*hard, *massless(energy, 0, [0.999 * edge, -1.001 * edge])])
    (record,) = oj.find_jets(event, kinematics=kinematics, R=R, n_jets=1, method=method)
    assert members(record) == {frozenset(range(n_hard + 1))}


def test_evaluate_drops_empty_columns_and_sorts():
    event = events_from(massless([1, 5], 0, [0, 2]))
    (record,) = oj.evaluate(event, [[[1, 0, 0], [0, 0, 0.5]]], kinematics="spherical")
    assert record.jets.constituents.tolist() == [
        [{"index": 1, "z": 0.5}],
        [{"index": 0, "z": 1}],
    ]
    assert record.soft.E == 2.5


def test_evaluate_on_particles_without_a_direction():
    event = events_from([[4, 0, 0, 4], [0, 0, 0, 1], [0, 0, 3, 3]])
    at_rest = oj.evaluate(event, [[[1], [1], [0]]], kinematics="spherical")
    assert at_rest.fuzziness[0] == pytest.approx(2 * (5 - 4) / 8)
    on_beam = oj.evaluate(event, [[[1], [0], [1]]], kinematics="cylindrical")
    assert on_beam.fuzziness[0] == pytest.approx(2 * (7 - 4) / 4)


def test_omega_does_not_depend_on_the_numbering_of_the_jets(sample, kinematics):
    result = oj.find_jets(sample, kinematics=kinematics, n_jets=8)
    z = oj.z_matrix(result)
    for renumbered in (z, z[..., ::-1]):
        again = oj.evaluate(sample, renumbered, kinematics=kinematics)
        assert again.omega.tolist() == result.omega.tolist()
