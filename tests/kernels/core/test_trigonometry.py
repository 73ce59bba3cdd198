"""The tables of sines, against NumPy's."""

import awkward as ak
import numpy as np

import optimaljets as oj


def test_polar_input_is_converted_to_rounding():
    rng = np.random.default_rng(0)
    edges = [0, -0.0, 1e-300, 1 / 32, np.pi, -np.pi, 8, np.nextafter(8, 0), -8, 30]
    eta, phi = (np.r_[edges, rng.uniform(-9, 9, 20_000)] for _ in range(2))
    particles = ak.zip({"pt": np.ones_like(eta), "eta": eta, "phi": phi})[:, None]
    soft = oj.evaluate(
        particles, np.zeros((len(eta), 1, 1)), kinematics="spherical"
    ).soft
    np.testing.assert_allclose(soft.px, np.cos(phi), rtol=0, atol=3e-16)
    np.testing.assert_allclose(soft.py, np.sin(phi), rtol=0, atol=3e-16)
    np.testing.assert_allclose(soft.pz, np.sinh(eta), rtol=7e-16)
