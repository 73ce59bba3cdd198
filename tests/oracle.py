"""The criterion in plain NumPy, straight from the paper, and helpers around it."""

import itertools

import awkward as ak
import numpy as np

FIELDS = ("px", "py", "pz", "E")
KINEMATICS = ("spherical", "cylindrical")


def matrix(event):
    """Return one event as particles × (px, py, pz, E)."""
    return np.array([[p[f] for f in FIELDS] for p in ak.to_list(event)], float).reshape(
        -1, 4
    )


def events_from(*matrices):
    """Return events from one particles × (px, py, pz, E) matrix each."""
    matrices = [np.reshape(np.asarray(m, float), (-1, 4)) for m in matrices]
    flat = ak.zip(dict(zip(FIELDS, np.concatenate(matrices).T.copy(), strict=True)))
    return ak.unflatten(flat, [len(m) for m in matrices])


def massless(pt, eta, phi):
    pt, eta, phi = np.broadcast_arrays(pt, eta, phi)
    return np.stack(
        [pt * np.cos(phi), pt * np.sin(phi), pt * np.sinh(eta), pt * np.cosh(eta)], -1
    )


def random_event(rng, n):
    return massless(
        rng.lognormal(1, 1.2, n), rng.normal(0, 1.2, n), rng.uniform(-np.pi, np.pi, n)
    )


def one_hot(labels, n_jets):
    return (np.asarray(labels)[..., None] == np.arange(n_jets)).astype(float)


def criterion(momenta, z, kinematics, R):
    """Return Ω, Y and E_soft for z[..., particle, jet]."""
    energy = momenta[:, 3]
    p = momenta[:, :3] * (energy / np.linalg.norm(momenta[:, :3], axis=1))[:, None]
    weight = energy if kinematics == "spherical" else np.hypot(p[:, 0], p[:, 1])
    by_jet = np.swapaxes(z, -1, -2)
    jet_energy, jet_p = by_jet @ energy, by_jet @ p
    if kinematics == "spherical":
        dot = jet_energy - np.linalg.norm(jet_p, axis=-1)
    else:
        etas = np.arcsinh(p[:, 2] / weight)
        eta = by_jet @ (weight * etas) / np.maximum(by_jet @ weight, 1e-300)
        # E cosh η - pz sinh η, in a form that does not cancel near the beam.
        dot = by_jet @ (weight * np.exp(etas)) * np.exp(-eta) / 2
        dot += by_jet @ (weight * np.exp(-etas)) * np.exp(eta) / 2
        dot -= np.linalg.norm(jet_p[..., :2], axis=-1)
    fuzziness = 2 * dot.sum(axis=-1) / weight.sum()
    soft = (1 - z.sum(axis=-1)) @ weight / weight.sum()
    return fuzziness / R**2 + soft, fuzziness, soft


def exhaustive_minimum(momenta, n_jets, kinematics, R):
    """Try every assignment; up to numbering, the first particle is soft or in jet 0."""
    choices = [(-1, 0)] + [range(-1, n_jets)] * (len(momenta) - 1)
    labels = np.array(list(itertools.product(*choices)))
    return criterion(momenta, one_hot(labels, n_jets), kinematics, R)[0].min()


def single_moves(z, step=1.0):
    """Return every z that differs by one particle's step towards a jet, or to soft."""
    n, n_jets = z.shape
    moved = np.tile(z, (n, n_jets + 1, 1, 1))
    for a in range(n):
        moved[a, :, a] += step * (one_hot(np.arange(-1, n_jets), n_jets) - z[a])
    return moved.reshape(-1, n, n_jets)


def members(record):
    """Return one event's jets as a set of sets of particle indices."""
    return {frozenset(jet) for jet in record.jets.constituents["index"].tolist()}
