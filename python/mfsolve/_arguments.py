"""What callers may pass, and its conversion to what the library takes."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Array = NDArray[np.float64]
Table = dict[str, NDArray[Any]]
Path = str | os.PathLike[str]
Shape = ArrayLike | tuple[ArrayLike, ArrayLike] | Mapping[str, ArrayLike] | Path
Problem = Literal["mobility", "resistance", "elastance", "capacitance"]
PROBLEMS = ("mobility", "resistance", "elastance", "capacitance")


class Settings(TypedDict, total=False):
    viscosity: float
    permittivity: float
    tol: float
    field_tol: float | None
    box: ArrayLike | None
    wall: bool
    slit: float | None
    shrink_to_gap: float | None
    threads: int | None
    memory_limit: float | None
    summation: Literal["auto", "direct", "fast"]
    simd: Literal["auto", "avx512", "avx2", "neon", "portable"]
    point_family: Literal["auto", "design", "rings"]
    proxies: int | None
    collocation_ratio: float | None
    proxy_offset: float | None
    gmres_tol: float | None
    close_pairs: Literal["auto", "resolved", "corrected", "whole"]
    degree: int | None
    time_limit: float | None
    custom_shapes: Mapping[str, Shape]
    atom_radius: float | None
    bead_radius: float | None
    bodies: ArrayLike | None
    progress: bool | Callable[[str, float], object] | None


class Kinds(TypedDict, total=False):
    shapes: str | Sequence[str] | None
    exponents: ArrayLike | None
    held: ArrayLike | None
    squirmers: ArrayLike | None


class Options(Settings, Kinds, total=False):
    pass


class Callbacks(TypedDict, total=False):
    background: Callable[[Array], ArrayLike] | None
    boundary_data: Callable[[int, Array, Array], ArrayLike] | None


class Flow(Callbacks, total=False):
    shear: float
    flow: ArrayLike | None
    flow_gradient: ArrayLike | None
    pressure_gradient: ArrayLike | None
    stresslets: bool


class Electric(Callbacks, total=False):
    field: ArrayLike | None
    dipoles: bool


class Drive(Flow, Electric, total=False):
    pass


class StokesOptions(Options, Flow, total=False):
    pass


class LaplaceOptions(Options, Electric, total=False):
    pass


class TableOptions(Settings, Drive, total=False):
    pass


class BoxedTable(Table):
    """A table that knows its periodic cell: its lattice vectors as rows, or None; and the cell's
    corner, which only pictures need."""

    box: Array | None = None
    origin: Array | None = None

    def copy(self) -> "BoxedTable":
        return with_box(self, self.box, self.origin)

    def __or__(self, other: Any) -> Any:
        return with_box({**self, **other}, self.box, self.origin)


def with_box(table: Table, box: Array | None, origin: Array | None = None) -> BoxedTable:
    boxed = BoxedTable(table)
    boxed.box, boxed.origin = box, origin
    return boxed


def cell_of(box: ArrayLike) -> Array:
    """Lattice vectors, from those or from the sides. With two periods, the third is zero."""
    if isinstance(box, str):
        raise InputError('box="file" needs a file, or a table that was read from one or generated')
    numbers = real("box", box)
    if numbers.shape in ((2,), (3,)):
        if not (numbers > 0).all():
            raise InputError("the sides of the box must be positive, or it is flat")
        numbers = np.diag(numbers)
    if numbers.shape not in ((9,), (3, 3), (4,), (2, 2)):
        raise InputError(
            f"box must be three sides or lattice vectors, or two along a wall, not {numbers.shape}"
        )
    count = 2 if numbers.size == 4 else 3
    return np.pad(numbers.reshape(count, count), (0, 3 - count)).copy(order="C")


def box_of(cell: Array) -> Array:
    """The inverse: a cell with two periods is (2, 2)."""
    return cell if cell[2].any() else cell[:2, :2].copy()


def check_keywords(given: Iterable[str], kind: Any) -> None:
    for name in given:
        if name not in kind.__optional_keys__:
            raise TypeError(f"unexpected keyword argument {name!r}")


def split(given: Mapping[str, Any], kind: Any) -> tuple[Any, Any]:
    """The keywords of this kind, and the rest."""
    own = {name: value for name, value in given.items() if name in kind.__optional_keys__}
    return own, {name: value for name, value in given.items() if name not in own}


def choice(name: str, value: object, choices: Sequence[str]) -> int:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return choices.index(value)


def whole(name: str, value: Any, most: int = 2**31 - 1) -> int:
    """ctypes would wrap a large number round in silence."""
    if not 0 <= value <= most or value != int(value):
        raise InputError(f"{name} must be a whole number from 0 to {most}, not {value!r}")
    return int(value)


def real(name: str, value: ArrayLike) -> Array:
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries")
    try:
        if np.iscomplexobj(value):
            raise TypeError("they are complex")
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None


def rows(name: str, value: ArrayLike | None, count: int, *each: int) -> Array:
    """A new array with a row for each of `count`, from as many rows or one for all. None is 0."""
    array = np.zeros(each) if value is None else real(name, value)
    if array.shape not in (each, (count, *each)):
        raise InputError(
            f"{name} must have the shape {(count, *each)} or {each}, not {array.shape}"
        )
    return np.array(np.broadcast_to(array, (count, *each)), order="C")


def unflattened(value: ArrayLike | None, count: int) -> ArrayLike | None:
    """Rows of three, if the value is `count` of them end to end."""
    flat = value is not None and np.ndim(value) == 1 and np.size(value) == 3 * count
    return np.reshape(np.asanyarray(value), (count, 3)) if flat else value


def points_of(name: str, value: ArrayLike) -> Array:
    array = real(name, value)
    if array.ndim not in (1, 2) or array.shape[-1] != 3:
        raise InputError(f"{name} must have the shape (N, 3), not {array.shape}")
    return np.array(array.reshape(-1, 3), order="C")
