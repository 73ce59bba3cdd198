"""What the user asks to be read from each file, and the checks on that."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

#: With the collection and the final state, these decide what ``index`` counts.
CHOICES = (
    *("keep_neutrinos", "ignore", "status"),
    *("eta_max", "particle_min_pt", "charged", "drop"),
)
# Rivet's names for the nominal weight. "0" is also the first of unnamed weights.
_NOMINAL = (("weight", "default", "nominal"), ("", "0"))


def _names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """Read one name, several with commas between them, or a list of either."""
    groups = [names] if isinstance(names, str) else list(names or ())
    if not all(isinstance(group, str) for group in groups):
        raise TypeError(f"expected a name or a list of names, not {names!r}")
    return tuple(name.strip() for group in groups for name in group.split(","))


def _codes(option: str, codes: Any) -> tuple[int, ...]:
    """Read an integer or several, which the command gives as text."""
    try:
        is_one = isinstance(codes, (str, numbers.Number))
        items = [] if codes is None else [codes] if is_one else list(codes)
        groups = (
            map(int, c.split(",")) if isinstance(c, str) else [operator.index(c)]
            for c in items
        )
        return tuple(sorted({code for group in groups for code in group}))
    except (TypeError, ValueError) as error:
        raise type(error)(f"{option} takes integer codes, not {codes!r}") from None


def _cut(option: str, value: Any) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{option} must be a number, not {value!r}")
    if not float(value) >= 0:
        raise ValueError(f"{option} must be zero or positive, not {value}")
    return float(value)


@dataclass
class Request:
    """The keywords of ``read_particles``. Lists may be given in any of their forms."""

    collection: Any = ()
    keep_neutrinos: bool = False
    fields: Any = ()  # of each particle, beside its momentum
    ignore: Any = ()
    identity: bool = True
    status: Any = ()
    eta_max: float | None = None
    particle_min_pt: float | None = None
    charged: bool = False
    drop: Any = ()
    weight: str | None = None
    ghosts: str | None = None
    chunk_size: int | None = None
    from_command: bool = False

    def __post_init__(self) -> None:
        for option in ("collection", "fields", "ignore"):
            setattr(self, option, _names(getattr(self, option)))
        for option in ("eta_max", "particle_min_pt"):
            setattr(self, option, _cut(self.spell(option), getattr(self, option)))
        for option in ("weight", "ghosts"):
            if not isinstance(name := getattr(self, option), str | None):
                raise TypeError(f"{self.spell(option)} takes a name, not {name!r}")
        if self.charged not in (True, False):
            raise TypeError(f"charged= must be True or False, not {self.charged!r}")
        self.status = _codes(self.spell("status"), self.status)
        self.drop = tuple(sorted({*map(abs, _codes(self.spell("drop"), self.drop))}))

    def choices(self) -> dict[str, Any]:
        """Return the ``CHOICES`` as keywords, in the types that JSON has."""
        values = {option: getattr(self, option) for option in CHOICES}
        return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items()}

    def spell(self, option: str) -> str:
        """Name an option as the user would write it."""
        if not self.from_command:
            return f"{option}="
        return "--" + option.replace("fields", "particle_weights").replace("_", "-")

    def _given(self, options: Sequence[str]) -> Iterator[str]:
        return (self.spell(option) for option in options if getattr(self, option))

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
        shown = ", ".join(bare[:40]) + ", ..." * (len(bare) > 40)
        raise ValueError(
            f"no weight {self.weight!r}; "
            + (f"choose from: {shown}" if bare else "the file names none")
        )
