"""HOOMD-blue's GSD files, through the optional package gsd."""

from pathlib import Path
from typing import Any

import numpy as np

from ._arguments import BoxedTable
from ._errors import InputError


def is_gsd(path: str) -> bool:
    if not Path(path).is_file():  # a pipe can be read only once
        return False
    with Path(path).open("rb") as file:
        return file.read(8) == b"\xdf\x65" * 4


def _axes_of_type(path: str, shape: dict[str, Any] | None) -> list[float]:
    """NaN where the type says nothing."""
    if not shape:
        return [np.nan] * 3
    kind = str(shape.get("type")).lower()
    if kind == "ellipsoid" and all(name in shape for name in "abc"):
        return [shape[name] for name in "abc"]
    if kind == "sphere":
        return [shape.get("diameter", np.nan) / 2] * 3
    raise InputError(f"{path}: only spheres and ellipsoids can be read, not {shape}")


def _open(path: str) -> Any:
    try:
        import gsd.hoomd
    except ImportError:
        raise ImportError("reading GSD files needs the package gsd: pip install gsd") from None
    try:
        return gsd.hoomd.open(path)
    except RuntimeError as error:
        raise InputError(f"{path}: {error}") from None


def count_gsd_frames(path: str) -> int:
    with _open(path) as file:
        return len(file)


def read_gsd(path: str, index: int) -> BoxedTable:
    try:
        with _open(path) as file:
            frame = file[index]
            stored = {
                name
                for name in ("diameter", "velocity", "charge")
                for k in (0, index % len(file))
                if file.file.chunk_exists(k, "particles/" + name)
            }
    except IndexError:
        raise InputError(f"{path}: there is no such frame") from None
    except RuntimeError as error:
        raise InputError(f"{path}: {error}") from None
    p = frame.particles
    if p.N == 0 or p.typeid.max() >= len(p.types):
        raise InputError(f"{path}: the frame has no particles, or a type that is not named")
    shapes = [*p.type_shapes, *[None] * len(p.types)][: len(p.types)]
    axes = np.full((p.N, 3), np.nan)
    for kind in np.unique(p.typeid):
        axes[p.typeid == kind] = _axes_of_type(path, shapes[kind])
    shaped = "diameter" in stored or not np.isnan(axes).all()
    axes = np.where(np.isnan(axes), p.diameter[:, None] / 2, axes)  # which is 1 unless stored
    groups = {"x y z": p.position, "qw qx qy qz": p.orientation}
    if shaped:
        groups["a b c"] = axes
    else:
        groups["radius"] = axes[:, :1]
    if "velocity" in stored:
        groups["vx vy vz"] = p.velocity
    if "charge" in stored:
        groups["charge"] = p.charge[:, None]
    table = BoxedTable(type=np.array(p.types)[p.typeid])
    lx, ly, lz, xy, xz, yz = map(float, frame.configuration.box)  # the tilts are ratios
    if lz > 0 and frame.configuration.dimensions == 3:
        table.box = np.array([[lx, 0, 0], [xy * ly, ly, 0], [xz * lz, yz * lz, lz]])
    for names, values in groups.items():
        table.update(zip(names.split(), values.T.astype(float), strict=True))
    return table
