"""What the user asks to be read from each file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from .options import CHOICES, OPTIONS, Filter, Need
from .species import FLAVOURS

# Rivet's names for the nominal weight. "0" is also the first of unnamed weights.
_NOMINAL = (("weight", "default", "nominal"), ("", "0"))


def list_choices(names: Sequence[str]) -> str:
    """Join names for a message, but not too many."""
    return ", ".join(names[:40]) + ", ..." * (len(names) > 40)


class Request:
    """The checked ``OPTIONS`` of one reading, as attributes."""

    def __init__(
        self, *, chunk_size: int | None = None, from_command: bool = False, **given: Any
    ) -> None:
        assert given.keys() <= OPTIONS.keys()
        self.chunk_size = chunk_size
        self.from_command = from_command
        for name, option in OPTIONS.items():
            setattr(self, name, option.check(self.spell(name), given.get(name)))
        #: The filters of the options that were given, by name.
        self.filters: dict[str, Filter] = {
            name: option.filter
            for name, option in OPTIONS.items()
            if option.filter is not None and self._is_given(name)
        }

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)  # tells type checkers that attributes are dynamic

    def _is_given(self, option: str) -> bool:
        value = getattr(self, option)
        return bool(value) or isinstance(value, float)  # a threshold may be 0

    @property
    def flavours(self) -> tuple[str, ...]:
        """The ghosts, if they are all flavours."""
        return self.ghosts if FLAVOURS.keys() >= set(self.ghosts) else ()

    def needing(self, *needs: Need) -> list[str]:
        """Return the given options whose filters look at any of these."""
        return [name for name, filter in self.filters.items() if filter.needs in needs]

    def choices(self) -> dict[str, Any]:
        """Return the ``CHOICES`` as keywords, in the types that JSON has."""
        values = {option: getattr(self, option) for option in CHOICES}
        return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items()}

    def spell(self, option: str, values: Sequence[int | str] = ()) -> str:
        """Name an option as the user would write it, perhaps with its values."""
        if not self.from_command:
            shown = values[0] if len(values) == 1 else list(values)
            return f"{option}={shown!r}" if values else f"{option}="
        flag = "--" + option.replace("fields", "particle_weights").replace("_", "-")
        return f"{flag} {','.join(map(str, values))}" if values else flag

    def _given(self, options: Sequence[str]) -> Iterator[str]:
        return (self.spell(option) for option in options if self._is_given(option))

    def refuse(self, *options: str, reason: str) -> None:
        """Raise an error if any of these options, which cannot be met, was given."""
        for name in self._given(options):
            raise ValueError(f"{name} does not apply: {reason}")

    def idle(self, *options: str, reason: str) -> list[str]:
        """Return a warning for each of these options that was given."""
        return [f"{name} has no effect: {reason}" for name in self._given(options)]

    def choose_weight(self, names: Sequence[str]) -> int | None:
        """Return the place of the weight asked for, or else of the nominal one."""
        bare = [name.strip() for name in names]
        if self.weight is None:
            places = (
                place
                for usual in _NOMINAL
                for place, name in enumerate(bare)
                if name.lower() in usual
            )
            return next(places, None)
        if self.weight.strip() in bare:
            return bare.index(self.weight.strip())
        raise ValueError(
            f"no weight {self.weight!r}; "
            + (f"choose from: {list_choices(bare)}" if bare else "the file names none")
        )
