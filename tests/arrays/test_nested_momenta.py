"""Records that keep their momentum in a field, as Pythia's do, name that field."""

import awkward as ak
import pytest

import optimaljets as oj


def pythias(status, px):
    """A particle with the fields of Pythia's ``nextBatch`` that could be mistaken."""
    momentum = {"px": px, "py": 0.0, "pz": 0.0, "e": abs(px)}
    vertex = dict.fromkeys(momentum, 0.0)
    return {"id": 22, "status": status, "p": momentum, "m": 0.0, "vProd": vertex}


PRT = ak.Array([[pythias(-22, 5.0), pythias(91, 2.0), pythias(91, 3.0)]])
SPHERICAL = {"kinematics": "spherical", "n_jets": 1}


@pytest.mark.parametrize(
    "call",
    [
        lambda particles: oj.find_jets(particles, **SPHERICAL),
        lambda particles: oj.configurations(particles, **SPHERICAL),
        lambda particles: oj.scan(particles, kinematics="spherical"),
        lambda particles: oj.subjettiness(particles, R=1),
        lambda particles: oj.pileup_density(particles, eta_max=2),
    ],
)
def test_pythias_particles(call):
    hint = r"particles\[particles.status > 0\].p, or read_particles\(particles\)"
    for particles in (PRT, PRT[0]):
        with pytest.raises(ValueError, match=hint):
            call(particles)


def test_the_hint_works():
    assert oj.find_jets(PRT[PRT.status > 0].p, **SPHERICAL).scale.tolist() == [5]


def test_pythias_ghosts():
    with pytest.raises(ValueError, match=r"ghosts\[ghosts.status > 0\].p"):
        oj.find_jets(PRT.p, ghosts=PRT, **SPHERICAL)


def test_pythias_whole_batch():
    batch = ak.Array({"prt": PRT, "info": [{"x1": 0.5}]})
    with pytest.raises(ValueError, match=r"whole events.*events\['prt'\]"):
        oj.find_jets(batch, **SPHERICAL)


def test_any_other_field_is_named_unless_it_is_a_position():
    track = {"position": {"x": 0, "y": 0, "z": 1}, "fit": {"px": 1, "py": 0, "pz": 0}}
    with pytest.raises(ValueError, match=r"particles\['fit'\]. It has: fit$"):
        oj.find_jets([[track]], **SPHERICAL)
