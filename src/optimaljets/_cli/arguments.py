"""The command's flags, and their translation to options."""

from __future__ import annotations

import argparse
from typing import Any

from .. import datasets
from .._api import complete_options
from .._engine.rules import RULES
from .._options import OPTIONS
from .._readers.inputs import is_sample
from .._readers.options import OPTIONS as READING_OPTIONS
from .._readers.record import OF_THE_VECTOR
from .._readers.request import Request
from .._version import __version__
from .compile import Compile

_FOUR_JETS = {"kinematics": "spherical", "n_jets": 4}
_TOP_PAIRS = {"kinematics": "cylindrical", "R": 0.5, "n_jets": 6}
_SAMPLE_OPTIONS: dict[str, dict[str, Any]] = {
    "ee_z": {"kinematics": "spherical", "n_jets": 2},
    **dict.fromkeys(("ee_ww", "ee_zh", "ee_ww_240", "ee_zz_240"), _FOUR_JETS),
    **dict.fromkeys(("pp_ttbar", "pp_ttbar_b"), _TOP_PAIRS),
    "pp_minbias": {"kinematics": "cylindrical", "R": 0.5, "n_jets": 2},
}
_READING_FLAGS = {
    name: option.flag for name, option in READING_OPTIONS.items() if option.flag
}


def _add_input_flags(add: Any) -> None:
    for name, keywords in _READING_FLAGS.items():
        add(f"--{name.replace('_', '-')}", **keywords)
    add(
        "--particle-weights",
        metavar="FIELD",
        help="scale each particle by this field of the collection, as puppiWeight",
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
    options = {
        name: getattr(arguments, name) for name in (*_READING_FLAGS, "chunk_size")
    }
    return Request(fields=weights, identity=True, from_command=True, **options)
