"""Scans the constants of src/tuning/constants.h, each on the suite that it names.

A value is allowed if every run ends with status 0 within its tolerance. The best allowed one takes
the least time. Runs are of a build in which the constants come from the environment, which this
makes. References are tighter solves at the present values.
"""

import argparse
import os
import re
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

import common
from common import (
    GIVEN,
    ROOT,
    Table,
    ellipsoids,
    error,
    generate,
    mixed_cluster,
    show,
    solve,
    with_loads,
)
from groups import random_group

FACTORS = (0.7, 0.85, 1, 1.18, 1.4)
TRIAXIAL = "0.4,0.6,1"


@dataclass
class Case:
    problem: str
    table: Table
    tolerance: float
    options: tuple[object, ...] = ()


def clusters() -> Iterator[Case]:
    shapes = np.array([(1, 1, 1), (0.2, 0.5, 1), (0.4, 0.6, 1)] * 2)
    for seed, problem in enumerate(GIVEN):
        for gap, tolerance in ((2, 1e-7), (0.5, 1e-5), (0.2, 1e-3)):
            yield Case(problem, with_loads(mixed_cluster(shapes, gap, seed), problem), tolerance)


def headline() -> Iterator[Case]:
    table = generate(10000, TRIAXIAL, 0.2, "--gap-between", "bounding-spheres")
    yield Case("mobility", table, 1e-5)
    yield Case("mobility", table, 1e-3)


def crowds() -> Iterator[Case]:
    for count, axes, gap in ((300, TRIAXIAL, 0.4), (300, "1,1,1", 0.3), (100, "0.2,0.2,1", 1)):
        for problem in GIVEN:
            for tolerance in (1e-2, 1e-3, 1e-4):
                yield Case(problem, with_loads(generate(count, axes, gap), problem), tolerance)
    yield Case("mobility", with_loads(packing(200, "1,1,1", 0.3)[0], "mobility"), 1e-4)


def packing(count: int, axes: str, fraction: float) -> tuple[Table, tuple[object, ...]]:
    """With the option for its box."""
    table = generate(count, axes, None, "--fraction", fraction, "--loads", "none")
    side = np.cbrt(count * 4 / 3 * np.pi * np.prod(np.array(axes.split(","), float)) / fraction)
    return table, ("--box", f"{side},{side},{side}")


def packings() -> Iterator[Case]:
    for count, axes, fraction in ((500, "1,1,1", 0.4), (100, TRIAXIAL, 0.2), (30, "0.2,1,1", 0.08)):
        for problem in ("mobility", "elastance"):
            yield Case(problem, with_loads(packing(count, axes, fraction)[0], problem), 2e-2)


def steps() -> Iterator[Case]:
    """The solves that time steps make."""
    for count, axes, fraction in ((1000, "1,1,1", 0.3), (64, "1,1,1", 0.45), (200, TRIAXIAL, 0.1)):
        table, box = packing(count, axes, fraction)
        yield Case("mobility", with_loads(table, "mobility"), 5e-2, (*box, "--degree", 2))


def links() -> Iterator[Case]:
    for gap in (0.1, 0.01, 0.001):
        yield Case("mobility", generate(10, "1,1,1", gap), 1e-4, ("--close-pairs", "resolved"))
    for ratio in (10, 100):  # two small spheres close together on a large one
        centres = np.array([[0, 0, 0], [0, 0, ratio + 1.05], [2.5, 0, ratio + 1.05]])
        table = ellipsoids(centres, np.outer([ratio, 1, 1], np.ones(3)), np.eye(4)[[0, 0, 0]])
        for problem in ("mobility", "capacitance"):
            yield Case(problem, with_loads(table, problem), 3e-3, ("--close-pairs", "resolved"))


def held() -> Iterator[Case]:
    for count, axes, gap, tolerance in ((300, TRIAXIAL, 0.4, 1e-4), (30, "1,1,1", 0.01, 1e-2)):
        yield Case("resistance", generate(count, axes, gap, "--for", "resistance"), tolerance)


def pairs() -> Iterator[Case]:
    shapes = np.array([(0.4, 0.6, 1), (0.2, 0.7, 0.7)])
    for seed, problem in enumerate(list(GIVEN) * 3):
        table = with_loads(mixed_cluster(shapes, 0.03 / 5 ** (seed // 4), seed), problem)
        yield Case(problem, table, 1e-2, ("--close-pairs", "corrected"))


def groups() -> Iterator[Case]:
    for group in (random_group(seed, 4) for seed in range(100, 160)):
        for forced in ((), ("--close-pairs", "corrected")):
            yield Case(group.problem, group.table, 1e-2, (*group.options, *forced))


def wholes() -> Iterator[Case]:
    for group in (random_group(seed, 3) for seed in range(200, 260)):
        yield Case(group.problem, group.table, 3e-3, (*group.options, "--close-pairs", "whole"))


SUITES: dict[str, Callable[[], Iterator[Case]]] = {
    suite.__name__: suite
    for suite in (clusters, headline, crowds, packings, steps, links, held, pairs, groups, wholes)
}


def constants() -> dict[str, tuple[float, str]]:
    text = (ROOT / "src/tuning/constants.h").read_text()
    found = re.findall(r"^FITTED\((\w+), (\S+), (\w+)\)", text, re.MULTILINE)
    return {name: (float(value), suite) for name, value, suite in found}


def reference_of(case: Case) -> Table:
    forced = {"--degree", "--close-pairs"} & set(case.options[-2:])
    options = case.options[:-2] if forced else case.options
    return solve(case.problem, case.table, *options, "--tol", case.tolerance / 8).table


def scan(name: str, value: float, cases: list[tuple[Case, Table]]) -> Iterator[list[object]]:
    best = (np.inf, value)
    for factor in FACTORS:
        os.environ["MFS_" + name] = repr(factor * value)
        seconds, worst, missed = 0.0, 0.0, 0
        for case, want in cases:
            run = solve(case.problem, case.table, *case.options, "--tol", case.tolerance)
            seconds += run.seconds
            missed += run.status != 0
            worst = max(worst, error(case.problem, run.table, want, 1e-3) / case.tolerance)
        best = min(best, (seconds if worst <= 1 and not missed else np.inf, factor * value))
        yield [factor * value, seconds, worst, missed]
    del os.environ["MFS_" + name]
    yield [f"best: {best[1]:.3g}" if best[0] < np.inf else "none is allowed", "", "", ""]


def main() -> None:
    known = constants()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=[*known, *SUITES], metavar="CONSTANT_OR_SUITE")
    names = parser.parse_args().names
    common.BUILD = ROOT / "build" / "tuning"
    flags = [f"BUILD={common.BUILD}", "CMAKE_FLAGS=-DMFS_TUNING=ON"]
    subprocess.run(["make", "-C", ROOT, *flags], check=True, stdout=subprocess.DEVNULL)
    for suite, make in SUITES.items():
        wanted = [n for n, (_, own) in known.items() if own == suite and {n, suite} & set(names)]
        cases = [(case, reference_of(case)) for case in make()] if wanted else []
        for name in wanted:
            header = "Value | Seconds | Largest error over tolerance | Status 3"
            show(f"{name}, on {suite}", header, scan(name, known[name][0], cases))


if __name__ == "__main__":
    main()
