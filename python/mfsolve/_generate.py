"""Random clusters and packings."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import PROBLEMS, BoxedTable, Problem, cell_of, choice, rows, whole, with_box
from ._errors import INACCURATE, NO_MEMORY, InputError, conclude
from ._library import library as c
from ._tables import NativeTable, columns

_SIZES = b"the count and sizes must be positive, with an aspect ratio of at most 50, "


def generate(
    count: int,
    *,
    gap: float | None = None,
    radius: float | None = None,
    axes: ArrayLike | None = None,
    seed: int = 1,
    gap_between: Literal["surfaces", "bounding-spheres"] = "surfaces",
    loads: Literal["normal", "uniform", "gravity", "none"] = "normal",
    loads_for: Problem = "mobility",
    fraction: float | None = None,
    spread: float = 0,
    box: ArrayLike | None = None,
) -> BoxedTable:
    """The table that `mfsolve generate` writes: a cluster grown to a `gap`, or a packing.

    A packing fills this `fraction` of a periodic box, with sizes uniform within 1 +- `spread`. The
    box is a cube, or has the proportions of `box`, and becomes `table.box`.
    """
    if (radius is None) == (axes is None) or (gap is None) == (fraction is None):
        raise InputError("give one of radius and axes, and one of gap and fraction")
    if fraction is None and (spread or box is not None):
        raise InputError("spread and box go with fraction")
    count, seed = whole("count", count, 10**8), whole("seed", seed, 2**63 - 1)
    sizes = rows("axes", axes, 1, 3) if radius is None else np.full((1, 3), float(radius))
    centres, turns, factors = np.empty((count, 3)), np.empty((count, 4)), np.ones(count)
    between = choice("gap_between", gap_between, ("surfaces", "bounding-spheres"))
    cell = None if fraction is None else cell_of([1, 1, 1] if box is None else box)
    if fraction is None:
        status = c.mfs_grow_cluster(count, sizes, gap, between, seed, centres, turns)
        rule = b"and the gap must be from 1e-9 to 1e9 times the largest"
    else:
        status = c.mfs_pack_box(count, sizes, fraction, spread, seed, cell, centres, turns, factors)
        rule = b"the fraction at most 0.6, the spread at most 0.9, and the box's aspect at most 20"
    if status == INACCURATE:
        raise InputError("the particles jammed before that fraction; lower it, or take more")
    conclude(status, b"out of memory" if status == NO_MEMORY else _SIZES + rule)
    found = columns("x y z", centres)
    if radius is None:
        found |= columns("a b c", sizes * factors[:, None]) | columns("qw qx qy qz", turns)
    else:
        found["radius"] = radius * factors
    table = NativeTable(with_box(found, cell))
    kind = choice("loads", loads, ("normal", "uniform", "gravity", "none"))
    if loads != "none":
        table.call("draw_loads", choice("loads_for", loads_for, PROBLEMS), kind, seed)
    return table.to_dict()
