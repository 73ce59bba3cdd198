"""Flavour ghosts, and the links between particles that they and ``remove`` follow."""

import awkward as ak
import mmh3
import pytest
from event_files import FLAGS, columns, run, write_tree
from generator_records import RECORDS, WITH_HADRONS

import optimaljets as oj

PP = ["--kinematics", "cylindrical", "-R", "0.4", "--min-pt", "20"]
# B → D → K along x, a D along y, a τ along -x, and a pion along -y.
FOUR_FLAVOURS = [
    (None, 511, 90, 0, 0, 0, 2),
    (0, -411, 90, 0, 0, 0, 2),
    (1, -321, 90, 0, 0, 0, 1),
    (None, 421, 0, 70, 0, 0, 2),
    (3, 310, 0, 70, 0, 0, 1),
    (None, 15, -50, 0, 0, 0, 2),
    (5, -211, -50, 0, 0, 0, 1),
    (None, 211, 0, -30, 0, 0, 1),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "events"


def twice(fields):
    return {name: values[[0, 0]] for name, values in fields.items()}


@pytest.mark.parametrize("kind", WITH_HADRONS)
def test_several_flavours_at_once(path, kind):
    RECORDS[kind](path, FOUR_FLAVOURS)
    ghosts = oj.read_particles(path, ghosts=["tau", "b", "c"]).ghosts[0]
    found = sorted(zip(ghosts.flavour.tolist(), ghosts.pdgId.tolist(), strict=True))
    assert found == [(4, -411), (4, 421), (5, 511), (15, 15)]


@pytest.mark.parametrize("suffix", [".root", ".parquet"])
@pytest.mark.parametrize(
    ("flags", "flavours"),
    [
        (["--ghosts", "b,c,tau"], [5, 4, 15, 0]),
        (["--ghosts", "b", "--ghosts", "c"], [5, 4, 0, 0]),
        (["--ghosts", "c"], [4, 4, 0, 0]),
    ],
)
def test_each_jet_is_stored_with_one_flavour(path, suffix, flags, flavours):
    RECORDS["hepmc3"](path, FOUR_FLAVOURS)
    result = run(path.parent, path, *PP, *flags, suffix=suffix)
    assert result.jets.flavour.tolist() == [flavours]
    assert result.jets.pt.tolist() == [pytest.approx([90, 70, 50, 30])]


def test_collection_of_ghosts_gives_no_flavour_and_does_not_mix(path):
    jet = {"pt": [50.0], "eta": [0.0], "phi": [0.0]}
    write_tree(path, columns("Jet_", **jet) | columns("Track_", **jet))
    result = run(path.parent, path, *PP, "--collection", "Jet", "--ghosts", "Track")
    assert "flavour" not in result.jets.fields
    with pytest.raises(ValueError, match="any of b, c and tau, or else collections"):
        oj.read_particles(path, collection="Jet", ghosts=["Track", "b"])


@pytest.mark.parametrize("mothers", [[310, 355, 402], [2, 2, -1]])
def test_stale_mothers_do_not_double_the_ghosts(path, mothers):
    record = {"PID": [523, 521, 13], "Status": [2, 2, 1], "M1": mothers}
    record |= {"Px": [50.0, 49.5, 8], "Py": [0.0] * 3, "Pz": [0.0] * 3}
    write_tree(path, columns("Particle.", **record, E=[50.28, 49.78, 8]))
    with pytest.warns(UserWarning, match="pruned") as caught:
        assert oj.read_particles(path, ghosts="b").ghosts.pdgId.tolist() == [[521]]
    assert len(caught) == 1


@pytest.mark.parametrize(("parent", "end"), [(3, 1), (0, 2**32 - 1), (0, -5)])
def test_damaged_parent_stays_in_its_event(path, parent, end):
    record = {f"momentum.{axis}": [1.0, 1] for axis in "xyz"}
    record |= {"PDG": [513, 511], "generatorStatus": [2, 1], "parents_begin": [0, 0]}
    fields = twice(columns("MC.", **record))
    fields["MC.parents_end"] = ak.Array([[0, end], [0, 1]])
    fields["_MC_parents.index"] = ak.Array([[parent], [0]])
    write_tree(path, fields)
    with pytest.warns(UserWarning, match="links of event 0 cannot be right"):
        ghosts = oj.read_particles(path, ghosts="b").ghosts
    assert ghosts.pdgId.tolist() == [[511], [511]]


def write_podio(path, **subsets):
    """Write two events of four particles, and subsets as (collection, places)."""
    momenta = {f"momentum.{axis}": [1.0, 2, 3, 4] for axis in "xyz"}
    fields = columns("Reco.", **momenta) | columns("Jet.", **momenta)
    for name, (target, places) in subsets.items():
        numbers = [mmh3.hash(target)] * len(places)
        fields |= columns(f"{name}_objIdx.", index=places, collectionID=numbers)
    write_tree(path, twice(fields), "events")


def test_remove_leaves_out_what_subsets_point_to(path, capsys):
    write_podio(path, Muon=("Reco", [2]), Electron=("Reco", [0, 2, -2]))
    rest = oj.read_particles(path, collection="Reco", remove=["Muon", "Electron"])
    assert rest.px.tolist() == [[2, 4]] * 2
    flags = ["--collection", "Reco", "--remove", "Muon,Electron"]
    result = run(path.parent, path, *FLAGS, *flags)
    assert result.attrs["optimaljets"]["remove"] == ["Electron", "Muon"]
    assert "0 invisible, 4 removed" in capsys.readouterr().out


def test_results_with_other_removals_are_not_joined(path, tmp_path):
    write_podio(path, Muon=("Reco", [2]))
    (folder := tmp_path / "results").mkdir()
    run(folder, path, *FLAGS, "--collection", "Reco", suffix=".parquet")
    run(folder, path, *FLAGS, "--collection", "Reco", "--remove", "Muon")
    with pytest.raises(ValueError, match="remove"):
        oj.read_result(folder)


def test_removal_that_cannot_be_made(path):
    write_podio(path, Tagged=("Jet", [1]), Lost=("Reco", [4]))
    with pytest.warns(UserWarning, match="Tagged, which points into Jet"):
        oj.read_particles(path, collection="Reco", remove="Tagged")
    with pytest.raises(ValueError, match="event 0: Lost points outside Reco"):
        oj.read_particles(path, collection="Reco", remove="Lost")
    with pytest.raises(ValueError, match=r"no subset 'Muon'.* Lost, Tagged"):
        oj.read_particles(path, collection="Reco", remove="Muon")
    RECORDS["lhe"](path, FOUR_FLAVOURS)
    with pytest.raises(ValueError, match="remove= does not apply"):
        oj.read_particles(path, remove="Muon")
