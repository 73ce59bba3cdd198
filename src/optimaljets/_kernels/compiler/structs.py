"""Structs: the elements of the structured arrays that kernels work on.

Each kind is declared once, as a class that names it, explains its fields and gives its
dtype. The class has no instances. At run time a struct is NumPy's, and compiled code
reads its fields as attributes. So mypy checks which struct is passed where, and numba
checks the names of the fields.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, cast, overload

import numpy as np

if TYPE_CHECKING:
    from typing_extensions import Self

_Kind = TypeVar("_Kind", bound="Struct")
_NumPyArray: Any = object  # as a base, it lets mypy take an Array for NumPy's


def fields(names: str, kind: Any = np.float64, *shape: int) -> list[Any]:
    """Describe fields of one type and shape."""
    return [(name, kind, shape) for name in names.split()]


class Array(Generic[_Kind], _NumPyArray):  # noqa: PYI059 (object must come last)
    """In annotations: a NumPy array of one kind of struct."""

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, index: int) -> _Kind: ...
        @overload
        def __getitem__(self, index: object) -> Any: ...
        def __getitem__(self, index: object) -> Any: ...


class Struct:
    """A kind of struct. It has the fields of its bases, and then its own ``layout``."""

    layout: ClassVar[list[Any]] = []
    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls, align: bool = False) -> None:
        inherited = [f for base in cls.__bases__ for f in vars(base)["layout"]]
        cls.layout = inherited + vars(cls)["layout"]
        cls.dtype = np.dtype(cls.layout, align=align)

    @classmethod
    def empty(cls, count: int) -> Array[Self]:
        """Make an array that is not set."""
        return cast("Array[Self]", np.empty(count, cls.dtype))

    @classmethod
    def zeros(cls, count: int) -> Array[Self]:
        """Make an array of zeros."""
        return cast("Array[Self]", np.zeros(count, cls.dtype))

    @classmethod
    def of(cls, *values: float) -> Self:
        """Make one struct, from a value for each field."""
        return cast("Self", np.array([values], cls.dtype)[0])

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...
        def __getitem__(self, name: str) -> Any: ...
        def __setitem__(self, name: str, value: Any) -> None: ...
