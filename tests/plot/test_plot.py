import awkward as ak
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from oracle import events_from, massless

import optimaljets as oj

mpl.use("Agg")

# A jet across φ = ±π, and a soft particle.
EVENT = events_from(massless([10, 10, 1], [0.5, 0.5, -1], [3.0, -3.0, 0]))[0]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("R", [0.6, 1.5])
def test_outline_lies_at_R_and_breaks_at_the_seam(kinematics, R):
    record = oj.find_jets(EVENT, kinematics=kinematics, R=R, n_jets=1)
    ax = oj.plot.event_display(EVENT, record, kinematics=kinematics, R=R)
    ax.figure.canvas.draw()
    order = slice(None, None, -1 if kinematics == "cylindrical" else 1)
    (phi, height), (phi0, height0) = (
        np.array(line.get_data())[order] for line in ax.lines
    )
    assert abs(phi0[0]) == pytest.approx(np.pi)
    if kinematics == "cylindrical":
        assert height0[0] == pytest.approx(0.5)
        distance = 2 * (np.cosh(height - height0) - np.cos(phi - phi0))
    else:
        cosine = np.sin(height) * np.sin(height0) + np.cos(height) * np.cos(
            height0
        ) * np.cos(phi - phi0)
        distance = 2 * (1 - cosine)
    np.testing.assert_allclose(distance[~np.isnan(distance)], R**2)
    assert np.nanmin(phi) < -3 < 3 < np.nanmax(phi) <= np.pi
    assert np.nanmax(np.abs(np.diff(phi))) < 1

    soft, jet = ax.collections
    assert (len(soft.get_offsets()), len(jet.get_offsets())) == (1, 2)
    assert len(set(soft.get_facecolor()[0][:3])) == 1
    assert soft.get_sizes()[0] < jet.get_sizes()[0] / 3


def test_z_matrix_and_scan_draw_their_data_on_the_given_axes():
    _, (left, right) = plt.subplots(ncols=2)
    steps = oj.scan(EVENT, kinematics="cylindrical", max_jets=2)
    assert oj.plot.z_matrix(steps[0], ax=left) is left
    assert left.images[0].get_array().tolist() == [[1, 1, 0], [0, 0, 1]]
    assert oj.plot.omega_scan(steps, ax=right) is right
    assert right.lines[0].get_xydata().tolist() == [
        [1, steps.omega[0]],
        [2, steps.omega[1]],
    ]


def test_scan_of_many_events_shows_the_median():
    steps = oj.scan(oj.datasets.load("ee_z"), kinematics="spherical", max_jets=3)
    ax = oj.plot.omega_scan(steps, omega_cut=0.1)
    np.testing.assert_allclose(
        ax.lines[0].get_ydata(), np.median(ak.to_numpy(steps.omega), axis=0)
    )


@pytest.mark.parametrize(
    "event", [EVENT[:0], ak.Array([None, {"px": 0, "py": 0, "pz": 0}])]
)
def test_events_without_jets(kinematics, event):
    record = oj.find_jets(event, kinematics=kinematics, n_jets=2)
    assert not oj.plot.event_display(event, record, kinematics=kinematics, R=1).lines
    assert [
        label.get_text() for label in oj.plot.z_matrix(record).get_yticklabels()
    ] == ["soft"]


def test_many_events_are_refused():
    particles = oj.datasets.load("ee_z")
    result = oj.find_jets(particles, kinematics="spherical", n_jets=2)
    with pytest.raises(TypeError, match="one event"):
        oj.plot.z_matrix(result)
    with pytest.raises(ValueError, match="one event"):
        oj.plot.event_display(particles, result[0], kinematics="spherical", R=1)


def places(ax):
    """Every particle and every cross that is drawn."""
    dots = [dots.get_offsets().tolist() for dots in ax.collections]
    return dots, [line.get_xydata().tolist() for line in ax.lines[1::2]]


def test_options_come_from_the_result_and_may_not_contradict_it():
    options = {"kinematics": "cylindrical", "R": 0.6}
    record = oj.find_jets(EVENT, n_jets=1, **options)
    bare = ak.Record(record.layout)
    ring = oj.plot.event_display(EVENT, record).lines[0].get_xydata()
    same = oj.plot.event_display(EVENT, bare, **options).lines[0].get_xydata()
    np.testing.assert_array_equal(ring, same)
    with pytest.raises(TypeError, match="pass kinematics and R"):
        oj.plot.event_display(EVENT, bare, kinematics="cylindrical")
    with pytest.raises(ValueError, match=r"R=0\.4 contradicts .* R=0\.6"):
        oj.plot.event_display(EVENT, record, R=0.4)
    with pytest.raises(ValueError, match="kinematics='spherical' contradicts"):
        oj.plot.event_display(EVENT, record, kinematics="spherical")


def test_weighted_results_are_drawn_with_their_weights():
    options = {"kinematics": "cylindrical", "R": 0.6, "n_jets": 1}
    weights = np.array([1, 0.25, 0])
    record = oj.find_jets(EVENT, particle_weights=weights, **options)
    dots, crosses = places(
        oj.plot.event_display(EVENT, record, particle_weights=weights)
    )
    assert [len(group) for group in dots] == [0, 2]
    np.testing.assert_allclose(crosses, [[[0.5, record.jets.phi[0]]]])
    scaled = ak.zip({field: EVENT[field] * weights for field in EVENT.fields})
    np.testing.assert_allclose(
        places(oj.plot.event_display(scaled, record))[1], crosses
    )
    with pytest.raises(ValueError, match="found with particle_weights"):
        oj.plot.event_display(EVENT, record)
    with pytest.raises(ValueError, match="not found with these"):
        oj.plot.event_display(EVENT, record, particle_weights=[1, 1, 1])
    with pytest.raises(ValueError, match="3 particle_weights of this one event"):
        oj.plot.event_display(EVENT, record, particle_weights=[1, 1])


@pytest.mark.parametrize(
    ("kinematics", "eta", "R", "n_turns"),
    [
        ("cylindrical", 3.0, 0.02, 0),
        ("cylindrical", 0.0, 1.99, 0),
        ("cylindrical", -1.0, 10.0, 2),  # two rings round the beam
        ("spherical", 3.0, 0.5, 1),  # over the pole
        ("spherical", 1.0, 0.02, 0),
        ("spherical", 0.1, 1.9, 0),
    ],
)
def test_outline_is_whole(kinematics, eta, R, n_turns):
    event = events_from(massless([5], [eta], [1.0]))[0]
    record = oj.find_jets(event, kinematics=kinematics, R=R, n_jets=1)
    x, y = oj.plot.event_display(event, record).lines[0].get_data()
    if kinematics == "cylindrical":
        phi, distance = y, 2 * (np.cosh(x - eta) - np.cos(y - 1))
    else:
        cosine = np.sin(y) * np.tanh(eta) + np.cos(y) * np.cos(x - 1) / np.cosh(eta)
        phi, distance = x, 2 * (1 - cosine)
    np.testing.assert_allclose(distance[~np.isnan(distance)], R**2, rtol=1e-6)
    travelled = np.nansum(np.abs(np.diff(phi)))
    if n_turns:
        assert travelled == pytest.approx(2 * np.pi * n_turns, rel=0.03)
    else:  # there and back
        offset = phi - (1 if R < 1.5 or kinematics == "cylindrical" else 1 + np.pi)
        widest = np.nanmax(np.abs(np.angle(np.exp(1j * offset[~np.isnan(offset)]))))
        assert travelled == pytest.approx(4 * widest, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("n_jets", [30, 100])
def test_many_jets_fit_in_the_figure(kinematics, n_jets):
    event = oj.datasets.load("pp_ttbar")[0]
    record = oj.find_jets(event, kinematics=kinematics, R=0.3, n_jets=n_jets)
    ax = oj.plot.event_display(event, record)
    assert len(places(ax)[1]) == n_jets
    assert [text.get_text() for text in ax.texts] == list("012345678")
    ax.figure.canvas.draw()
    page = ax.figure.bbox
    for corner in ax.get_legend().get_window_extent().corners():
        assert page.contains(*corner)
    assert ax.bbox.width > page.width / 2


def test_z_matrix_shows_every_particle_of_a_crowded_event():
    n, members = 5000, np.arange(0, 5000, 97)
    z = np.zeros((n, 1))
    z[members] = 1
    event = events_from(massless(np.ones(n), np.zeros(n), np.linspace(-3, 3, n)))[0]
    ax = oj.plot.z_matrix(oj.evaluate(event, z, kinematics="cylindrical"))
    ax.figure.canvas.draw()
    red = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, 0]
    _, row = ax.transData.transform((0, 0)).astype(int)
    dark = red[row, int(ax.bbox.x0) + 2 : int(ax.bbox.x1) - 1] < 128
    assert np.count_nonzero(np.diff(dark.astype(int), prepend=0) == 1) == len(members)


def test_beta_1_is_drawn_around_its_median(kinematics):
    event = events_from(massless([10, 4], 0, [1.0, 1.4]))[0]
    record = oj.find_jets(event, kinematics=kinematics, n_jets=1, beta=1)
    _, cross = oj.plot.event_display(event, record).lines
    assert sorted(np.ravel(cross.get_data())) == pytest.approx([0, 1])
