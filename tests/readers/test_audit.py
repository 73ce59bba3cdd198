"""A record is checked against itself, and the command accounts for every particle."""

import awkward as ak
import numpy as np
import pytest
from event_files import FLAGS, WRITERS, columns, run, write_parquet, write_tree
from generator_records import RECORDS, write_hepmc

import optimaljets as oj
from optimaljets._cli import main
from optimaljets._readers import selection

# LHCb's decay generator calls its stable particles 999, and its decayed ones 888.
STATUS_999 = """HepMC::Version 2.06.09
HepMC::IO_GenEvent-START_EVENT_LISTING
E 1 -1 0 0 0 0 0 2 1 2 0 1 1.0
U GEV MM
V -1 0 0 0 0 0 2 2 0
P 1 2212 0 0 50 50 0 3 0 0 -1 0
P 2 2212 0 0 -50 50 0 3 0 0 -1 0
P 3 211 50 0 0 50 0 1 0 0 0 0
P 4 111 -50 0 0 50 0 888 0 0 -2 0
V -2 0 0 0 0 0 0 2 0
P 5 22 -30 0 0 30 0 999 0 0 0 0
P 6 22 -20 0 0 20 0 999 0 0 0 0
HepMC::IO_GenEvent-END_EVENT_LISTING
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "events"


def collision(*rows):
    """Return an e⁺e⁻ event at 100 GeV, from rows of (code, status, px)."""
    rows = [(code, status, px, 0, abs(px)) for code, status, px in rows]
    rows = [(11, 4, 0, 50, 50), (-11, 4, 0, -50, 50), *rows]
    code, status, *momenta = zip(*rows, strict=True)
    px, pz, energy = np.array(momenta, float)
    return columns("", pdgId=code, status=status, px=px, py=0 * px, pz=pz, E=energy)


def test_private_status_is_named_with_its_cure(path):
    path.write_text(STATUS_999)
    cure = r"lacks 50% .* status 999 carry it.* status=\[1, 999\]"
    with pytest.warns(UserWarning, match=cure) as caught:
        assert ak.sum(oj.read_particles(path).E) == 50
    assert len(caught) == 1
    assert ak.sum(oj.read_particles(path, status=[1, 999]).E) == 100


def test_private_status_in_one_late_event_is_found(path, capsys):
    usual = ak.Array(collision((211, 1, 50), (22, 1, -25), (22, 1, -25)))
    odd = ak.Array(collision((211, 1, 50), (22, 777, -25), (22, 1, -25)))
    write_parquet(path, ak.concatenate([usual[[0] * 5000], odd, usual]))
    assert main([str(path), *FLAGS, "--chunk-size", "1500"]) == 0
    warning = capsys.readouterr().err
    assert warning.count("warning") == 1
    assert "lacks 25% of the beams' energy in event 5000" in warning
    assert "--status 1,777" in warning


def test_imbalance_without_a_cause_is_reported():
    with pytest.warns(UserWarning, match="has 70% of the beams' energy.* filtered"):
        oj.read_particles(collision((211, 1, 35), (-211, 1, -35)))


@pytest.mark.parametrize("kind", RECORDS)
def test_particle_beside_its_decay_products(path, kind):
    pions = [(None, 211, -6500, 0, 0, 0, 1), (None, 111, 6500, 0, 0, 0, 1)]
    photons = [(1, 22, 6000, 0, 0, 0, 1), (1, 22, 500, 0, 0, 0, 1)]
    RECORDS[kind](path, pions + photons)
    with pytest.warns(UserWarning, match="own decay products.* drop=111") as caught:
        assert ak.sum(oj.read_particles(path).E) == 19_500
    assert len(caught) == 1
    assert ak.sum(oj.read_particles(path, drop=111).E) == 13_000


def test_status_that_takes_decayed_particles_too(path):
    path.write_text(STATUS_999)
    with pytest.warns(UserWarning, match=r"888 have decayed.* status=\[1, 999\]"):
        oj.read_particles(path, status=[1, 888, 999])


@pytest.mark.parametrize("kind", RECORDS)
def test_particle_gun_raises_no_alarm(path, kind):
    pion = (None, 111, 50, 0, 0, 0, 2)
    RECORDS[kind](path, [pion, (0, 22, 30, 0, 0, 0, 1), (0, 22, 20, 0, 0, 0, 1)])
    assert oj.read_particles(path).E.tolist() == [[30, 20]]


def test_neutrinos_and_cuts_raise_no_alarm():
    event = collision((211, 1, 45), (22, 1, 5), (12, 1, -50))
    assert oj.read_particles(event, particle_min_pt=10).E.tolist() == [[45]]


def test_the_account_adds_up(path, capsys):
    rows = [(None, 113, 60, 0, 0, 0, 2), (0, 211, 59, 0, 0, 0, 1)]
    rows += [(0, -211, 1, 0, 0, 0, 1), (None, 22, 0, 9, 0, 0, 1)]
    rows += [(None, code, -20, 0, 0, 0, 1) for code in (12, -14, 13, -13, 13, 13)]
    write_hepmc(path, rows)
    result = run(path.parent, path, *FLAGS, "--drop", "13", "--particle-min-pt", "2")
    assert result.n_particles.tolist() == [2]
    assert (
        "Read 12 particles and kept 2; "
        "left out 3 not final, 2 invisible, 4 removed, 1 cut"
    ) in capsys.readouterr().out


def test_selection_that_the_file_cannot_support(path):
    momenta = {f"momentum.{axis}": [1.0, 2, 3] for axis in "xyz"}
    fields = columns("Reco.", **momenta, PDG=[0, 0, 22], charge=[0.0] * 3)
    write_tree(path, fields, "events")
    with pytest.warns(UserWarning, match="no particle with code 11 or 13.* remove="):
        assert ak.num(oj.read_particles(path, drop=[11, 13])).tolist() == [3]
    assert ak.num(oj.read_particles(path, drop=22)).tolist() == [2]
    with pytest.warns(UserWarning, match="every stored charge of Reco is 0"):
        oj.read_particles(path, charged=True)


def test_track_without_energy(path):
    momenta = {"momentum.x": [30.0, -20], "momentum.y": [0.0, 0], "momentum.z": [0, 0]}
    write_tree(path, columns("Reco.", **momenta, energy=[0.0, 20], mass=[0.14, 0]))
    with pytest.warns(UserWarning, match=r"no energy \(1 in all\).* ignore='energy'"):
        oj.read_particles(path)
    energies = oj.read_particles(path, ignore="energy").E[0].tolist()
    assert energies == pytest.approx([30, 20], abs=1e-3)


@pytest.mark.parametrize("kind", ["parquet", "ttree", "hepmc"])
@pytest.mark.parametrize("bug", [AssertionError, AttributeError, KeyError])
def test_programming_error_is_not_blamed_on_the_file(path, monkeypatch, kind, bug):
    def fail(*_):
        raise bug("ours")

    WRITERS[kind](path)
    monkeypatch.setattr(selection.Selector, "particles", fail)
    with pytest.raises(bug, match="ours"):
        oj.read_particles(path)
    with pytest.raises(bug, match="ours"):
        main([str(path), *FLAGS])


def test_links_are_fetched_from_the_right_row_group(path):
    usual = collision((111, 2, 50), (22, 1, 50), (211, 1, -50))
    twice = collision((111, 77, 50), (22, 1, 50), (211, 1, -50))
    events = ak.concatenate([ak.Array(usual)[[0] * 3000], ak.Array(twice)])
    events["mother"] = ak.Array([[-1, -1, 0, 2, 0]] * len(events))
    ak.to_parquet(events, path, row_group_size=700, extensionarray=False)
    with pytest.warns(UserWarning, match="own decay products, as in event 3000"):
        oj.read_particles(path, status=[1, 77])
