"""β = 1 in plain NumPy. Medians come from grids and Weiszfeld's iteration."""

import itertools

import numpy as np


def weights_and_angles(momenta, kinematics):
    """Return normalised weights, and (θ or η, φ)."""
    px, py, pz, energy = momenta.T
    pt, phi = np.hypot(px, py), np.arctan2(py, px)
    if kinematics == "spherical":
        return energy / energy.sum(), np.arctan2(pt, pz), phi
    weight = energy * pt / np.hypot(pt, pz)
    return weight / weight.sum(), np.arcsinh(pz / pt), phi


def angle(height, phi, other_height, other_phi, kinematics):
    """Return √distance, by the haversine formula."""
    turn = np.sin((phi - other_phi) / 2) ** 2
    if kinematics == "spherical":
        rise = np.sin((height - other_height) / 2) ** 2
        return 2 * np.sqrt(rise + np.sin(height) * np.sin(other_height) * turn)
    return 2 * np.sqrt(np.sinh((height - other_height) / 2) ** 2 + turn)


def least_fuzziness(momenta, z, kinematics, steps=150):
    """Return each jet's Y for z[particle, jet]: a real axis's, so never too low."""
    weight, height, phi = weights_and_angles(momenta, kinematics)
    amounts = (z.T * weight)[:, None, :]  # jet, start, particle
    at = np.broadcast_to(np.stack([height, phi])[:, None], (2, len(z.T), len(phi)))
    lowest = np.full(len(z.T), np.inf)
    for step in range(steps):
        angles = angle(height, phi, *at[..., None], kinematics)
        lowest = np.minimum(lowest, (amounts * angles).sum(-1).min(-1))
        pull = (amounts + 1e-300) / (angles + 0.03 * 0.7**step + 1e-14)
        if kinematics == "spherical":
            x, y = (pull @ (np.sin(height) * f(phi)) for f in (np.cos, np.sin))
            up = np.arctan2(np.hypot(x, y), pull @ np.cos(height))
        else:
            x, y = pull @ np.cos(phi), pull @ np.sin(phi)
            up = np.log(pull @ np.exp(height) / (pull @ np.exp(-height))) / 2
        at = np.stack([up, np.arctan2(y, x)])
    return lowest


def exact_minimum(momenta, n_jets, kinematics, R):
    """Return the lowest Ω over every partition into at most this many jets."""
    weight = weights_and_angles(momenta, kinematics)[0]
    z = np.array(list(itertools.product((0, 1), repeat=len(momenta))))[:, ::-1].T
    costs, sets = least_fuzziness(momenta, z, kinematics) / R, np.arange(z.shape[1])
    lowest = weight @ z
    is_inside = (sets[:, None] & sets) == sets
    for _ in range(n_jets):
        lowest = np.where(is_inside, costs + lowest[sets[:, None] ^ sets], np.inf).min(
            1
        )
    return lowest[-1]
