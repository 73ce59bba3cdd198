"""N-subjettiness, by hand, against CMS's own values, and on each kind of array."""

import awkward as ak
import dask_awkward as dak
import numpy as np
import pytest
import uproot
from oracle import events_from, massless

import optimaljets as oj
from optimaljets import _subjettiness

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


def test_the_angle_differs_from_delta_r_as_documented():
    def over_delta_r(eta, phi):
        (tau,) = oj.subjettiness(events_from(massless([9, 1], eta, phi)), R=0.8, n=1)
        return tau.tau1 / 0.1

    assert over_delta_r([0, 0.8], 0) == pytest.approx(1.027, abs=5e-4)
    assert over_delta_r(0, [0, 0.8]) == pytest.approx(0.974, abs=5e-4)


@pytest.fixture
def scans(monkeypatch):
    """Make the stretches short, and record the size of each one's scan."""
    sizes, run = [], _subjettiness.run

    def recorded(plan):
        columns = run(plan)
        sizes.append(len(columns["jets.constituents.index"]))
        return columns

    monkeypatch.setattr(_subjettiness, "_STRETCH_ENTRIES", 2000)
    monkeypatch.setattr(_subjettiness, "run", recorded)
    return sizes


@pytest.mark.parametrize("n", [4, 16])
def test_stretches_are_bounded_and_change_no_value(constituents, n, request):
    members = ak.mask(ak.concatenate([constituents] * 3), np.arange(24) != 5)
    options = {"R": 0.8, "n": n, "particle_weights": "E"}
    whole = oj.subjettiness(members, **options)
    scans = request.getfixturevalue("scans")
    assert oj.subjettiness(members, **options).tolist() == whole.tolist()
    assert len(scans) > 2
    assert max(scans) <= 2000 + n * ak.max(ak.num(members, axis=-1))


def test_a_bad_particle_in_a_late_stretch_is_found_first(constituents, scans):
    bad = ak.Array([[[{"px": 1.0, "py": 0.0, "pz": 0.0, "E": -1.0}]]])
    members = ak.concatenate([constituents] * 3 + [bad])
    with pytest.raises(ValueError, match="event 24, sublist 0, particle 0 has neg"):
        oj.subjettiness(members, R=0.8)
    assert scans == []
    assert oj.subjettiness(members, R=0.8, on_invalid="skip").tau1[24, 0] == 0


def test_one_warning_for_all_stretches(constituents, scans):
    members = ak.concatenate([constituents] * 3)
    hasty = {"method": "certified", "tolerance": 1e-12, "effort": 0.001}
    n_values = 4 * ak.sum(ak.num(members))
    with pytest.warns(oj.UncertifiedWarning, match=f"of {n_values} values") as caught:
        oj.subjettiness(members, R=0.8, **hasty)
    assert [warning.filename for warning in caught] == [__file__]
    assert len(scans) > 1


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
