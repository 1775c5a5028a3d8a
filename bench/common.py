"""Running the program on particle tables, for the benchmarks."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Table = dict[str, Array]

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("MFSOLVE_BUILD", ROOT / "build"))
GIVEN = {
    "mobility": ["fx", "fy", "fz", "tx", "ty", "tz"],
    "resistance": ["vx", "vy", "vz", "wx", "wy", "wz"],
    "elastance": ["charge"],
    "capacitance": ["potential"],
}
INVERSE = {
    "mobility": "resistance",
    "resistance": "mobility",
    "elastance": "capacitance",
    "capacitance": "elastance",
}


# A small go-between, since a child's peak memory starts from that of its parent.
WATCHER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass
class Run:
    status: int
    table: Table
    report: dict[str, Any]
    seconds: float
    peak_bytes: int
    message: str


def write_table(path: Path, table: Table) -> None:
    """A table with exponents is of superellipsoids."""
    column, word = (",shape", ",superellipsoid") if "exponent" in table else ("", "")
    row = ",".join(["%.17g"] * len(table)) + word
    np.savetxt(path, np.column_stack(list(table.values())), row, header=",".join(table) + column)


def read_table(path: Path) -> Table:
    with path.open() as file:
        names = next(csv.reader(file))
        numeric = {name: k for k, name in enumerate(names) if name != "shape"}
        columns = np.loadtxt(file, delimiter=",", ndmin=2, usecols=list(numeric.values())).T
        return dict(zip(numeric, columns, strict=True))


def stack(table: Table, names: str) -> Array:
    return np.column_stack([table[name] for name in names.split()])


def generate(count: int, axes: str, gap: float | None, *options: object) -> Table:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cluster.csv")
        call = ["generate", "--count", count, "--axes", axes, "-o", path, "--quiet", *options]
        call += [] if gap is None else ["--gap", gap]
        subprocess.run([BUILD / "mfsolve", *map(str, call)], check=True)
        return read_table(path)


def solve(problem: str, table: Table, *options: object, ranks: int = 0) -> Run:
    """A cold start of the program, with its reading and writing in the time.

    The peak memory is that of its largest process. With `ranks`, it runs under mpiexec.
    """
    program = [str(BUILD / "mfsolve")]
    if ranks:
        program = [
            "mpiexec",
            "--allow-run-as-root",
            "--oversubscribe",
            "-n",
            str(ranks),
            program[0] + "-mpi",
        ]
    with tempfile.TemporaryDirectory() as folder:
        source, result, report = (Path(folder, n) for n in ("in.csv", "out.csv", "report.json"))
        write_table(source, table)
        call = [*program, problem, source, "-o", result, "--report", report, "--quiet", *options]
        start = time.perf_counter()
        child = subprocess.run(
            [sys.executable, "-S", "-c", WATCHER, *map(str, call)], capture_output=True, text=True
        )
        seconds = time.perf_counter() - start
        status, message = child.returncode, child.stderr.strip()
        if status not in (0, 3):
            raise RuntimeError(f"{problem} ended with status {status}: {message}")
        facts = json.loads(report.read_text())
        return Run(status, read_table(result), facts, seconds, 1024 * int(child.stdout), message)


def error(problem: str, got: Table, want: Table, least: float = 0) -> float:
    """In the norm of --tol, for an answer whose scale is at least `least`."""
    size = want["radius"] if "radius" in want else stack(want, "a b c").max(axis=1)
    kinds = [(INVERSE[problem], np.ones(len(size)))]
    if "held" in want:
        loads = problem if problem in ("mobility", "elastance") else INVERSE[problem]
        kinds = [(loads, want["held"]), (INVERSE[loads], 1 - want["held"])]
    errors = []
    for kind, rows in kinds:
        weights = [(n, rows * {"w": size, "t": 1 / size}.get(n[0], 1)) for n in GIVEN[kind]]
        worst = max(np.abs((got[name] - want[name]) * weight).max() for name, weight in weights)
        scale = max(np.abs(want[name] * weight).max() for name, weight in weights)
        errors.append(worst / max(scale, least) if worst else 0)
    return float(max(errors))


def with_loads(table: Table, problem: str, seed: int = 0) -> Table:
    """Standard normal loads."""
    random = np.random.default_rng(seed)
    return table | {name: random.normal(size=len(table["x"])) for name in GIVEN[problem]}


def ellipsoids(centres: Array, axes: Array, quaternions: Array) -> Table:
    names = ["x", "y", "z", "a", "b", "c", "qw", "qx", "qy", "qz"]
    return dict(zip(names, np.hstack([centres, axes, quaternions]).T, strict=True))


def rotation(quaternion: Array) -> Array:
    w, v = quaternion[0], quaternion[1:]
    turn = (w * w - v @ v) * np.eye(3) + 2 * np.outer(v, v) + 2 * w * np.cross(np.eye(3), v)
    return np.asarray(turn / (quaternion @ quaternion))


def mixed_cluster(axes: Array, gap: float, seed: int) -> Table:
    """Ellipsoids of any sizes, each exactly `gap` from an earlier one and no closer to the rest."""
    random = np.random.default_rng(seed)
    directions = random.normal(size=(3000, 3))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    quaternions = random.normal(size=(len(axes), 4))
    stretch = [rotation(q) * a for q, a in zip(quaternions, axes, strict=True)]
    reach = np.array([np.linalg.norm(directions @ s, axis=1) for s in stretch])
    centres = np.zeros((len(axes), 3))
    for i in range(1, len(axes)):
        while True:
            j, k = random.integers(i), random.integers(len(directions))
            n = directions[k]
            arms = sum(stretch[m] @ (n @ stretch[m]) / reach[m, k] for m in (i, j))
            centres[i] = centres[j] + arms + gap * n
            clearance = (centres[i] - centres[:i]) @ directions.T - reach[:i] - reach[i]
            if clearance.max(axis=1).min() > gap * (1 - 1e-9):
                break
    return ellipsoids(centres, axes, quaternions)


def show(title: str, header: str, rows: Iterable[Sequence[object]]) -> None:
    """Prints a Markdown table, row by row as they are measured. `header` is split at bars."""
    print(f"\n## {title}\n\n| {header} |\n" + "|---" * len(header.split("|")) + "|", flush=True)
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def run_named(parts: Sequence[Callable[[], None]]) -> None:
    """Runs those that the command line names, or all."""
    by_name = {part.__name__: part for part in parts}
    if not set(sys.argv[1:]) <= set(by_name):
        sys.exit("the parts are: " + " ".join(by_name))
    for name in sys.argv[1:] or by_name:
        by_name[name]()
