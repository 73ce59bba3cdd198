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
