"""Results written to files and read back."""

import errno
import os
import stat
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot

import optimaljets as oj

DATA = Path(__file__).parents[1] / "data"
PARTICLES = oj.datasets.load("pp_ttbar")[:4]
KINEMATICS = {"kinematics": "cylindrical", "R": 0.5}


@pytest.fixture(scope="module")
def result():
    return oj.find_jets(
        PARTICLES, n_jets=4, areas=True, ghosts=PARTICLES[:, :50], **KINEMATICS
    )


@pytest.fixture(params=[".parquet", ".root"])
def path(request, tmp_path):
    return tmp_path / f"jets{request.param}"


def with_extras(result):
    jets = ak.with_field(
        result.jets, ak.mask(result.jets.pt, result.jets.pt > 80), "tag"
    )
    extras = {
        "jets": ak.with_field(jets, ak.zip({"a": jets.px, "b": jets.E > 90}), "more"),
        "file": ["a" * 300, "", "é", "b"],
        "names": [["x", "yz"], [], ["w"], []],
        "event": np.array([0, 1, 2, 2**64 - 1], np.uint64),
        "Jet_px": np.float32([1, 2, 3, 4]),
        "nJet": [9, 9, 9, 9],
        "odd name/[1]": np.ones((4, 2)),
        "nothing": [None] * 4,
    }
    for name, values in extras.items():
        result = ak.with_field(result, values, name)
    return result


SHAPES = {
    "whole": lambda r: r,
    "no events": lambda r: r[:0],
    "reordered": lambda r: r[[3, 0, 0]],
    "cut jets": lambda r: ak.with_field(r, r.jets[r.jets.pt > 150], "jets"),
    "None events": lambda r: r.mask[[True, False, True, False]],
    "None jets": lambda r: ak.with_field(r, ak.pad_none(r.jets, 5), "jets"),
    "jets alone": lambda r: r.jets,
    "leading jet": lambda r: r.jets[:, 0],
    "some fields": lambda r: r[["omega", "soft"]],
    "one number": lambda r: r.omega,
    "one event": lambda r: r[2],
    "extras": with_extras,
    "subtracted": lambda r: oj.subtract(r.jets, 20.0),
    "scan": lambda _: oj.scan(PARTICLES, max_jets=3, **KINEMATICS),
    "subjets": lambda r: oj.find_jets(
        oj.constituents(PARTICLES, r.jets), n_jets=2, **KINEMATICS
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_whatever_is_written_comes_back(result, path, shape):
    given = SHAPES[shape](result)
    oj.write_result(path, given)
    stored = oj.read_result(path)
    assert stored.tolist() == given.tolist()
    assert str(stored.type) == str(given.type)
    assert stored.attrs["optimaljets"] == given.attrs["optimaljets"]


@pytest.mark.parametrize("shape", ["whole", "jets alone", "some fields", "scan"])
def test_awkwards_own_files_open(result, tmp_path, shape):
    given = SHAPES[shape](result)
    ak.to_parquet(given, tmp_path / "own.parquet")
    if not ak.from_parquet(tmp_path / "own.parquet").attrs:
        pytest.skip("this awkward stores no attrs")
    assert oj.read_result(tmp_path / "own.parquet").tolist() == given.tolist()


@pytest.mark.parametrize("shape", ["extras", "None events", "scan"])
def test_large_results_are_written_in_parts(result, path, shape, monkeypatch):
    monkeypatch.setattr("optimaljets._storage.stored._BYTES_PER_CHUNK", 1)
    oj.write_result(path, SHAPES[shape](result))
    assert oj.read_result(path).tolist() == SHAPES[shape](result).tolist()


def assert_jets_belong_to(stored, particles):
    again = oj.evaluate(particles, oj.z_matrix(stored), kinematics="spherical")
    for name in again.jets.fields:
        assert ak.almost_equal(stored.jets[name], again.jets[name], rtol=1e-9)
    assert ak.almost_equal(stored.soft, again.soft, rtol=1e-9, atol=1e-9)


def test_processor_folder_of_format_1_stays_readable():
    stored = oj.read_result(DATA / "format1_folder")
    assert_jets_belong_to(stored, oj.datasets.load("ee_z")[:3])
    assert stored[["dataset", "file", "entry", "event"]].tolist() == [
        {"dataset": "Z/qq", "file": "z.root", "entry": n, "event": 100 + n}
        for n in range(3)
    ]


@pytest.mark.parametrize("suffix", [".parquet", ".root"])
def test_format_2_stays_readable(suffix):
    stored = oj.read_result(DATA / f"format2{suffix}")
    assert_jets_belong_to(stored, oj.datasets.load("ee_z")[:3])
    # The ghosts were the particles themselves.
    assert stored.jets.ghosts.tolist() == stored.jets.constituents.index.tolist()
    assert ak.almost_equal(stored.jets.area, stored.jets.E * 0 + np.pi, rtol=1e-5)
    assert stored.certified.tolist() == (stored.gap <= 1e-3).tolist() == [True] * 3
    assert stored[["event", "weight"]][2].tolist() == {"event": 102, "weight": -0.5}
    assert stored.attrs["optimaljets"]["ghosts"] == "P"


def test_root_branches_are_named_as_in_nanoaod(result, tmp_path):
    oj.write_result(tmp_path / "jets.root", with_extras(result))
    with uproot.open(tmp_path / "jets.root") as file:
        tree = file["Events"]
        for branch, values in {
            "nJet": ak.num(result.jets),
            "Jet_px": result.jets.px,
            "Jet_more_a": result.jets.px,
            "Jet_nGhosts": ak.num(result.jets.ghosts, axis=2),
            "Ghost_index": ak.flatten(result.jets.ghosts, axis=2),
            "Constituent_z": ak.flatten(result.jets.constituents.z, axis=2),
            "Soft_E": result.soft.E,
        }.items():
            assert tree[branch].array().tolist() == values.tolist()


def test_what_cannot_be_stored_is_refused(result, path):
    path.write_text("earlier")
    for bad in (ak.with_field(result, [1, "a", [2], 3], "mixed"), PARTICLES, [1]):
        with pytest.raises(TypeError, match=r"was not written|no jets|awkward array"):
            oj.write_result(path, bad)
    assert [file.read_text() for file in path.parent.iterdir()] == ["earlier"]


@pytest.mark.parametrize("folder", ["run::1", "a[1]*?", "x.root:y", "~"])
def test_paths_stay_paths(result, path, folder, monkeypatch):
    if os.name == "nt" and folder != "~":
        pytest.skip("Windows allows no such name")
    monkeypatch.chdir(path.parent)
    Path("run").write_text("unrelated")
    Path(folder).mkdir()
    name = f"{folder}/{folder}{path.suffix}"
    oj.write_result(name, result)
    assert oj.read_result(name).tolist() == result.tolist()
    assert Path("run").read_text() == "unrelated"
    assert ak.num(oj.read_particles(name)).tolist() == [4] * 4


@pytest.mark.skipif(os.name != "posix", reason="needs permissions and mkfifo")
def test_replacing_keeps_permissions_and_links(result, path):
    target = path.with_name("target")
    target.write_text("earlier")
    target.chmod(0o640)
    path.symlink_to("target")
    oj.write_result(path, result)
    assert path.is_symlink()
    assert stat.S_IMODE(target.stat().st_mode) == 0o640
    assert len(oj.read_result(target)) == 4
    target.unlink()
    os.mkfifo(target)
    with pytest.raises(ValueError, match="not a regular file"):
        oj.write_result(path, result)


def test_failed_write_gives_its_cause(result, path):
    resource = pytest.importorskip("resource")
    path.write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, limits[1]))
    try:
        with pytest.raises(OSError, match=path.name) as caught:
            oj.write_result(path, result)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG
    assert [file.read_text() for file in path.parent.iterdir()] == ["earlier"]


def test_folder(result, tmp_path):
    numbered = ak.with_field(ak.with_field(result, np.arange(4), "entry"), "f", "file")
    for name, part in {
        "a%2Fb/0.parquet": numbered[:1],
        "a%2Fb/1.root": ak.with_field(numbered[1:], 2.0, "weight"),
        "c/0.parquet": numbered,
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        oj.write_result(tmp_path / name, part)
    (tmp_path / "c/.half.parquet").write_text("no result")
    assert oj.read_result(tmp_path / "c").tolist() == numbered.tolist()
    whole = oj.read_result(tmp_path)
    assert whole.jets.tolist() == result.jets.tolist() * 2
    assert whole.dataset.tolist() == ["a/b"] * 4 + ["c"] * 4
    assert whole.weight.tolist() == [None, 2, 2, 2] + [None] * 4
    assert str(whole.jets.type.content) == str(result.jets.type.content)

    oj.write_result(tmp_path / "c/1.parquet", numbered[2:])
    with pytest.warns(UserWarning, match="2 events more than once"):
        oj.read_result(tmp_path)
    other = oj.find_jets(PARTICLES, n_jets=2, **KINEMATICS)
    oj.write_result(tmp_path / "c/1.parquet", other)
    with pytest.raises(ValueError, match=r"n_jets=4, but .*1\.parquet with n_jets=2"):
        oj.read_result(tmp_path)


def test_folder_with_ghosts_in_only_one_dataset(result, path, tmp_path):
    data = oj.find_jets(PARTICLES, n_jets=4, areas=True, **KINEMATICS)
    folder = tmp_path / "run"
    for name, part in {"data": data, "simulation": result}.items():
        (folder / name).mkdir(parents=True)
        oj.write_result(folder / name / "0.parquet", part)
    whole = oj.read_result(folder)
    assert whole.jets.ghosts.tolist() == [[None] * 4] * 4 + result.jets.ghosts.tolist()
    labels = [oj.ghosts(PARTICLES[:, :50], r.jets) for r in (whole[4:], result)]
    assert labels[0].tolist() == labels[1].tolist()
    assert "8 events" in str(oj.summary(whole))
    oj.write_result(path, whole)
    assert oj.read_result(path).tolist() == whole.tolist()


def test_folder_refuses_weighted_beside_unweighted_jets(tmp_path):
    for name, weights in {"a": None, "b": PARTICLES.pt > 1}.items():
        part = oj.find_jets(PARTICLES, n_jets=1, particle_weights=weights, **KINEMATICS)
        oj.write_result(tmp_path / f"{name}.parquet", part)
    with pytest.raises(ValueError, match="weighted particles"):
        oj.read_result(tmp_path)


def test_a_folder_does_not_mix_beta_1_with_older_files(tmp_path):
    options = {"kinematics": "spherical", "n_jets": 2}
    particles = oj.datasets.load("ee_z")[:2]
    older = oj.find_jets(particles, **options)
    del older.attrs["optimaljets"]["options"]["beta"]
    oj.write_result(tmp_path / "older.parquet", older)
    oj.write_result(tmp_path / "newer.parquet", oj.find_jets(particles, **options))
    assert len(oj.read_result(tmp_path)) == 4
    linear = oj.find_jets(particles, beta=1, **options)
    oj.write_result(tmp_path / "newer.parquet", linear)
    with pytest.raises(ValueError, match=r"beta=1.*beta=2"):
        oj.read_result(tmp_path)


def test_options_survive_an_awkward_that_drops_attrs(tmp_path, monkeypatch):
    def write_bare(chunks, *arguments, **options):
        write((ak.Array(chunk.layout) for chunk in chunks), *arguments, **options)

    write = ak.to_parquet_row_groups
    monkeypatch.setattr(ak, "to_parquet_row_groups", write_bare)
    result = oj.find_jets(oj.datasets.load("ee_z"), kinematics="spherical", n_jets=3)
    oj.write_result(tmp_path / "jets.parquet", result)
    stored = oj.read_result(tmp_path / "jets.parquet")
    assert stored.attrs["optimaljets"]["options"]["n_jets"] == 3
    assert stored.tolist() == result.tolist()
