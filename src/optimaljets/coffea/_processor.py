"""The coffea processor."""

from __future__ import annotations

import os
from collections.abc import Mapping, MutableMapping
from typing import Any, Literal

import awkward as ak
from coffea.processor import ProcessorABC

from .._api import complete_options, find_jets
from .._arrays.lazy import is_dask, is_tracer
from .._arrays.particles import SKIP_ADVICE, InvalidParticleError
from .._metadata import describe
from . import _ledger
from ._chunk import Chunk, free_cached_branches, is_traced, real_path
from ._folder import folder_of, output_place, remove_repeats, write_chunk
from ._histograms import choose_axes, fill_histograms, warn_of_overflow
from ._hook import call_hook, warn_of_unused_analyze
from ._inputs import Selector, event_weights, locate, select
from ._kept import KeptJets, identify, touch_identity


class OptimalJetProcessor(ProcessorABC):
    """Find jets in each chunk of events, and accumulate them per dataset.

    The output is ``{dataset: {"histograms": ..., "counts": ..., "sum_of_weights":
    ...}}``, plus ``"jets"`` (a :class:`KeptJets`) with ``keep_jets``, and ``"files"``
    (a set of paths) with ``output_dir``. Override :meth:`analyse`, or ``analyze``, to
    add your own entries.

    The executor and the chunk size affect only the rounding of summed weights. A
    warning says if nearly all jets, or any event's number of jets, are beyond the last
    bin. An event without jets has Ω = 1, which is in the last bin of ``omega``.

    Parameters
    ----------
    particles : str or callable
        A collection's name, or a function of the events that returns particles.
        To leave events out, make them None with ``ak.mask``.
    weights : str or callable, optional
        Event weights: a field's name, or a function of the events.
    particle_weights : str or callable, optional
        For :func:`optimaljets.find_jets`: the name of a field of the particles, or
        else of the events, or a function of the events.
    ghosts : str or callable, optional
        For :func:`optimaljets.find_jets`: a collection's name, or a function of the
        events.
    unit : {"GeV", "MeV"}
        The unit of the input, for the default axes. No momentum is converted.
    axes : mapping, optional
        ``hist`` axes that replace the default binning of ``n_jets``, ``pt``
        (``energy`` if spherical), ``eta``, ``mass``, ``omega``, ``soft_energy``,
        ``width`` or, with ``areas=True``, ``area``.
    keep_jets : bool
        Return the result records, with each event's identity and ``weight``.
    output_dir : str or path, optional
        Write those records to one Parquet file per chunk, in a folder per dataset.
        It may be a URL, such as ``root://``. Every worker must be able to reach it.
    **options
        The keywords of :func:`optimaljets.find_jets`, which are checked at once.
    """

    def __init__(
        self,
        particles: Selector,
        *,
        weights: Selector | None = None,
        particle_weights: Selector | None = None,
        ghosts: Selector | None = None,
        unit: Literal["GeV", "MeV"] = "GeV",
        axes: Mapping[str, Any] | None = None,
        keep_jets: bool = False,
        output_dir: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        optional = {
            "weights": weights,
            "particle_weights": particle_weights,
            "ghosts": ghosts,
        }
        self._selectors = {"particles": particles}
        self._selectors |= {k: v for k, v in optional.items() if v is not None}
        for name, value in self._selectors.items():
            if not (callable(value) or isinstance(value, str)):
                raise TypeError(f"{name} must be a name or a function of the events")
        self._options = complete_options(options)
        self._axes = choose_axes(self._options, axes or {}, unit)
        self._keep_jets = keep_jets
        self._keeps = keep_jets or output_dir is not None
        self._output_dir = None if output_dir is None else output_place(output_dir)
        # What a checkpoint must share with this run. Functions cannot be compared.
        self._settings = {k: v for k, v in self._options.items() if k != "threads"}
        for name, given in {"particles": particles, **optional}.items():
            self._settings[name] = "<a function>" if callable(given) else given
        self._settings |= {
            "axes": [repr(axis) for axis in (axes or {}).values()],
            "unit": unit,
            "keep_jets": bool(keep_jets),
            "output_dir": self._output_dir and real_path(str(self._output_dir)),
        }
        warn_of_unused_analyze(self, base=OptimalJetProcessor)

    def analyse(self, events: Any, result: Any) -> Mapping[str, Any]:  # noqa: ARG002
        """Return further things to accumulate for one chunk; by default nothing.

        Return numbers, histograms, sets or dictionaries of them, and no bare arrays,
        which coffea would add up.

        An override may have further parameters named ``particles``, ``weights``,
        ``particle_weights`` and ``ghosts``. They receive the arrays that were used,
        which like ``result`` are aligned with ``events``. ``weights`` is 1 by
        default, and the last two are None.
        """
        return {}

    def analyze(self, events: Any, result: Any, **arrays: Any) -> Mapping[str, Any]:
        """Do the same as :meth:`analyse`. Override whichever you prefer.

        If yours looks like an override, but neither the processor nor your own methods
        will call it, you get a warning when the processor is made.
        """
        return self.analyse(events, result, **arrays)

    def process(self, events: Any) -> dict[str, Any]:
        """Handle one chunk."""
        metadata = getattr(events, "metadata", None) or {}
        dataset = metadata.get("dataset", "events")
        if self._keeps and is_dask(events):
            raise ValueError(
                "keep_jets and output_dir need a Runner; with dask-awkward events, "
                "call find_jets and write the result with dask_awkward.to_parquet"
            )
        arrays = select(events, self._selectors)
        result = self._find(arrays, metadata)
        present = ~ak.is_none(result.omega)
        weights = event_weights(arrays.get("weights"), present, metadata)
        own = call_hook(self, events, result, arrays | {"weights": weights})
        if is_traced(events) or is_tracer(events):
            ak.typetracer.touch_data(weights)
            if self._keeps:
                touch_identity(events)
            return {dataset: dict(own)}

        found = ak.drop_none(result, axis=0)
        total = ak.sum(weights, axis=None)
        output: dict[str, Any] = {
            "histograms": fill_histograms(self._axes, found, weights[present]),
            "counts": _count(found),
            "sum_of_weights": total if is_dask(events) else float(total),
        }
        reserved = {"histograms", "counts"}  # a sum_of_weights of the user's own stays
        reserved |= {"jets"} if self._keep_jets else set()
        reserved |= {"files"} if self._output_dir else set()
        _check_accumulable(own, reserved)
        if is_dask(events):
            return {dataset: {**output, **own}}

        chunk = Chunk.of(metadata, len(events))
        # Last, so that a chunk which fails and is skipped leaves no file.
        if self._keeps:
            records = identify(found, events, present, weights, chunk)
            output |= self._keep(records, dataset, chunk, list(arrays))
        if "fileuuid" in metadata:  # from a Runner, which will call postprocess
            output[_ledger.LEDGER] = _ledger.entry(chunk, self._settings, len(found))
            free_cached_branches(events)
        else:
            warn_of_overflow(dataset, output["histograms"])
        return {dataset: {**output, **own}}

    def postprocess(self, accumulator: Any) -> Any:
        """Check the whole run, and take its events out of earlier runs' files.

        An override should call this.
        """
        outputs = accumulator.items() if isinstance(accumulator, Mapping) else ()
        for dataset, output in outputs:
            if not isinstance(output, MutableMapping) or "counts" not in output:
                continue  # a subclass has rearranged it
            if _ledger.LEDGER not in output and "sum_of_weights" in output:
                continue  # it has been here before, or came from no Runner
            ledger = output.pop(_ledger.LEDGER, {})
            chunks, n_events = _ledger.chunks_of(ledger), output["counts"]["events"]
            _ledger.check_checkpoints(dataset, ledger, self._settings, n_events)
            _ledger.check_repeats(dataset, chunks, kept=self._keeps)
            if self._output_dir is not None:
                remove_repeats(folder_of(self._output_dir, dataset), chunks)
            warn_of_overflow(dataset, output.get("histograms", {}))
        return accumulator

    def _find(self, arrays: Mapping[str, Any], metadata: Mapping[str, Any]) -> Any:
        inputs = {name: array for name, array in arrays.items() if name != "weights"}
        try:
            return find_jets(**inputs, **self._options)
        except InvalidParticleError as error:
            advice = SKIP_ADVICE if SKIP_ADVICE in str(error) else ""
            place = locate(metadata, error.event)
            raise ValueError(f"{place}, {error.problem}.{advice}") from None

    def _keep(
        self, records: Any, dataset: str, chunk: Chunk, arrays: list[str]
    ) -> dict[str, Any]:
        kept: dict[str, Any] = {}
        used = [name for name in arrays if name != "weights"]
        metadata = describe(self._options, function="find_jets", arrays=used)
        if self._keep_jets:
            labelled = ak.Array(records, attrs={"optimaljets": metadata})
            kept["jets"] = KeptJets({tuple(chunk): labelled})
        if self._output_dir is not None:
            folder = folder_of(self._output_dir, dataset)
            origin = metadata | {"source": chunk.source}
            kept["files"] = {str(write_chunk(folder, chunk, records, origin))}
        return kept


def _count(result: Any) -> dict[str, Any]:
    flags = {
        "events": result.n_particles >= 0,
        "unconverged": ~result.converged,
        "unsatisfied": ~result.satisfied,
        "with_skipped": result.n_skipped > 0,
    }
    if "certified" in result.fields:
        flags["uncertified"] = ~result.certified
    totals = {name: ak.sum(flag, axis=None) for name, flag in flags.items()}
    return totals if is_dask(result) else {name: int(n) for name, n in totals.items()}


def _check_accumulable(entries: Mapping[str, Any], reserved: set[str]) -> None:
    for name, value in entries.items():
        if name in reserved:
            raise ValueError(
                f"analyse returned {name!r}, which the processor also fills"
            )
        if isinstance(value, ak.Array):
            raise TypeError(
                f"analyse returned the bare array {name!r}, which coffea would add "
                "across chunks; wrap it in coffea.processor.column_accumulator"
            )
        if isinstance(value, Mapping):
            _check_accumulable(value, set())
