"""The measures that the studies rest on, against answers known by other means."""

import awkward as ak
import numpy as np
import pytest
import vector

import optimaljets as oj
from benchmarks.cases import Case
from scripts import generate_events
from studies import mass_peaks, matching, safety, subjettiness, tops, w_mass
from studies.analysis import momenta
from studies.shares import ratio


def jets_of(*events):
    """Make massless jets from (pt, η, φ)."""
    records = [
        [{"pt": a, "eta": b, "phi": c, "mass": 0.0} for a, b, c in e] for e in events
    ]
    return ak.Array(records, with_name="Momentum4D")


def numbers(pt, eta, phi):
    p = vector.obj(pt=pt, eta=eta, phi=phi, mass=0.0)
    return [p.px, p.py, p.pz, p.E]


def test_generator_keeps_visible_particles_and_last_copies():
    def entry(code, status, daughter, px, pz=0.0):
        p = {"px": px, "py": 0.0, "pz": pz, "e": 99.0}
        return {"id": code, "status": status, "daughter1": daughter, "p": p}

    system = entry(90, -11, 0, 0.0)
    first = [system, entry(211, 91, 0, 1.0), entry(-14, 91, 0, 2.0)]
    second = [
        system,
        entry(6, -22, 2, 3.0),
        entry(6, -62, 3, 4.0),
        entry(22, 91, 0, 5.0),
        entry(22, 91, 0, 1.0, pz=50.0),
    ]
    events = generate_events.select(ak.Array([first, second]), ("tops",), max_eta=4)
    assert events.particles.px.tolist() == [[1], [5]]
    assert events.tops.px.tolist() == [[], [4]]


def test_bundled_b_hadrons_belong_to_their_events():
    particles = oj.datasets.load("pp_ttbar_b")
    hadrons = oj.datasets.load("pp_ttbar_b", "b_hadrons")
    assert ak.all(ak.num(hadrons) >= 2)
    assert ak.all((hadrons.mass > 5.2) & (hadrons.mass < 6.4))
    hard = hadrons[(hadrons.pt > 40) & (abs(hadrons.eta) < 3)]
    hadron, particle = ak.unzip(ak.cartesian([hard, particles], nested=True))
    around = ak.sum(particle.pt * (hadron.deltaR(particle) < 0.4), axis=2)
    assert ak.mean(around > 0.5 * hard.pt) > 0.9


def test_generator_orders_partons_by_parent():
    # The system, two leptons, a top, its antitop, and their decays out of order.
    code = np.array([90, 11, -11, 6, -6, 6, -24, -5, 24, 5, 1, -2, 2, -1, 21])
    status = np.array([-11, -21, -21, -22, -22, -52, -22, -23, -22, *[-23] * 5, -51])
    mother = np.array([0, 0, 0, 1, 1, 3, 4, 4, 5, 5, 6, 6, 8, 8, 9])
    places = generate_events.hard_process(code, status, mother)
    assert places["parents"].tolist() == [3, 4]
    assert places["partons"].tolist() == [9, 12, 13, 7, 10, 11]


def test_rms90_leaves_out_a_tail_on_one_side():
    values = np.r_[np.linspace(0, 1, 900), np.linspace(5, 50, 100)]
    assert mass_peaks.rms90(values) == pytest.approx(12**-0.5, rel=0.01)


def test_matching_undoes_a_shuffle():
    partons = momenta.as_numbers(oj.datasets.load("ee_zh", "partons")).astype(float)
    truth = momenta.mass(partons.reshape(-1, 2, 2, 4).sum(axis=2))
    assert np.median(truth[:, 0]) == pytest.approx(125, 1e-3)
    jets = partons[:, [2, 0, 3, 1]]
    np.testing.assert_allclose(mass_peaks.matched_masses(jets, partons), truth)


def test_an_event_is_near_if_both_masses_are_once_calibrated():
    errors = np.array([[0, 0], [4, -4], [-6, 0], [0, 6], [0, 0]])
    assert mass_peaks.share_near(errors) == 0.6
    assert mass_peaks.share_near(errors - [20, 3]) == 0.6


@pytest.mark.parametrize("find", [safety.one_reading, safety.configurations])
def test_safety_counts_real_changes_only(find, monkeypatch):
    def reverse(particles, _case, _rng):
        return particles[:, ::-1]

    changes = {"Collinear": safety.split, "Other indices": reverse}
    monkeypatch.setattr(safety, "CHANGES", changes)
    case = Case("ee_ww", 2.0, 4)
    particles = safety.massless(oj.datasets.load("ee_ww")[:5])
    shares, _ = safety.rows(particles, case, "", lambda given: find(given, case))
    assert shares[2:] == ["0", "100.00%"]


def test_safety_weighs_the_change_in_pt_by_the_shares():
    jets = jets_of([(100, 0, 0), (50, 0, 3)], [(100, 0, 0), (10, 0, 3)])[np.newaxis]
    before, after = (
        ak.zip({"jets": jets, "share": [shares]}, depth_limit=2)
        for shares in ([1.0, 0.0], [0.75, 0.25])
    )
    change = safety.pt_change(before, after, Case("pp_dijet", 0.4, 2))
    assert change == pytest.approx([0.2])


def test_unknown_collection_is_refused():
    assert len(oj.datasets.load("pp_minbias")) == 120
    with pytest.raises(ValueError, match="'pp_minbias' has no 'b_hadrons'"):
        oj.datasets.load("pp_minbias", "b_hadrons")


def test_share_is_binomial_in_events():
    passed = np.arange(100) < 20
    assert ratio(passed, np.ones(100)) == pytest.approx((0.2, 0.04))
    # Two jets that always agree say no more than one.
    assert ratio(2 * passed, np.full(100, 2)) == pytest.approx((0.2, 0.04))


def test_a_split_jet_costs_efficiency_and_purity():
    targets = jets_of([(100, 0, 3.1), (200, 1, 0), (50, 3, 1)], [(40, 0, 0)], [])
    jets = jets_of([(95, 0, -3.1), (120, 1, 0), (80, 1.1, 0)], [], [(60, 0, 0)])
    ((efficiency, purity, number),) = matching.compare(targets, jets, (30, np.inf))
    assert efficiency.value == pytest.approx(1 / 3)
    assert purity.value == pytest.approx(1 / 4)
    assert number.value == pytest.approx(4 / 3)


def test_tops_are_found_among_shuffled_jets():
    # Two jets have a mass of 80 GeV, and the three 173 GeV.
    three = np.array(
        [numbers(200, 0, 0.2), numbers(200, 0, -0.2), numbers(200, 0.5, 0)]
    )
    decays = np.array([three, three * [-1, -1, -1, 1]])
    truth = decays.sum(axis=1)[np.newaxis]
    six = decays.reshape(1, 6, 4)[:, [4, 0, 3, 2, 5, 1]]
    candidates = tops.lightest_threes(six)
    assert tops.reconstructed(truth, candidates).tolist() == [[True, True]]
    assert not tops.reconstructed(truth, 1.3 * candidates).any()
    assert not tops.reconstructed(truth[..., [1, 0, 2, 3]], candidates).any()
    # The top's mass alone is not enough: here every pair has 104 GeV.
    angles = np.arange(3) * 2 * np.pi / 3
    even = np.array([[numbers(200, 0.3 * np.cos(a), 0.3 * np.sin(a)) for a in angles]])
    assert not tops.reconstructed(even.sum(axis=1)[:, None], even[:, None]).any()


def test_subjettiness_by_hand_across_the_seam():
    jets = jets_of([(30, 0, np.pi - 0.01), (10, 0, 0.03 - np.pi), (50, 0.5, 3.0)])
    for beta, expected in ((2, 30 * 0.01**2 + 10 * 0.03**2), (1, 10 * 0.04)):
        assert subjettiness.ours(jets, beta)[0, 1] == pytest.approx(expected, rel=1e-3)


def test_tagging_power_of_shifted_uniform_distributions():
    signal = np.linspace(0, 1, 2001)
    background = signal + 0.3
    area = subjettiness.area_under_curve(signal, background)
    assert area == pytest.approx(1 - 0.7**2 / 2, abs=1e-3)
    assert subjettiness.mistag_rate(signal, background) == pytest.approx(0.2, abs=1e-3)


def test_score_is_the_slope_of_the_line():
    masses = np.array([[79.0, 80.9], [70.0, 85.0]])

    def log_line(pole):
        width = masses**2 * w_mass.W_WIDTH / w_mass.W_MASS
        return np.log(width / ((masses**2 - pole**2) ** 2 + width**2)).sum(axis=1)

    slope = (log_line(w_mass.W_MASS + 1e-5) - log_line(w_mass.W_MASS - 1e-5)) / 2e-5
    np.testing.assert_allclose(w_mass.score(masses), slope, rtol=1e-6)


def test_precision_of_a_smeared_gaussian():
    # The truth has a width of 3 GeV, and the measurement 5.
    truth, noise = np.random.default_rng(0).normal(size=(2, 100_000)) * [[3], [4]]
    found = w_mass.jackknife(w_mass.precision(7 - 2 * (truth + noise), truth / 9))
    assert found.value == pytest.approx(5000 / np.sqrt(1000), abs=3 * found.error)
    # The delta method gives a relative variance of (1 / correlation² − 1/2) / n.
    expected = found.value * np.sqrt((25 / 9 - 0.5) / 100_000)
    assert found.error == pytest.approx(expected, rel=0.15)


def test_rescaling_restores_mismeasured_jets():
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    jets = np.c_[25.0 * corners, np.full(4, 45.0)][np.newaxis]
    measured = jets * np.array([0.7, 1.0, 0.9, 1.1])[:, np.newaxis]
    np.testing.assert_allclose(w_mass.balanced(measured, 180), jets)
    # These jets' pairs have 90 GeV, and a momentum of 50 GeV.
    masses = w_mass.dijet_masses(0.8 * jets[np.newaxis], 180)
    np.testing.assert_allclose(masses, np.sqrt(90**2 - 50**2), rtol=1e-6)
