"""The result is a plain array, and provenance travels with its jets."""

import pickle

import awkward as ak
import numpy as np
import pytest

import optimaljets as oj
from optimaljets._engine import plan

PARTICLES = oj.datasets.load("ee_ww")[:10]
OPTIONS = {"kinematics": "spherical", "n_jets": 4}


@pytest.fixture(scope="module")
def result():
    return oj.find_jets(PARTICLES, **OPTIONS)


def test_type_is_the_same_whatever_the_data(result):
    momentum = "px: float64, py: float64, pz: float64, E: float64"
    assert str(result.type.content) == (
        f"{{jets: var * Momentum4D[{momentum}, "
        "constituents: var * {index: int64, z: float64}, "
        f"fuzziness: float64, width: float64, input_size: int64], "
        f"soft: Momentum4D[{momentum}], "
        "omega: float64, fuzziness: float64, soft_energy: float64, scale: float64, "
        "n_particles: int64, n_skipped: int64, converged: bool, satisfied: bool}"
    )
    for other in (
        oj.find_jets([], **OPTIONS),
        oj.find_jets(PARTICLES[:, :0], method="gradient", **OPTIONS),
        oj.evaluate(PARTICLES, oj.z_matrix(result), kinematics="cylindrical"),
        oj.scan(PARTICLES, kinematics="spherical", max_jets=2)[:, 1],
    ):
        assert other.type.content == result.type.content


def test_survives_round_trips(result, tmp_path):
    ak.to_parquet(result, tmp_path / "result.parquet")
    for copy in (
        pickle.loads(pickle.dumps(result)),
        ak.from_parquet(tmp_path / "result.parquet"),
        ak.concatenate([result[:3], result[3:]]),
    ):
        assert copy.tolist() == result.tolist()
        assert copy.jets.pt.tolist() == result.jets.pt.tolist()
        assert oj.z_matrix(copy).tolist() == oj.z_matrix(result).tolist()


@pytest.mark.parametrize(
    "select",
    [
        lambda jets: jets[jets.E > 40],
        lambda jets: jets[ak.argsort(jets.eta)],
        lambda jets: jets[:, 0],
        lambda jets: ak.firsts(jets[jets.E > 60]),
        lambda jets: ak.pad_none(jets, 5, clip=True),
    ],
)
def test_constituents_follow_selected_jets(result, select):
    jets = select(result.jets)
    particles = ak.with_field(PARTICLES, ak.local_index(PARTICLES), "place")
    inside = oj.constituents(particles, jets)
    assert inside.place.tolist() == jets.constituents["index"].tolist()
    np.testing.assert_allclose(
        ak.drop_none(ak.ravel(ak.sum(inside.E, axis=-1))),
        ak.drop_none(ak.ravel(jets.E)),
        rtol=1e-5,
    )


def test_tools_work_on_lists_of_records(result):
    steps = oj.scan(PARTICLES, kinematics="spherical", max_jets=4)
    assert oj.z_matrix(steps)[:, 3].tolist() == oj.z_matrix(result).tolist()
    assert (
        oj.constituents(PARTICLES, steps.jets)[:, 3].tolist()
        == oj.constituents(PARTICLES, result.jets).tolist()
    )


def test_z_matrix_follows_cut_jets(result):
    cut = ak.with_field(result, result.jets[:, ::-2], "jets")
    assert oj.z_matrix(cut).tolist() == oj.z_matrix(result)[:, :, ::-2].tolist()


def test_output_that_outgrows_its_buffer_is_complete(monkeypatch):
    def everything():
        yield oj.scan(PARTICLES, kinematics="spherical", max_jets=3).tolist()
        yield oj.local_minima(PARTICLES, n_tries=5, **OPTIONS).tolist()
        yield oj.find_jets(
            PARTICLES, kinematics="spherical", min_gain=9, method="gradient"
        ).tolist()

    expected = list(everything())
    monkeypatch.setattr(plan, "_MAX_RESERVED", 7)
    assert list(everything()) == expected


@pytest.mark.parametrize("follow", [oj.constituents, oj.ghosts])
def test_only_an_aligned_array_is_accepted(follow):
    cut = PARTICLES[(PARTICLES.E > 1) | (np.arange(10) < 3)]
    jets = oj.find_jets(cut, ghosts=cut, **OPTIONS).jets
    message = f"it has {len(PARTICLES[3])} .* in event 3, .* found with {len(cut[3])}"
    for selection in (jets, jets[:, 0], ak.pad_none(jets, 10, clip=True)):
        with pytest.raises(ValueError, match=message):
            follow(PARTICLES, selection)
    for selection in (jets[3], jets[3, 0]):
        with pytest.raises(ValueError, match="not aligned"):
            follow(PARTICLES[3], selection)
    with pytest.raises(ValueError, match="not nested like jets"):
        follow(follow(cut, jets), jets[:, 0])
    assert follow(cut * 2, jets).E.tolist() == (follow(cut, jets).E * 2).tolist()
    assert follow(cut[3], jets[3, 1]).tolist() == follow(cut, jets)[3, 1].tolist()


def test_misaligned_sublist_is_named():
    nested = ak.unflatten(PARTICLES, [4, 6])
    jets = oj.find_jets(nested, **OPTIONS).jets
    extra = ak.unflatten(PARTICLES[0, :1], (np.arange(10) == 6) * 1)
    longer = ak.concatenate([PARTICLES, extra], axis=1)
    with pytest.raises(ValueError, match="event 1, sublist 2"):
        oj.constituents(ak.unflatten(longer, [4, 6]), jets)


def test_jets_that_lack_newer_fields(result):
    old = ak.without_field(result.jets, "input_size")
    assert (
        oj.constituents(PARTICLES, old).tolist()
        == oj.constituents(PARTICLES, result.jets).tolist()
    )
    with pytest.raises(TypeError, match="if ghosts were given"):
        oj.ghosts(PARTICLES, result.jets)


@pytest.mark.parametrize("last", [1, -1])
def test_named_axes_stay_on_their_dimensions(result, last):
    particles = ak.with_named_axis(PARTICLES, {"event": 0, "particle": last})
    members = oj.constituents(particles, result.jets)
    assert members.named_axis == {"event": 0, "particle": 2}
    assert oj.constituents(particles, result.jets[:, 0]).named_axis["particle"] == 1
    assert oj.constituents(particles[0], result.jets[0]).named_axis == {"particle": 1}
    jets = ak.with_named_axis(result.jets, ("event", "jet"))
    named = oj.constituents(particles, jets).named_axis
    assert named == {"event": 0, "jet": 1, "particle": 2}
    assert particles.named_axis == {"event": 0, "particle": last}
