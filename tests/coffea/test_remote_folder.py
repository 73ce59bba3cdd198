"""The processor, with its input and its output on a server."""

import pickle
import shutil
from pathlib import Path

import distributed
import fsspec
import pytest
from coffea import processor
from coffea_versions import iterative

import optimaljets as oj
from optimaljets._locations import Url
from optimaljets.coffea import OptimalJetProcessor

RELEASED = Path(__file__).parents[1] / "data" / "pickles" / "format1_folder"
ENTRIES = list(range(24))


def make(output_dir):
    return OptimalJetProcessor(
        lambda events: events.PFCands[events.PFCands.pt > 10],
        kinematics="cylindrical",
        R=0.5,
        n_jets=2,
        keep_jets=True,
        output_dir=output_dir,
    )


@pytest.fixture
def run(open_nano, nano_file, tmp_path, monkeypatch):
    shutil.copy(nano_file, tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(output_dir, file="nano.root", executor=None, dataset="tt", **settings):
        executor = executor or iterative()
        runner = processor.Runner(
            executor, schema=open_nano.schema, metadata_cache={}, **settings
        )
        return runner({dataset: [file]}, make(output_dir), treename="Events")[dataset]

    return run


def entries(folder):
    return sorted(oj.read_result(folder).entry.tolist())


def test_reruns_store_each_event_once(run, remote):
    first = run(remote, chunksize=12, dataset="t/t")
    stored = oj.read_result(remote)
    assert stored.jets.tolist() == first["jets"].value.jets.tolist()
    assert set(stored.dataset.tolist()) == {"t/t"}
    run(remote, chunksize=8, maxchunks=2, dataset="t/t")
    assert entries(remote) == ENTRIES
    last = run(f"{remote}/", chunksize=24, dataset="t/t")
    assert set(map(str, Url(f"{remote}/t%2Ft").children())) == last["files"]
    assert entries(min(last["files"])) == ENTRIES
    assert [path.name for path in Path().iterdir()] == ["nano.root"]


def test_rerun_into_a_released_folder(run, tmp_path):
    url = f"memory://{tmp_path.name}"
    fsspec.filesystem("memory").put(str(RELEASED), url, recursive=True)
    for more in ({"chunksize": 8, "maxchunks": 1}, {"chunksize": 24}):
        run(url, **more)
        assert entries(url) == ENTRIES


def test_rerun_into_a_folder_whose_name_fsspec_would_split(run):
    try:
        Path("run::1[a]").mkdir()
    except OSError:
        pytest.skip("this system allows no such name")
    for more in ({"chunksize": 12}, {"chunksize": 8, "maxchunks": 2}):
        run("run::1[a]", **more)
        assert entries("run::1[a]") == ENTRIES


def test_unknown_protocol_fails_at_once():
    with pytest.raises(ValueError, match=r"nosuch://jets.*not known"):
        make("nosuch://jets")


def test_closed_server_is_no_bad_input_file(run, xrootd):
    xrootd.disk.chmod(0o555)
    with pytest.raises(Exception, match=r"could not write root://.*permission denied"):
        run(xrootd.url, skipbadfiles=True)
    xrootd.disk.chmod(0o777)


@pytest.mark.slow
def test_two_processes_that_share_only_a_server(run, xrootd):
    shutil.copy("nano.root", xrootd.disk)
    expected = run(None)["jets"].value
    token = "?authz=SECRET"
    file, folder = f"{xrootd.url}/nano.root{token}", f"{xrootd.url}/jets{token}"
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        executor = processor.DaskExecutor(client=client, status=False)
        for chunksize in (4, 4, 7):
            output = run(folder, file, executor, chunksize=chunksize)
            assert oj.read_result(folder).jets.tolist() == expected.jets.tolist()
    paths = list((xrootd.disk / "jets/tt").iterdir())
    assert {f"{xrootd.url}/jets/tt/{path.name}" for path in paths} == output["files"]
    assert b"SECRET" not in pickle.dumps(output)
    assert "SECRET" not in str(oj.read_result(paths[0]).attrs)
