"""N-subjettiness, by hand, against CMS's own values, and on each kind of array."""

import awkward as ak
import dask_awkward as dak
import numpy as np
import pytest
import uproot
from oracle import events_from, massless

import optimaljets as oj

PRONGS = events_from(massless([6, 3, 1], 0, [0, 0.4, 3.0]))


def chord(turn):
    return 2 * np.sin(turn / 2)


@pytest.fixture(scope="module")
def constituents():
    particles = oj.datasets.load("pp_ttbar")[:8]
    fat = oj.find_jets(particles, kinematics="cylindrical", R=0.8, min_pt=100).jets
    return oj.constituents(particles, fat)


def test_by_hand(kinematics):
    (tau,) = oj.subjettiness(PRONGS, R=0.5, kinematics=kinematics)
    expected = [0.3 * chord(0.4) + 0.1 * chord(3.0), 0.3 * chord(0.4), 0, 0]
    assert tau.fields == ["tau1", "tau2", "tau3", "tau4"]
    assert list(tau.tolist().values()) == pytest.approx(np.array(expected) / 0.5)


def test_beta_2_is_the_published_fuzziness():
    (tau,) = oj.subjettiness(PRONGS, R=0.5, n=2, beta=2)
    (steps,) = oj.scan(PRONGS, kinematics="cylindrical", R=10, max_jets=2)
    assert [tau.tau1, tau.tau2] == pytest.approx((steps.fuzziness / 0.25).tolist())


def test_massive_particles_count_by_pt_and_rapidity():
    prongs = {"pt": [6, 3], "rapidity": [1.0, 1.5], "phi": [0, 0], "mass": [1, 4]}
    tau = oj.subjettiness(ak.zip(prongs), R=1, n=1)
    assert tau.tau1 == pytest.approx(2 * np.sinh(0.25) / 3)


def test_nesting_none_and_empty_lists(constituents):
    tau = oj.subjettiness(constituents, R=0.8, n=2)
    assert ak.num(tau).tolist() == ak.num(constituents).tolist()
    flat = oj.subjettiness(ak.flatten(constituents), R=0.8, n=2)
    assert ak.flatten(tau).tolist() == flat.tolist()
    first = oj.subjettiness(ak.firsts(constituents), R=0.8, n=2)
    assert None in first.tolist()
    assert first.tolist() == ak.firsts(tau).tolist()
    assert (
        oj.subjettiness(ak.flatten(constituents)[0], R=0.8, n=2).tolist()
        == flat[0].tolist()
    )
    assert oj.subjettiness(PRONGS[:, :0], R=1, n=1).tolist() == [{"tau1": 0}]
    assert oj.subjettiness(constituents[:0], R=1).tau4.tolist() == []


def test_dask(constituents):
    lazy = oj.subjettiness(dak.from_awkward(constituents, 2), R=0.8)
    assert (
        lazy.tau2.compute().tolist()
        == oj.subjettiness(constituents, R=0.8).tau2.tolist()
    )


def test_the_search_reaches_the_proved_minimum(constituents):
    tau = oj.subjettiness(constituents, R=0.8)
    proved = oj.subjettiness(constituents, R=0.8, method="certified")
    assert all(ak.all(tau[f] <= 1.001 * proved[f]) for f in tau.fields)


@pytest.mark.slow
def test_against_cms(shared):
    events = uproot.open(shared / "public/pfnano.root")["Events"].arrays(
        filter_name=["PFCands_*", "FatJet_tau?", "FatJetPFCands_*"]
    )
    names = ("pt", "eta", "phi", "mass", "puppiWeight")
    candidates = ak.zip({name: events[f"PFCands_{name}"] for name in names})
    n_equal = n_jets = 0
    for event, particles in zip(events, candidates, strict=True):
        for j in range(len(event.FatJet_tau1)):
            index = event.FatJetPFCands_pFCandsIdx[event.FatJetPFCands_jetIdx == j]
            own = particles[index]
            tau = oj.subjettiness(own, R=0.8, particle_weights=own.puppiWeight)
            ratios = np.array([tau[f] / event[f"FatJet_{f}"][j] for f in tau.fields])
            assert abs(ratios[0] - 1) < 0.01
            assert np.all((ratios > 0.85) & (ratios < 1.01))  # CMS's one pass can stick
            n_equal, n_jets = n_equal + np.sum(ratios > 0.99), n_jets + 1
    assert n_equal > 2 * n_jets > 0


@pytest.mark.parametrize(
    "change", [{"n": 0}, {"R": 0}, {"beta": 3}, {"n": 1.5}], ids=str
)
def test_bad_option_is_named(change):
    with pytest.raises((TypeError, ValueError), match=f"^{next(iter(change))} must"):
        oj.subjettiness(PRONGS, **{"R": 0.8} | change)
