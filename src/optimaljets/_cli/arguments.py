"""The command's flags, and their translation to options."""

from __future__ import annotations

import argparse
from typing import Any

from .. import datasets
from .._api import complete_options
from .._engine.rules import RULES
from .._options import OPTIONS
from .._readers.inputs import is_sample
from .._readers.request import CHOICES, Request
from .._readers.selection import OF_THE_VECTOR
from .._version import __version__
from .compile import Compile

_SAMPLE_OPTIONS: dict[str, dict[str, Any]] = {
    "ee_z": {"kinematics": "spherical", "n_jets": 2},
    "ee_ww": {"kinematics": "spherical", "n_jets": 4},
    "pp_ttbar": {"kinematics": "cylindrical", "R": 0.5, "n_jets": 6},
}


def _add_input_flags(add: Any) -> None:
    add(
        "--collection",
        action="append",
        metavar="NAME[,NAME...]",
        help="which particles to read, if the file has several kinds; "
        "several are joined in each event",
    )
    add(
        "--keep-neutrinos",
        action="store_true",
        help="keep the invisible particles of a generator's record, dark matter too",
    )
    add(
        "--particle-weights",
        metavar="FIELD",
        help="scale each particle by this field of the collection, as puppiWeight",
    )
    add(
        "--ghosts",
        metavar="b|c|tau|COLLECTION",
        help="record which of these fall in each jet, without changing it: a "
        "generator's last b or c hadrons or taus, or any collection",
    )
    add(
        "--status",
        action="append",
        metavar="CODE[,CODE...]",
        help="the status codes that count as final (default: 1)",
    )
    add("--eta-max", type=float, help="keep the particles with |eta| below this")
    add("--particle-min-pt", type=float, help="keep the particles with pt above this")
    add("--charged", action="store_true", help="keep only charged particles")
    add(
        "--drop",
        action="append",
        metavar="CODE[,CODE...]",
        help="leave out the particles with these PDG codes, of either sign",
    )
    add(
        "--weight",
        metavar="NAME",
        help="the event weight to store (default: the nominal one)",
    )
    add(
        "--ignore",
        action="append",
        metavar="FIELD[,FIELD...]",
        help="treat these as absent: a stale mass, or status to read a whole record",
    )
    add(
        "--chunk-size", type=int, help="events per chunk (default: a million particles)"
    )


def _add_jet_flags(add: Any) -> None:
    for name, (check, text, default, _) in OPTIONS.items():
        if text is not None:
            flags = [f"-{name}"] * (len(name) == 1) + [f"--{name.replace('_', '-')}"]
            shown = default is not None and default is not False
            add(*flags, help=text + f" (default: {default})" * shown, **check.flag())


def make_parser() -> argparse.ArgumentParser:
    """Describe the command."""
    parser = argparse.ArgumentParser(
        prog="optimaljets",
        description="Find jets with the Optimal Jet Definition.",
        epilog="example: optimaljets nano.root --collection PFCands "
        "--kinematics cylindrical -R 0.4 --min-pt 20 -o jets.parquet",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "sources",
        nargs="+",
        metavar="source",
        help="ROOT, Parquet, HepMC or Les Houches files, folders or URLs; - for "
        f"standard input; or a bundled sample: {', '.join(datasets.NAMES)}",
    )
    add("--version", action="version", version=f"%(prog)s {__version__}")
    add("--compile", action=Compile)
    add("-o", "--output", help="write the result to a .parquet or .root file")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: in a terminal)",
    )
    _add_input_flags(parser.add_argument_group("what to read").add_argument)
    _add_jet_flags(parser.add_argument_group("options of find_jets").add_argument)
    return parser


def jet_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the checked keywords of ``find_jets``."""
    names = [name for name, option in OPTIONS.items() if option.help is not None]
    given = {n: v for n in names if (v := getattr(arguments, n)) is not None}
    source, *others = arguments.sources
    defaults = dict(
        _SAMPLE_OPTIONS.get(source, {}) if is_sample(source) and not others else {}
    )
    if any(rule in given for rule in RULES):
        defaults.pop("n_jets", None)
    options = defaults | given
    if "kinematics" not in options:
        raise ValueError("give --kinematics spherical (ee) or cylindrical (pp)")
    if sum(rule in options for rule in RULES) != 1:
        raise ValueError(
            "give exactly one of --n-jets, --omega-cut, --min-gain and --min-pt "
            "(--min-energy if spherical)"
        )
    return complete_options(options)


def request_of(arguments: argparse.Namespace) -> Request:
    """Return what is to be read from each file."""
    if arguments.chunk_size is not None and arguments.chunk_size < 1:
        raise ValueError(f"--chunk-size must be positive, not {arguments.chunk_size}")
    if (weights := arguments.particle_weights) in OF_THE_VECTOR:
        raise ValueError(f"--particle-weights: {weights} is a coordinate, not a weight")
    names = ("collection", "weight", "ghosts", "chunk_size", *CHOICES)
    options = {name: getattr(arguments, name) for name in names}
    return Request(fields=weights, from_command=True, **options)
