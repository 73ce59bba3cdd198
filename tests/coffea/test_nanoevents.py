"""NanoEvents in eager, virtual and dask mode."""

import awkward as ak
import dask
import dask_awkward as dak
import numpy as np
import pytest

import optimaljets as oj
from optimaljets.coffea import as_candidates

OPTIONS = {"kinematics": "cylindrical", "R": 0.5}
MOMENTUM_BRANCHES = {
    "nPFCands",
    *(f"PFCands_{name}" for name in ("pt", "eta", "phi", "mass")),
}


def everything(events):
    particles = events.PFCands[events.PFCands.pt > 2]
    result = oj.find_jets(particles, n_jets=3, **OPTIONS)
    z = oj.z_matrix(result)
    inside = oj.constituents(particles, result.jets[result.jets.pt > 60])
    return (
        result,
        z,
        inside.d0,
        inside.energy,
        oj.find_jets(inside, n_jets=2, **OPTIONS),
        oj.evaluate(particles, z, **OPTIONS),
        oj.find_jets(particles, initial=events.Jet, **OPTIONS),
        oj.scan(particles, max_jets=2, **OPTIONS),
        oj.local_minima(particles, n_jets=2, n_tries=3, **OPTIONS),
        oj.find_jets(particles, n_jets=2, beta=1, **OPTIONS).jets.axis.eta,
        oj.subjettiness(inside, R=0.8, n=2, particle_weights="puppiWeight").tau2,
        as_candidates(result.jets).nearest(events.Jet).pt,
    )


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["virtual", "dask"])
def test_every_function_in_every_mode(open_nano, mode):
    outputs = everything(open_nano(mode))
    if mode == "dask":
        assert all(isinstance(output, dak.Array) for output in outputs)
        outputs = dask.compute(*outputs, scheduler="synchronous")
    for output, eager in zip(outputs, everything(open_nano("eager")), strict=True):
        assert output.tolist() == eager.tolist()


def test_virtual_mode_reads_only_momenta(open_nano):
    log = []
    particles = open_nano("virtual", access_log=log).PFCands
    oj.constituents(particles, oj.find_jets(particles, n_jets=2, **OPTIONS).jets)
    assert {getattr(access, "branch", access) for access in log} == MOMENTUM_BRANCHES


def test_dask_mode_reads_only_what_is_used(open_nano):
    particles = open_nano("dask").PFCands
    jets = oj.find_jets(particles, n_jets=2, **OPTIONS).jets
    assert set(*dak.report_necessary_columns(jets.pt).values()) == MOMENTUM_BRANCHES
    impact = oj.constituents(particles, jets).d0
    assert set(*dak.report_necessary_columns(impact).values()) == MOMENTUM_BRANCHES | {
        "PFCands_d0"
    }


def test_dask_refuses_early(open_nano):
    events = open_nano("dask")
    with pytest.raises(ValueError, match="missing coordinates"):
        oj.find_jets(events.PFCands[["pt", "d0"]], n_jets=2, **OPTIONS)
    with pytest.raises(ValueError, match="events × particles"):
        oj.find_jets(events.Jet[:, 0], n_jets=2, **OPTIONS)
    with pytest.raises(TypeError, match="dask"):
        oj.evaluate(events.PFCands, [[[1]]], **OPTIONS)


def test_candidates_work_with_nanoevents(open_nano):
    events = open_nano("eager")
    jets = oj.find_jets(events.PFCands, n_jets=3, **OPTIONS).jets
    candidates = as_candidates(jets)

    turn = (jets.phi - events.Jet.phi + np.pi) % (2 * np.pi) - np.pi
    assert ak.almost_equal(
        candidates.delta_r(events.Jet),
        np.hypot(jets.eta - events.Jet.eta, turn),
        atol=1e-5,
    )
    table = events.Jet.metric_table(candidates)
    nearest = events.Jet.nearest(candidates)
    assert (
        nearest.constituents.tolist()
        == jets[ak.argmin(table, axis=2)].constituents.tolist()
    )
    np.testing.assert_allclose(
        candidates.sum().mass, (jets[:, 0] + jets[:, 1] + jets[:, 2]).mass
    )
    np.testing.assert_allclose(
        (candidates[:, 0] + candidates[:, 1]).mass, (jets[:, 0] + jets[:, 1]).mass
    )
    assert ak.almost_equal(
        (candidates + events.Jet).px, jets.px + events.Jet.px, atol=1e-3
    )

    both = ak.concatenate([events.Jet, candidates], axis=1)
    assert ak.all(ak.num(both.pt) == 6)
    assert [jet["constituents"] for jet in both.tolist()[0][3:]] == jets[
        0
    ].constituents.tolist()
    assert (
        oj.constituents(events.PFCands, candidates).pt.tolist()
        == oj.constituents(events.PFCands, jets).pt.tolist()
    )
