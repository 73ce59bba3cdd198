"""Events read from servers and archives."""

import functools
import http.server
import shutil
import threading

import awkward as ak
import fsspec
import pytest
import uproot

import optimaljets as oj
from optimaljets._cli import main

PARTICLES = ak.values_astype(oj.datasets.load("ee_ww")[:6], float)
FLAGS = ["--kinematics", "spherical", "--n-jets", "2"]
HEPMC = """HepMC::Version 3.02.05
HepMC::Asciiv3-START_EVENT_LISTING
E 0 0 1
U GEV MM
P 1 0 211 3.0 0.0 4.0 5.0 0.0 1
HepMC::Asciiv3-END_EVENT_LISTING
"""
FILES = ["a.parquet", "sub/b c.root", "sub/d.hepmc"]


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served") / "events"
    (folder / "sub").mkdir(parents=True)
    ak.to_parquet(PARTICLES[:2], folder / FILES[0])
    columns = ak.zip({name: PARTICLES[2:][name] for name in PARTICLES.fields})
    with uproot.recreate(folder / FILES[1]) as file:
        file.mktree("Events", {"P": columns.type.content}).extend({"P": columns})
    (folder / FILES[2]).write_text(HEPMC)
    (folder / "notes.txt").write_text("no events")
    (folder / ".hidden.root").write_text("no events")
    result = oj.find_jets(PARTICLES, kinematics="spherical", n_jets=2)
    oj.write_result(folder / "jets.root", result)
    return folder


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def translate_path(self, path):
        if "?file=" in path:
            path = "/events/" + path.partition("?file=")[2].partition("&")[0]
        return super().translate_path(path)


@pytest.fixture
def web(local):
    handler = functools.partial(Quiet, directory=local.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        thread = threading.Thread(target=running.serve_forever, args=[0.01])
        thread.start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()
        thread.join()


@pytest.fixture(params=["memory", "xrootd", "http", "zip", "tar", "gztar", "file"])
def url_of(request, local, tmp_path):
    """Give the URL of a name in a copy of the local folder."""
    kind, ending = request.param, ""
    if kind == "memory":
        start = f"memory://{tmp_path.name}"
        fsspec.filesystem("memory").put(str(local), start, recursive=True)
    elif kind == "xrootd":
        store = request.getfixturevalue("xrootd")
        shutil.copytree(local, store.disk / "events")
        start = f"{store.url}/events"
    elif kind == "http":
        start = f"{request.getfixturevalue('web')}/events"
    elif kind == "file":
        start = local.as_uri()
    else:
        archive = shutil.make_archive(tmp_path / "all", kind, local.parent, "events")
        start, ending = f"{kind[-3:]}://events", f"::{archive}"
    return lambda name: f"{start}{name}{ending}"


@pytest.mark.parametrize("name", FILES)
def test_file(url_of, local, name):
    expected = oj.read_particles(local / name)
    assert oj.read_particles(url_of(f"/{name}")).tolist() == expected.tolist()


@pytest.mark.parametrize("ending", ["", "/"])
def test_folder_is_read_as_a_local_one(url_of, local, ending, capsys):
    events = oj.read_particles(url_of(ending), identity=True)
    assert events.particles.tolist() == oj.read_particles(local).tolist()
    assert events.entry.tolist() == [0, 1, 0, 1, 2, 3, 0]
    assert oj.read_particles(events.file[2]).tolist() == events.particles[2:6].tolist()
    assert main([url_of(ending), *FLAGS]) == 0
    assert "no event files: jets.root, notes.txt\n" in capsys.readouterr().out


def test_stored_result(url_of):
    assert len(oj.read_result(url_of("/jets.root"))) == 6


@pytest.mark.parametrize("name", ["/absent", "/absent.root"])
def test_absent(url_of, name):
    with pytest.raises((ValueError, OSError), match=r"(?i)absent.*(no such file|404)"):
        oj.read_particles(url_of(name))


def test_whole_archive(local, tmp_path):
    archive = shutil.make_archive(tmp_path / "all", "zip", local)
    assert len(oj.read_particles(f"zip://::{archive}")) == 7


def test_links_in_a_circle_end(xrootd):
    (xrootd.disk / "again").symlink_to(".")
    with pytest.raises(ValueError, match="circle"):
        oj.read_particles(xrootd.url)


def test_token_after_a_space_is_neither_printed_nor_stored(web, tmp_path, capsys):
    url = f"{web}/events/sub/b c.root?token=Bearer SECRET"
    output = tmp_path / "jets.parquet"
    assert main([url, f"{web}/events/a.parquet", *FLAGS, "-o", str(output)]) == 0
    assert main([url.replace("b c", "no such"), *FLAGS]) == 1
    stored = oj.read_result(output)
    assert stored.file[0] == f"{web}/events/sub/b c.root"
    assert "SECRET" not in f"{capsys.readouterr()}{stored.attrs}"


def test_inputs_that_differ_in_their_query(web):
    def files(token):
        urls = [f"{web}/get?file={name}&token={token}" for name in FILES[::2]]
        return oj.read_particles(urls, identity=True).file.tolist()

    first = files("SECRET")
    assert first[0] == first[1] != first[2]
    assert "SECRET" not in str(first)
    assert files("RENEWED") == first
