"""The studies of separation: their parts against known answers, and a tiny run."""

import shutil
import sys
from itertools import product

import awkward as ak
import numpy as np
import pytest

import optimaljets as oj
from benchmarks import peers
from benchmarks.cases import anti_kt, durham
from scripts import generate_events, phase_space
from studies import beam_background, beam_photon, mass_peaks, separation, w_mass
from studies.analysis import detector, likelihood, momenta, readings, scores
from studies.analysis.likelihood import TOP_PAIR, H, W, Z, bosons

needs_peers = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("g++"), reason="needs g++ and Linux"
)


def massless(energy, phi):
    return [energy * np.cos(phi), energy * np.sin(phi), 0.0, energy]


def as_events(numbers):
    return ak.with_name(ak.from_regular(momenta.as_records(numbers)), "Momentum4D")


def test_three_bosons_conserve_momentum_and_fill_phase_space():
    random = np.random.default_rng(0)
    found = phase_space.three_bosons((23, 25, 25), 500.0, 3000, random)
    total = found[..., :4].sum(axis=1)
    np.testing.assert_allclose(total, [[0, 0, 0, 500]] * 3000, atol=1e-9)
    np.testing.assert_allclose(momenta.mass(found[..., :4]), found[..., 4])
    assert np.median(found[..., 4], axis=0) == pytest.approx([Z, H, H], abs=0.2)
    assert momenta.forwardness(found[..., :4]).mean() == pytest.approx(0.5, abs=0.015)
    # If masses are negligible, x = 2E / √s has the density 2x.
    light = phase_space.three_bosons((23, 25, 25), 1e5, 3000, random)
    assert (light[..., 3] / 5e4).mean(axis=0) == pytest.approx([2 / 3] * 3, abs=0.015)


def test_generator_gives_the_code_of_each_visible_particle():
    p = {"px": 1.0, "py": 0.0, "pz": 0.0, "e": 2.0}
    entries = [(90, -11), (22, 91), (12, 91), (-2112, 91)]
    event = [{"id": i, "status": s, "daughter1": 0, "p": p} for i, s in entries]
    events = generate_events.select(ak.Array([event, event[:2]]), ("codes",), np.inf)
    assert events.codes.tolist() == [[22, -2112], [22]]


def test_every_sample_of_the_studies_is_generated():
    samples = {name for task in separation.TASKS.values() for name in task.samples}
    samples.add(beam_background.PHOTON_COLLISIONS)
    assert samples == set(generate_events.SEPARATION_SIZES)
    assert samples <= set(generate_events.PROCESSES)


def test_detector_treats_each_kind_of_particle():
    event = [massless(9, 0)] * 3 + [massless(0.1, 0), [0.1, 0, 9, 9]]
    particles = as_events(np.tile(event, (5000, 1, 1)))
    codes = ak.from_regular(np.tile([-211, 22, -2112, 211, 211], (5000, 1)))
    events = ak.Array({"particles": particles, "codes": codes})
    seen = detector.detect(events, np.random.default_rng(0), detector.MAX_COSINE)
    assert seen.is_photon.tolist() == [[False, True, False]] * 5000
    energies = ak.to_numpy(seen.E)
    assert energies.mean(axis=0) == pytest.approx([9, 9, 9], rel=0.01)
    assert energies.std(axis=0) == pytest.approx([0, 0.45, 1.65], rel=0.04)


def test_overlay_adds_whole_collisions():
    overlaid = detector.overlay(ak.Array([[0], []]), ak.Array([[1, 2], [3, 4]]), 3)
    assert overlaid[0, 0] == 0
    for added in (overlaid[0, 1:], overlaid[1]):
        collisions = ak.unflatten(added, 2).tolist()
        assert len(collisions) == 3
        assert all(collision in ([1, 2], [3, 4]) for collision in collisions)


@pytest.mark.parametrize(
    ("n_pieces", "n_jets", "stirling"), [(5, 4, 10), (6, 4, 65), (8, 6, 266)]
)
def test_partitions_are_all_there_once(n_pieces, n_jets, stirling):
    ways = list(readings.partitions(n_pieces, n_jets))
    assert len(ways) == len({frozenset(way) for way in ways}) == stirling
    assert all(sorted(sum(way, ())) == list(range(n_pieces)) for way in ways)


def test_merged_readings_are_weighted_by_kt():
    # At right angles, kT is √2 times the lower energy; back to back, twice that energy.
    pieces = np.array([[massless(1, 0), massless(3, np.pi / 2), massless(9, np.pi)]])
    found = readings.merged(pieces, 2, readings.KT_SUM)
    kt = np.array([2**0.5, 2, 3 * 2**0.5])
    np.testing.assert_allclose(found.shares(3), [kt**-3 / (kt**-3).sum()])
    assert np.sort(momenta.energy(found.jets[0])).tolist() == [[4, 9], [3, 10], [1, 12]]

    # The first two merge into (1, 3, 0, 4), which then joins the third.
    both = np.array([2, 2 * 4**2 * (1 + 10**-0.5)])
    in_quadrature = readings.merged(pieces, 1, readings.KT_SUM)
    multiplied = readings.merged(pieces, 1, readings.KT_PRODUCT)
    np.testing.assert_allclose(in_quadrature.weight, both.sum() ** -0.5)
    np.testing.assert_allclose(multiplied.weight, both.prod() ** -0.5)


def test_configurations_of_a_tiny_event_are_filled_up_with_zeros():
    tiny = as_events(np.array([[massless(5, 0), massless(7, 2)]]))
    found = readings.configurations(tiny, 4, kinematics="spherical", R=2, keep=3)
    assert found.shares(1).tolist() == [[1, 0, 0]]
    assert momenta.energy(found.jets).tolist() == [[[7, 5, 0, 0], [0] * 4, [0] * 4]]


@pytest.mark.parametrize(
    ("hypothesis", "count"),
    [(bosons(W, W), 3), (bosons(Z, H), 6), (bosons(Z, H, H), 45), (TOP_PAIR, 90)],
)
def test_each_pairing_counts_once(hypothesis, count):
    assert len(likelihood.pairings(hypothesis)[1]) == count


def test_likelihood_is_the_stated_sum():
    partons = momenta.as_numbers(oj.datasets.load("ee_zh", "partons"))[:6]
    jets = partons.astype(float).reshape(3, 2, 4, 4)
    shares = np.array([[0.75, 0.25]] * 3)
    expected = np.zeros(3)
    for event, reading, a, b in product(range(3), range(2), range(4), range(4)):
        if a < b:
            four = jets[event, reading]
            one = four[a] + four[b]
            misses = momenta.mass(one) - Z, momenta.mass(four.sum(axis=0) - one) - H
            fit = (1 + (misses[0] ** 2 + misses[1] ** 2) / 36) ** -2
            expected[event] += shares[event, reading] * fit / 6
    fits = likelihood.reading_fits(jets, bosons(Z, H))
    np.testing.assert_allclose(
        scores.log_likelihoods([fits], shares), [np.log(expected)]
    )

    # The Higgs boson's partons are the first two; a heavy share picks the reading.
    shares = np.array([[0.0, 1.0]] * 3)
    resonances, _ = likelihood.likeliest(jets[:, :, [2, 0, 3, 1]], shares, bosons(Z, H))
    np.testing.assert_allclose(resonances[:, 1], jets[:, 1, :2].sum(axis=1))


def test_bootstrap_is_paired_and_has_the_right_size():
    is_signal = np.arange(8000) < 4000
    score = np.random.default_rng(0).random(8000) + 0.3 * is_signal
    values = scores.resampled(score, is_signal)
    # The count of the background and the signal's median both fluctuate.
    error = np.sqrt(0.2 * 0.8 / 4000 + 0.25 / 4000)
    assert values[0] == pytest.approx(0.2, abs=3 * error)
    assert scores.measured(values).error == pytest.approx(error, rel=0.15)
    assert scores.ratio(scores.resampled(np.exp(score), is_signal), values) == (1, 0)


def test_a_cut_that_loses_too_much_signal_earns_nothing():
    assert scores.passing(np.array([-np.inf, -np.inf, 1]), np.full(5, -np.inf)) == 1


def test_only_hard_and_lonely_photons_are_isolated():
    places = [(20, 0), (1, 0.1), (20, 1), (3, 1.1), (5, 2), (20, 3)]
    particles = as_events(np.array([[massless(*place) for place in places]]))
    particles["is_photon"] = [[True, False, True, False, True, False]]
    assert beam_photon.is_isolated_photon(particles).tolist() == [[True] + [False] * 5]


@needs_peers
@pytest.mark.slow
def test_durham_sequence_is_fastjets():
    particles = oj.datasets.load("ee_zh")[:50]
    sequence = readings.durham_sequence(particles, 6)
    for n_jets in (3, 4, 5, 6):
        expected = ak.sort(durham(particles, n_jets).E)
        found = np.sort(momenta.energy(sequence[n_jets]))
        np.testing.assert_allclose(found, expected, rtol=1e-5)
    first = readings.merged(sequence[5], 4, readings.KT_SUM)
    np.testing.assert_allclose(
        np.sort(momenta.energy(first.jets[:, 0])),
        np.sort(momenta.energy(sequence[4])),
        rtol=1e-5,
    )
    y45 = (first.weight[:, 0] * ak.to_numpy(ak.sum(particles.E, axis=1))) ** -2
    np.testing.assert_allclose(readings.merging_scale(sequence[5]), y45, rtol=1e-4)


@needs_peers
@pytest.mark.slow
def test_peers_for_beam_background_and_pp_are_fastjets():
    particles = oj.datasets.load("ee_zh")[:30]
    for settings in ((1.0, 0.5, 1.5), (0.7, 1.5, 0.5)):
        fast, original = (
            peers.prepare("general_valencia", particles, 4, *settings, use_contrib)()
            for use_contrib in (0, 1)
        )
        np.testing.assert_array_equal(fast, original)
        assert (fast == 0).any()  # the beam takes its part
    particles = oj.datasets.load("pp_ttbar")[:10]
    leading = readings.fastjet("leading_anti_kt", particles, 3, 0.4)
    expected = ak.sort(anti_kt(particles).pt, ascending=False)[:, :3]
    np.testing.assert_allclose(momenta.pt(leading), expected, rtol=1e-5)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Return a folder with bundled events under the studies' names."""
    stand_ins = {
        "ee_zh": ("zh_240_isr", "zh_365_isr"),
        "ee_ww_240": ("ww_240_isr", "ww_365_isr"),
        "ee_zz_240": ("zz_240_isr", "zz_365_isr"),
        "ee_z": ("qq_240_isr",),
        "pp_ttbar": ("pp_zh",),
        "pp_minbias": ("pp_ww", "pp_zz"),
    }
    samples = {
        name: oj.datasets.load(bundled)[:100]
        for bundled, names in stand_ins.items()
        for name in names
    }
    samples["gamma_gamma_365"] = oj.datasets.load("ee_z")[:, :3]
    for name, particles in samples.items():
        codes = ak.where(particles.mass < 0.05, 22, 211)
        particles = ak.zip({f: particles[f] for f in momenta.FIELDS})
        events = ak.Array({"particles": particles, "codes": codes})
        ak.to_parquet(events, tmp_path / f"{name}.parquet")

    def least_squares(inputs, is_signal):
        inputs = np.column_stack([inputs, np.ones(len(inputs))])
        return inputs @ np.linalg.lstsq(inputs, is_signal - 0.5, rcond=None)[0]

    # scikit-learn is no dependency of the tests, so a linear fit stands for the trees.
    monkeypatch.setattr(scores, "boosted_trees", least_squares)
    monkeypatch.setattr(scores, "N_RESAMPLES", 5)
    return tmp_path


@needs_peers
@pytest.mark.slow
def test_separation_runs_from_files_to_figure(folder, capsys):
    results = {}
    for key in ("zh_240", "qq", "pp"):
        task = separation.TASKS[key]
        results[key] = separation.study(task, folder, slice(75))
        separation.report(task, results[key])
        for by_method in results[key].values():
            # A score that knew nothing would let half the background pass.
            assert all(values[0] < 0.25 for values in by_method.values())
    assert "configurations: y₃₄ ≥" in capsys.readouterr().out
    separation.draw(results, folder)
    assert (folder / "separation.png").stat().st_size > 10_000


@needs_peers
@pytest.mark.slow
def test_beam_studies_run(folder, capsys):
    events = beam_background.read(folder, slice(75))
    results = beam_background.study(events)
    assert set(results) == set(beam_background.METHODS)
    assert all(values[0] < 0.25 for values in results.values())
    beam_background.report(results)
    beam_background.tune(events, "kT")
    assert capsys.readouterr().out.count("\n| R = ") == len(beam_background.RADII)
    assert set(beam_photon.study(folder, slice(None))) == set(beam_photon.FINDERS)


@needs_peers
@pytest.mark.slow
def test_studies_of_masses_run(tmp_path, monkeypatch, capsys):
    particles, partons = (
        oj.datasets.load("ee_zh", x) for x in ("particles", "partons")
    )
    parents = momenta.as_numbers(partons).reshape(-1, 2, 2, 4).sum(axis=2)
    events = {
        "particles": ak.zip({f: particles[f] for f in momenta.FIELDS}),
        "codes": ak.full_like(particles.E, 211, dtype=int),
        "partons": ak.zip({f: partons[f] for f in momenta.FIELDS}),
        "parents": ak.to_packed(momenta.as_records(parents)),
    }
    for name in ("zh_240", "ww_240"):
        ak.to_parquet(ak.Array(events), tmp_path / f"{name}.parquet")
    monkeypatch.setattr(scores, "N_RESAMPLES", 5)
    peaks = mass_peaks.study(tmp_path, mass_peaks.PROCESSES[0])
    width = {method: both[0, 0] for method, both in peaks.items()}
    assert 3 < width["beta=1"] < 0.9 * width["beta=2"]

    # The first feature stands for the trees; ZH has no W mass to measure.
    monkeypatch.setattr(w_mass, "predict", lambda inputs, _scores: inputs[:, 0])
    results = w_mass.study(tmp_path, 240, slice(w_mass.N_BLOCKS))
    assert len({values[0] for values in results.values()}) == 7
    w_mass.report(240, results)
    assert capsys.readouterr().out.count(" ± ") == 3 * 7


def test_trees_do_not_score_the_events_they_learn_from():
    pytest.importorskip("sklearn")
    is_signal = np.arange(2000) % 2 == 0
    noise = np.random.default_rng(0).normal(size=(2000, 5))
    for shift, expected in ((0, 0.5), (2, 0.023)):
        inputs = noise + np.outer(is_signal, [shift, 0, 0, 0, 0])
        score = scores.boosted_trees(inputs, is_signal)
        found = scores.passing(score[is_signal], score[~is_signal])
        assert found == pytest.approx(expected, abs=0.06)
