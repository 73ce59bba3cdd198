"""The command ``optimaljets``."""

from __future__ import annotations

import argparse
import contextlib
import importlib.util
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import awkward as ak

from .._api import find_jets
from .._arrays.fields import MOMENTUM
from .._arrays.particles import SKIP_ADVICE
from .._engine.run import progress_bar
from .._metadata import describe
from .._readers.faults import blaming_input
from .._readers.ghosts import jet_flavours
from .._readers.reading import Reading
from .._readers.request import Request
from .._readers.selection import describe_account
from .._readers.source import Chunk
from .._storage import stored
from .._summary import Summary, describe_settings
from .._warnings import MaxJetsWarning, UncertifiedWarning
from .arguments import jet_options, make_parser, request_of
from .output import check_output


def _find(chunk: Chunk, start: int, request: Request, options: dict[str, Any]) -> Any:
    arrays = {} if chunk.ghosts is None else {"ghosts": chunk.ghosts}
    if request.fields:
        arrays["particle_weights"] = chunk.particles[request.fields[0]]
    try:
        return find_jets(chunk.particles[list(MOMENTUM)], **arrays, **options)
    except ValueError as error:  # it counts events in the chunk, and speaks of keywords
        text = re.sub(
            r"event (\d+)", lambda m: f"event {start + int(m[1])}", str(error)
        )
        advice = " Pass --on-invalid skip to leave such particles out."
        text = text.removeprefix("particles: ").replace(SKIP_ADVICE, advice)
        raise ValueError(text) from error


def _with_flavours(result: Any, ghosts: Any) -> Any:
    flavours = jet_flavours(result.jets.ghosts, ghosts)
    return ak.with_field(result, flavours, ("jets", "flavour"))[result.fields]


def _results(
    chunks: Iterable[tuple[str, int, Chunk]],
    request: Request,
    options: dict[str, Any],
    summary: Summary,
    advance: Callable[[int], Any],
) -> Iterator[Any]:
    for name, start, chunk in chunks:
        with blaming_input(name):
            result = _find(chunk, start, request, options)
        summary.add(result)
        advance(len(result))
        if chunk.ghosts is not None and "flavour" in chunk.ghosts.fields:
            result = _with_flavours(result, chunk.ghosts)
        for field, values in chunk.identity.items():
            result = ak.with_field(result, values, field)
        yield result


def _metadata(reading: Reading, options: dict[str, Any]) -> dict[str, Any]:
    """Describe the run, with all that decides what ``index`` counts."""
    request, names = reading.request, list(reading.collections)
    collections = set(reading.collections.values())
    weights = next(iter(request.fields), None)
    ghosts = ",".join(request.ghosts) or None
    arrays = {"particles": True, "particle_weights": weights, "ghosts": ghosts}
    return describe(
        options,
        function="find_jets",
        arrays=[name for name, given in arrays.items() if given is not None],
        source=names if reading.is_several else Path(names[0]).name,
        collection=collections.pop() if len(collections) == 1 else reading.collections,
        final_state=reading.final_state,
        **request.choices(),
        weight=request.weight,
        particle_weights=weights,
        ghosts=ghosts,
    )


def _run(arguments: argparse.Namespace) -> None:
    reading = Reading(arguments.sources, request_of(arguments))
    output = (
        None
        if arguments.output is None
        else check_output(arguments.output, reading.places)
    )
    options = jet_options(arguments)
    summary, shown = Summary(options["kinematics"]), arguments.progress
    if shown is None:
        shown = sys.stderr.isatty() and importlib.util.find_spec("tqdm") is not None
    with contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        for counted_in_summary in (MaxJetsWarning, UncertifiedWarning):
            warnings.simplefilter("ignore", counted_in_summary)
        chunks = stack.enter_context(reading.open())
        advance = stack.enter_context(progress_bar(shown, reading.n_events))
        results = _results(chunks, reading.request, options, summary, advance)
        if output is None:
            for _ in results:
                pass
        else:
            stored.write_results(output, results, _metadata(reading, options))

    for warning in reading.warnings:
        print(f"optimaljets: warning: {warning}", file=sys.stderr)
    places = reading.places
    name = f"{len(places):,} files" if len(places) > 1 else places[0]
    print(f"{name}: {describe_settings(options)}")
    print(*reading.notes, describe_account(reading.account), summary, sep="\n")
    if output is not None:
        print(f"\nWrote {output}")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = make_parser().parse_intermixed_args(argv)
    if argv is None and threading.current_thread() is threading.main_thread():
        # Batch systems stop jobs this way; unwinding removes the partial output.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _run(arguments)
    except KeyboardInterrupt:
        print("optimaljets: interrupted", file=sys.stderr)
        return 130
    except MemoryError:
        print("optimaljets: error: out of memory; lower --chunk-size", file=sys.stderr)
        return 1
    except (ImportError, OSError, TypeError, ValueError) as error:
        print("optimaljets: error:", *str(error).split(), file=sys.stderr)
        return 1
    return 0
