"""A remote folder gives every file that it holds, as the file is now."""

import functools
import http.server
import io
import tarfile
import threading
import zipfile

import awkward as ak
import fsspec
import pytest
import uproot

import optimaljets as oj

PARTICLES = ak.values_astype(oj.datasets.load("ee_ww")[:20], float)
HASHES = ["a#1.root", "a#2.parquet", "plain.root", "run#3/a.root", "x::y.root"]
QUESTIONS = ["a?.root", "a?n=1.root", "a?n=2.parquet", "why?/a.root", "why?n=1/a.root"]
SLASHES = ["/a.root", "//b.parquet", "/sub/c.root", "sub//d.root", "sub/e.root"]


def contents(name, events, scratch):
    path = scratch / "file"
    if name.endswith(".parquet"):
        ak.to_parquet(events, path)
    else:
        columns = ak.zip({field: events[field] for field in events.fields})
        with uproot.recreate(path) as file:
            file.mktree("Events", {"P": columns.type.content}).extend({"P": columns})
    return path.read_bytes()


def energies(particles):
    return sorted(particles.E.tolist())


class Server:
    """Puts files, by their exact names, into a folder of some kind."""

    def __init__(self, request, scratch):
        self._request = request
        self._scratch = scratch

    def holding(self, kind, names):
        """Return the URL of a folder with one event in each of these files."""
        files = {
            name: contents(name, PARTICLES[number : number + 1], self._scratch)
            for number, name in enumerate(names)
        }
        return getattr(self, kind)(files)

    def memory(self, files):
        folder = f"/{self._scratch.name}/d"
        system = fsspec.filesystem("memory")
        for name, data in files.items():
            system.pipe_file(f"{folder}/{name}", data)
        if not {f"{folder}/{name}" for name in files} <= set(system.find(folder)):
            pytest.skip("this fsspec cannot list memory keys with a doubled slash")
        return f"memory:/{folder}"

    def s3(self, files, folder="/d"):
        url = self._request.getfixturevalue("s3") + folder
        for name, data in files.items():
            self._request.getfixturevalue("s3_server").pipe_file(f"{url}/{name}", data)
        return url

    def bucket(self, files):
        return self.s3(files, folder="")

    def zip(self, files):
        with zipfile.ZipFile(self._scratch / "all.zip", "w") as archive:
            for name, data in files.items():
                archive.writestr(f"d/{name}", data)
        return f"zip://d::{archive.filename}"

    def tar(self, files):
        with tarfile.open(self._scratch / "all.tar", "w") as archive:
            for name, data in files.items():
                member = tarfile.TarInfo(f"d/{name}")
                member.size = len(data)
                archive.addfile(member, io.BytesIO(data))
        return f"tar://d::{archive.name}"

    def _on_disk(self, folder, files):
        for name, data in files.items():
            try:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / "new").write_bytes(data)
                (folder / "new").replace(folder / name)
            except OSError:
                pytest.skip("this system allows no such name")

    def xrootd(self, files):
        store = self._request.getfixturevalue("xrootd")
        self._on_disk(store.disk, files)
        return store.url

    def http(self, files):
        self._on_disk(self._scratch / "web", files)
        handler = functools.partial(
            http.server.SimpleHTTPRequestHandler, directory=self._scratch
        )
        running = http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler)
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        self._request.addfinalizer(running.server_close)
        self._request.addfinalizer(running.shutdown)
        return f"http://127.0.0.1:{running.server_port}/web/"


@pytest.fixture
def server(request, tmp_path):
    return Server(request, tmp_path)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        *[(k, HASHES + QUESTIONS + SLASHES) for k in ("memory", "s3", "zip", "tar")],
        ("bucket", SLASHES),
        ("http", HASHES + QUESTIONS),
        ("xrootd", HASHES),
    ],
)
def test_no_file_is_left_out(server, kind, names):
    events = oj.read_particles(server.holding(kind, names), identity=True)
    assert energies(events.particles) == energies(PARTICLES[: len(names)])
    assert len(set(events.file.tolist())) == len(names)


@pytest.mark.parametrize("kind", ["memory", "s3"])
def test_hidden_files_stay_hidden_after_a_doubled_slash(server, kind):
    url = server.holding(kind, ["/a.root", "/.b.root", "/.old/c.root"])
    for ending in ("", "/", "//"):
        assert energies(oj.read_particles(url + ending)) == energies(PARTICLES[:1])


@pytest.mark.parametrize(
    ("kind", "names"),
    [("s3", ["a#1.root", "a?.root", "x//a.root"]), ("xrootd", ["a#1.root"])],
)
def test_stored_names_lead_back_to_the_files(server, kind, names):
    url = server.holding(kind, names)
    events = oj.read_particles(url, identity=True)
    assert events.file.tolist() == [f"{url}/{name}" for name in names]
    for event in events:
        assert oj.read_particles(event.file).tolist() == [event.particles.tolist()]


@pytest.mark.parametrize("folder", ["run#3", "why?", "why?n=1"])
def test_such_a_folder_can_be_given(server, folder):
    url = server.holding("s3", [f"{folder}/a.root", "other.root"])
    assert energies(oj.read_particles(f"{url}/{folder}")) == energies(PARTICLES[:1])


@pytest.mark.parametrize("name", ["a?.root", "why?/a.root"])
def test_xrootd_cannot_ask_for_a_question_mark(server, name):
    url = server.holding("xrootd", ["plain.root", name])
    with pytest.raises(ValueError, match=r"\?.* must be renamed") as got:
        oj.read_particles(f"{url}?authz=SECRET")
    assert "SECRET" not in str(got.value)


def test_such_a_name_does_no_harm_if_it_holds_no_events(server):
    url = server.holding("xrootd", ["a#1.root", "index.html?C=M"])
    events = oj.read_particles(f"{url}?authz=SECRET", identity=True)
    assert events.file.tolist() == [f"{url}/a#1.root"]


def test_links_of_a_page_with_queries_and_fragments(server, tmp_path):
    url = server.holding("http", ["a.root", "b.root", "sub/c.root"])
    links = ["?C=N", "#top", "a.root?download=1", "b.root", "b.root#x", "sub/?C=N"]
    page = "".join(f'<a href="{link}">link</a>\n' for link in links)
    (tmp_path / "web" / "index.html").write_text(page)
    assert energies(oj.read_particles(url)) == energies(PARTICLES[:3])


@pytest.mark.parametrize("kind", ["xrootd", "s3"])
@pytest.mark.parametrize("name", ["a.root", "a.parquet"])
def test_replaced_file_is_read_anew(server, kind, name, tmp_path):
    for events in (PARTICLES[:2], PARTICLES[2:], PARTICLES[5:7]):
        folder = getattr(server, kind)({name: contents(name, events, tmp_path)})
        for url in (folder, f"{folder}/{name}"):
            assert energies(oj.read_particles(url)) == energies(events)


def test_file_that_was_read_is_not_held_open(xrootd, tmp_path):
    url = f"{xrootd.url}/a.root"
    for events in (PARTICLES[:2], PARTICLES[2:]):
        # The server refuses to overwrite a file that has a reader.
        with fsspec.open(url, "wb") as file:
            file.write(contents(url, events, tmp_path))
        assert energies(oj.read_particles(url)) == energies(events)
