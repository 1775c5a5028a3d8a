"""Many particles, whose check is returned in place of a finer first solve."""

import numpy as np
import pytest
from running import error
from systems import cluster, far_apart, motions, normal

import mfsolve

pytestmark = pytest.mark.filterwarnings("error")


def approach_drag(gap):
    """Brenner's series, for each of two unit spheres that close on each other, over 6 pi."""
    alpha, n = np.arccosh(1 + gap / 2), np.arange(1, 200)
    k = 2 * n + 1
    ratio = (4 * np.cosh(k * alpha / 2) ** 2 + (k * np.sinh(alpha)) ** 2) / (
        2 * np.sinh(k * alpha) - k * np.sinh(2 * alpha)
    )
    return 4 / 3 * np.sinh(alpha) * np.sum(n * (n + 1) / ((k - 2) * (k + 2)) * (ratio - 1))


@pytest.mark.parametrize("gaps", [np.linspace(0.3, 2, 40), np.r_[0.17, np.full(39, 2)]])
@pytest.mark.parametrize("tol", [3e-3, 1e-4])
def test_distant_pairs_have_brenners_drag(gaps, tol):
    """Also where one pair has all of the error."""
    places = 1e3 * np.array(far_apart(len(gaps)))
    positions = np.vstack([places, places + np.outer(2 + gaps, [0.6, 0, 0.8])])
    closing = np.outer(np.repeat([1, -1], len(gaps)), [0.6, 0, 0.8])
    drag = 6 * np.pi * np.tile([approach_drag(gap) for gap in gaps], 2)[:, None]
    case = {"radii": 1, "tol": tol, "close_pairs": "resolved"}
    held = mfsolve.resistance(positions, velocities=closing, **case)
    assert error(held.forces, drag * closing) < tol
    free = mfsolve.mobility(positions, forces=drag * closing, **case)
    assert error(free.velocities, closing) < tol


@pytest.mark.parametrize("axes", [(1, 1, 1), (0.4, 0.6, 1)])
def test_the_estimate_of_a_cluster_bounds_its_error(axes):
    case = cluster(320, 0.35, axes=axes)
    for solve, loads, read in (
        (mfsolve.mobility, {"forces": normal(1, 320, 3)}, motions),
        (mfsolve.elastance, {"charges": normal(2, 320)}, lambda result: result.potentials),
    ):
        want = read(solve(**case, **loads, tol=1e-5))
        for tol in (1e-2, 1e-3, 2e-4):
            got = solve(**case, **loads, tol=tol)
            assert error(read(got), want) < got.error_estimate <= tol


def test_the_fields_of_a_crowd_meet_its_surfaces():
    case = cluster(60, 0.4, axes=(1, 1, 1))
    solver = mfsolve.Solver(**case, tol=1e-3)
    moved = solver.mobility(forces=normal(3, 60, 3), torques=normal(4, 60, 3))
    arms = normal(5, 20, 60, 3)
    arms *= (1 + 1e-8) / np.linalg.norm(arms, axis=-1, keepdims=True)
    flow = solver.fields(case["positions"] + arms).vector
    assert error(flow, moved.velocities + np.cross(moved.angular_velocities, arms)) < 1e-3


@pytest.mark.long
def test_the_estimate_of_a_crowd_covers_its_narrow_links():
    """Two pairs that nearly touch, too far from each other for a link."""
    bonds = np.array([[1, 0, 0], [0.4, 1, 0.2], [0.7, 0.3, 1]])
    bonds *= np.array([[2.002], [2.18], [2.002]]) / np.linalg.norm(bonds, axis=1, keepdims=True)
    positions = np.vstack([np.zeros(3), np.cumsum(bonds, axis=0), far_apart(50, 1e5)])
    loads = np.vstack([normal(6, 4, 6), np.zeros((50, 6))])

    def solve(count, tol):
        case = {"forces": loads[:count, :3], "torques": loads[:count, 3:], "tol": tol}
        return mfsolve.mobility(positions[:count], radii=1, close_pairs="resolved", **case)

    got = solve(54, 1e-4)
    assert error(motions(got)[:4], motions(solve(4, 1e-5))) < got.error_estimate <= 1e-4


def test_a_sphere_with_no_near_pair_still_answers_to_its_neighbours():
    """Between the pairs of a row that need modes, each lone sphere is 1.4 radii from two."""
    x = np.add.outer(8.81 * np.arange(20), [0, 2.01, 5.41]).ravel()
    case = {"radii": 1, "forces": normal(7, 60, 3), "tol": 1e-3, "close_pairs": "corrected"}
    got = mfsolve.mobility(np.outer(x, [1, 0, 0]), **case)
    assert got.report.refinements == 0
    want = mfsolve.mobility(np.outer(x, [1, 0, 0]), **case | {"close_pairs": "resolved"})
    assert error(motions(got), motions(want)) < 1e-3


@pytest.mark.long
def test_the_estimate_of_packed_ellipsoids_bounds_their_error():
    """Each has several corrections, and all of those take on the error of its own fit."""
    table = mfsolve.generate(30, axes=(0.4, 0.6, 1), fraction=0.35)
    solvers = (mfsolve.Solver.from_table(dict(table), tol=tol) for tol in (1e-2, 2e-3))
    got, want = (s.mobility(normal(8, 30, 3), normal(9, 30, 3)) for s in solvers)
    assert error(motions(got), motions(want)) < got.error_estimate <= 1e-2
