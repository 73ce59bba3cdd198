"""Collections in ROOT and Parquet files, and the command as a batch job uses it."""

import functools
import http.server
import threading

import awkward as ak
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uproot
from event_files import (
    FLAGS,
    PARTICLES,
    WRITERS,
    columns,
    direct,
    run,
    write_parquet,
    write_rntuple,
    write_tree,
)

import optimaljets as oj
from optimaljets._cli import main
from optimaljets._readers.columns import parquet, root
from optimaljets._readers.reading import Reading
from optimaljets._readers.request import Request

ETA, PHI = np.array([0.5, -0.5]), np.array([0.0, 3.0])


@pytest.fixture(params=[write_tree, write_rntuple, write_parquet])
def written(request, tmp_path):
    def write(fields):
        request.param(tmp_path / "events", fields)
        return tmp_path / "events"

    return write


def test_positions_and_lookalikes(written):
    far = dict.fromkeys("XYZ", (1290.0, 1290.0)) | {"T": [5e-9] * 2}
    fields = columns(
        "Tower_", ET=[50.0] * 2, Eta=ETA, Phi=PHI, E=50 * np.cosh(ETA), **far
    )
    fields |= columns("Vertex_", **far) | columns("Odd_", **far)
    fields |= columns("P_", rho=[1.5], tau=[7800], pt=[50], eta=[0], phi=[0], mass=[3])
    path = written(fields)
    towers = oj.read_particles(path, collection="Tower")
    np.testing.assert_allclose([towers.pt[0], towers.p[0]], [[50, 50], towers.E[0]])
    (particle,) = oj.read_particles(path, collection="P")[0]
    assert (particle.pt, particle.mass) == pytest.approx((50, 3))
    with pytest.raises(ValueError, match=r"no collection 'Vertex'.*: Odd, P, Tower$"):
        oj.read_particles(path, collection="Vertex")
    with pytest.raises(ValueError, match="must be a position"):
        oj.read_particles(path, collection="Odd")


def test_atlas_names(written):
    fields = columns("JetsAuxDyn:", pt=[4e4], eta=[0.0], phi=[0.0], m=[3e4])
    fields |= columns("PrimaryVerticesAuxDyn:", x=[1.0], y=[1.0], z=[1.0], t=[9.0])
    path = written(fields | {"EventInfoAuxDyn:eventNumber": ak.Array([7])})
    for name in (None, "Jets", "JetsAuxDyn"):
        events = oj.read_particles(path, collection=name, identity=True)
        assert (events.particles.E.tolist(), events.event.tolist()) == ([[5e4]], [7])


def test_stale_field_is_refused_or_ignored(written):
    path = written(
        columns("P_", px=[3, 4], py=[0, 0], pz=[0, 0], E=[5, 5], mass=[4, 0])
    )
    with pytest.raises(ValueError, match=r"event 0, particle 1 .*P_mass is 0.*ignore="):
        oj.read_particles(path)
    assert oj.read_particles(path, ignore="mass").E.tolist() == [[5, 5]]
    assert oj.read_particles(path, ignore="E").E.tolist() == [[5, 4]]


RECORD = {"px": [0, 0, 4, -3, -1], "py": [0] * 5, "pz": [4, 0, 0, 0, 0]}
RECORD |= {"E": [4, 8, 4, 3, 1], "PID": [11, 23, 22, 22, -12]}


@pytest.mark.slow
@pytest.mark.parametrize("status", ["Status", "generatorStatus"])
def test_generator_record(written, tmp_path, capsys, status):
    path = written(columns("Particle_", **RECORD, **{status: [4, 2, 1, 1, 1]}))
    assert oj.read_particles(path).E.tolist() == [[4, 3]]
    assert oj.read_particles(path, ignore=status).E.tolist() == [RECORD["E"]]
    result = run(tmp_path, path, *FLAGS, "--keep-neutrinos")
    assert result.scale.tolist() == [8]
    assert "final state of Particle, with neutrinos" in capsys.readouterr().out
    metadata = result.attrs["optimaljets"]
    assert (metadata["keep_neutrinos"], metadata["final_state"]) == (True, True)


def test_other_statuses_select_nothing_and_pruned_records_warn(written):
    fields = columns("PF_", **RECORD, status=[0] * 5)
    path = written(fields | columns("GenPart_", **RECORD, status=[4, 2, 1, 1, 1]))
    assert oj.read_particles(path, collection="PF").E.tolist() == [RECORD["E"]]
    with pytest.warns(UserWarning, match="GenPart is a pruned"):
        oj.read_particles(path, collection="GenPart")
    path = written(columns("Gen_", **RECORD, status=[21] * 5, ParentIdx=[-1] * 5))
    with pytest.warns(UserWarning, match="Gen is a pruned"):
        assert oj.read_particles(path).E.tolist() == [RECORD["E"]]


@pytest.mark.parametrize("prefix", ["p_", "part_p"])
def test_bare_energy_completes_the_only_collection(written, prefix):
    fields = columns(prefix, x=[3.0], y=[0.0], z=[0.0]) | columns("", E=[5.0])
    assert oj.read_particles(written(fields)).mass.tolist() == [[4]]
    found = oj.find_jets(ak.zip(fields), kinematics="spherical", n_jets=1)
    assert found.jets.mass.tolist() == [[4]]


def test_collections_are_joined_in_order(written):
    fields = columns("Track_", PT=[1.0], Eta=[0.0], Phi=[0.0], w=[0.5])
    path = written(fields | columns("Photon_", ET=[2, 3], Eta=ETA, Phi=PHI, w=[1, 0]))
    for names in ("Photon,Track", ["Photon", "Track"]):
        particles = oj.read_particles(path, collection=names, fields="w")
        np.testing.assert_allclose(particles.pt[0], [2, 3, 1])
        assert particles.w.tolist() == [[1, 0, 0.5]]
    with pytest.raises(ValueError, match="twice"):
        oj.read_particles(path, collection="Track,Track")


@pytest.mark.parametrize("suffix", [".parquet", ".root"])
def test_every_flag_equals_its_keyword(nano_file, open_nano, tmp_path, suffix):
    flags = "--collection PFCands --kinematics cylindrical -R 0.4 --min-pt 30 --areas"
    flags += " --particle-weights puppiWeight --ghosts Jet --chunk-size 10"
    stored = run(tmp_path, nano_file, *flags.split(), suffix=suffix)
    events = open_nano("eager")
    right = oj.find_jets(
        events.PFCands,
        particle_weights=events.PFCands.puppiWeight,
        ghosts=events.Jet,
        **stored.attrs["optimaljets"]["options"],
    )
    assert {"area", "ghosts"} <= set(right.jets.fields)
    assert ak.almost_equal(stored[right.fields], right, rtol=1e-9)
    for field in ("run", "luminosityBlock", "event"):
        assert stored[field].tolist() == events[field].tolist()
    assert stored.weight.tolist() == events.genWeight.tolist()


def test_certified_is_counted_and_not_warned_of(tmp_path):
    WRITERS["parquet"](tmp_path / "in")
    flags = ["--method", "certified", "--tolerance", "1e-12", "--effort", "0.01"]
    stored = run(tmp_path, tmp_path / "in", *FLAGS, *flags)
    assert stored.certified.tolist() == (stored.gap <= 1e-12).tolist()
    assert not ak.all(stored.certified)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".parquet", ".root"])
def test_folder_of_mixed_files(tmp_path, capsys, suffix):
    folder = tmp_path / "in"
    (folder / "more").mkdir(parents=True)
    names = {"hepmc": "a.hepmc.gz", "ttree": "b.root", "parquet": "more/c.parquet"}
    for kind, name in names.items():
        WRITERS[kind](folder / name)
    for name in ("job.log", ".hidden.root"):
        (folder / name).write_text("no events")
    for _ in range(2):  # the second run must not read the first one's output
        stored = run(folder, folder, *FLAGS, suffix=suffix)
    assert ak.almost_equal(stored[direct().fields], ak.concatenate([direct()] * 3))
    paths = [str(folder / name) for name in names.values()]
    assert stored.file.tolist() == np.repeat(paths, 8).tolist()
    assert stored.entry.tolist() == [*range(8)] * 3
    assert stored.event.tolist() == [0] * 8 + [-1] * 16
    assert stored.attrs["optimaljets"]["source"] == paths
    assert "job.log" in capsys.readouterr().out
    assert len(oj.read_particles(paths)) == 24


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "flag"),
    [
        ("hepmc", "--collection=Part"),
        ("ttree", "--keep-neutrinos"),
        ("parquet", "--ignore=mass"),
        ("ee_z", "--collection=Part"),
    ],
)
def test_flag_without_effect_is_a_warning(tmp_path, capsys, kind, flag):
    source = kind
    if kind in WRITERS:
        WRITERS[kind](source := tmp_path / "in")
    flagged = run(tmp_path, source, flag, *FLAGS)
    assert f"{flag.partition('=')[0]} has no effect" in capsys.readouterr().err
    assert flagged.tolist() == run(tmp_path, source, *FLAGS).tolist()


@pytest.mark.parametrize("flag", ["--ghosts=Part", "--particle-weights=w"])
def test_flag_that_cannot_be_met_is_an_error(tmp_path, capsys, flag):
    WRITERS["hepmc"](tmp_path / "in")
    assert main([str(tmp_path / "in"), flag, *FLAGS]) == 1
    assert f"{flag.partition('=')[0]} does not apply" in capsys.readouterr().err


class Plain(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class WithRanges(Plain):
    def do_GET(self):
        if "Range" not in self.headers:
            return super().do_GET()
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        with open(self.translate_path(self.path), "rb") as file:  # noqa: PTH123
            whole = file.read()
        part = whole[first : last + 1]
        self.send_response(206)
        self.send_header("Content-Length", len(part))
        self.send_header("Content-Range", f"bytes {first}-{last}/{len(whole)}")
        self.end_headers()
        return self.wfile.write(part)


@pytest.fixture(params=[Plain, WithRanges])
def server(request, tmp_path):
    handler = functools.partial(request.param, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        thread = threading.Thread(target=running.serve_forever, args=[0.01])
        thread.start()
        yield f"127.0.0.1:{running.server_port}"
        running.shutdown()
        thread.join()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["ttree", "rntuple", "parquet", "hepmc gz"])
def test_url_is_read_without_storing_credentials(server, tmp_path, capsys, kind):
    WRITERS[kind](tmp_path / "in")
    url = f"http://me:secret@{server}/in?token=secret"
    stored = run(tmp_path, url, url, *FLAGS, suffix=".parquet")
    assert ak.almost_equal(stored[direct().fields][8:], direct())
    assert set(stored.file.tolist()) == {f"http://{server}/in"}
    assert len(oj.read_result(f"http://{server}/jets.parquet")) == 16
    assert main([url.replace("/in", "/absent"), *FLAGS]) == 1
    out, err = capsys.readouterr()
    assert "404" in err
    assert "secret" not in f"{out}{err}{stored.attrs}"


def lists_of_ones(counts):
    offsets = pa.array(np.r_[0, np.cumsum(counts)], pa.int32())
    return pa.ListArray.from_arrays(offsets, np.ones(sum(counts), np.int8))


def write_ones(path, counts):
    lists = lists_of_ones(counts)
    pq.write_table(pa.table(dict.fromkeys(["px", "py", "pz"], lists)), path)
    return path


@pytest.mark.slow
def test_giant_event_is_refused_from_the_metadata(tmp_path, monkeypatch):
    monkeypatch.delattr(pq.ParquetFile, "iter_batches")
    with pytest.raises(ValueError, match="events 0 to 1 have 10,000,003 particles"):
        oj.read_particles(write_ones(tmp_path / "in", [3, 10_000_000]))
    monkeypatch.setattr(parquet, "_MOST_TO_RISK", 2_000_000)
    with pytest.raises(ValueError, match="events 0 to 9 pack 3,000,009 particles"):
        oj.read_particles(write_ones(tmp_path / "in", [1] * 9 + [3_000_000]))


def test_huge_event_among_small_ones_is_named(tmp_path):
    path = write_ones(tmp_path / "in", [0, 3] * 50 + [1_000_001, 2])
    with pytest.raises(ValueError, match="event 100 has 1,000,001 particles"):
        oj.read_particles(path)


@pytest.mark.slow
def test_uneven_events_are_read_in_few_small_chunks(tmp_path):
    counts = [600_000] * 6 + [0, 1] * 5000
    with Reading(
        [write_ones(tmp_path / "in", counts)], Request(from_command=True)
    ).open() as chunks:
        read = [ak.num(chunk.particles).tolist() for _, _, chunk in chunks]
    assert [count for chunk in read for count in chunk] == counts
    assert max(map(sum, read)) < 2_500_000
    assert len(read) < 10


def test_huge_root_event_is_refused_unread(tmp_path, monkeypatch):
    ones = ak.unflatten(np.ones(1_000_001, np.float32), [0, 1_000_001])
    particles = ak.zip(dict.fromkeys(["px", "py", "pz"], ones))
    write_tree(tmp_path / "tree", {"P": particles})
    write_rntuple(tmp_path / "ntuple", {"P": particles[1:]})
    monkeypatch.delattr(uproot.AsJagged, "basket_array")
    with pytest.raises(ValueError, match="event 1 has 1,000,001 particles"):
        oj.read_particles(tmp_path / "tree")
    with pytest.raises(ValueError, match="event 0 has 1,000,001 particles"):
        oj.read_particles(tmp_path / "ntuple")


def test_none_particles_keep_their_place(tmp_path):
    holes = PARTICLES.mask[ak.local_index(PARTICLES) != 1]
    ak.to_parquet(holes, tmp_path / "in")
    assert run(tmp_path, tmp_path / "in", *FLAGS).tolist() == direct(holes).tolist()


@pytest.mark.parametrize("mass", [True, False])
def test_polar_coordinates_agree_with_numpy(tmp_path, mass):
    rng = np.random.default_rng(0)
    pt, eta, phi, m = rng.uniform([0, -12, -8, -0.5], [9, 12, 8, 2], (40_000, 4)).T
    eta[:20] = np.geomspace(1e-12, 1, 20)
    fields = {"pt": pt, "eta": eta, "phi": phi} | ({"mass": m} if mass else {})
    write_tree(
        tmp_path / "in", {k: ak.unflatten(v, [400] * 100) for k, v in fields.items()}
    )
    found = ak.flatten(oj.read_particles(tmp_path / "in", fields=["pt", "eta", "mass"]))
    right = {"px": pt * np.cos(phi), "py": pt * np.sin(phi), "pz": pt * np.sinh(eta)}
    for name, values in (right | {"pt": pt, "eta": eta}).items():
        np.testing.assert_allclose(getattr(found, name), values, rtol=3e-15)
    square = np.maximum((pt * np.cosh(eta)) ** 2 + mass * m * abs(m), 0)
    np.testing.assert_allclose(found.E**2, square, rtol=1e-14, atol=1e-15)


@pytest.mark.parametrize("size", [None, 1, 3, 7])
def test_chunks_span_baskets(tmp_path, monkeypatch, size):
    monkeypatch.setattr(root, "PARTICLES_PER_CHUNK", 60)
    with uproot.recreate(tmp_path / "in") as file:
        tree = file.mktree("Events", {"P": PARTICLES.type.content})
        for part in (PARTICLES[:2], PARTICLES[2:7], PARTICLES[7:]):
            tree.extend({"P": part})
    request = Request(chunk_size=size, from_command=True)
    with Reading([tmp_path / "in"], request).open() as chunks:
        parts = [chunk.particles for _, _, chunk in chunks]
    assert ak.concatenate(parts).tolist() == PARTICLES.tolist()
    assert len(parts) > 3 if size is None else {*map(len, parts[:-1])} == {size}


def test_weight_is_chosen_by_name(written):
    fields = columns("", px=[1], py=[0], pz=[0])
    path = written(fields | {"genWeight": ak.Array([2.0]), "upWeight": ak.Array([3.0])})
    assert oj.read_particles(path, identity=True).weight.tolist() == [2]
    assert oj.read_particles(path, identity=True, weight="upWeight").weight[0] == 3
    with pytest.raises(ValueError, match="no weight 'x'; choose from: genWeight, up"):
        oj.read_particles(path, identity=True, weight="x")


@pytest.mark.parametrize(
    ("branch", "number", "listed"),
    [
        ("Muon_objIdx", 2071149774, False),
        ("Muon#0", 7, True),
        ("Muon_objIdx", 7, False),
    ],
)
def test_podio_subset(tmp_path, monkeypatch, branch, number, listed):
    momenta = {f"momentum.{axis}": [1.0, 2, 3] for axis in "xyz"}
    fields = columns("ReconstructedParticles.", **momenta, charge=[1, 0, -1])
    fields |= columns("Jet.", **momenta)
    fields |= columns(f"{branch}.", index=[2, 0], collectionID=[number] * 2)
    write_tree(tmp_path / "in", {k: v[[0, 0]] for k, v in fields.items()}, "events")
    if listed:  # uproot cannot write lists of strings to a TTree
        names = columns(
            "", m_collectionIDs=[3, 7], m_names=["Jet", "ReconstructedParticles"]
        )
        write_parquet(tmp_path / "names", names)
        real, table = root.tables_of, parquet.ParquetTable(str(tmp_path / "names"))
        monkeypatch.setattr(root, "tables_of", lambda d: real(d) | {"metadata": table})
    elif number == 7:
        with pytest.raises(ValueError, match="but points into: number 7"):
            oj.read_particles(tmp_path / "in", collection="Muon")
        return
    muons = oj.read_particles(tmp_path / "in", collection="Muon", fields="charge")
    assert (muons.px.tolist(), muons.charge.tolist()) == ([[3, 1]] * 2, [[-1, 1]] * 2)


def test_early_rntuple_is_named(tmp_path, monkeypatch):
    WRITERS["rntuple"](tmp_path / "in")
    old = property(lambda _: "ROOT::Experimental::RNTuple")
    monkeypatch.setattr(uproot.reading.ReadOnlyKey, "fClassName", old)
    with pytest.raises(
        ValueError, match=r"Events is an RNTuple from before format 1\.0"
    ):
        oj.read_particles(tmp_path / "in")
