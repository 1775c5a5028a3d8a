"""Packings, boxes, the wall and Brownian motion, as Markdown tables. Name parts to run those."""

import resource
import subprocess
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mfsolve
from common import BUILD, Array, Table, ellipsoids, error, run_named, show, solve, stack, with_loads

AXES = (0.4, 0.6, 1)
PACKINGS: dict[str, Callable[[], Any]] = {
    "1,000 spheres at 30%": lambda: mfsolve.generate(1000, radius=1, fraction=0.3),
    "1,000 spheres at 45%": lambda: mfsolve.generate(1000, radius=1, fraction=0.45),
    "200 ellipsoids at 10%": lambda: mfsolve.generate(200, axes=AXES, fraction=0.1),
    "200 ellipsoids at 30%": lambda: mfsolve.generate(200, axes=AXES, fraction=0.3),
    "100 discs at 10%": lambda: mfsolve.generate(100, axes=(0.2, 1, 1), fraction=0.1),
}
Rows = Iterator[list[object]]


def packings() -> None:
    """In open space. A true error is against the next tighter solve, where that is quick."""

    def rows() -> Rows:
        for name, make in PACKINGS.items():
            table = make()
            tolerances = [1e-2] if "45%" in name or "discs" in name else [1e-2, 1e-3]
            runs = [solve("mobility", table, "--tol", tol) for tol in tolerances]
            for tol, run in zip(tolerances, runs, strict=True):
                true = "" if run is runs[-1] else error("mobility", run.table, runs[-1].table)
                yield [
                    name,
                    tol,
                    run.seconds,
                    run.peak_bytes / 1e9,
                    run.report["error_estimate"],
                    true,
                ]

    show("Packings", "Packing | Tolerance | Seconds | GB | Estimate | True error", rows())


def box_option(cell: Array | None) -> list[str]:
    assert cell is not None
    return ["--box", ",".join(map(str, cell.ravel()))]


def boxes() -> None:
    def rows() -> Rows:
        dense, dilute = (mfsolve.generate(1000, radius=1, fraction=f) for f in (0.3, 0.001))
        for name, table, tol in (
            ("30%", dense, 1e-2),
            ("30%", dense, 1e-4),
            ("0.1%", dilute, 1e-5),
        ):
            alone = solve("mobility", table, "--tol", tol)
            boxed = solve("mobility", table, "--tol", tol, *box_option(table.box))
            yield [
                name,
                tol,
                boxed.seconds,
                boxed.seconds / alone.seconds,
                boxed.peak_bytes / 1e9,
                boxed.report["error_estimate"],
            ]

    show(
        "1,000 spheres in a box",
        "Fraction | Tolerance | Seconds | Over open | GB | Estimate",
        rows(),
    )


def driven_boxes() -> None:
    """The problems behind the transport properties."""

    def rows() -> Rows:
        for name in ("1,000 spheres at 30%", "200 ellipsoids at 10%"):
            packing = PACKINGS[name]()
            table = {key: packing[key] for key in packing if key[0] not in "ft"}
            runs = (
                solve(problem, table, "--tol", 1e-2, *box_option(packing.box), *options)
                for problem, *options in (
                    ("mobility", "--set", "fz=1"),
                    ("mobility", "--shear", 1, "--stresslets"),
                    ("resistance", "--set", "vz=1"),
                    ("elastance", "--field", "0,0,1", "--dipoles"),
                )
            )
            start = time.perf_counter()
            mfsolve.transport(mfsolve.Solver.from_table(table, box=packing.box, tol=3e-2))
            whole = time.perf_counter() - start
            yield [name, *(run.seconds for run in runs), whole]

    header = "Packing | Settling | Shear | Held in a flow | Field | All of transport, at 3e-2"
    show("Seconds in a box at 1e-2", header, rows())


def ranks() -> None:
    def rows() -> Rows:
        for count, fraction, tol in (
            (4000, 0.001, 1e-5),
            (1000, 0.1, 1e-3),
            (1000, 0.3, 1e-2),
            (1000, 0.3, 1e-4),
            (8000, 0.3, 1e-2),
        ):
            table = mfsolve.generate(count, radius=1, fraction=fraction)
            options = ["--tol", tol, "--threads", 1, *box_option(table.box)]
            one, two = (solve("mobility", table, *options, ranks=n) for n in (1, 2))
            difference = error("mobility", two.table, one.table)
            yield [count, fraction, tol, one.seconds / two.seconds, difference]

    show("Two ranks in a box", "Spheres | Fraction | Tolerance | Speed-up | Difference", rows())


def monolayer(count: int) -> Table:
    """Spheres dropped at random, wherever they fit, until they cover 40% of the wall."""
    random, side = np.random.default_rng(1), np.sqrt(count * np.pi / 0.4)
    centres, placed = np.empty((count, 3)), 0
    while placed < count:
        centres[placed] = random.uniform([0, 0, 1.01], [side, side, 1.5])
        placed += bool((((centres[:placed] - centres[placed]) ** 2).sum(axis=1) > 4.001).all())
    table = dict(zip("xyz", centres.T, strict=True)) | {"radius": np.ones(count)}
    return with_loads(table, "mobility")


def wall() -> None:
    runs = ((n, solve("mobility", monolayer(n), "--wall", "--tol", 1e-2)) for n in (2000, 20000))
    rows = ([n, r.seconds, r.peak_bytes / 1e9, r.report["error_estimate"]] for n, r in runs)
    show("A monolayer at 1e-2", "Spheres | Seconds | GB | Estimate", rows)


def layers() -> None:
    """Spheres that cover 40% of a periodic floor, at gaps of 0.1 from it."""

    def row(name: str, count: int, walls: dict[str, Any], option: list[object]) -> list[object]:
        table = mfsolve.generate(count, radius=1, wall=True, coverage=0.4, gap=0.1)
        run = solve("mobility", table, *option, *box_option(table.box), "--tol", 1e-2)

        def seconds(steps: int) -> float:
            solver = mfsolve.Solver.from_table(table, box="file", tol=5e-2, **walls)
            simulation = mfsolve.Simulation(solver, forces=[0, 0, -10], kT=1, step=0.01)
            start = time.perf_counter()
            simulation.advance(0.01 * steps)
            return time.perf_counter() - start

        short = seconds(2)
        step = (seconds(22) - short) / 20 if count <= 2000 else ""
        estimate = run.report["error_estimate"]
        return [name, count, run.seconds, run.peak_bytes / 1e9, estimate, short, step]

    domains: list[tuple[str, dict[str, Any], list[object]]] = [
        ("Floor", {"wall": True}, ["--wall"]),
        ("Slit of 3 radii", {"slit": 3}, ["--slit", 3]),
    ]
    rows = (row(name, n, walls, option) for name, walls, option in domains for n in (2000, 20000))
    header = "Seconds at 1e-2 | GB | Estimate | A run of two steps at 5e-2 | Each further step"
    show("Layers", f"Domain | Spheres | {header}", rows)


def finite_size_term(fraction: float, count: int, viscosity: float) -> float:
    """Ladd's (1990): what a box takes off the self-diffusion."""
    return float(1.7601 * (fraction / count) ** (1 / 3) - fraction / count) / viscosity


def transport() -> None:
    """Beside Ladd (1990), with his terms for the finite size and Carnahan and Starling's S(0)."""
    ladd = {
        0.1: (1.311, 0.816, 0.522),
        0.2: (1.808, 0.635, 0.271),
        0.3: (2.655, 0.465, 0.135),
        0.4: (4.249, 0.314, 0.0642),
        0.45: (5.629, 0.248, 0.0455),
    }

    def rows(count: int = 64) -> Rows:
        for f, published in ladd.items():
            frames = 16 if f < 0.25 else 4
            tables = (mfsolve.generate(count, radius=1, fraction=f, seed=k) for k in range(frames))
            found = mfsolve.transport(tables, tol=5e-2)
            finite = finite_size_term(f, count, found.viscosity.value)
            structure = (1 - f) ** 4 / (1 + 4 * f + 4 * f**2 - 4 * f**3 + f**4)
            ours = zip(
                (found.viscosity, found.self_diffusion, found.sedimentation),
                (0, finite, structure * finite),
                published,
                strict=True,
            )
            yield [f, *(f"{e.value + term:.4g} ± {e.error:.1g} ({want})" for e, term, want in ours)]

    show("Random spheres", "Fraction | Viscosity | Self-diffusion | Sedimentation", rows())


def shear() -> None:
    solver = mfsolve.Solver.from_table(
        mfsolve.generate(200, radius=1, fraction=0.3, gap=0.011), box="file", tol=2e-2
    )
    simulation = mfsolve.Simulation(solver, shear=1, stress=True, min_gap=0.01)
    start = time.perf_counter()

    def rows() -> Rows:
        for strain in (0.49, 0.51, 4.49, 4.51, 5):
            simulation.advance(strain - 0.015)
            state = simulation.advance(strain)
            assert state.box is not None and state.stress is not None
            tilt = state.box[1, 0] / state.box[0, 0]
            parts = [state.stress[name][0] for name in ("viscosity", "contact_xy")]
            yield [strain, tilt, *parts, state.least_gap, time.perf_counter() - start]

    header = "Strain | Tilt | Viscosity | Of which contacts | Least gap | Seconds"
    show("200 spheres at 30%, sheared", header, rows())


def sedimentation() -> None:
    """In a Stokes time, a lone ellipsoid falls by about its own size."""
    table = mfsolve.generate(200, axes=AXES, fraction=0.1, loads="none")
    solver = mfsolve.Solver.from_table(table, tol=1e-2, shrink_to_gap=0.011)
    weight, start = [0, 0, -12.38], time.perf_counter()
    solver.mobility(weight)
    cold = time.perf_counter() - start
    state = mfsolve.Simulation(solver, forces=weight, min_gap=0.01).advance(10)
    row = [state.steps, state.least_gap, state.solve_seconds / state.solves / cold]
    show(
        "200 ellipsoids at 10%, for ten Stokes times",
        "Steps | Least gap | Solve over a cold one",
        [row],
    )


def time_steps() -> None:
    """The true error is of a step's degree and sums, at the last state, under the run's own kind of
    load, against a solve that is eight times as tight."""
    brownian: dict[str, Any] = {"kT": 1, "step": 0.01}
    sheared: dict[str, Any] = {"shear": 1, "min_gap": 0.01}

    def row(name: str, count: int, axes: Any, fraction: float, run: dict[str, Any]) -> list[object]:
        table = mfsolve.generate(count, axes=axes, fraction=fraction, loads="none")
        spacing: dict[str, Any] = {"shrink_to_gap": 0.011} if run is sheared else {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mfsolve.InputWarning)  # of the shrinking
            solver = mfsolve.Solver.from_table(table, box="file", tol=5e-2, **spacing)
        start = time.perf_counter()
        end = mfsolve.Simulation(solver, **run).run(1, 10 if run is sheared else 1).final
        seconds, degree = time.perf_counter() - start, solver.report.degree
        sizes = np.outer(solver.shrinkage, axes)
        last = ellipsoids(end.positions, sizes, end.orientations)
        options = box_option(end.box) + (["--shear", "1"] if run is sheared else [])
        last = last if run is sheared else with_loads(last, "mobility")
        used = solve("mobility", last, *options, "--tol", 5e-2, "--degree", degree)
        true = error("mobility", used.table, solve("mobility", last, *options, "--tol", 6e-3).table)
        return [name, end.steps, seconds, degree, end.error_estimate, true]

    runs = (
        ("1,000 spheres at 30%, Brownian", 1000, (1, 1, 1), 0.3, brownian),
        ("64 spheres at 45%, Brownian", 64, (1, 1, 1), 0.45, brownian),
        ("200 ellipsoids at 10%, Brownian", 200, AXES, 0.1, brownian),
        ("200 spheres at 45%, sheared", 200, (1, 1, 1), 0.45, sheared),
        ("40 rods (1:1:10) at 3%, sheared", 40, (0.1, 0.1, 1), 0.03, sheared),
    )
    header = "Run | Steps | Seconds | Degree | Estimate | True error"
    show("A unit of time in a box at 5e-2", header, (row(*run) for run in runs))


def brownian_memory() -> None:
    def resident() -> float:
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6

    def rows() -> Rows:
        for name, shape, fraction in (("spheres", (1, 1, 1), 0.3), ("ellipsoids", AXES, 0.1)):
            table = mfsolve.generate(20, axes=shape, fraction=fraction)
            solver = mfsolve.Solver.from_table(table, box="file", tol=5e-2)
            simulation = mfsolve.Simulation(solver, kT=1)
            step, sizes = simulation.advance(0).advised_step, []
            for steps in (100, 500, 1000):
                simulation.advance(steps * step)
                sizes.append(resident())
            yield [f"20 {name} at {fraction:.0%}", *sizes]

    show("Megabytes in a Brownian run", "Packing | 100 steps | 500 | 1,000", rows())


def batch_mean(samples: Array) -> str:
    """Of frames by independent copies."""
    copies = samples.mean(axis=0)
    return f"{copies.mean():.3f} ± {copies.std() / np.sqrt(len(copies) - 1):.3f}"


def boltzmann() -> None:
    """Copies that are far apart start in equilibrium and take the default step, with kT = 1."""
    random, copies, least = np.random.default_rng(1), 100, 0.01
    places = np.outer(np.arange(copies), [1e4, 0, 0])

    def heights() -> list[object]:
        start = places + np.outer(1 + least + random.exponential(0.25, copies), [0, 0, 1])
        run = mfsolve.simulate(
            start,
            1,
            forces=[0, 0, -4],
            time=60,
            frames=15,
            wall=True,
            kT=1,
            tol=3e-2,
            min_gap=least,
        )
        return [
            "Heavy spheres: mean gap",
            batch_mean(run.positions[1:, :, 2] - 1),
            least + 0.25,
            run.final.steps,
        ]

    def springs(copies: int = 60) -> list[object]:
        r = np.linspace(2 + least, 5, 2001)
        weights = r**2 * np.exp(-8 * (r - 2) ** 2)
        weights /= weights.sum()

        def pull(_time: float, positions: Array, _orientations: Array) -> Array:
            d = positions[copies:] - positions[:copies]
            force = 16 * d * (1 - 2 / np.linalg.norm(d, axis=1))[:, None]
            return np.vstack([force, -force])

        start = np.vstack(
            [
                places[:copies],
                places[:copies] + np.outer(random.choice(r, copies, p=weights), [0, 0, 1]),
            ]
        )
        run = mfsolve.simulate(
            start, 1, time=10, frames=10, kT=1, tol=3e-2, min_gap=least, extra_forces=pull
        )
        gaps = np.linalg.norm(run.positions[1:, copies:] - run.positions[1:, :copies], axis=-1) - 2
        return ["Spheres on a spring: mean gap", batch_mean(gaps), weights @ r - 2, run.final.steps]

    show("Equilibrium", "Case | Found | Boltzmann | Steps", (case() for case in (heights, springs)))


def tilts() -> None:
    def rows() -> Rows:
        for scheme, options in (("with the drift", []), ("without", ["without"])):
            done = subprocess.run(
                [BUILD / "bench_tilts", *options], capture_output=True, check=True
            )
            for row in done.stdout.decode().splitlines():
                yield [scheme, *row.split("|")]

    show("Heavy spheroids", "Scheme | Of | Found | Boltzmann", rows())


def hard_spheres(count: int = 50) -> None:
    """At 30% in a box, beside Monte Carlo packings and Ladd's self-diffusion."""
    tables = [mfsolve.generate(count, radius=1, fraction=0.3, seed=k) for k in range(400)]
    side = (count * 4 / 3 * np.pi / 0.3) ** (1 / 3)
    edges = [2, 2.1, 2.3, 2.7, 3.3, 4]

    def shells(frames: Array) -> list[str]:
        d = frames[:, None] - frames[:, :, None]
        distances = np.linalg.norm(d - side * np.round(d / side), axis=-1)
        counts = np.array([np.histogram(r, edges)[0] / count for r in distances])
        return [batch_mean(shell.reshape(10, -1).T) for shell in counts.T]

    def simulation(k: int, step: float | None = None) -> mfsolve.Simulation:
        solver = mfsolve.Solver.from_table(tables[k], box="file", tol=5e-2)
        return mfsolve.Simulation(solver, kT=1, seed=k + 1, step=step)

    packed = np.array([stack(table, "x y z") for table in tables])
    rows = [["Brownian", *shells(simulation(0).run(200, 100).positions[1:])]]
    rows += [["Monte Carlo", *shells(packed)]]
    show("Neighbours by distance", " | 2 to 2.1 | to 2.3 | to 2.7 | to 3.3 | to 4", rows)
    step, lone = 1e-3, 1 / (6 * np.pi)
    moves = [np.diff(simulation(k, step).run(8 * step, 8).positions, axis=0) for k in range(16)]
    found = np.square(moves).mean(axis=(2, 3)).T / (2 * step * lone)
    finite = finite_size_term(0.3, count, 2.655)
    show("Short-time self-diffusion", "Found | Ladd", [[batch_mean(found + finite), 0.465]])


if __name__ == "__main__":
    run_named(
        [
            packings,
            boxes,
            driven_boxes,
            ranks,
            wall,
            layers,
            transport,
            shear,
            sedimentation,
            time_steps,
            brownian_memory,
            boltzmann,
            tilts,
            hard_spheres,
        ]
    )
