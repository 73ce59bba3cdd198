"""The coffea processor under each executor."""

import functools
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor

import awkward as ak
import dask
import distributed
import fsspec.asyn
import hist
import numpy as np
import pytest
from coffea import processor, util
from coffea_versions import iterative

import optimaljets as oj
from optimaljets.coffea import OptimalJetProcessor

OPTIONS = {"kinematics": "cylindrical", "R": 0.5, "min_gain": 30}
INCLUSIVE = {"kinematics": "cylindrical", "R": 0.4, "min_pt": 20}


def make(**more):
    def weighted(events):
        return events.PFCands * events.PFCands.puppiWeight

    return OptimalJetProcessor(
        weighted, weights="genWeight", keep_jets=True, **OPTIONS, **more
    )


@pytest.fixture(scope="module")
def run(nano_file, open_nano):
    def run(instance, executor=None, chunksize=7):
        executor = executor or iterative()
        runner = processor.Runner(
            executor, schema=open_nano.schema, chunksize=chunksize
        )
        return runner({"tt": [str(nano_file)]}, instance, treename="Events")["tt"]

    return run


@pytest.fixture(scope="module")
def expected(run):
    return run(make(), chunksize=100)


@pytest.fixture
def client():
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def assert_same(output, expected):
    assert output["counts"] == expected["counts"]
    assert output["sum_of_weights"] == expected["sum_of_weights"]
    assert output["histograms"] == expected["histograms"]
    assert output["jets"].value.tolist() == expected["jets"].value.tolist()


def assert_files_hold(folder, expected):
    stored = ak.concatenate(
        [oj.read_result(path) for path in sorted(folder.glob("tt/*"))]
    )
    assert stored.tolist() == expected["jets"].value.tolist()


def test_output_matches_find_jets(expected, open_nano):
    events = open_nano("eager")
    direct = oj.find_jets(events.PFCands * events.PFCands.puppiWeight, **OPTIONS)
    kept, histograms = expected["jets"].value, expected["histograms"]
    assert kept[direct.fields].tolist() == direct.tolist()
    assert (kept.event.tolist(), kept.entry.tolist()) == (
        list(range(100, 124)),
        list(range(24)),
    )
    assert expected["counts"] == {
        "events": 24,
        "unconverged": 0,
        "unsatisfied": 0,
        "with_skipped": 0,
    }

    assert set(histograms) == {
        "n_jets",
        "pt",
        "eta",
        "mass",
        "omega",
        "soft_energy",
        "width",
    }
    weights = np.repeat(events.genWeight, ak.num(direct.jets))
    by_hand, _ = np.histogram(
        ak.flatten(direct.jets.pt), histograms["pt"].axes[0].edges, weights=weights
    )
    np.testing.assert_allclose(histograms["pt"].values(), by_hand)
    assert histograms["omega"].sum().value == ak.sum(events.genWeight)


@pytest.mark.slow
@pytest.mark.parametrize("chunksize", [1, 7])
def test_iterative(run, expected, chunksize):
    assert_same(run(make(), chunksize=chunksize), expected)


@pytest.mark.slow
def test_futures(run, expected, tmp_path):
    # uproot hangs in a forked process with fsspec before 2025.3.2.
    can_fork = hasattr(fsspec.asyn, "reset_after_fork")
    context = multiprocessing.get_context(None if can_fork else "spawn")
    pool = functools.partial(ProcessPoolExecutor, mp_context=context)
    executor = processor.FuturesExecutor(pool=pool, workers=2, status=False)
    output = run(make(output_dir=tmp_path), executor, chunksize=5)
    assert_same(output, expected)
    assert output["files"] == set(map(str, tmp_path.glob("tt/*")))
    assert_files_hold(tmp_path, expected)


@pytest.mark.slow
def test_dask(run, expected, client):
    assert_same(
        run(make(), processor.DaskExecutor(client=client, status=False)), expected
    )


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
@pytest.mark.slow
def test_dask_with_a_worker_killed_after_it_wrote(run, client, tmp_path):
    marker, test_process = tmp_path / "killed", os.getpid()

    class Mortal(OptimalJetProcessor):
        def process(self, events):
            output = super().process(events)
            if events.metadata["entrystart"] == 12 and not marker.exists():
                assert os.getpid() != test_process
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return output

    def analysis(kind, folder):
        return kind(
            "PFCands",
            weights="genWeight",
            particle_weights="puppiWeight",
            ghosts="Jet",
            areas=True,
            keep_jets=True,
            output_dir=tmp_path / folder,
            **INCLUSIVE,
        )

    calm = run(analysis(OptimalJetProcessor, "calm"), chunksize=4)
    executor = processor.DaskExecutor(client=client, status=False)
    output = run(analysis(Mortal, "disturbed"), executor, chunksize=4)
    assert marker.exists()
    assert calm["counts"]["events"] == 24
    assert_same(output, calm)
    for folder in ("calm", "disturbed"):
        assert_files_hold(tmp_path / folder, calm)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("particle_weights", "ghosts"),
    [("puppiWeight", "Jet"), (lambda e: e.PFCands.puppiWeight, lambda e: e.Jet)],
)
def test_inclusive_jets_with_weights_areas_and_ghosts(
    run, open_nano, particle_weights, ghosts
):
    class Analysis(OptimalJetProcessor):
        def analyse(self, _events, result, ghosts):
            inside = oj.ghosts(ghosts, result.jets)
            return {"ghosts": ak.count(inside.pt, axis=None)}

    def analysis(**more):
        return Analysis(
            lambda events: ak.mask(events.PFCands, events.event != 105),
            particle_weights=particle_weights,
            ghosts=ghosts,
            areas=True,
            **INCLUSIVE,
            **more,
        )

    events = open_nano("eager")
    events = events[events.event != 105]
    direct = oj.find_jets(
        events.PFCands,
        particle_weights=events.PFCands.puppiWeight,
        ghosts=events.Jet,
        areas=True,
        **INCLUSIVE,
    )
    output = run(analysis(keep_jets=True), chunksize=12)
    histograms = output["histograms"]
    assert output["jets"].value[direct.fields].tolist() == direct.tolist()
    assert output["ghosts"] == ak.count(direct.jets.ghosts, axis=None) > 0
    assert histograms["area"].sum().value == ak.sum(ak.num(direct.jets))
    by_hand = np.bincount(ak.num(direct.jets), minlength=201)
    assert histograms["n_jets"].values().tolist() == by_hand.tolist()

    lazy = analysis().process(open_nano("dask"))["events"]
    (lazy,) = dask.compute(lazy, scheduler="synchronous")
    assert lazy == {name: output[name] for name in lazy}


def test_bad_particle_weight_names_the_entry(run):
    def spoilt(events):
        return events.PFCands.puppiWeight - ak.where(events.event == 117, 2, 0)

    with pytest.raises(Exception, match="event 17, particle 0 has the weight -"):
        run(OptimalJetProcessor("PFCands", particle_weights=spoilt, **INCLUSIVE))


def test_more_jets_than_the_axis_holds_are_pointed_out():
    directions = np.random.default_rng(1).normal(size=(3, 1, 300))
    particles = ak.zip(dict(zip(("px", "py", "pz"), directions, strict=True)))
    events = ak.Array({"p": particles})
    instance = OptimalJetProcessor("p", kinematics="spherical", R=0.01, min_energy=0.01)
    with pytest.warns(UserWarning, match="some events have 201 jets or more"):
        instance.process(events)


def test_uncertified_events_are_counted(run):
    options = {"kinematics": "cylindrical", "R": 1.5, "n_jets": 5}
    options |= {"method": "certified", "tolerance": 1e-12, "effort": 0.01}
    with pytest.warns(oj.UncertifiedWarning):
        output = run(OptimalJetProcessor("PFCands", keep_jets=True, **options))
    assert (
        output["counts"]["uncertified"] == ak.sum(~output["jets"].value.certified) > 0
    )


def test_lazy_events(expected, open_nano):
    instance = OptimalJetProcessor(
        lambda e: e.PFCands * e.PFCands.puppiWeight, weights="genWeight", **OPTIONS
    )
    (output,) = dask.compute(
        instance.process(open_nano("dask"))["events"], scheduler="synchronous"
    )
    assert output["counts"] == expected["counts"]
    assert output["histograms"] == expected["histograms"]


def test_output_can_be_saved(expected, tmp_path):
    util.save(expected, tmp_path / "output.coffea")
    assert_same(util.load(tmp_path / "output.coffea"), expected)


def test_subclass_with_masked_events_and_own_binning(run):
    class Analysis(OptimalJetProcessor):
        def analyse(self, events, result):
            return {"sum_of_ids": int(ak.sum(events.event[~ak.is_none(result.omega)]))}

    instance = Analysis(
        lambda events: ak.mask(events.PFCands, events.event < 102),
        axes={"energy": hist.axis.Regular(3, 0, 9000)},
        weights="genWeight",
        keep_jets=True,
        kinematics="spherical",
        n_jets=2,
    )
    output = run(instance)
    assert (output["counts"]["events"], output["sum_of_ids"]) == (2, 201)
    assert output["histograms"]["energy"].values().tolist() == [5, 0, 0]
    assert output["jets"].value.event.tolist() == [100, 101]


def test_counts_of_doubtful_events(run):
    def spoilt(events):
        momenta = events.PFCands[["pt", "eta", "phi"]]
        return ak.with_field(
            momenta, momenta.pt + ak.where(events.event == 110, np.nan, 0), "pt"
        )

    options = {"kinematics": "cylindrical", "omega_cut": 0.01, "max_jets": 2}
    with pytest.warns(oj.MaxJetsWarning):
        counts = run(OptimalJetProcessor(spoilt, on_invalid="skip", **options))[
            "counts"
        ]
    assert (counts["unsatisfied"], counts["with_skipped"]) == (23, 1)
    with pytest.raises(Exception, match=r"nano\.root") as caught:
        run(OptimalJetProcessor(spoilt, kinematics="cylindrical", n_jets=2))
    assert "event 10, particle 0" in str(caught.value.__cause__)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"R": -1}, "R must"),
        ({"n_jets": 2}, "exactly one"),
        ({"radius": 1}, "radius"),
        ({"axes": {"x": 1}}, "histograms are"),
        ({"weights": 3}, "weights"),
        ({"particle_weights": np.ones(3)}, "particle_weights must be a name"),
        ({"unit": "TeV"}, "unit must"),
    ],
)
def test_options_are_checked_at_construction(change, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        OptimalJetProcessor("PFCands", **OPTIONS | change)


def test_mistakes_in_an_analysis_are_refused(open_nano):
    class Bare(OptimalJetProcessor):
        def analyse(self, _events, result):
            return {"mine": {"leading": result.jets[:, :1]}}

    events = open_nano("virtual")
    with pytest.raises(TypeError, match="bare array 'leading'"):
        Bare("PFCands", **OPTIONS).process(events)
    with pytest.raises(ValueError, match=r"ak\.mask"):
        OptimalJetProcessor(lambda e: e.PFCands[:3], **OPTIONS).process(events)
    with pytest.raises(ValueError, match=r"'Cands' is not among.*PFCands"):
        OptimalJetProcessor("Cands", **OPTIONS).process(events)


def test_beta_1(run, open_nano, tmp_path):
    options = {"kinematics": "cylindrical", "R": 0.5, "n_jets": 3, "beta": 1}
    instance = OptimalJetProcessor(
        "PFCands", keep_jets=True, output_dir=tmp_path, **options
    )
    direct = oj.find_jets(open_nano("eager").PFCands, **options).jets
    for found in (run(instance)["jets"].value, oj.read_result(tmp_path)):
        assert found.jets.axis.phi.tolist() == direct.axis.phi.tolist()
