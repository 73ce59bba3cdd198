"""The processor loses, doubles and wrongly weights no event."""

import errno
import gc
import importlib
import pickle
import shutil
import weakref
from pathlib import Path

import awkward as ak
import dask
import dask_awkward as dak
import hist
import numpy as np
import pytest
import uproot
from coffea import processor, util
from coffea.nanoevents import BaseSchema
from coffea_versions import IS_OLD, iterative, needs, needs_checkpoints, needs_tracing

import optimaljets as oj
from optimaljets._storage import stored
from optimaljets.coffea import OptimalJetProcessor

RELEASED = Path(__file__).parents[1] / "data" / "pickles"
OPTIONS = {"kinematics": "cylindrical", "R": 0.5, "n_jets": 2}
ENTRIES = list(range(24))

pytestmark = pytest.mark.slow


def hard(events):
    return events.PFCands[events.PFCands.pt > 10]


def make(particles=hard, kind=OptimalJetProcessor, **more):
    return kind(particles, **{"weights": "genWeight", **OPTIONS, **more})


@pytest.fixture(autouse=True)
def _beside_the_file(nano_file, tmp_path, monkeypatch):
    shutil.copy(nano_file, tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(open_nano):
    def run(instance, *files, tracer=None, **settings):
        runner = processor.Runner(
            iterative(),
            metadata_cache={},
            **{"schema": open_nano.schema, "chunksize": 12, **settings},
        )
        fileset = {"tt": list(files or ["nano.root"])}
        more = {} if tracer is None else {"trace": tracer}
        return runner(fileset, instance, treename="Events", **more)["tt"]

    return run


def stored_entries():
    return sorted(oj.read_result("out/tt").entry.tolist())


def give_new_uuid(path):
    data = Path(path).read_bytes()
    with uproot.open(path) as file:
        old = file.file.fUUID
    Path(path).write_bytes(data.replace(old, old[::-1]))


def outcome(instance, events):
    output = instance.process(events)["events"]
    return dask.compute(output, scheduler="synchronous", traverse=True)[0]


@pytest.mark.parametrize("mode", ["virtual", "dask"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"particles": lambda e: e.PFCands[e.genWeight < 0]}, r"particles gave \d+ en"),
        ({"weights": lambda e: e.genWeight[e.event > 100]}, r"weights gave \d+ en"),
        ({"ghosts": lambda e: e.Jet[e.event > 100]}, r"ghosts gave \d+ en"),
        ({"weights": lambda e: e.Jet.pt}, "one number per event"),
        ({"weights": lambda e: ak.mask(e.genWeight, e.event != 103)}, "3 has.* None"),
        ({"weights": lambda e: ak.where(e.event == 103, np.nan, 1)}, "3 has.* nan"),
    ],
)
def test_arrays_that_do_not_fit_the_events_are_refused(open_nano, mode, change, cause):
    with pytest.raises(ValueError, match=cause):
        outcome(make(**change), open_nano(mode))


@pytest.mark.parametrize("mode", ["virtual", "dask"])
def test_sum_of_weights_includes_the_events_left_out(open_nano, mode):
    instance = make(lambda e: ak.mask(hard(e), e.genWeight < 0))
    output = outcome(instance, open_nano(mode))
    assert output["sum_of_weights"] == 8 * (0.5 + 2 - 1)
    assert output["counts"]["events"] == 8
    assert output["histograms"]["n_jets"].sum(flow=True).value == -8


def test_lazy_checks_read_no_further_branch(open_nano):
    output = make().process(open_nano("dask"))["events"]
    (read,) = dak.report_necessary_columns(output["sum_of_weights"]).values()
    momenta = {f"PFCands_{name}" for name in ("pt", "eta", "phi", "mass")}
    assert read <= {"genWeight", "nPFCands", *momenta}


def test_kept_records_have_their_weight(run):
    output = run(make(lambda e: ak.mask(hard(e), e.event > 101), keep_jets=True))
    assert output["jets"].value.weight.tolist() == ([0.5, 2, -1] * 8)[2:]
    assert output["sum_of_weights"] == 12
    plain = run(make(weights=None, output_dir="out"))
    assert plain["sum_of_weights"] == 24
    assert oj.read_result(min(plain["files"])).weight.tolist() == [1] * 12


def test_kept_records_hold_no_password(open_nano):
    events = open_nano(
        "virtual", metadata={"filename": "https://me:secret@host/a.root"}
    )
    (name,) = set(make(keep_jets=True).process(events)["events"]["jets"].value.file)
    assert name.endswith("host/a.root")
    assert "secret" not in name


def test_full_disk_is_no_bad_input_file(run, monkeypatch):
    write = stored.write_results

    def write_one(path, *more):
        if any(path.parent.iterdir()):
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, *more)

    monkeypatch.setattr(stored, "write_results", write_one)
    with pytest.raises(Exception, match=r"could not write .*out.tt.*No space left"):
        run(make(output_dir="out"), skipbadfiles=True)


def test_unwritable_folder_is_no_bad_input_file(run):
    Path("out").touch()
    with pytest.raises(Exception, match=r"could not write .*out.tt"):
        run(make(output_dir="out"), skipbadfiles=True)


def test_skipped_chunk_leaves_no_rows(run):
    class Unreadable(OptimalJetProcessor):
        def analyse(self, events, _result):
            if events.metadata["entrystart"]:
                raise OSError("a damaged branch")
            return {}

    with pytest.warns(UserWarning, match="damaged" if IS_OLD else "Skipping bad file"):
        output = run(make(kind=Unreadable, output_dir="out"), skipbadfiles=True)
    assert output["counts"]["events"] == output["sum_of_weights"] * 2 == 12
    assert stored_entries() == ENTRIES[:12]


def test_reruns_store_each_event_once(run):
    instance = make(output_dir="out", keep_jets=True)
    first = run(instance)
    shutil.copy("nano.root", "copy.root")
    assert run(instance, "copy.root")["files"] == first["files"]
    partial = run(instance, "./nano.root", chunksize=8, maxchunks=2)
    assert stored_entries() == ENTRIES
    assert sorted((first["jets"] + partial["jets"]).value.entry.tolist()) == ENTRIES
    last = run(instance, chunksize=24)
    assert set(map(str, Path("out/tt").absolute().iterdir())) == last["files"]


def test_another_file_at_the_same_path_is_kept_too(run):
    instance = make(output_dir="out", keep_jets=True)
    first = run(instance)
    give_new_uuid("nano.root")
    assert len((first["jets"] + run(instance)["jets"]).value) == 48
    with pytest.warns(UserWarning, match="24 events more than once, by file and entry"):
        assert stored_entries() == sorted(ENTRIES * 2)


@needs(not IS_OLD, "Runner for Parquet")
def test_rerun_on_parquet_input(run):
    ak.to_parquet(
        ak.Array({k: [[1.0, 2.0]] * 3 for k in ("px", "py", "pz")}),
        "in.parquet",
        extensionarray=False,
    )
    instance = make(
        lambda e: ak.zip({k: e[k] for k in e.fields}), weights=None, output_dir="out"
    )
    for spelling in ("in.parquet", "./in.parquet"):
        run(instance, spelling, format="parquet", schema=BaseSchema)
    assert stored_entries() == [0, 1, 2]


@pytest.mark.parametrize("spelling", ["nano.root", "./nano.root", "copy.root", "moved"])
def test_rerun_into_a_released_folder(run, spelling):
    shutil.copytree(RELEASED / "format1_folder", "out")
    shutil.copy("nano.root", "copy.root")
    if spelling == "moved":
        Path("moved").mkdir()
        spelling = shutil.move("nano.root", "moved")
    chunksize = 12 if spelling == "nano.root" else 8
    run(make(output_dir="out"), spelling, chunksize=chunksize, maxchunks=1)
    assert stored_entries() == ENTRIES
    run(make(output_dir="out"), spelling, chunksize=24)
    assert stored_entries() == ENTRIES


@pytest.mark.parametrize("still_there", [True, False])
def test_released_files_of_another_input_stay(run, still_there):
    shutil.copytree(RELEASED / "format1_folder", "out")
    Path("other").mkdir()
    give_new_uuid(shutil.copy("nano.root", "other"))
    particles = hard
    if not still_there:
        Path("nano.root").unlink()
        particles = "Jet"  # other events, under the same name
    run(make(particles, output_dir="out"), "other/nano.root")
    assert stored_entries() == sorted(ENTRIES * 2)


@pytest.mark.parametrize("again", ["nano.root", "./nano.root"])
def test_file_listed_twice(run, again):
    with pytest.raises(ValueError, match=r"nano\.root is listed twice"):
        run(make(keep_jets=True), "nano.root", again, chunksize=24)
    with pytest.warns(UserWarning, match=r"nano\.root is listed twice"):
        run(make(), "nano.root", again, chunksize=24)


@needs_tracing
@pytest.mark.parametrize(
    "name", ["trace", "trace_with_length_zero_array", "trace_with_length_one_array"]
)
def test_tracing_finds_the_branches_and_writes_nothing(run, name):
    tracer = getattr(importlib.import_module("coffea.nanoevents.trace"), name)

    class Analysis(OptimalJetProcessor):
        def analyse(self, events, _result):
            return {"sum": ak.sum(events.Jet["pt"])}

    found = set()

    def spy(function, events):
        found.update(tracer(function, events))
        assert not Path("out").exists()
        return found

    output = run(make(kind=Analysis, output_dir="out"), tracer=spy)
    momenta = {f"PFCands_{name}" for name in ("pt", "eta", "phi", "mass")}
    others = {"genWeight", "Jet_pt", "run", "luminosityBlock", "event"}
    assert found - {"nPFCands", "nJet"} == momenta | others
    assert (output["counts"]["events"], stored_entries()) == (24, ENTRIES)


@pytest.mark.parametrize("mode", ["virtual", "dask"])
def test_events_without_jets_are_in_the_last_bin(open_nano, mode):
    output = outcome(make(n_jets=None, min_gain=1e5), open_nano(mode))
    for name in ("omega", "soft_energy"):
        assert output["histograms"][name].values(flow=True)[-2:].tolist() == [12, 0]


def test_input_in_mev(run, open_nano):
    def in_mev(events):
        return hard(events) * 1000

    with pytest.warns(UserWarning, match='tt: the pt histogram overflows.*unit="MeV"'):
        run(make(in_mev))
    with pytest.warns(UserWarning, match="pt histogram overflows"):
        make(in_mev).process(open_nano("virtual"))
    mev, gev = run(make(in_mev, unit="MeV")), run(make())
    for name in ("pt", "mass"):
        assert "[MeV]" in mev["histograms"][name].axes[0].label
        assert np.array_equal(*(o["histograms"][name].values() for o in (mev, gev)))


def test_analyse_receives_the_arrays_that_it_names(run, open_nano):
    class Analysis(OptimalJetProcessor):
        def analyse(self, _events, result, particles, *, weights, ghosts=None):
            assert ghosts is None
            inside = oj.constituents(particles, result.jets)
            return {"softest": {ak.min(inside.pt)}, "own": ak.sum(weights)}

    class Released(OptimalJetProcessor):
        def analyse(self, _events, _result, weights=5, **more):
            return {"sum_of_weights": weights + len(more)}

    output = run(make(kind=Analysis))
    assert (min(output["softest"]) > 10, output["own"]) == (True, 12)
    assert outcome(make(kind=Released), open_nano("virtual"))["sum_of_weights"] == 5


@needs(not IS_OLD, "file_handle")
def test_a_chunks_branches_are_freed_without_the_cycle_collector(run):
    cached = []

    class Watcher(OptimalJetProcessor):
        def analyse(self, events, _result):
            cache = events.attrs["@events_factory"].file_handle.file.array_cache
            cached.extend(weakref.ref(array) for array in cache.values())
            return {}

    gc.disable()
    try:
        run(make(kind=Watcher), processor_compression=None)
        assert cached
        assert not any(reference() is not None for reference in cached)
    finally:
        gc.enable()


@needs_checkpoints
def test_checkpoints_of_other_options_are_refused(run):
    saved = {"checkpointer": processor.SimpleCheckpointer("saved"), "chunksize": 24}
    first = run(make(), **saved)
    assert set(first) == {"histograms", "counts", "sum_of_weights"}
    assert run(make(lambda _: 1 / 0, threads=2), **saved) == first
    with pytest.raises(ValueError, match=r"R=0\.5, not 0\.7\. Use a new checkpoint"):
        run(make(R=0.7), **saved)
    with pytest.raises(ValueError, match="weights='genWeight', not None"):
        run(make(weights=None), **saved)


@needs_checkpoints
def test_files_deleted_after_a_checkpoint_are_pointed_out(run):
    checkpointer = processor.SimpleCheckpointer("saved")
    Path(min(run(make(output_dir="out"), checkpointer=checkpointer)["files"])).unlink()
    with pytest.warns(UserWarning, match="1 of this run's files cannot be found"):
        run(make(output_dir="out"), checkpointer=checkpointer)


@needs_checkpoints
def test_released_checkpoints_are_pointed_out(run):
    class Released(processor.SimpleCheckpointer):
        def load(self, *_):
            return {"out": util.load(RELEASED / "format1.coffea")}

    with pytest.warns(UserWarning, match="24 events come from checkpoints of an earl"):
        run(make(), checkpointer=Released("saved"), chunksize=24)


@pytest.mark.skipif(np.__version__ < "2", reason="numpy 2 wrote these pickles")
def test_released_outputs_load_whole_and_merge(run):
    old = util.load(RELEASED / "format1.coffea")["tt"]
    alone = pickle.loads((RELEASED / "format1_kept.pickle").read_bytes())
    new = run(make(keep_jets=True))
    records, fields = new["jets"].value, old["jets"].value.fields
    assert set(records.fields) - set(fields) == {"weight"}
    assert alone.value.tolist() == old["jets"].value.tolist()
    assert ak.almost_equal(alone.value, records[fields], check_parameters=False)
    assert (alone + new["jets"]).value.type == records.type

    give_new_uuid(shutil.copy("nano.root", "other.root"))
    both = processor.accumulate([old, run(make(keep_jets=True), "other.root")])
    assert both["counts"]["events"] == 48
    for name, histogram in both["histograms"].items():
        assert isinstance(histogram, hist.Hist)
        assert np.array_equal(histogram.values(), 2 * new["histograms"][name].values())
    merged = both["jets"].value
    assert merged.weight.tolist() == [None] * 24 + records.weight.tolist()
    assert merged.jets.type.content == records.jets.type.content


def test_dataset_named_like_a_hidden_folder_is_read_back(open_nano):
    events = open_nano("eager")
    events.metadata["dataset"] = ".tt"
    make(output_dir="out").process(events)
    assert oj.read_result("out").dataset.tolist() == [".tt"] * 24
