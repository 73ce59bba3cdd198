"""The final state of a generator's record, selections from it, and flavour ghosts."""

import awkward as ak
import numpy as np
import pytest
import uproot
from event_files import columns, run, write_parquet, write_tree
from generator_records import HEPMC3_TREE, RECORDS, table_writer, write_hepmc

import optimaljets as oj
from optimaljets._cli import main

PP = ["--kinematics", "cylindrical", "-R", "0.4", "--min-pt", "20"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "events"


def jets(path, *flags):
    return run(path.parent, path, *PP, *flags, suffix=".parquet")


def assert_pt(result, *pts):
    assert result.jets.pt.tolist() == [pytest.approx(pts, abs=1e-3)]


@pytest.fixture(params=RECORDS)
def record(request, path):
    def write(rows):
        RECORDS[request.param](path, rows)
        return path

    return write


# B* → Bγ, a photon, a muon and a forward pion.
FLAVOUR = [
    (None, 513, 100, 0, 0, 5.32, 2),
    (0, 511, 99, 0, 0, 5.28, 2),
    (0, 22, 1, 0, 0, 0, 1),
    (1, 211, 59, 2, 0, 0.14, 1),
    (1, -211, 40, -2, 0, 0.14, 1),
    (None, 22, -80, 0, 0, 0, 1),
    (None, 13, 0, 40, 0, 0.1, 1),
    (None, 211, 0, -30, 900, 0.14, 1),
]


@pytest.mark.parametrize(
    ("flags", "pts"),
    [
        ([], [100, 80, 40, 30]),
        (["--charged"], [99, 40, 30]),
        (["--eta-max", "2.5"], [100, 80, 40]),
        (["--drop", "13"], [100, 80, 30]),
        (["--drop=-13,22", "--drop", "11"], [99, 30]),
        (["--particle-min-pt", "45"], [80, 59.034]),
        (["--status", "2"], [199]),
    ],
)
def test_selection(path, flags, pts):
    write_hepmc(path, FLAVOUR)
    result = jets(path, *flags)
    assert_pt(result, *pts)
    stored = result.attrs["optimaljets"]
    names = "keep_neutrinos ignore status eta_max particle_min_pt charged drop"
    again = oj.read_particles(path, **{name: stored[name] for name in names.split()})
    members = oj.constituents(again, result.jets)
    np.testing.assert_allclose(ak.sum(members.px, axis=-1), result.jets.px)


def test_every_record_offers_the_same(record):
    options = {"charged": True, "eta_max": 2.5, "particle_min_pt": 0.5, "drop": [11]}
    fields = ["pdgId", "charge", "status", "mass"]
    (found,) = oj.read_particles(record(FLAVOUR), fields=fields, **options)
    found = found[ak.argsort(found.pdgId)]
    assert found.pdgId.tolist() == [-211, 13, 211]
    assert (found.charge.tolist(), found.status.tolist()) == ([-1, -1, 1], [1] * 3)
    np.testing.assert_allclose(found.mass, [0.14, 0.1, 0.14], rtol=1e-6)


def test_results_of_other_selections_are_not_joined(path, tmp_path):
    write_hepmc(path, FLAVOUR)
    (tmp_path / "out").mkdir()
    for name, flags in {"a": [], "b": ["--charged"]}.items():
        assert main([str(path), *PP, *flags, "-o", f"{tmp_path}/out/{name}.root"]) == 0
    with pytest.raises(ValueError, match="charged=False"):
        oj.read_result(tmp_path / "out")


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"eta_max": -1}, ValueError, "eta_max= must be zero or positive"),
        ({"particle_min_pt": np.nan}, ValueError, "particle_min_pt= must be"),
        ({"drop": ["mu"]}, ValueError, "drop= takes integer codes"),
        ({"status": 1.5}, TypeError, "status= takes integer codes"),
        ({"charged": True}, ValueError, "has no charges or particle codes"),
        ({"drop": 13}, ValueError, "has no particle codes"),
        ({"ghosts": "b"}, ValueError, "needs one generator's record"),
    ],
)
def test_selection_that_cannot_be_made(path, options, error, cause):
    write_parquet(path, columns("", px=[1.0], py=[0.0], pz=[0.0]))
    with pytest.raises(error, match=cause):
        oj.read_particles(path, **options)


def test_cuts_hide_no_invalid_particle(path):
    write_parquet(path, columns("", px=[np.nan, 1, 3], py=[0] * 3, pz=[0] * 3))
    (found,) = oj.read_particles(path, particle_min_pt=2, eta_max=1)
    np.testing.assert_equal(found.px.tolist(), [np.nan, 3])


CHAINS = [
    (None, 513, 90, 0, 0, 5.3, 2),
    (0, 511, 89, 0, 0, 5.3, 2),
    (1, -511, 88, 0, 0, 5.3, 2),  # after mixing
    (2, 413, 50, 0, 0, 2, 2),
    (3, 421, 49, 0, 0, 1.9, 2),
    (4, 211, 48, 0, 0, 0.1, 1),
    (None, 15, 0, 70, 0, 1.8, 2),
    (6, 15, 0, 69, 0, 1.8, 2),  # after radiating
    (7, -211, 0, 60, 0, 0.1, 1),
    (None, 553, -30, 0, 0, 9.5, 2),
    (None, 443, -31, 0, 0, 3.1, 2),
    (None, 5122, -32, 0, 0, 5.6, 1),
    (None, 5, -33, 0, 0, 5, 2),
]


@pytest.mark.filterwarnings("ignore:.*only partons")
def test_one_ghost_for_each_decay_chain(record):
    path = record(CHAINS)
    right = {"b": {(-511, 88), (5122, 32)}, "c": {(421, 49)}, "tau": {(15, 69)}}
    for flavour, expected in right.items():
        (ghosts,) = oj.read_particles(path, ghosts=flavour, eta_max=0).ghosts
        found = zip(ghosts.pdgId.tolist(), ghosts.pt.tolist(), strict=True)
        assert sorted(found) == sorted(expected)


def test_ghosts_label_a_jet(path):
    write_hepmc(path, FLAVOUR)
    result = jets(path, "--ghosts", "b")
    assert result.jets.ghosts.tolist() == [[[0], [], [], []]]
    assert result.attrs["optimaljets"]["ghosts"] == "b"


def test_ghosts_without_links_go_by_lifetime(path):
    table_writer("", "pdgId px py pz E status", lambda _: {})(
        path, CHAINS[3:] + FLAVOUR
    )
    with pytest.warns(UserWarning, match="chosen by their codes"):
        assert oj.read_particles(path, ghosts="b").ghosts.pdgId.tolist() == [
            [5122, 511]
        ]


def test_pruned_record_without_ghosts_is_a_warning(path):
    fields = whole_record("GenPart_", "pdgId px py pz E status", [4, 2, 1, 1, 1])
    fields |= columns("GenPart_", genPartIdxMother=[-1, 0, 1, 1, 1])
    write_tree(path, fields | columns("PF_", px=[1.0], py=[0.0], pz=[0.0]))
    with pytest.warns(UserWarning, match="GenPart has no b ghosts"):
        oj.read_particles(path, collection="PF", ghosts="b")


def test_ghosts_come_from_the_record_beside_a_detector(path):
    RECORDS["delphes"](path, FLAVOUR)
    with uproot.open(path) as file:
        tree = file["Events"]
        branches = {name: tree[name].array() for name in tree.keys(filter_name="P.*")}
    write_parquet(path, branches | columns("Tower.", ET=[50], Eta=[0], Phi=[0]))
    result = jets(path, "--collection", "Tower", "--ghosts", "b")
    assert result.jets.ghosts.tolist() == [[[0]]]


BEAM_Z_PIONS_NEUTRINO = (
    [2212, 23, 211, -211, 12],
    [0, 60.0, 30, 30, -60],
    [0, 0, 1.0, -1, 0],
    [6500.0, 0, 0, 0, 0],
    [6500, 60.04, 30.02, 30.02, 60],
)


def whole_record(prefix, names, status):
    values = [*BEAM_Z_PIONS_NEUTRINO, status]
    return columns(prefix, **dict(zip(names.split(), values, strict=True)))


@pytest.mark.parametrize(
    ("prefix", "names", "status"),
    [
        ("", "id px py pz e status", [-12, -22, 83, 83, 91]),
        ("", "id px py pz e status", [-12, -22, 1, 83, 91]),
        ("particles.", "fPdgCode fPx fPy fPz fE fStatusCode", [4, 2, 1, 1, 1]),
        ("particles.", HEPMC3_TREE, [4, 2, 1, 1, 1]),
        ("LHEPart_", "pdgId px py pz E status", [-1, 2, 1, 1, 1]),
    ],
)
def test_whole_records(path, prefix, names, status):
    fields = whole_record(prefix, names, status)
    write_tree(path, fields)
    assert_pt(jets(path), 60)
    for particles in (ak.zip(fields), ak.Array(fields)):
        with pytest.warns(UserWarning, match="whole record") as caught:
            oj.find_jets(particles, kinematics="cylindrical", R=0.4, min_pt=20)
        assert caught[0].filename == __file__


def test_final_state_or_unloaded_status_gives_no_warning():
    record = ak.zip(whole_record("", "pdgId px py pz E status", [4, 2, 1, 1, 1]))
    options = {"kinematics": "cylindrical", "R": 0.4, "min_pt": 20}
    assert_pt(oj.find_jets(record[record.status == 1][:, :2], **options), 60)
    form, length, buffers = ak.to_buffers(record)
    buffers[f"{form.content.content('status').form_key}-data"] = pytest.fail
    oj.find_jets(ak.from_buffers(form, length, buffers), **options)


@pytest.mark.parametrize("code", ["pdgId", "PID", "id"])
def test_codes_without_a_status(path, code):
    polar = {"pt": [60.0, 60], "eta": [0.5, -0.5], "phi": [0, 3.14], "mass": [0.0, 0]}
    write_tree(path, columns("LHEPart_", **polar, **{code: [1, 12]}))
    assert_pt(jets(path), 60)
    assert_pt(jets(path, "--keep-neutrinos"), 60, 60)


def test_serial_numbers_are_no_codes(path):
    write_tree(path, columns("", **dict.fromkeys(["px", "py", "pz", "id"], range(20))))
    assert oj.read_particles(path).px.tolist() == [list(range(20))]


def test_invisible_particles(record):
    invisible = [-12, 1000022, 1000039, 1000012, 39, 52, 5000521, 4900111, 9900014]
    visible = [211, 22, 130, 21, 25, 1000024, 1000993, 1000021, 9010221, 1000020040]
    path = record([(None, code, 1, 0, 0, 0, 1) for code in invisible + visible])
    assert oj.read_particles(path, fields="pdgId").pdgId.tolist() == [visible]
    kept = oj.read_particles(path, fields="pdgId", keep_neutrinos=True)
    assert kept.pdgId.tolist() == [invisible + visible]


def test_neutralino_is_no_jet(path):
    rows = [(None, 211, 100, 0, 10, 0.14, 1), (None, 1000022, -100, 0, 30, 200, 1)]
    write_hepmc(path, rows)
    assert_pt(jets(path), 100)


def test_other_final_status(record):
    path = record(
        [(None, 211, 100, 0, 10, 0.1, 11), (None, -211, -100, 0, 30, 0.1, 11)]
    )
    with pytest.warns(UserWarning, match="status 1.* with status="):
        oj.read_particles(path)
    assert_pt(jets(path, "--status", "11"), 100, 100)


def test_status_without_codes_is_a_warning(path):
    write_tree(path, columns("", px=[1, 2], py=[0, 0], pz=[0, 0], genStatus=[2, 1]))
    with pytest.warns(UserWarning, match="any neutrinos are kept"):
        assert oj.read_particles(path).px.tolist() == [[2]]


def test_hepmc3_tree_has_units_and_weights(path):
    fields = whole_record("particles.", HEPMC3_TREE, [4, 2, 1, 1, 1])
    fields |= columns("", weights=[0.5, 250.0]) | columns("particles.", mass=[0.0] * 5)
    fields |= columns("", weight_names=["MEWeight", "Default"])
    fields = {name: values[[0, 0]] for name, values in fields.items()}
    write_parquet(path, fields | {"momentum_unit": [1, 0], "event_number": [7, 8]})
    events = oj.read_particles(path, identity=True)
    assert events.particles.px.tolist() == [[30, 30], [0.03, 0.03]]
    assert (events.event.tolist(), events.weight.tolist()) == ([7, 8], [250, 250])
    assert jets(path, "--weight", "MEWeight").weight.tolist() == [0.5, 0.5]


def test_negative_towers(path, capsys):
    towers = {"ET": [50.0, -12, -13], "eta": [0.0, 1, 1.1], "phi": [2.0, 0.1, 0.2]}
    write_parquet(path, columns("", **towers))
    assert main([str(path), *PP]) == 1
    assert "event 0, particle 1 has negative energy" in capsys.readouterr().err
    skipped = jets(path, "--on-invalid", "skip")
    assert_pt(skipped, 50)
    assert skipped.n_skipped.tolist() == [2]
    assert_pt(jets(path, "--particle-min-pt", "0"), 50)


def test_towers_of_energy(path):
    towers = columns("Tower_", E=[50.0], eta=[1.0], phi=[0.0])
    write_parquet(path, towers)
    result = jets(path)
    assert_pt(result, 32.403)
    assert result.jets.mass[0, 0] == pytest.approx(0, abs=1e-5)
    write_parquet(path, towers | columns("P_", pt=[30.0], eta=[0.0], phi=[0.0]))
    assert_pt(jets(path), 30)
    assert_pt(jets(path, "--collection", "Tower"), 32.403)
