"""The experiments of Broms, Barnett and Tornberg (arXiv:2409.04215), at the paper's settings.

Prints Markdown tables, and draws into the build folder. Name some parts to run only those. Where
the paper has a boundary integral reference, this has an automatic solve to a tighter tolerance.
"""

import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import mfsolve
import multiblob
from common import BUILD, Array, Table, generate, run_named, show, stack

SPHERE, TYPES = "1,1,1", {"S": "0.5,0.5,1", "T": "0.4,0.6,1"}
RING_POINTS = {16: 184, 22: 304, 28: 448, 34: 656, 40: 864}  # N for N_v
Rows = Iterator[tuple[Any, ...]]


def design(proxies: int, radius: float, gmres: float = 1e-7) -> dict[str, Any]:
    return {
        "point_family": "design",
        "proxies": proxies,
        "proxy_offset": 1 - radius,
        "gmres_tol": gmres,
    }


def rings(proxies: int) -> dict[str, Any]:
    return {"point_family": "rings", "proxies": proxies, "proxy_offset": 0.125, "gmres_tol": 1e-7}


def solver(table: Table, tol: float, **settings: Any) -> mfsolve.Solver:
    """With the points set by hand, `tol` decides only the accuracy of the sums."""
    return mfsolve.Solver.from_table(table, tol=tol, progress=False, **settings)


def place(s: mfsolve.Solver, table: Table) -> mfsolve.Solver:
    s.move(stack(table, "x y z"), stack(table, "qw qx qy qz"))
    return s


def motions(s: mfsolve.Solver, loads: Array) -> Array:
    result = s.mobility(loads[:, :3], loads[:, 3:])
    return np.hstack([result.velocities, result.angular_velocities])


def relative(got: Array, want: Array) -> float:
    return float(np.abs(got - want).max() / np.abs(want).max())


def uniform(count: int, seed: int = 0) -> Array:
    """The authors draw from (0, 1)."""
    return np.random.default_rng(seed).uniform(size=(count, 6))


class RoundTrip:
    """Resistance and then mobility, whose proxy surface is 5% deeper."""

    def __init__(self, table: Table, tol: float, settings: dict[str, Any]) -> None:
        self.resistance = solver(table, tol, **settings)
        self.mobility = solver(
            table, tol, **settings | {"proxy_offset": 1.05 * settings["proxy_offset"]}
        )

    def error(self, table: Table, want: Array) -> float:
        held = place(self.resistance, table).resistance(want[:, :3], want[:, 3:])
        return relative(
            motions(place(self.mobility, table), np.hstack([held.forces, held.torques])), want
        )

    def iterations(self) -> tuple[int, int]:
        return self.mobility.report.iterations, self.resistance.report.iterations

    def residual(self, moved: Array) -> float:
        """Over the speed of the surface at the same point, at 1,800 points a particle."""
        surfaces = self.mobility.surfaces(30)
        arms = surfaces.points - self.mobility.positions[:, None, None]
        speeds = moved[:, None, None, :3] + np.cross(moved[:, None, None, 3:], arms)
        return float((surfaces.residuals / np.linalg.norm(speeds, axis=-1)).max())


def present(
    name: str, title: str, header: str, rows: Rows, drawn: Sequence[int], scale: str = "linear"
) -> None:
    """Prints the rows, and draws some of their columns against the first."""
    found, names = list(rows), header.split(" | ")
    show(title, header, found)
    figure, ax = plt.subplots(figsize=(5, 3.6), layout="constrained")
    for k in drawn:
        ax.semilogy([row[0] for row in found], [row[k] for row in found], "o:", label=names[k])
    ax.set(title=title, xlabel=names[0], xscale=scale)
    ax.legend(fontsize="small")
    figure.savefig(BUILD / f"paper_{name}.png", dpi=80)


def elastance() -> None:
    table, charges = generate(10, SPHERE, 0.1), uniform(10)[:, 0]
    want = solver(table, 1e-9).elastance(charges).potentials
    rate = 1.05 - np.sqrt(0.1 + 0.1**2 / 4)

    def rows() -> Rows:
        for n in (100, 200, 400, 686, 970):
            s = solver(table, 1e-10, summation="direct", field_tol=0.1, **design(n, 0.7, 1e-8))
            result = s.elastance(charges)
            residual = s.surfaces(40).residuals.max() / np.abs(want).max()
            yield (
                n,
                result.iterations,
                residual,
                rate**n**0.5,
                relative(result.potentials, want),
                rate ** (2 * n**0.5),
            )

    present(
        "elastance",
        "Elastance of 10 spheres at gap 0.1",
        "N | Iterations | Residual | Predicted rate | Error of potentials | Twice that rate",
        rows(),
        [2, 3, 4, 5],
    )


def five_spheres() -> None:
    """The two-way error beside the true one, and the multiblob method on the same systems."""
    tables = [
        generate(5, SPHERE, gap, "--seed", k) for k, gap in enumerate(np.geomspace(0.1, 2, 8))
    ]
    trip, exact = RoundTrip(tables[0], 1e-7, design(686, 0.59)), solver(tables[0], 1e-8)

    def rows() -> Rows:
        for k, (gap, table) in enumerate(zip(np.geomspace(0.1, 2, 8), tables, strict=True)):
            loads = uniform(5, k)
            want = motions(place(exact, table) if gap > 0.4 else solver(table, 1e-6), loads)
            true = relative(motions(place(trip.mobility, table), loads), want)
            blobs = (
                relative(multiblob.mobility(stack(table, "x y z"), loads, n), want)
                for n in (162, 686)
            )
            yield gap, true, trip.error(table, want), *blobs

    present(
        "five_spheres",
        "Five spheres, N = 686",
        "Gap | True error | Two-way error | Multiblob, 162 blobs | Multiblob, 686 blobs",
        rows(),
        [1, 2, 3, 4],
        "log",
    )


def iterations() -> None:
    def by_gap() -> Rows:
        trip = RoundTrip(generate(10, SPHERE, 1), 1e-5, design(686, 0.7))
        for gap in (0.05, 0.1, 0.2, 0.5, 1.0):
            yield gap, trip.error(generate(10, SPHERE, gap), uniform(10)), *trip.iterations()

    def by_count() -> Rows:
        for count in (10, 50, 200):
            trip = RoundTrip(generate(count, SPHERE, 1), 1e-5, design(400, 0.7))
            row: list[float] = []
            for gap in (0.2, 1):
                row += [
                    trip.error(generate(count, SPHERE, gap), uniform(count)),
                    *trip.iterations(),
                ]
            yield count, *row

    present(
        "gaps",
        "Iterations for 10 spheres, N = 686",
        "Gap | Two-way error | Mobility | Resistance",
        by_gap(),
        [2, 3],
        "log",
    )
    present(
        "counts",
        "Iterations against P, N = 400",
        "P | Two-way, gap 0.2 | Mobility, 0.2 | Resistance, 0.2 | "
        "Two-way, gap 1 | Mobility, 1 | Resistance, 1",
        by_count(),
        [2, 3, 5, 6],
        "log",
    )


def ellipsoids() -> None:
    table, want = generate(4, TYPES["T"], 0.5), uniform(4)

    def rows() -> Rows:
        for count, proxies in RING_POINTS.items():
            trip = RoundTrip(table, 1e-6, rings(proxies) | {"field_tol": 1e-3})
            yield count, trip.error(table, want), trip.residual(want)

    present(
        "ellipsoids", "Four ellipsoids at gap 0.5", "N_v | Two-way error | Residual", rows(), [1, 2]
    )


def table() -> None:
    def rows() -> Rows:
        for count, gap in ((100, 0.5), (500, 0.5), (100, 0.1), (100, 0.05)):
            for kind, axes in TYPES.items():
                cluster, want = generate(count, axes, gap), uniform(count)
                trip = RoundTrip(
                    cluster, 1e-5 if gap > 0.1 else 1e-3, rings(864) | {"field_tol": 1e-3}
                )
                error = trip.error(cluster, want)
                seconds = [
                    s.report.setup_seconds + s.report.solve_seconds
                    for s in (trip.mobility, trip.resistance)
                ]
                yield (
                    f"{kind}, {count}, {gap}",
                    trip.residual(want),
                    error,
                    *trip.iterations(),
                    *seconds,
                )

    show(
        "The table of ellipsoids, N_v = 40",
        "Type, P, gap | Residual | Two-way error | Iterations, mobility | resistance | "
        "Seconds, mobility | resistance",
        rows(),
    )


def large() -> None:
    cluster, loads = (
        generate(10_000, TYPES["T"], 0.2, "--gap-between", "bounding-spheres"),
        uniform(10_000),
    )
    start = time.perf_counter()
    s = solver(cluster, 1e-6, **rings(656))
    got, seconds = motions(s, loads), time.perf_counter() - start
    error = relative(got, motions(solver(cluster, 1e-6), loads))
    show(
        "10,000 ellipsoids, N_v = 34",
        "Seconds | Iterations | Error",
        [(seconds, s.report.iterations, error)],
    )


def two_spheres() -> None:
    """The error of the motion along the load, over that of one sphere alone."""
    gravity, torque = (np.tile(np.eye(6)[k] * drag * np.pi, (2, 1)) for k, drag in ((2, 6), (4, 8)))
    tables = [
        {"x": np.array([0, 2 + gap]), "y": np.zeros(2), "z": np.zeros(2), "radius": np.ones(2)}
        for gap in (0.2, 0.05)
    ]
    cases = [
        (t, loads, motions(solver(t, 1e-7), loads)) for t in tables for loads in (gravity, torque)
    ]

    def rows() -> Rows:
        for n in (100, 200, 290, 400, 600):
            s = solver(tables[0], 1e-3, summation="direct", **design(n, 0.7, 1e-10))
            errors = []
            for pair, loads, want in cases:
                s.move(stack(pair, "x y z"))
                errors.append(float(np.abs(motions(s, loads) - want)[loads != 0].max()))
            yield n, *errors

    present(
        "two_spheres",
        "Two spheres side by side",
        "N | Gravity, gap 0.2 | Torque, gap 0.2 | Gravity, gap 0.05 | Torque, gap 0.05",
        rows(),
        [1, 2, 3, 4],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mfsolve.AccuracyWarning)  # the errors are what is measured
    run_named([elastance, five_spheres, iterations, ellipsoids, table, large, two_spheres])
