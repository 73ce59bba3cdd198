"""What a hard photon from the beams does to four jets, and whether to remove it.

The task is ZH from WW and ZZ at 365 GeV, as in ``studies.separation``, judged by the
likelihood. A photon is *isolated* if it has over 10 GeV, and all else within 0.25 rad
has under a tenth of its energy. No truth is used, so a few such photons come from
quarks or hadrons. Only events that have one are kept, as removal changes no others.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from benchmarks.cases import parser, print_table
from studies import beam_background
from studies.analysis import detector, likelihood, readings, scores
from studies.analysis.readings import Readings
from studies.beam_background import N_JETS, TASK
from studies.separation import WIDE

MIN_ENERGY, CONE, MAX_AROUND = 10.0, 0.25, 0.1
SPHERICAL = {"n_jets": N_JETS, "kinematics": "spherical", "R": WIDE}
FINDERS = {
    "Durham": beam_background.durham,
    "optimal jets, spherical": partial(readings.optimal, **SPHERICAL),
    "configurations, spherical": partial(readings.configurations, **SPHERICAL),
    "optimal jets, cylindrical, R = 1": partial(beam_background.optimal, R=1.0),
    "configurations, cylindrical, R = 1": partial(
        beam_background.configurations, R=1.0
    ),
}


def is_isolated_photon(particles: Any) -> Any:
    """Return a mask of the particles."""
    is_hard = particles.is_photon & (particles.E > MIN_ENERGY)
    photons = particles[is_hard]
    photon, other = ak.unzip(ak.cartesian([photons, particles], nested=True))
    in_cone = ak.sum(other.E * (photon.deltaangle(other) < CONE), axis=2)
    is_alone = in_cone - photons.E < MAX_AROUND * photons.E
    mask = ak.to_numpy(ak.flatten(is_hard)).copy()
    mask[mask] = ak.to_numpy(ak.flatten(is_alone))
    return ak.unflatten(mask, ak.num(particles))


def passing(found: Readings, is_signal: Any) -> Any:
    """Return the background that the likelihood lets pass, with its resamples."""
    fits = [likelihood.reading_fits(found.jets, h) for h in TASK.hypotheses]
    score = scores.log_ratio(scores.log_likelihoods(fits, found.shares(1)))
    return scores.resampled(score, is_signal)


def study(folder: Path, events: slice) -> dict[str, list[Any]]:
    """Return each finder's results with the photons left in, and with them removed."""
    particles, is_signal = detector.read_classes(folder, TASK.samples, events)
    is_photon = is_isolated_photon(particles)
    has_one = ak.to_numpy(ak.any(is_photon, axis=1))
    for name, is_member in (("signal", is_signal), ("background", ~is_signal)):
        share = np.mean(has_one[is_member])
        print(f"{share:.1%} of {is_member.sum():,} {name} events have such a photon")
    versions = particles[has_one], particles[~is_photon][has_one]
    return {
        name: [passing(find(version), is_signal[has_one]) for version in versions]
        for name, find in FINDERS.items()
    }


def main() -> None:
    """Print the table."""
    results = study(parser(__doc__).parse_args().folder, slice(None))
    print_table(
        ["Jets", "Background, photon left in [%]", "Photon removed [%]"],
        (
            [name, *(f"{scores.measured(values).percent():.1f}" for values in both)]
            for name, both in results.items()
        ),
    )


if __name__ == "__main__":
    main()
