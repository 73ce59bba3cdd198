"""Checks of the proof in plain NumPy, which share no code with the package."""

import itertools

import numpy as np
from oracle import criterion, one_hot


def weights_and_coordinates(momenta, kinematics):
    """Return normalised weights, and (θ or η, φ)."""
    px, py, pz, energy = momenta.T
    pt, phi = np.hypot(px, py), np.arctan2(py, px)
    if kinematics == "spherical":
        return energy / energy.sum(), np.arctan2(pt, pz), phi
    weight = energy * pt / np.hypot(pt, pz)
    return weight / weight.sum(), np.arcsinh(pz / pt), phi


def directions(height, phi, kinematics):
    """Return vectors whose product with those of `particle_vectors` is the distance."""
    height, phi = np.broadcast_arrays(height, phi)
    if kinematics == "spherical":
        across, along, time = np.sin(height), np.cos(height), np.ones_like(height)
    else:
        across, along, time = 1, np.sinh(height), np.cosh(height)
    return np.stack([time, along, across * np.cos(phi), across * np.sin(phi)], -1)


def highest_profit(momenta, reach, kinematics, precision):
    """Bound max Σ w max(0, reach - d) over free axes, by a method of its own.

    Less a multiple of the squared step, the profit is convex along each coordinate. So
    over a box it exceeds its highest corner by at most curvature × size² / 8.
    """
    weight, height, phi = weights_and_coordinates(momenta, kinematics)
    vectors = 2 * directions(height, phi, kinematics) * [1, -1, -1, -1]
    low, high = (
        (0, np.pi) if kinematics == "spherical" else (height.min(), height.max())
    )
    curvature = 2.0 if kinematics == "spherical" else 4 + reach.max()
    size = np.array([high - low, 2 * np.pi])
    corners, boxes = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]), np.array([[low, 0.0]])
    while True:
        at = boxes[:, None] + corners * size
        distance = directions(at[..., 0], at[..., 1], kinematics) @ vectors.T
        profit = (np.maximum(reach - distance, 0) @ weight).max(axis=1)
        excess = curvature * (size**2).sum() / 8
        if excess < precision:
            return profit.max() + excess
        size = size / 2
        boxes = boxes[profit + excess >= profit.max()]
        boxes = (boxes[:, None] + corners * size).reshape(-1, 2)


def subset_costs(momenta, kinematics, R):
    """Return the Ω saved by making each subset of the particles one jet."""
    members = np.array(list(itertools.product((-1, 0), repeat=len(momenta))))[:, ::-1]
    _, fuzziness, soft = criterion(momenta, one_hot(members, 1), kinematics, R)
    return fuzziness / R**2, soft


def exact_minima(momenta, most, kinematics, R):
    """Return the lowest Ω of whole particles for 0, 1, ... `most` jets."""
    jet, soft = subset_costs(momenta, kinematics, R)
    sets = np.arange(len(jet))
    whole, part = np.nonzero(sets[:, None] & sets == sets)
    cost = np.where(sets == 0, 0.0, np.inf)  # of holding exactly this set in jets
    minima = [1.0]
    for _ in range(most):
        fewer, cost = cost, cost.copy()
        np.minimum.at(cost, whole, fewer[whole ^ part] + jet[part])
        minima.append((cost + soft).min())
    return np.array(minima)


def exact_sequence(momenta, kinematics, R):
    """Return the sets of particles that the best single jets take, in turn."""
    left, cones = np.arange(len(momenta)), []
    while len(left):
        best = np.argmin(sum(subset_costs(momenta[left], kinematics, R)))
        taken = (best >> np.arange(len(left))) & 1 == 1
        cones.append(frozenset(left[taken].tolist()))
        left = left[~taken]
    return cones
