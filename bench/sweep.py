"""Holds the tolerance and the error estimate against the true error, over problems, shapes, size
ratios, gaps and tolerances.

Each case is solved at ever tighter tolerances until one is missed or takes too long. The reference
is a still tighter solution, turned so that it shares no points with the others, or else the last.
It judges the runs whose error is well above its own.
Gaps are in units of the largest semi-axis in the case.
"""

import argparse
import itertools
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from common import GIVEN, Run, Table, error, generate, mixed_cluster, solve, stack, with_loads

SHAPES: dict[str, list[tuple[float, float, float]]] = {
    "sphere": [(1, 1, 1)],
    "triaxial": [(0.4, 0.6, 1)],
    "needle": [(0.2, 0.2, 1)],
    "disc": [(0.2, 1, 1)],
    "mixed": [(1, 1, 1), (0.2, 0.5, 1), (0.5, 0.5, 1)],
}
GAPS = [5, 1, 0.3, 0.1, 0.05]
TOLERANCES = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8]
COUNT = 6
PACKINGS = [("1,1,1", 24, 0.4), ("0.4,0.6,1", 6, 0.25), ("0.2,1,1", 4, 0.08)]


@dataclass
class Outcome:
    case: str
    gap: float
    tolerance: float
    run: Run
    true_error: float | None  # None if the reference is too rough to tell
    most_caution: float = 10  # the estimate over the true error

    def faults(self) -> Iterator[str]:
        estimate, true = self.run.report["error_estimate"], self.true_error
        if self.run.status != 0 and self.tolerance >= 1e-4 and self.gap >= 0.1:
            yield "not reached"
        if true is not None and self.run.status == 0 and true > self.tolerance:
            yield "WRONG"
        both_small = true is not None and max(true, estimate) < self.tolerance / 10
        if (
            true is not None
            and not both_small
            and not true / 10 <= estimate <= self.most_caution * true
        ):
            yield "estimate off"


def relabelled(table: Table) -> Table:
    """The same particles, with spheres and spheroids turned about their axis of symmetry."""
    a, b, c = table["a"], table["b"], table["c"]
    w, x, y, z = stack(table, "qw qx qy qz").T
    about_x = np.array([w - 0.3 * x, x + 0.3 * w, y + 0.3 * z, z - 0.3 * y])
    about_z = np.array([w - 0.3 * z, x + 0.3 * y, y - 0.3 * x, z + 0.3 * w])
    turned = np.where(b == c, about_x, np.where(a == b, about_z, [w, x, y, z]))
    return table | dict(zip(["qw", "qx", "qy", "qz"], turned, strict=True))


def run_case(problem: str, table: Table, case: str, gap: float, seconds: float) -> list[Outcome]:
    runs: list[tuple[float, Run]] = []
    for tolerance in TOLERANCES:
        runs.append((tolerance, solve(problem, table, "--tol", tolerance)))
        promised = tolerance > (1e-4 if gap >= 0.1 else 1e-3)
        if runs[-1][1].status != 0 or (runs[-1][1].seconds > seconds and not promised):
            break
    last_tolerance, reference = runs[-1]
    if reference.status == 0 and reference.seconds < seconds:
        reference = solve(problem, relabelled(table), "--tol", last_tolerance / 20)
    outcomes = []
    for tolerance, run in runs:
        true = error(problem, run.table, reference.table)
        doubt = reference.report["error_estimate"]
        known = run is not reference and doubt < max(true, tolerance / 10) / 2
        outcomes.append(Outcome(case, gap, tolerance, run, true if known else None))
    return outcomes


def describe(outcome: Outcome) -> str:
    estimate, true = outcome.run.report["error_estimate"], outcome.true_error
    ratios = f"{true / outcome.tolerance:.2f}/{estimate / true:.1f}" if true else "?"
    marks = "+" * outcome.run.report["refinements"] + "!" * (outcome.run.status != 0)
    return f"{ratios}{marks} {outcome.run.seconds:.1f}s " + ",".join(outcome.faults())


def summarise(outcomes: list[Outcome]) -> int:
    judged = [(o, o.true_error) for o in outcomes if o.true_error and o.run.status == 0]
    large = [(o, true) for o, true in judged if true > o.tolerance / 10]
    ratios = [o.run.report["error_estimate"] / true for o, true in large]
    faults = [f"{o.case} {o.tolerance:g}: {fault}" for o in outcomes for fault in o.faults()]
    print(f"{len(outcomes)} runs; {sum(o.run.status != 0 for o in outcomes)} exit with status 3")
    print(f"{len(judged)} exit with status 0 and have a reference that can judge them")
    print(f"largest true error over tolerance: {max(t / o.tolerance for o, t in judged):.2f}")
    print(f"estimate over true error, above tolerance / 10: {min(ratios):.2f} to {max(ratios):.2f}")
    print("\n".join(faults) or "no faults")
    return 1 if faults else 0


def close_cases(problems: list[str], seed: int) -> Iterator[tuple[str, str, Table, list[str]]]:
    """Packings, alone and driven as one in their box, and chains of three that nearly touch."""
    for problem in problems:
        for axes, count, fraction in PACKINGS:
            table = generate(
                count, axes, None, "--fraction", fraction, "--spread", 0.3, "--seed", seed
            )
            centres = {name: table[name] for name in table if name[0] not in "ft"}
            yield problem, f"packing of {axes}", with_loads(centres, problem, seed), []
            side = np.cbrt(4 / 3 * np.pi * stack(table, "a b c").prod(axis=1).sum() / fraction)
            box = ["--box", f"{side},{side},{side}"]
            if len(GIVEN[problem]) > 1:
                driven = centres | {GIVEN[problem][2]: np.ones(count)}
                yield problem, f"box of {axes}", driven, box
            else:
                driven = centres | {GIVEN[problem][0]: np.zeros(count)}
                yield problem, f"box of {axes}", driven, [*box, "--field", "0,0,1"]
        for shape, gap in itertools.product(("sphere", "triaxial", "mixed"), (1e-2, 1e-4)):
            chain = mixed_cluster(np.resize(SHAPES[shape], (3, 3)) * [[1], [0.7], [1]], gap, seed)
            yield problem, f"{shape} gap {gap:g}", with_loads(chain, problem, seed), []


def run_close_case(problem: str, table: Table, case: str, options: list[str]) -> list[Outcome]:
    """Spheres are judged by the resolved route, and other shapes by finer corrections. The
    estimate is of the difference between two degrees, and the finer one may be far better."""
    spheres = (table["a"] == table["c"]).all()
    reference = solve(problem, relabelled(table), "--tol", 3e-4 if spheres else 3e-3, *options)
    outcomes = []
    for tolerance in (3e-2, 1e-2, 2e-3) if spheres else (3e-2, 1e-2):
        run = solve(problem, table, "--tol", tolerance, *options)
        known = reference.report["error_estimate"] < tolerance / 3
        true = error(problem, run.table, reference.table) if known else None
        outcomes.append(Outcome(case, 0, tolerance, run, true, most_caution=50))
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", default=list(GIVEN), choices=list(GIVEN))
    parser.add_argument("--shapes", nargs="+", default=list(SHAPES), choices=list(SHAPES))
    parser.add_argument("--gaps", nargs="+", type=float, default=GAPS)
    parser.add_argument("--size-ratios", nargs="+", type=float, default=[1, 10])
    parser.add_argument("--seconds", type=float, default=2, help="stop tightening after this")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--close", action="store_true", help="packings and close pairs instead")
    args = parser.parse_args()
    print("for each tolerance: error over tolerance / estimate over error; + refined, ! status 3")
    outcomes = []
    cases = itertools.product(args.gaps, args.problems, args.shapes, args.size_ratios)
    for problem, name, table, options in (
        close_cases(args.problems, args.seed) if args.close else ()
    ):
        found = run_close_case(problem, table, f"{problem} {name}", options)
        print(f"{found[0].case:40}", "| ".join(map(describe, found)), flush=True)
        outcomes += found
    for number, (gap, problem, shape, ratio) in enumerate(() if args.close else cases):
        sizes = ratio ** -np.resize([0, 1, 0, 0.5], COUNT).astype(float)
        axes = np.resize(SHAPES[shape], (COUNT, 3)) * sizes[:, None]
        seed = 1000 * args.seed + number
        table = with_loads(mixed_cluster(axes, gap, seed), problem, seed)
        case = f"{problem} {shape} ratio {ratio:g} gap {gap:g}"
        found = run_case(problem, table, case, gap, args.seconds)
        print(f"{case:40}", "| ".join(map(describe, found)), flush=True)
        outcomes += found
    return summarise(outcomes)


if __name__ == "__main__":
    sys.exit(main())
