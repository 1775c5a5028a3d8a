"""A C solver, and all that a call into it needs: callbacks, progress, Ctrl-C and errors."""

import os
import signal
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _library
from ._arguments import (
    PROBLEMS,
    Array,
    Drive,
    Settings,
    cell_of,
    choice,
    points_of,
    real,
    rows,
    unflattened,
    whole,
)
from ._errors import InputError, InputWarning, conclude, warn
from ._library import library as c
from ._tables import NativeTable, read_body


def view(pointer: Any, *shape: int) -> Array:
    return np.asarray(np.ctypeslib.as_array(pointer, shape))


def triangles_of(shape: Any) -> Array | None:
    """The corners of each, if the shape is those, or vertices and whole numbers that index them."""
    if not isinstance(shape, tuple | list) or len(shape) != 2:
        many = np.ndim(shape) == 3 and np.shape(shape)[1:] == (3, 3) and len(shape) != 2
        return np.ascontiguousarray(real("the triangles", shape)) if many else None
    faces = np.asarray(shape[1])
    if faces.dtype.kind not in "iu" or faces.ndim != 2:
        return None
    vertices = points_of("the vertices", shape[0])
    if faces.shape[1] != 3 or not ((faces >= 0) & (faces < len(vertices))).all():
        raise InputError(f"each triangle must be three indices, from 0 to {len(vertices) - 1}")
    return np.ascontiguousarray(vertices[faces])


class ProgressBar:
    """One line on standard error, for work that has taken over half a second."""

    def __init__(self) -> None:
        self.start = time.monotonic()
        self.due = self.start + 0.5
        self.width = 0

    def __call__(self, stage: str, fraction: float) -> None:
        now = time.monotonic()
        if now >= self.due:
            bar = "#" * int(20 * fraction)
            text = f"{stage:10} [{bar:20}] {fraction:4.0%}  {now - self.start:.0f} s"
            print("\r" + text.ljust(self.width), end="", file=sys.stderr, flush=True)
            self.due, self.width = now + 0.1, len(text)

    def clear(self) -> None:
        if self.width:
            print("\r" + " " * self.width + "\r", end="", file=sys.stderr, flush=True)


def is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class Handle:
    def __init__(self, settings: Settings) -> None:
        self.pointer: int = c.mfs_solver_create()
        if not self.pointer:
            raise MemoryError
        weakref.finalize(self, c.mfs_solver_destroy, self.pointer)
        self.lock = threading.Lock()
        self.raised: list[BaseException] = []  # by callbacks, which cannot raise through C
        self.callbacks: list[Any] = []  # the library points to these
        self.progress = settings.get("progress")
        self.span = (0.0, 1.0)  # the part of the whole work that the present call is
        self.configure(settings)

    def __reduce__(self) -> Any:
        raise TypeError("a solver cannot be copied or pickled; its results can")

    def check(self, status: int) -> None:
        culprits = (c.mfs_solver_culprit(self.pointer, k) for k in range(2))
        conclude(status, c.mfs_solver_message(self.pointer), tuple(i for i in culprits if i >= 0))

    def call(self, name: str, *arguments: object) -> None:
        self.check(self.run(getattr(c, "mfs_solver_" + name), self.pointer, *arguments))

    def run(self, function: Callable[..., int], *arguments: object) -> int:
        """Calls the library, and raises what a callback did meanwhile."""
        status = function(*arguments)
        if self.raised:
            error = self.raised[0]
            self.raised.clear()
            raise error
        return status

    def guard(self, prototype: Any, function: Callable[..., object]) -> Any:
        """A C callback that cancels the work if `function` raises."""
        raised = self.raised  # and not self, which would then wait for the garbage collector

        def callback(_context: object, *arguments: object) -> int:
            try:
                function(*arguments)
            except BaseException as error:
                raised.append(error)
            return bool(raised)

        return prototype(callback)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Claims the solver, shows progress, and turns Ctrl-C into a clean stop."""
        if not self.lock.acquire(blocking=False):
            raise RuntimeError("the solver is busy, on another thread or around this callback")
        bar = ProgressBar()
        wanted = is_watched() if self.progress is None else self.progress
        show = wanted if callable(wanted) else bar if wanted else lambda *_: None
        self.span = (0.0, 1.0)
        callback = self.guard(
            _library.Progress,
            lambda stage, done: show(stage.decode(), self.span[0] + done * self.span[1]),
        )
        interruptible = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        try:
            if interruptible:
                signal.signal(signal.SIGINT, lambda *_: self.raised.append(KeyboardInterrupt()))
            c.mfs_solver_set_progress(self.pointer, callback, None)
            yield
            self.run(lambda: 0)
        finally:
            c.mfs_solver_set_progress(self.pointer, None, None)
            if interruptible:
                signal.signal(signal.SIGINT, signal.default_int_handler)
            self.raised.clear()
            self.lock.release()
            bar.clear()

    def configure(self, s: Settings) -> None:
        self.call("set_tolerance", s.get("tol", 1e-4))
        self.call("set_field_tolerance", s.get("field_tol") or 0)
        self.call("set_viscosity", s.get("viscosity", 1))
        self.call("set_permittivity", s.get("permittivity", 1))
        self.call("set_threads", whole("threads", s.get("threads") or 0))
        self.call("set_memory_limit", s.get("memory_limit") or 0)
        self.call("set_simd", s.get("simd", "auto").encode())
        self.call(
            "set_summation",
            choice("summation", s.get("summation", "auto"), ("auto", "direct", "fast")),
        )
        family = choice("point_family", s.get("point_family", "auto"), ("auto", "design", "rings"))
        proxies = whole("proxies", s.get("proxies") or 0)
        self.call(
            "set_discretisation",
            family,
            proxies,
            s.get("collocation_ratio") or 0,
            s.get("proxy_offset") or 0,
        )
        self.call("set_gmres_tolerance", s.get("gmres_tol") or 0)
        treatments = ("auto", "resolved", "corrected", "whole")
        self.call(
            "set_close_pairs", choice("close_pairs", s.get("close_pairs", "auto"), treatments)
        )
        self.call("set_degree", whole("degree", s.get("degree") or 0))
        self.call("set_time_limit", s.get("time_limit") or 0)
        self.call("set_shrink_to_gap", s.get("shrink_to_gap") or 0)
        self.slit = s.get("slit")
        if self.slit is not None and not self.slit > 0:
            raise InputError(f"the width of a slit must be positive, not {self.slit}")
        self.wall = bool(s.get("wall") or self.slit)
        self.call("set_wall", self.wall)
        self.call("set_slit", self.slit or 0)
        if (box := s.get("box")) is not None:
            self.call("set_box", cell_of(box))
        for name, shape in s.get("custom_shapes", {}).items():
            self.define_shape(name, shape, s)

    def define_shape(self, name: str, shape: Any, settings: Settings) -> None:
        if isinstance(shape, str | os.PathLike | Mapping):
            table = NativeTable(shape) if isinstance(shape, Mapping) else read_body(shape, settings)
            table.call("define_shape", self.pointer, name.encode())
        elif (corners := triangles_of(shape)) is not None:
            self.call("define_mesh_shape", name.encode(), len(corners), corners)
            if mended := c.mfs_solver_message(self.pointer):
                warn(mended.decode(), InputWarning)
        else:
            self.define_smooth_shape(name, shape)

    def define_smooth_shape(self, name: str, shape: Any) -> None:
        numbers = np.ascontiguousarray(real(f"the shape {name}", shape))
        side = round(numbers.size**0.5)
        if numbers.ndim == 3 and len(numbers) == 2:
            points, normals = (points_of(f"the shape {name}", part) for part in numbers)
            self.call("define_surface_shape", name.encode(), len(points), points, normals)
        elif numbers.shape == (side * side,):
            self.call("define_harmonic_shape", name.encode(), side - 1, numbers)
        else:
            raise InputError(
                f"the shape {name} must be (degree + 1)^2 coefficients, (points, normals), "
                "(vertices, triangles), a table of beads or a file"
            )

    def set_drive(self, problem: str, drive: Drive) -> None:
        stokes = choice("problem", problem, PROBLEMS) < 2
        gradient = rows("flow_gradient", unflattened(drive.get("flow_gradient"), 3), 1, 3, 3)
        gradient[0, 0, 1] += drive.get("shear", 0)
        self.call("set_linear_flow", rows("flow", drive.get("flow"), 1, 3), gradient)
        pressure = rows("pressure_gradient", drive.get("pressure_gradient"), 1, 2)
        self.call("set_pressure_gradient", pressure)
        self.call("set_applied_field", rows("field", drive.get("field"), 1, 3))
        self.call("want_moments", bool(drive.get("stresslets") or drive.get("dipoles")))
        background, data = drive.get("background"), drive.get("boundary_data")

        def give_background(_problem: int, count: int, points: Any, values: Any) -> None:
            assert background
            found = real("the background", background(view(points, count, 3).copy()))
            if stokes:
                width = 4 if found.shape[-1:] == (4,) else 3
                view(values, count, 4)[:, :width] = rows("the background", found, count, width)
            else:
                view(values, count)[:] = rows("the background", found, count)

        def give_data(_problem: int, particle: int, count: int, *arrays: Any) -> None:
            assert data
            found = data(
                particle, view(arrays[0], count, 3).copy(), view(arrays[1], count, 3).copy()
            )
            each = (3,) if stokes else ()
            view(arrays[2], count, *each)[:] = rows("the boundary data", found, count, *each)

        self.callbacks = [
            self.guard(_library.Background, give_background) if background else None,
            self.guard(_library.BoundaryData, give_data) if data else None,
        ]
        self.call("set_background", self.callbacks[0], None)
        self.call("set_boundary_data", self.callbacks[1], None)
