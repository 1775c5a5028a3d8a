"""The figures of the docs, as Markdown tables. Name some parts to run only those.

An error marked "true" is against a solve at a tighter tolerance; any other is an estimate.
"""

import functools
import json
import re
import resource
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import mfsolve
from common import (
    BUILD,
    ROOT,
    Run,
    Table,
    error,
    generate,
    mixed_cluster,
    read_table,
    run_named,
    show,
    solve,
    stack,
    with_loads,
)
from peer import product_seconds

Rows = Iterator[tuple[object, ...]]
COST = "Seconds | Set-up | Iterations | GB | Error estimate"


@functools.cache
def cluster(count: int) -> Table:
    """As in the paper's largest case, but with zero-mean loads."""
    return generate(count, "0.4,0.6,1", 0.2, "--gap-between", "bounding-spheres")


def cost(run: Run) -> tuple[object, ...]:
    report = run.report
    estimate = f"{report['error_estimate']:.1e}" + " (status 3)" * (run.status != 0)
    return (
        run.seconds,
        float(report["seconds"]["setup"]),
        report["iterations"],
        run.peak_bytes / 1e9,
        estimate,
    )


def machine() -> None:
    report = solve("mobility", cluster(2)).report
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    row = (cpu[1] if cpu else "unknown", report["threads"], report["simd"], report["blas"])
    show("Machine", "CPU | Threads | Kernels | BLAS kernel", [row])


def headline() -> None:
    def rows() -> Rows:
        for problem, stokes in (("mobility", True), ("elastance", False)):
            table = with_loads(cluster(10_000), problem)
            run = solve(problem, table, "--tol", 1e-5)
            true = error(problem, run.table, solve(problem, table, "--tol", 1e-6).table)
            peer = product_seconds(table, 100, stokes)
            yield problem, *cost(run), f"{true:.1e}", peer, run.seconds / peer

    show(
        "10,000 ellipsoids at 1e-5",
        f"Problem | {COST} | True error | FMM3D product for 100, s | Ratio",
        rows(),
    )


def scaling() -> None:
    counts = [100, 1000, 10_000, 100_000]
    runs = [solve("mobility", cluster(count), "--tol", 1e-5) for count in counts]
    solving = [run.report["seconds"]["solve"] for run in runs]
    rows = [
        (n, *cost(run), s / solving[2]) for n, run, s in zip(counts, runs, solving, strict=True)
    ]
    show("Mobility at 1e-5", f"Particles | {COST} | Solve time over that of 10,000", rows)
    figure, ax = plt.subplots(figsize=(5.5, 3.6), layout="constrained")
    ax.loglog(counts, [run.seconds for run in runs], "o-", label="whole run")
    ax.loglog(counts, solving, "s-", label="without set-up and files")
    ax.loglog(counts, solving[2] * np.array(counts) / 10_000, "k:", label="linear")
    ax.set(xlabel="ellipsoids", ylabel="seconds", title="mobility at --tol 1e-5")
    ax.legend()
    figure.savefig(BUILD / "scaling.png", dpi=100)


def million() -> None:
    show(
        "1,000,000 ellipsoids at 1e-3",
        COST,
        [cost(solve("mobility", cluster(10**6), "--tol", 1e-3))],
    )


def kernels() -> None:
    lines = subprocess.run([BUILD / "bench_kernels"], capture_output=True, check=True).stdout
    rows = [
        (
            k["equation"],
            k["precision"],
            k["points"],
            k["pairs_per_second"],
            k["pairs_per_second"] / (k["limit"] or np.nan),
        )
        for k in map(json.loads, lines.splitlines())
    ]
    show(
        "Pair kernels, one core",
        "Equation | Precision | Points | Pairs a second | Share of the limit",
        rows,
    )


def threads() -> None:
    runs = [solve("mobility", cluster(10_000), "--tol", 1e-5, "--threads", n) for n in (1, 2)]
    rows = [(k + 1, *cost(run), runs[0].seconds / run.seconds) for k, run in enumerate(runs)]
    show("10,000 ellipsoids at 1e-5", f"Threads | {COST} | Speed-up", rows)


def small() -> None:
    def rows() -> Rows:
        for name in ("spheres_elastance", "ellipsoids_mobility"):
            problem = name.split("_")[1]
            table, want = (
                read_table(ROOT / "tests/data" / f"{name}{end}")
                for end in (".csv", ".expected.csv")
            )
            run = solve(problem, table)
            yield name, *cost(run), f"{error(problem, run.table, table | want):.1e}"

    show("Small problems at 1e-4", f"Case | {COST} | True error", rows())
    table = cluster(100)
    varied = table | {name: table[name] * np.linspace(0.8, 1.2, 100) for name in "ab"}
    runs = {"equal": solve("mobility", table), "all different": solve("mobility", varied)}
    show(
        "100 ellipsoids at 1e-4",
        f"Shapes | {COST} | Ratio",
        [(name, *cost(run), run.seconds / runs["equal"].seconds) for name, run in runs.items()],
    )


def resistance() -> None:
    runs = {
        p: solve(p, with_loads(cluster(1000), p))
        for p in ("mobility", "resistance", "elastance", "capacitance")
    }
    rows = [
        (name, *cost(run), run.seconds / runs["mobility"].seconds) for name, run in runs.items()
    ]
    show("1,000 ellipsoids at 1e-4", f"Problem | {COST} | Ratio", rows)


def fields() -> None:
    table = cluster(1000)
    reach = np.abs(stack(table, "x y z")).max() + 2
    grid = np.stack(np.meshgrid(*[np.linspace(-reach, reach, 100)] * 3), axis=-1)

    def rows() -> Rows:
        for tolerance in (1e-2, 1e-3, 1e-4):
            start = time.perf_counter()
            solver = mfsolve.Solver.from_table(table, field_tol=tolerance, progress=False)
            solver.mobility(stack(table, "fx fy fz"), stack(table, "tx ty tz"))
            middle = time.perf_counter()
            solver.fields(grid)
            solving, evaluating = middle - start, time.perf_counter() - middle
            yield (
                tolerance,
                solving,
                evaluating,
                evaluating / solving,
                solver.report.field_error_estimate,
            )

    show(
        "A 100^3 grid round 1,000 ellipsoids",
        "Field tolerance | Solve at 1e-4, s | Grid, s | Ratio | Error estimate",
        rows(),
    )


def contact() -> None:
    def rows() -> Rows:
        first = None
        for gap, tolerance in ((0.2, 1e-4), (0.05, 1e-4), (0.01, 1e-4)):
            run = solve("mobility", generate(1000, "1,1,1", gap), "--tol", tolerance)
            first = first or run.seconds
            yield gap, tolerance, *cost(run), run.seconds / first

    show("1,000 spheres", f"Gap | Tolerance | {COST} | Ratio", rows())


def groups() -> None:
    def rows() -> Rows:
        for count, ratio in ((2, 1), (3, 1), (3, 30), (6, 1), (10, 1)):
            sizes = np.array([1, *[1 / ratio] * (count - 1)])
            table = mixed_cluster(np.outer(sizes, [0.4, 0.6, 1]), 0.01 / ratio, 1)
            table = with_loads(table, "mobility")
            loose, tight = (solve("mobility", table, "--tol", tol) for tol in (1e-2, 1e-3))
            yield count, ratio, loose.seconds, cost(loose)[-1], tight.seconds, *cost(tight)[-2:]

    header = "Seconds at 1e-2 | Estimate | Seconds at 1e-3 | GB | Estimate"
    show("Small groups", f"Particles | Size ratio | {header}", rows())


def simulation() -> None:
    """A Stokes time is that in which a lone particle of the mean density falls by its own size."""
    table = generate(200, "0.4,0.6,1", 1.0, "--loads", "none")
    densities = np.random.default_rng(0).uniform(0.5, 1.5, 200)
    volume, drag = 4 / 3 * np.pi * 0.24, 12.38  # the harmonic mean over the three axes
    solver = mfsolve.Solver.from_table(table, tol=1e-2, progress=False)
    run = mfsolve.Simulation(
        solver, gravity=[0, 0, -drag / volume], densities=densities, min_gap=0.2
    )

    def rows() -> Rows:
        before = run.advance(0)
        for moment in (10, 20, 30, 40, 50):
            state = run.advance(moment)
            each = (state.solve_seconds - before.solve_seconds) / (state.solves - before.solves)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            start = time.perf_counter()
            mfsolve.mobility(
                state.positions,
                None,
                [0.4, 0.6, 1],
                state.orientations,
                np.outer(densities, [0, 0, -drag]),
                tol=1e-2,
                progress=False,
            )
            cold, before = time.perf_counter() - start, state
            yield (
                moment,
                state.steps,
                state.contacts,
                f"{state.least_gap:.4f}",
                each,
                cold,
                each / cold,
                peak,
                state.error_estimate,
            )

    show(
        "200 sedimenting ellipsoids at 1e-2, with a minimum gap of 0.2",
        "Stokes times | Steps | Contacts | Least gap | Solve, s | "
        "Cold solve, s | Ratio | Peak GB | Error estimate",
        rows(),
    )


def ranks() -> None:
    runs = [solve("mobility", cluster(100_000), "--threads", 1, ranks=n) for n in (1, 2)]
    rows = [
        (
            k + 1,
            *cost(run),
            runs[0].seconds / run.seconds,
            run.peak_bytes / runs[0].peak_bytes,
            run.report["bytes_per_product"] / 1e6,
        )
        for k, run in enumerate(runs)
    ]
    show(
        "100,000 ellipsoids at 1e-4, one thread a rank",
        f"Ranks | {COST} | Speed-up | Memory ratio | MB a product",
        rows,
    )
    print(f"\nThe two answers differ by {error('mobility', runs[1].table, runs[0].table):.1e}.")


def traffic() -> None:
    rows = (
        (
            n,
            solve("mobility", cluster(10_000), "--threads", 1, ranks=n).report["bytes_per_product"]
            / 1e6,
        )
        for n in (2, 4, 8)
    )
    show("10,000 ellipsoids at 1e-4", "Ranks | MB a product, from the busiest rank", rows)


if __name__ == "__main__":
    run_named(
        [
            machine,
            simulation,
            headline,
            scaling,
            million,
            kernels,
            threads,
            small,
            resistance,
            fields,
            contact,
            groups,
            ranks,
            traffic,
        ]
    )
