"""Time stepping."""

from __future__ import annotations

import os
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array, Flow, check_keywords, rows, whole
from ._errors import InputError, InputWarning, warn
from ._handle import view
from ._library import Forces, SimulationReport, fetch
from ._library import library as c
from ._results import State, Trajectory
from ._solver import Solver
from ._tables import NativeTable, Path, columns

if TYPE_CHECKING:
    from typing_extensions import Unpack

ExtraForces = Callable[[float, Array, Array], ArrayLike]
_LONG_STEP = 10  # MFS_LONG_STEP


class Simulation:
    """Moves a solver's particles in Stokes flow, from where they are and from time 0.

    `forces` and `torques` are constant, as are the velocities of held particles. `gravity` adds
    buoyant weights, from `densities`. `extra_forces(time, positions, orientations)` returns more,
    as (P, 3) forces or (P, 6) with torques. Contact forces keep pairs `min_gap` apart. `step` fixes
    the time step. `kT` adds Brownian motion, with the noise of `seed`. The other keywords are
    those of `Solver.mobility`.
    """

    def __init__(
        self,
        solver: Solver,
        forces: ArrayLike | None = None,
        torques: ArrayLike | None = None,
        *,
        velocities: ArrayLike | None = None,
        angular_velocities: ArrayLike | None = None,
        gravity: ArrayLike | None = None,
        densities: ArrayLike | None = None,
        fluid_density: float = 0,
        extra_forces: ExtraForces | None = None,
        min_gap: float | None = None,
        step: float | None = None,
        kT: float = 0,
        seed: int = 1,
        **drive: Unpack[Flow],
    ) -> None:
        check_keywords(drive, Flow)
        if (gravity is None) != (densities is None):
            raise InputError("gravity and densities go together")
        self.solver, self._drive, self._token = solver, drive, object()
        self._unjudged_step = step or 0
        self._pointer: int = c.mfs_simulation_create(solver._handle.pointer)
        if not self._pointer:
            raise MemoryError
        weakref.finalize(self, c.mfs_simulation_destroy, self._pointer)
        given, held = solver._given(
            "mobility",
            solver._pairs(forces=forces, torques=torques),
            solver._pairs(velocities=velocities, angular_velocities=angular_velocities),
        )
        count = len(solver)

        def add_forces(time: float, centres: Any, turns: Any, loads: Any) -> None:
            assert extra_forces
            found = extra_forces(time, view(centres, count, 3).copy(), view(turns, count, 4).copy())
            width = 6 if np.shape(found)[-1:] == (6,) else 3
            view(loads, count, 6)[:, :width] += np.where(
                held, 0, rows("extra_forces", found, count, width)
            )

        self._callback = solver._handle.guard(Forces, add_forces) if extra_forces else None
        with solver._handle.working():
            self._call("set_kT", kT)
            self._call("set_seed", whole("seed", seed, 2**63 - 1))
            self._call("set_loads", given)
            self._call("set_forces", self._callback, None)
            self._call("set_fixed_step", step or 0)
            self._call("set_min_gap", min_gap or 0)
            if gravity is not None:
                excess = rows("densities", densities, count) - fluid_density
                self._call("set_gravity", rows("gravity", gravity, 1, 3), excess)

    def _call(self, name: str, *arguments: object) -> None:
        handle = self.solver._handle
        handle.check(handle.run(getattr(c, "mfs_simulation_" + name), self._pointer, *arguments))

    def _take_solver(self) -> None:
        if self.solver._driver is not self._token:
            self.solver._set_drive("mobility", self._drive)
            self._call("set_forces", self._callback, None)  # what the solver holds is not ours
            self.solver._driver = self._token

    def _state(self) -> State:
        centres, turns, motions = (np.empty((len(self.solver), n)) for n in (3, 4, 6))
        c.mfs_simulation_state(self._pointer, centres, turns, motions)
        self.solver._table |= columns("x y z", centres.copy()) | columns(
            "qw qx qy qz", turns.copy()
        )
        facts = fetch(c.mfs_simulation_facts, self._pointer, SimulationReport)
        if self._unjudged_step > _LONG_STEP * facts["advised_step"] > 0:
            warn(
                f"the step {self._unjudged_step:g} is too long for this kT and these loads, and "
                f"will distort the distributions; {facts['advised_step']:.2g} is advised",
                InputWarning,
            )
        self._unjudged_step = 0
        return State(
            positions=centres,
            orientations=turns,
            velocities=motions[:, :3],
            angular_velocities=motions[:, 3:],
            stresslets=self.solver._moments() if self._drive.get("stresslets") else None,
            box=self.solver.box,
            **facts,
        )

    def advance(self, time: float) -> State:
        """Goes on to this time, and leaves the solver solved there, for its fields."""
        with self.solver._handle.working():
            self._take_solver()
            self._call("advance", time)
            return self._state()

    def run(self, time: float, frames: int = 20) -> Trajectory:
        """Goes on to this time, and returns the present state and `frames` evenly spaced ones."""
        start = fetch(c.mfs_simulation_facts, self._pointer, SimulationReport)["time"]
        if whole("frames", frames) < 1 or not start < time < np.inf:
            raise InputError(f"a run needs at least one frame, and a finite time after {start}")
        times, states = np.linspace(start, time, int(frames) + 1), []
        with self.solver._handle.working():
            self._take_solver()
            for k, moment in enumerate(times):
                self.solver._handle.span = (max(0, k - 1) / frames, min(k, 1) / frames)
                self._call("advance", moment)
                states.append(self._state())

        def stack(name: str) -> Array:
            return np.array([getattr(state, name) for state in states])

        return Trajectory(
            times,
            stack("positions"),
            stack("orientations"),
            stack("velocities"),
            stack("angular_velocities"),
            stack("stresslets") if self._drive.get("stresslets") else None,
            states[-1],
            None if states[-1].box is None else stack("box"),
        )

    def write(self, path: Path, time: float, frames: int = 20, *, resume: bool = False) -> State:
        """Runs from time 0 into an .xyz or .csv trajectory, as `mfsolve simulate` does."""
        self._unjudged_step = 0  # the library warns
        table, handle = NativeTable(self.solver._table), self.solver._handle
        with handle.working():
            self._take_solver()
            table.check(
                handle.run(
                    c.mfs_table_simulate,
                    table.pointer,
                    self._pointer,
                    time,
                    whole("frames", frames),
                    os.fsencode(path),
                    bool(resume),
                )
            )
            return self._state()
