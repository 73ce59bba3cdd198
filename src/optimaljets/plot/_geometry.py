"""Axes and outlines on the map, from the kernels' own kinematics run as plain Python.

A place on the map is φ and a *height*: η, or the latitude π/2 - θ.
"""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._extras import require
from .._kernels.core.kinematics import JET, Direction, add, aim, direction_of, distance
from ._common import Floats

_GRID = 61  # points along each side of the window around an axis
_NEWTON_STEPS = 4
_MAX_REACH = 20.0  # in η; far outside any detector


def jet_axis(weight: Floats, phi: Floats, height: Floats, cylindrical: bool) -> Any:
    """Return the axis of these particles, with its place as ``phi`` and ``height``."""
    jet = SimpleNamespace(**dict.fromkeys(JET.names or (), 0.0))
    for a in np.flatnonzero(weight):
        direction = direction_of(height[a], phi[a], cylindrical)._asdict()
        add(jet, SimpleNamespace(**direction, eta=height[a] * cylindrical), weight[a])
    aim(jet, cylindrical)
    jet.phi = math.atan2(jet.y, jet.x)
    jet.height = jet.eta if cylindrical else math.atan2(jet.u, math.hypot(jet.x, jet.y))
    return jet


def place_axis(jet: Any, direction: Any, cylindrical: bool) -> None:
    """Move an axis to the direction of a vector."""
    jet.phi = float(direction.phi)
    jet.height = float(direction.eta if cylindrical else np.pi / 2 - direction.theta)
    jet.u, jet.v, jet.x, jet.y = direction_of(jet.height, jet.phi, cylindrical)


def _window(axis: Any, R: float, cylindrical: bool) -> tuple[Floats, Floats]:
    """Return a grid that holds every direction within R of an axis."""
    reach = 1.6 * R  # an arc is at most π/2 times its chord
    limit = _MAX_REACH + abs(axis.height) if cylindrical else np.pi / 2
    low, high = max(axis.height - reach, -limit), min(axis.height + reach, limit)
    narrowing = 1 if cylindrical else math.cos(max(-low, high))  # towards the poles
    turn = min(reach / narrowing, np.pi)
    phi, height = np.meshgrid(
        axis.phi + np.linspace(-turn, turn, _GRID), np.linspace(low, high, _GRID)
    )
    return phi, height


def outline(axis: Any, R: float, cylindrical: bool) -> tuple[Floats, Floats]:
    """Return φ and height along the contour at distance R², with NaN at its breaks."""
    directions = np.vectorize(direction_of, otypes=[float] * 4)

    def excess(phi: Floats, height: Floats) -> Any:
        return distance(Direction(*directions(height, phi, cylindrical)), axis) - R**2

    def sharpened(phi: Floats, height: Floats) -> Floats:
        """Move points onto the contour by Newton's method, at most a cell a step."""
        for _ in range(_NEWTON_STEPS):
            value, nudge = excess(phi, height), 1e-6
            slope = np.array([excess(phi + nudge, height), excess(phi, height + nudge)])
            slope = (slope - value) / nudge
            step = value * slope / np.maximum(np.sum(slope**2, axis=0), 1e-30)
            phi, height = np.array([phi, height]) - np.clip(step, -cell, cell)
        return np.array([np.append(phi, np.nan), np.append(height, np.nan)])

    if not cylindrical and R >= 2:  # it holds the whole sphere
        return np.zeros(0), np.zeros(0)
    grid = _window(axis, R, cylindrical)
    cell = np.ptp(grid, axis=(1, 2))[:, np.newaxis] / _GRID
    contours = require("contourpy", "plot").contour_generator(*grid, excess(*grid))
    pieces = [sharpened(*piece.T) for piece in contours.lines(0)]
    return _wrapped(*np.hstack([np.zeros((2, 0)), *pieces]))


def _wrapped(phi: Floats, height: Floats) -> tuple[Floats, Floats]:
    """Bring a curve into -π ≤ φ < π, with a break wherever it crosses the seam."""
    phi = (phi + np.pi) % (2 * np.pi) - np.pi
    seams = np.flatnonzero(np.abs(np.diff(phi)) > np.pi) + 1
    return np.insert(phi, seams, np.nan), np.insert(height, seams, np.nan)
