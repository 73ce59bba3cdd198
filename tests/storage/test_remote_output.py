"""Results written to URLs: whole or absent."""

import contextlib
import socket
import tempfile
import zipfile
from pathlib import Path

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

import optimaljets as oj
from optimaljets._cli import main
from optimaljets._locations import Url
from optimaljets._storage import uploading


@pytest.fixture(scope="module")
def result():
    return oj.find_jets(oj.datasets.load("ee_ww")[:6], kinematics="spherical", n_jets=4)


@pytest.fixture(autouse=True)
def _nothing_is_written_here(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    yield
    assert not list(Path().iterdir())


def names(url):
    return sorted(child.name for child in Url(url).children())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["jets.parquet", "jets.root", "a b[1]*%41.parquet"])
def test_written_and_replaced(remote, result, name):
    url = f"{remote}/new/deep/{name}"
    for part in (result, result[:2]):
        oj.write_result(url, part)
        stored = oj.read_result(url)
        assert stored.tolist() == part.tolist()
        assert stored.attrs == part.attrs
    assert names(f"{remote}/new/deep") == [name]


def test_behind_a_local_cache(remote, result):
    oj.write_result(f"simplecache::{remote}/jets.root", result)
    assert oj.read_result(f"{remote}/jets.root").tolist() == result.tolist()
    assert names(remote) == ["jets.root"]


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["", "/"])
def test_folder_of_results(remote, result, ending):
    oj.write_result(f"{remote}/a%2Fb/1.root", result[:2])
    oj.write_result(f"{remote}/a%2Fb/.hidden.root", result)
    assert len(oj.read_result(remote + ending)) == 2
    oj.write_result(f"{remote}/c/d/0.parquet", result[2:])
    whole = oj.read_result(remote + ending)
    assert whole.jets.tolist() == result.jets.tolist()
    assert whole.dataset.tolist() == ["a/b"] * 2 + ["c/d"] * 4
    assert "dataset" not in oj.read_result(f"{remote}/c/d{ending}").fields


def test_command(remote, capsys):
    url = f"{remote}/jets.parquet"
    assert main(["ee_ww", "-o", url]) == 0
    assert f"Wrote {url}" in capsys.readouterr().out
    flags = ["--kinematics", "spherical", "--n-jets", "1", "--collection", "jets"]
    assert main([url, *flags, "-o", f"{remote}/./jets.parquet"]) == 1
    assert "would replace the input" in capsys.readouterr().err
    assert len(oj.read_result(url)) == 250


def test_token_is_used_but_not_shown(xrootd, capsys):
    token = "?authz=Bearer%20SECRET"
    assert main(["ee_ww", "-o", f"{xrootd.url}/a b.root{token}"]) == 0
    assert [path.name for path in xrootd.disk.iterdir()] == ["a b.root"]
    assert len(oj.read_result(xrootd.url + token)) == 250
    (xrootd.disk / "closed").mkdir(0o555)
    assert main(["ee_ww", "-o", f"{xrootd.url}/closed/a b.root{token}"]) == 1
    out, err = capsys.readouterr()
    assert "closed/a b.root was not written" in err
    assert "permission denied" in err
    assert "SECRET" not in out + err


@pytest.mark.parametrize("error", [OSError("quota"), KeyboardInterrupt(), None])
def test_broken_upload_leaves_the_earlier_file(remote, result, monkeypatch, error):
    def send_half(source, target, _block):
        target.write(source.read()[:1000])
        if error is not None:
            raise error

    url = f"{remote}/jets.parquet"
    oj.write_result(url, result[:2])
    with monkeypatch.context() as patch:
        patch.setattr(uploading.shutil, "copyfileobj", send_half)
        with (
            pytest.raises((uploading.UploadError, KeyboardInterrupt)),
            uploading.uploading(Url(url)) as local,
        ):
            local.write_bytes(b"new" * 1000)
    assert names(remote) == ["jets.parquet"]
    assert oj.read_result(url).tolist() == result[:2].tolist()


class NoOverwriting(MemoryFileSystem):
    """Renames only to a free name, as SFTP and some storage elements do."""

    protocol = "strict"
    is_broken = False

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix("strict://"))

    def mv(self, source, target):
        if self.exists(target) or (self.is_broken and source.endswith(".partial")):
            raise OSError("cannot rename")
        super().mv(source, target)


def test_server_that_will_not_rename_onto_a_file(result, monkeypatch, tmp_path):
    fsspec.register_implementation("strict", NoOverwriting)
    url = f"strict://{tmp_path.name}/jets.root"
    oj.write_result(url, result)
    oj.write_result(url, result[:2])
    monkeypatch.setattr(NoOverwriting, "is_broken", True)
    with pytest.raises(OSError, match=r"jets\.root was not written: cannot rename"):
        oj.write_result(url, result)
    assert len(oj.read_result(url)) == 2
    assert names(f"strict://{tmp_path.name}") == ["jets.root"]


def test_refusals(remote, result):
    oj.write_result(f"{remote}/a.root/b.root", result)
    with pytest.raises(OSError, match=r"a\.root was not written: it is a folder"):
        oj.write_result(f"{remote}/a.root", result)
    with pytest.raises(ValueError, match=r"must be a \.parquet or \.root"):
        oj.write_result(f"{remote}/a.txt", result)
    with pytest.raises(OSError, match=r"nosuch://a/b\.root was not written.*nosuch"):
        oj.write_result("nosuch://a/b.root", result)


@pytest.mark.slow
def test_server_that_is_down(result):
    pytest.importorskip("fsspec_xrootd")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"root://127.0.0.1:{deaf.getsockname()[1]}//jets.root"
        with pytest.raises(OSError, match="refuses the connection"):
            oj.write_result(url, result)


@pytest.mark.parametrize("suffix", [".parquet", ".root"])
def test_only_the_source_loses_its_credentials(result, tmp_path, suffix):
    link = "https://me@wiki.example/page?id=7#top"
    metadata = result.attrs["optimaljets"] | {"note": link}
    source = ["https://me:SECRET@data.example/a b.root?token=SECRET"]
    attrs = {"links": [link], "optimaljets": metadata | {"source": source}}
    oj.write_result(tmp_path / f"a{suffix}", type(result)(result.layout, attrs=attrs))
    assert dict(oj.read_result(tmp_path / f"a{suffix}").attrs) == {
        "links": [link],
        "optimaljets": metadata | {"source": ["https://data.example/a b.root"]},
    }


def test_new_bucket_is_announced(s3, s3_server, result):
    mistyped = f"{s3}x"
    with pytest.warns(UserWarning, match="there is no bucket .* Check its spelling"):
        oj.write_result(f"{mistyped}/a/jets.root", result)
    assert s3_server.exists(f"{mistyped}/a/jets.root")
    oj.write_result(f"{mistyped}/b/jets.root", result)  # with no second warning


@pytest.fixture
def full_folder(tmp_path, monkeypatch):
    """A temporary folder in which no file grows past 1,000 bytes."""
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    @contextlib.contextmanager
    def while_full():
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    return while_full


@pytest.mark.parametrize("name", ["jets.parquet", "jets.root"])
def test_full_temporary_folder_is_named(full_folder, tmp_path, result, name):
    url = f"memory://{tmp_path.name}/{name}"
    oj.write_result(url, result[:2])
    with pytest.raises(OSError, match="Set TMPDIR") as caught, full_folder():
        oj.write_result(url, result)
    assert f"the temporary folder {tmp_path} cannot hold it" in str(caught.value)
    assert len(oj.read_result(url)) == 2


def test_full_temporary_folder_is_named_when_reading(full_folder, tmp_path, result):
    oj.write_result(tmp_path / "jets.root", result)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(tmp_path / "jets.root", "jets.root")
    url = f"zip://jets.root::{archive.filename}"
    with pytest.raises((OSError, ValueError), match="Set TMPDIR"), full_folder():
        oj.read_particles(url, collection="jets")
