"""A record in memory is read as its file would be."""

import awkward as ak
import dask_awkward
import numpy as np
import pytest
from event_files import PARTICLES, write_parquet

import optimaljets as oj
from optimaljets._cli import main


def batch():
    """Return two events as Pythia's ``nextBatch`` does: ρ → ππ, and a neutrino."""
    momenta = {"px": [0, 0, 60.0, 30, 30, -60], "py": [0, 0, 0, 1.0, -1, 0]}
    momenta |= {"pz": [60.0, -60, 0, 0, 0, 0], "e": [60, 60, 60.04, 30.02, 30.02, 60]}
    p = ak.zip({name: [values] * 2 for name, values in momenta.items()})
    record = {
        "id": [[11, -11, 113, 211, -211, 12]] * 2,
        "status": [[-12, -12, -83, 91, 91, 23]] * 2,
        "p": p,
        "vProd": ak.zeros_like(p),
    }
    return ak.Array({"prt": ak.zip(record, depth_limit=2)})


PIONS = [[30.02, 30.02]] * 2


@pytest.mark.parametrize("collection", [None, "prt", "prt.p"])
def test_batch_in_a_file(tmp_path, collection):
    write_parquet(tmp_path / "batch", batch())
    found = oj.read_particles(tmp_path / "batch", collection=collection)
    assert found.E.tolist() == PIONS


def test_batch_in_memory():
    assert oj.read_particles(batch()).E.tolist() == PIONS
    assert oj.read_particles(batch().prt).E.tolist() == PIONS
    assert oj.read_particles([batch().prt] * 2).E.tolist() == PIONS * 2
    assert oj.read_particles(batch().prt[0]).E.tolist() == PIONS[0]
    assert oj.read_particles(batch()[0]).E.tolist() == PIONS[0]
    masked = ak.mask(batch().prt, [False, True])
    assert oj.read_particles(masked).E.tolist() == [[], PIONS[1]]
    found = oj.read_particles(batch().prt, keep_neutrinos=True, drop=211, fields="id")
    assert found.id.tolist() == [[12]] * 2


def test_plain_particles_can_be_cut():
    found = oj.read_particles(PARTICLES[1:], particle_min_pt=2)
    expected = PARTICLES[np.hypot(PARTICLES.px, PARTICLES.py) > 2][1:]
    assert found.E.tolist() == expected.E.tolist()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (3, "not int"),
        (np.ones((2, 4)), "takes file names, or an array of records"),
        (dask_awkward.from_awkward(PARTICLES, 1), r"pass its compute\(\)"),
    ],
)
def test_what_is_no_record(given, cause):
    with pytest.raises(TypeError, match=cause):
        oj.read_particles(given)


@pytest.mark.slow
def test_pythia_itself(tmp_path):
    pythia = pytest.importorskip("pythia8mc").Pythia("", False)
    settings = ["Beams:idA = 11", "Beams:idB = -11", "Beams:eCM = 91.2"]
    settings += ["WeakSingleBoson:ffbar2gmZ = on", "23:onMode = off", "23:onIfAny = 5"]
    assert all(map(pythia.readString, [*settings, "Print:quiet = on"]))
    assert pythia.init()
    record = pythia.nextBatch(100)["prt"]

    events = oj.read_particles(record, ghosts=["b", "c", "tau"])
    is_visible = (record.status > 0) & (abs(record.id) != 12)
    is_visible = is_visible & (abs(record.id) != 14) & (abs(record.id) != 16)
    assert events.particles.E.tolist() == record.p.e[is_visible].tolist()
    n_b_hadrons = ak.sum(events.ghosts.flavour == 5, axis=1)
    assert ak.all(n_b_hadrons % 2 == 0)
    assert ak.mean(n_b_hadrons == 2) > 0.95
    ak.to_parquet(record, tmp_path / "batch")
    stored = oj.read_particles(tmp_path / "batch", ghosts=["b", "c", "tau"])
    assert stored.tolist() == events.tolist()


@pytest.mark.parametrize("name", oj.datasets.NAMES)
def test_every_sample_runs_by_name(name, capsys):
    assert main([name]) == 0
    count = ak.sum(ak.num(oj.datasets.load(name)))
    assert f"Read {count:,} particles and kept {count:,};" in capsys.readouterr().out


def test_sample_takes_only_the_flags_that_it_can_meet(tmp_path, capsys):
    assert main(["pp_ttbar_b", "--ghosts", "b", "-o", str(tmp_path / "b.root")]) == 0
    flavours = oj.read_result(tmp_path / "b.root").jets.flavour
    assert 1.5 < ak.mean(ak.sum(flavours == 5, axis=1)) < 2.5
    for flags in (["--ghosts", "b"], ["--charged"], ["--particle-weights", "w"]):
        assert main(["ee_z", *flags]) == 1
        assert f"{flags[0]} does not apply" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"remove": [13]}, TypeError, "remove= takes a name or a list of names"),
        ({"weight": 2}, TypeError, "weight= takes a name"),
        ({"charged": "yes"}, TypeError, "charged= must be True or False"),
        ({"eta_max": -1}, ValueError, "eta_max= must be zero or positive"),
        ({"fields": "d0"}, ValueError, "has no field 'd0'"),
    ],
)
def test_wrong_options(options, error, cause):
    with pytest.raises(error, match=cause):
        oj.read_particles(batch(), **options)
