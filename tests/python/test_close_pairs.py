"""Pairs that nearly touch, against routes that share none of the corrections."""

import warnings

import numpy as np
import pytest
from running import error
from systems import AXES, cluster, motions, normal, stack

import mfsolve

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("problem", "answer"),
    [
        ("mobility", "vx vy vz wx wy wz"),
        ("elastance", "potential"),
        ("capacitance", "charge"),
    ],
)
def test_a_packing_of_spheres_matches_the_resolved_route(problem, answer):
    table = mfsolve.generate(8, radius=1, fraction=0.3, spread=0.1, loads_for=problem)
    want = stack(mfsolve.solve_table(problem, table, tol=1e-4), answer)
    for tol in (1e-2, 2e-3):
        assert error(stack(mfsolve.solve_table(problem, table, tol=tol), answer), want) < tol


def test_the_squeeze_between_ellipsoids_follows_lubrication_theory():
    """Two equal surfaces with radii r1 and r2 resist by 3 pi (r1 r2)^1.5 / (r1 + r2) / gap."""
    gap, (a, b, c) = 4e-5, AXES
    r1, r2 = b * b / a, c * c / a
    positions, speeds = [[0, 0, 0], [2 * a + gap, 0, 0]], [[1, 0, 0], [0, 0, 0]]
    force = mfsolve.resistance(positions, axes=AXES, velocities=speeds, tol=1e-2).forces[0, 0]
    assert force == pytest.approx(3 * np.pi * (r1 * r2) ** 1.5 / (r1 + r2) / gap, rel=1e-2)


def test_held_spheres_at_the_least_gap_reach_the_default_tolerance():
    """Jeffrey and Onishi's (1984) two singular terms, which leave a force of the order of a lone
    sphere's."""
    gap, positions = 1e-4, np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0]])
    speeds = [[1, 0, 0], [0, 0, 0], [0, 0, 0]]
    force = mfsolve.resistance((2 + gap) * positions, 1, velocities=speeds).forces[0, 0]
    assert force / (6 * np.pi) == pytest.approx(0.25 / gap - 0.225 * np.log(gap), abs=1.5)


def test_moments_and_held_particles_match_the_resolved_route():
    positions = [[0, 0, 0], [2.01, 0, 0], [1, 1.76, 0]]
    own = {"held": [1, 0, 0], "forces": normal(1, 3, 3), "shear": 1, "stresslets": True}
    got, want = (mfsolve.mobility(positions, 1, tol=tol, **own) for tol in (1e-2, 3e-4))
    assert error(motions(got), motions(want)) < 1e-2
    assert error(got.stresslets, want.stresslets) < 1e-2
    assert error(got.forces, want.forces) < 1e-2


@pytest.mark.parametrize(
    ("shapes", "second"),
    [
        ({"shapes": "superellipsoid", "exponents": 3, "axes": AXES}, [0.82, 0.1, 0.1]),
        ({"shapes": ["torus", "sphere"], "axes": [[1, 0.5, 1], [0.5] * 3]}, [2.01, 0, 0]),
    ],
)
def test_other_shapes_keep_reciprocity(shapes, second):
    solver = mfsolve.Solver([[0, 0, 0], second], tol=1e-2, **shapes)
    loads = normal(1, 2, 2, 6)
    first, other = (motions(solver.mobility(own[:, :3], own[:, 3:])) for own in loads)
    assert (first * loads[1]).sum() == pytest.approx((other * loads[0]).sum(), abs=5e-3)


def test_a_field_in_a_gap_is_right_or_is_reported():
    solver = mfsolve.Solver(
        **cluster(1, 1) | {"positions": [[0, 0, 0], [0.80001, 0, 0]], "orientations": None},
        tol=1e-2,
    )
    solver.capacitance([1, 0])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = solver.fields([[0.4000025, 0, 0]])
    assert caught or (found.scalar[0], found.vector[0, 0]) == pytest.approx((0.75, 1e5), rel=0.02)


def test_a_tolerance_out_of_reach_comes_with_one_that_passes():
    own = cluster(2, 1e-3) | {"forces": normal(1, 2, 3)}
    with pytest.warns(mfsolve.AccuracyWarning, match="Try --tol") as caught:
        mfsolve.mobility(**own, tol=1e-7)
    advice = str(caught[0].message).split("Try --tol ")[-1].split(",")[0]
    assert mfsolve.mobility(**own, tol=float(advice)).converged


def test_iterations_stay_few():
    packing = mfsolve.generate(100, radius=1, fraction=0.4)
    solver = mfsolve.Solver.from_table(packing, tol=1e-2)
    assert solver.mobility(normal(1, 100, 3)).iterations <= 40
    assert mfsolve.mobility(**cluster(100, 0.3), forces=normal(1, 100, 3)).iterations <= 15


def test_an_operator_is_linear():
    operator = mfsolve.Solver(**cluster(3, 0.05), tol=1e-2).operator()
    first, second = normal(1, 18), np.eye(18)[4]
    assert error(operator @ (first + 3 * second), operator @ first + 3 * (operator @ second)) < 1e-4


def test_a_small_sphere_at_a_wide_gap_from_a_large_one_is_resolved():
    """Corrections would need their highest degree here, and many iterations."""
    positions = [[0, 0, 0], [1.2, 0, 0], [0, 1.416, 0]]
    solver = mfsolve.Solver(positions, [1, 0.1, 0.316], tol=1e-3)
    solver.resistance(np.eye(3))
    assert solver.report.iterations < 15


def test_the_rim_of_a_thin_ellipsoid_may_nearly_touch():
    """By lubrication theory, the gap resists with 553 for a unit speed, and carries under 1."""
    axes = [[1, 1, 1], [0.14, 0.35, 0.7]]
    found = mfsolve.mobility(
        [[0, 0, 0], [0, 0, 1.7001]], axes=axes, forces=[[0, 0, 0], [0, 0, -1]], tol=3e-2
    )
    assert 0.5 / 553 < found.velocities[0, 2] - found.velocities[1, 2] < 1.05 / 553


def test_a_sphere_at_the_face_of_a_flat_body_keeps_a_loose_tolerance():
    """The flat body's sources are far finer than the sphere's own."""
    pair = {
        "positions": [[0, 0, 0], [1.504, -0.5495, 0.4773]],
        "axes": [[1, 1, 1], [0.14, 0.7, 0.7]],
        "orientations": [[1, 0, 0, 0], [-0.6879, -1.1665, 0.0086, 1.6465]],
        "velocities": [[0.9, -0.3, 0.3], [0, 0, 0]],
    }
    loose, tight = (mfsolve.resistance(**pair, tol=tol) for tol in (0.2, 0.04))
    assert error(loose.forces, tight.forces) < loose.report.error_estimate


def test_fields_in_gaps_that_cannot_be_resolved_are_reported():
    pair = mfsolve.Solver([[0, 0, 0], [0.803, 0, 0]], axes=AXES, tol=1e-2)
    pair.mobility([[1, 0, 0], [-1, 0, 0]])
    with pytest.warns(mfsolve.AccuracyWarning, match="too narrow"):
        pair.fields([[0.4015, 0.01, 0]])
