"""Whatever takes a result takes that of ``configurations``, whole or sliced."""

import awkward as ak
import dask_awkward as dak
import matplotlib.pyplot as plt
import numpy as np
import pytest

import optimaljets as oj
from optimaljets.coffea import OptimalJetProcessor, as_candidates

EVENTS = ak.values_astype(oj.datasets.load("ee_zh")[:6], float)
# The last two events have one configuration each, and the very last has no jets.
PARTICLES = ak.concatenate([EVENTS, EVENTS[:1, :3], EVENTS[:1, :0]])
GHOSTS = PARTICLES[:, ::9]
OPTIONS = {"kinematics": "spherical", "R": 2, "n_jets": 4, "areas": True}

# The slice of the result, and that of the particles which goes with it.
PARTS = {
    "whole": (np.s_[:], np.s_[:]),
    "one event": (3, 3),
    "the first of each": (np.s_[:, 0], np.s_[:]),
    "one record": ((3, 2), 3),
    "the first three of some": (np.s_[2:, :3], np.s_[2:]),
}
LAZY_PARTS = {"whole": np.s_[:], "the first of each": np.s_[:, 0]}

parts = pytest.mark.parametrize(("part", "events"), PARTS.values(), ids=list(PARTS))


@pytest.fixture(scope="module")
def found():
    return oj.configurations(PARTICLES, ghosts=GHOSTS, **OPTIONS)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def assert_close(got, expected):
    assert ak.almost_equal(ak.Array([got]), ak.Array([expected]), check_regular=False)


def text(result):
    return str(oj.summary(result))


@parts
def test_constituents_add_up_to_the_jets(found, part, events):
    jets = found[part].jets
    members = oj.constituents(PARTICLES[events], jets)
    assert_close(ak.sum(members.E, axis=-1), jets.E)
    assert_close(ak.sum(members.px, axis=-1), jets.px)


@parts
def test_ghosts(found, part, events):
    numbered = ak.with_field(GHOSTS, ak.local_index(GHOSTS), "number")
    jets = found[part].jets
    assert oj.ghosts(numbered[events], jets).number.tolist() == jets.ghosts.tolist()
    assert len(ak.ravel(jets.ghosts))


@parts
def test_z_matrix_of_a_part_is_part_of_the_whole(found, part, events):  # noqa: ARG001
    assert oj.z_matrix(found[part]).tolist() == oj.z_matrix(found)[part].tolist()


def test_z_matrix_gives_back_omega(found):
    z = oj.z_matrix(found)[:6, 2]
    assert_close(
        oj.evaluate(EVENTS, z, kinematics="spherical", R=2).omega, found.omega[:6, 2]
    )


@parts
def test_as_candidates(found, part, events):
    jets = found[part].jets
    candidates = as_candidates(jets)
    assert_close(candidates.pt, jets.pt)
    assert_close(candidates.delta_r(candidates), 0 * jets.pt)
    members = oj.constituents(PARTICLES[events], candidates)
    assert_close(ak.sum(members.E, axis=-1), jets.E)


@parts
@pytest.mark.parametrize("suffix", [".parquet", ".root"])
def test_stored(found, part, events, suffix, tmp_path):  # noqa: ARG001
    oj.write_result(path := tmp_path / f"found{suffix}", found[part])
    stored = oj.read_result(path)
    assert stored.tolist() == found[part].tolist()
    assert stored.attrs["optimaljets"]["options"]["extra_jets"] == 2
    assert text(stored) == text(found[part])


def test_summary(found):
    first = found[:, 0]
    lines = text(found).splitlines()
    assert lines[0] == "spherical, R=2, n_jets=4, extra_jets=2, keep=10"
    assert lines[1].startswith("8 events, ")
    assert lines[2].startswith(f"mean Omega {ak.mean(first.omega):.4f}")
    assert "these figures are for the first configuration, of 7.8 per event" in lines
    assert f"mean share {ak.mean(first.share):.3f}" in lines
    assert "Configurations of the first event:" in lines
    assert set(text(first).splitlines()) < set(lines)
    assert "Configurations" not in text(first) + text(found[3, 2])
    assert f"\nshare {found.share[3, 2]:.3f}\n" in text(found[3, 2])
    assert "62 lists in 8 events" in text(found.jets)


def test_summary_of_one_event_lists_every_configuration(found):
    _, _, *rows = text(found[3]).split("\n\n")[1].splitlines()
    omega, share = np.array([row.split() for row in rows], float).T
    np.testing.assert_allclose(omega, found.omega[3], atol=5e-5)
    np.testing.assert_allclose(share, found.share[3], atol=5e-4)


def test_summary_after_a_cut_that_empties_the_first_event(found):
    cut = found[found.omega < found.omega[0, 0]]
    n_left = ak.sum(ak.num(cut) > 0)
    assert f"\n{n_left} events, " in text(cut)
    assert "Configurations of the first event:" in text(cut)
    assert "\n0 events" in text(found[found.share > 1])


@pytest.mark.parametrize(("part", "drawn"), [((3, 2), 2), (3, 0), (np.s_[3:4], 0)])
def test_pictures_of_one_event(found, part, drawn):
    record = found[3, drawn]
    display = oj.plot.event_display(PARTICLES[3], found[part])
    sizes = [len(points.get_offsets()) for points in display.collections[1:]]
    assert sizes == ak.num(record.jets.constituents).tolist()
    matrix = oj.plot.z_matrix(found[part])
    assert matrix.images[0].get_array()[:-1].T.tolist() == oj.z_matrix(record).tolist()
    for ax in (display, matrix):
        assert ax.get_title().endswith(f"{record.omega:.3f}, share {record.share:.2f}")


def test_omega_is_drawn_against_the_place_in_the_list(found):
    ax = oj.plot.omega_scan(found[3])
    assert ax.get_xlabel() == "configuration"
    assert ax.lines[0].get_xydata().tolist() == [*map(list, enumerate(found.omega[3]))]
    medians = oj.plot.omega_scan(found).lines[0].get_ydata()
    assert medians[0] == pytest.approx(np.median(found.omega[:, 0]))
    assert medians[9] == pytest.approx(np.median(found.omega[:6, 9]))


def test_several_events_are_not_drawn_as_one(found):
    for several in (found, found[:, 0]):
        with pytest.raises(TypeError, match="one event"):
            oj.plot.z_matrix(several)
    with pytest.raises(ValueError, match="different events"):
        oj.plot.omega_scan(found[:, 0])


@pytest.mark.parametrize("part", LAZY_PARTS.values(), ids=list(LAZY_PARTS))
def test_dask(found, part, tmp_path):
    particles, ghosts = dak.from_awkward(PARTICLES, 2), dak.from_awkward(GHOSTS, 2)
    lazy = oj.configurations(particles, ghosts=ghosts, **OPTIONS)[part]
    eager = found[part]
    pairs = [
        (oj.constituents(particles, lazy.jets), oj.constituents(PARTICLES, eager.jets)),
        (oj.ghosts(ghosts, lazy.jets), oj.ghosts(GHOSTS, eager.jets)),
        (oj.z_matrix(lazy), oj.z_matrix(eager)),
        (as_candidates(lazy.jets).pt, as_candidates(eager.jets).pt),
    ]
    for delayed, expected in pairs:
        assert delayed.ndim == expected.ndim
        assert delayed.compute().tolist() == expected.tolist()
    computed = lazy.compute()
    assert text(computed) == text(eager)
    oj.write_result(tmp_path / "found.root", computed)
    assert text(oj.read_result(tmp_path / "found.root")) == text(eager)
    with pytest.raises(TypeError, match="compute"):
        oj.plot.z_matrix(lazy)


def test_one_event_of_a_dask_result(found):
    lazy = oj.configurations(dak.from_awkward(PARTICLES, 2), **OPTIONS)
    for part in (3, (3, 2)):
        computed = lazy[part].compute()
        assert oj.z_matrix(computed).tolist() == oj.z_matrix(found[part]).tolist()
        assert text(computed).splitlines()[:5] == text(found[part]).splitlines()[:5]
    assert oj.z_matrix(lazy[3]).compute().tolist() == oj.z_matrix(found[3]).tolist()


def weighted_pt(particles):
    found = oj.configurations(particles, kinematics="cylindrical", R=0.5, n_jets=2)
    members = oj.constituents(particles, found.jets)
    return ak.sum(found.share * ak.sum(members.pt, axis=-1)[:, :, 0])


class Analysis(OptimalJetProcessor):
    def analyse(self, _events, _result, particles):
        return {"weighted_pt": weighted_pt(particles)}


@pytest.mark.parametrize("mode", ["eager", "virtual", "dask"])
def test_the_processor_can_call_it(open_nano, mode):
    analysis = Analysis("PFCands", kinematics="cylindrical", n_jets=1)
    total = analysis.process(open_nano(mode))["events"]["weighted_pt"]
    total = total.compute() if mode == "dask" else total
    assert total == pytest.approx(weighted_pt(open_nano("eager").PFCands))
    assert total > 0
