"""Holds the tolerance against the true error on random groups of close particles.

The judge of spheres, also of those posed as ellipsoids, is a far tighter solve with every pair
resolved. That of other shapes is a tighter fit of the whole group. Neither has a coarse model, a
correction or a pair's fit. Where the first judge is too rough, the next one stands in, and last a
tighter corrected solve. Where a run is slow already, it judges the looser ones. Each is counted
apart.
"""

import argparse
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from common import Run, Table, error, solve
from groups import KINDS, Group, between, random_group

PROMISED = 1e-3  # from this tolerance up, a solve should end with status 0
PROMISED_FOR_FACES = 1e-2
JUDGES = {"resolved": 8, "whole": 25, "auto": 20}  # with their time limits
SLOW_SECONDS = 12  # a run that takes longer is about as fine as any judge could be
NEARLY_ZERO = 1e-3  # 1% of the least disturbance that a group's drive makes


@dataclass
class Outcome:
    group: Group
    tolerance: float
    run: Run
    true_error: float | None  # None if the judge is too rough to tell
    judge: str
    tighter_seconds: float
    forced: bool  # to corrections, and so only held to be honest

    @property
    def ratio(self) -> float | None:
        """The estimate over the true error, where that is not far below the tolerance."""
        if self.true_error is None or self.true_error < self.tolerance / 10:
            return None
        return float(self.run.report["error_estimate"] / self.true_error)

    @property
    def hurried(self) -> bool:
        return "time limit" in self.run.message

    def faults(self, timed: bool) -> Iterator[str]:
        few_spheres = len(self.group.table["x"]) <= 3 and self.group.kind in ("spheres", "posed")
        if self.run.status == 0 and (self.true_error or 0) > self.tolerance:
            yield "WRONG"
        if self.forced:
            return
        if self.tolerance >= PROMISED and few_spheres and self.run.status != 0:
            yield "not reached"
        limit = 10 if few_spheres and self.tolerance >= PROMISED else 60
        if timed and self.run.seconds > min(limit, 2 * self.tighter_seconds + 0.5):
            yield "slow"


def as_posed(group: Group) -> Table:
    return group.table | {"c": group.table["c"] * (1 - 1e-7 * (group.kind == "posed"))}


def judge(group: Group, tolerance: float) -> tuple[Run, str]:
    """Also says which treatment it had."""
    found: list[tuple[Run, str]] = []
    for name in list(JUDGES)[group.kind not in ("spheres", "posed") :]:
        tighter = tolerance / (10 if name == "resolved" else 5)
        call = [
            *group.options,
            "--tol",
            tighter,
            "--close-pairs",
            name,
            "--time-limit",
            JUDGES[name],
        ]
        try:
            found.append((solve(group.problem, group.table, *call), name))
        except RuntimeError:  # the group cannot take this treatment
            continue
        if found[-1][0].report["error_estimate"] < tolerance / 4 or (
            name == "whole" and found[-1][0].report["refinements"] > 0
        ):
            break
    return min(found, key=lambda each: each[0].report["error_estimate"])


def run_each(group: Group, tolerances: list[float], more: list[object]) -> dict[float, Run]:
    """A slow miss stands for the tighter runs too, which then count as misses."""
    runs: list[Run] = []
    for tolerance in sorted(tolerances, reverse=True):
        hopeless = runs and runs[-1].status != 0 and runs[-1].seconds > SLOW_SECONDS
        call = [*group.options, "--tol", tolerance, *more]
        runs.append(runs[-1] if hopeless else solve(group.problem, as_posed(group), *call))
    return dict(zip(sorted(tolerances), reversed(runs), strict=True))


def audit(group: Group, random: np.random.Generator, more: list[object]) -> list[Outcome]:
    spheres = group.kind in ("spheres", "posed")
    tightest = PROMISED_FOR_FACES if group.kind == "faces" else PROMISED
    tolerances = [between(random, tightest, 5e-2) for _ in range(4)]
    tolerances[0] /= 10 if spheres and random.random() < 0.5 else 1
    driven = "held" in group.table or "b1" in group.table or len(group.options) > 0
    if group.kind == "posed" and random.random() < 0.5:  # or a link would take them for spheres
        more = ["--close-pairs", "corrected", "--time-limit", 5]
    runs = run_each(group, tolerances, more)
    reached = min(max(tolerance, run.report["error_estimate"]) for tolerance, run in runs.items())
    best = min(runs.values(), key=lambda run: run.report["error_estimate"])
    slow = best.seconds > SLOW_SECONDS
    reference, judged = (best, "tightest run") if slow else judge(group, min(0.5, reached))
    outcomes: list[Outcome] = []
    for tolerance, run in runs.items():
        true = error(group.problem, run.table, reference.table, NEARLY_ZERO * driven)
        known = (
            run is not reference
            and reference.report["error_estimate"] < max(true, tolerance / 2) / 2
        )
        tighter = min((o.run.seconds for o in outcomes if o.run.status == 0), default=np.inf)
        outcomes.append(
            Outcome(
                group,
                tolerance,
                run,
                true if known else None,
                judged,
                tighter,
                "corrected" in more,
            )
        )
    return outcomes


def describe(o: Outcome, timed: bool) -> str:
    true = "?" if o.true_error is None else f"{o.true_error / o.tolerance:.2f}"
    estimate = o.run.report["error_estimate"] / o.tolerance
    whole = o.run.report["parameters"]["level_points"] == 0
    marks = "w" if whole else "dD"[o.forced] + str(o.run.report["degree"])
    marks += "!" * (o.run.status != 0)
    marks += "t" * o.hurried
    faults = " ".join(o.faults(timed))
    return f"{o.tolerance:.2e} {true}/{estimate:.2f} {marks} {o.run.seconds:.1f}s {faults}"


def summarise(outcomes: list[Outcome], timed: bool) -> int:
    passed = [o for o in outcomes if o.run.status == 0]
    promised = [o for o in outcomes if o.tolerance >= PROMISED and not o.forced]
    made = len({id(o.run) for o in outcomes})
    print(f"{len(outcomes)} runs, of which {made} were made. From {PROMISED} up, and not forced:")
    for kind in ("", *KINDS):
        own = [o for o in promised if kind in ("", o.group.kind)]
        reached, hurried = sum(o.run.status == 0 for o in own), sum(o.hurried for o in own)
        print(
            f"  {kind or 'all'}: {reached} of {len(own)} have status 0; {hurried} were out of time"
        )
    for name in [*JUDGES, "tightest run"]:
        errors = [
            o.true_error / o.tolerance
            for o in passed
            if o.true_error is not None and o.judge == name
        ]
        most = max(errors, default=0)
        print(f"{name} judge: {len(errors)} runs, error at most {most:.2f} of the tolerance")
    ratios = np.array([o.ratio for o in outcomes if o.ratio is not None])
    low, high = np.mean(ratios < 0.8), np.mean(ratios > 10)
    print(f"estimate over error, in {len(ratios)} runs: {low:.1%} below 0.8, {high:.1%} above 10")
    seconds = np.percentile([o.run.seconds for o in outcomes], [50, 99, 100])
    print("seconds: median {:.2f}, 99% {:.1f}, most {:.1f}".format(*seconds))
    faults = [f"{o.group.name} {o.tolerance:.2e}: {f}" for o in outcomes for f in o.faults(timed)]
    print("\n".join(faults) or "no faults")
    return 1 if faults else 0


def audit_seed(quick: bool, more: list[object], seed: int) -> list[Outcome] | None:
    """None if the program refused the group."""
    group = random_group(seed, 3 if quick else 30)
    if quick and group.kind not in ("spheres", "posed"):
        return []
    try:
        found = audit(group, np.random.default_rng([seed, 1]), more)
    except RuntimeError as refusal:
        print(group.name, refusal, flush=True)
        return None
    print(" | ".join([group.name, *(describe(o, not quick) for o in found)]), flush=True)
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the first group")
    parser.add_argument("--groups", type=int, default=500, help="each has four runs")
    parser.add_argument("--quick", action="store_true", help="three spheres at most, untimed")
    parser.add_argument("--time-limit", type=float, help="of each run")
    parser.add_argument("--jobs", type=int, help="runs at a time, each on one thread")
    args = parser.parse_args()
    if args.jobs:
        os.environ["OMP_NUM_THREADS"] = "1"
    more: list[object] = ["--time-limit", args.time_limit] if args.time_limit else []
    print("tolerance, error/estimate over that, degree (0: resolved, D: forced, w: whole), time")
    print("! marks status 3, and t the time limit")
    with ThreadPoolExecutor(args.jobs or 1) as pool:
        seeds = range(args.seed, args.seed + args.groups)
        groups = list(pool.map(partial(audit_seed, args.quick, more), seeds))
    outcomes, refusals = [o for found in groups for o in found or []], groups.count(None)
    print(f"{refusals} groups were refused")
    return max(summarise(outcomes, not args.quick), int(refusals > 0))


if __name__ == "__main__":
    sys.exit(main())
