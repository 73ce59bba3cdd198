"""Only the digits that the PDG assigned are read."""

import awkward as ak
import particle
import pytest
from event_files import columns
from generator_records import RECORDS, WITH_HADRONS

import optimaljets as oj

HIDDEN_VALLEY, DARK_MATTER = [4900511, 4900411, 4900211], [52]
DOUBLY_CHARGED = [9900041, 9900042]


def final_state(codes, **more):
    ones = [1.0] * len(codes)
    status = [1] * len(codes)
    return columns("", pdgId=codes, status=status, px=ones, py=ones, pz=ones, **more)


@pytest.mark.parametrize("kind", WITH_HADRONS)
def test_new_physics_is_not_read_as_quarks(tmp_path, kind):
    codes = [*HIDDEN_VALLEY, *DARK_MATTER, *DOUBLY_CHARGED, 211]
    path = tmp_path / "events"
    RECORDS[kind](path, [(None, code, 3, 0, 0, 4, 1) for code in codes])
    events = oj.read_particles(path, ghosts=["b", "c"], fields="pdgId")
    assert events.ghosts.tolist() == [[]]
    assert events.particles.pdgId.tolist() == [[*DOUBLY_CHARGED, 211]]
    everything = oj.read_particles(path, keep_neutrinos=True, fields="charge")
    assert everything.charge.tolist() == [[0, 0, 0, 0, 2, 2, 1]]


@pytest.mark.parametrize("kind", RECORDS)
def test_unknown_code_is_named_once_and_has_no_charge(tmp_path, kind):
    path = tmp_path / "events"
    RECORDS[kind](path, [(None, code, 9, 0, 0, 0, 1) for code in (9000005, -9000005)])
    with pytest.warns(UserWarning, match="unknown code 9000005. .*drop=") as caught:
        assert oj.read_particles(path, charged=True).tolist() == [[]]
    assert len(caught) == 1
    assert oj.read_particles(path, drop=9000005).tolist() == [[]]


def test_every_listed_hadron_has_its_listed_charge():
    # Tetraquarks have nine digits, and count as unknown.
    hadrons = particle.Particle.findall(
        lambda p: p.pdgid.is_hadron and abs(p.pdgid) < 1e8
    )
    found = oj.read_particles(
        final_state([int(hadron.pdgid) for hadron in hadrons]), fields="charge"
    )
    assert found.charge[0].tolist() == pytest.approx([h.charge for h in hadrons])


@pytest.mark.parametrize(
    ("code", "charge"),
    [(1000024, 1), (-1000015, 1), (1000612, 1), (1000020040, 2), (1000021, 0)],
)
def test_visible_particles_with_long_codes(code, charge):
    found = oj.read_particles(final_state([code]), fields="charge")
    assert found.charge.tolist() == [[charge]]


def test_the_charge_in_the_file_comes_first():
    record = final_state([9000005, 211, 211], charge=[-2, 0, -999])
    with pytest.warns(UserWarning, match="unknown code 9000005"):
        found = oj.read_particles(record, charged=True, fields="pdgId")
    assert found.pdgId.tolist() == [[9000005, 211]]  # -999 is Delphes's "not known"


def test_a_model_card_gives_the_charge(tmp_path):
    path = tmp_path / "events"
    RECORDS["lhe"](path, [(None, code, 9, 0, 0, 0, 1) for code in (-9000005, 22)])
    card = "<header><slha>\nBLOCK QNUMBERS 9000005 # x\n 1 6 # 3 Q\n</slha></header>"
    path.write_text(path.read_text().replace("<event>", f"{card}\n<event>"))
    with pytest.warns(UserWarning, match="unknown code 9000005"):
        found = oj.read_particles(path, fields="charge")
    assert ak.flatten(found.charge).tolist() == [-2, 0]
