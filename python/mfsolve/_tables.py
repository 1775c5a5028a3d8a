"""Particle tables as dictionaries of columns, read and written by the library."""

import ctypes
import os
import re
import weakref
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import PROBLEMS, Array, Problem, Table, choice, real, rows, whole
from ._errors import NO_MEMORY, InputError, InputWarning, conclude, warn
from ._gsd import is_gsd, read_gsd
from ._library import library as c

Path = str | os.PathLike[str]

# Text that only looks like a number, and would not come back from one: 007, or a long id.
_LABEL = re.compile(rb"0\d+|\d{16,}")
_QUANTITY = re.compile(r"[ftvwq]?[xyz]|qw|[abc]|b[12]|radius|charge|potential|density|exponent")


def strings(texts: Sequence[object]) -> Any:
    return (ctypes.c_char_p * len(texts))(*(str(text).encode() for text in texts))


def columns(names: str, values: Array) -> Table:
    return dict(zip(names.split(), values.T, strict=True))


class NativeTable:
    def __init__(self, table: Mapping[str, ArrayLike] | None = None) -> None:
        self.pointer: int = c.mfs_table_create()
        if not self.pointer:
            raise MemoryError
        weakref.finalize(self, c.mfs_table_destroy, self.pointer)
        self.warned = 0
        arrays = {} if table is None else {name: np.asarray(table[name]) for name in table}
        count = next((len(array) for array in arrays.values() if array.ndim), 1)
        for name, array in arrays.items():
            if array.shape not in ((), (count,)):
                raise InputError(f"column {name} must have the shape {(count,)}, not {array.shape}")
            self.set(name, np.broadcast_to(array, count))

    def set(self, name: str, column: NDArray[Any]) -> None:
        if column.dtype.kind in "OSU":
            texts = column.astype(str).tolist()
            self.call("set_text", name.encode(), len(column), strings(texts), 1)
        else:
            self.call(
                "set", name.encode(), len(column), np.ascontiguousarray(real(name, column)), 1
            )

    def check(self, status: int) -> None:
        lines = c.mfs_table_warnings(self.pointer).decode(errors="replace").splitlines()
        for line in lines[self.warned :]:
            warn(line, InputWarning)
        self.warned = len(lines)
        conclude(status, c.mfs_table_message(self.pointer))

    def call(self, name: str, *arguments: object) -> None:
        self.check(getattr(c, "mfs_table_" + name)(self.pointer, *arguments))

    def column(self, name: bytes) -> NDArray[Any]:
        values = np.empty(c.mfs_table_rows(self.pointer))
        numeric = c.mfs_table_get(self.pointer, name, values, 1) == 0 and name != b"shape"
        if numeric and _QUANTITY.fullmatch(name.decode()):
            return values
        cells = [c.mfs_table_text(self.pointer, name, row) or b"" for row in range(len(values))]
        if numeric and not any(map(_LABEL.fullmatch, cells)):
            return values
        return np.array([cell.decode() for cell in cells])

    def to_dict(self) -> Table:
        table: Table = {}
        index = 0
        while (name := c.mfs_table_column_name(self.pointer, index)) is not None:
            if name.decode() in table:
                warn(
                    f"two columns are named {name.decode()!r}, and only the first is kept",
                    InputWarning,
                )
            table[name.decode()] = self.column(name)
            index += 1
        return table


def read(
    path: Path,
    *,
    format: Literal["csv", "xyz", "clones", "lammps-data", "lammps-dump", "gsd"] | None = None,
    frame: int | None = None,
    rename: Mapping[str, str] | None = None,
    loads: Path | None = None,
    loads_for: Problem = "mobility",
) -> Table:
    """Reads a particle table from any supported format, as a dictionary of columns.

    `frame` counts from 0, and is the last by default. `rename` maps the file's names to ours, and
    `loads` is a second file with what the problem `loads_for` is given. Add what the file lacks as
    a column or as one number for all, as in `table["radius"] = 1`.
    """
    number = 0 if frame is None else whole("frame", frame) + 1
    if format == "gsd" or (format is None and is_gsd(os.fspath(path))):
        found = read_gsd(os.fspath(path), number - 1)
        table = NativeTable({(rename or {}).get(name, name): found[name] for name in found})
    else:
        table = NativeTable()
        renames = ",".join(f"{old}={new}" for old, new in (rename or {}).items())
        table.call("configure", renames.encode(), number)
        table.call("read", os.fsencode(path), format.encode() if format else None)
    if loads is not None:
        table.call("read_loads", os.fsencode(loads), choice("loads_for", loads_for, PROBLEMS))
    return table.to_dict()


def write(path: Path, table: Mapping[str, ArrayLike]) -> None:
    """Writes a table, whole or not at all. The extension is .csv, .xyz, .vtu or .vtp."""
    NativeTable(table).call("write", os.fsencode(path))


def generate(
    count: int,
    *,
    gap: float,
    radius: float | None = None,
    axes: ArrayLike | None = None,
    seed: int = 1,
    gap_between: Literal["surfaces", "bounding-spheres"] = "surfaces",
    loads: Literal["normal", "uniform", "gravity", "none"] = "normal",
    loads_for: Problem = "mobility",
) -> Table:
    """Grows a random cluster of equal particles: the table that `mfsolve generate` writes."""
    if (radius is None) == (axes is None):
        raise InputError("give one of radius and axes")
    count, seed = whole("count", count, 10**8), whole("seed", seed, 2**63 - 1)
    sizes = rows("axes", axes, 1, 3) if radius is None else np.full((1, 3), float(radius))
    centres, turns = np.empty((count, 3)), np.empty((count, 4))
    between = choice("gap_between", gap_between, ("surfaces", "bounding-spheres"))
    status = c.mfs_grow_cluster(count, sizes, gap, between, seed, centres, turns)
    conclude(
        status,
        b"out of memory"
        if status == NO_MEMORY
        else b"the count and sizes must be positive, with an aspect ratio of at most 50, "
        b"and the gap must be from 1e-9 to 1e9 times the largest",
    )
    found = columns("x y z", centres)
    if radius is None:
        found |= columns("a b c", sizes.repeat(count, axis=0)) | columns("qw qx qy qz", turns)
    else:
        found["radius"] = np.full(count, radius)
    table = NativeTable(found)
    kind = choice("loads", loads, ("normal", "uniform", "gravity", "none"))
    if loads != "none":
        table.call("draw_loads", choice("loads_for", loads_for, PROBLEMS), kind, seed)
    return table.to_dict()
