"""Pairs that nearly touch, against solutions that share none of the corrections."""

import numpy as np
import pytest
from running import error
from systems import AXES, DOMAINS, cluster, motions, normal, stack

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
def test_a_packing_of_spheres_matches_resolved_pairs(problem, answer):
    table = mfsolve.generate(8, radius=1, fraction=0.3, spread=0.1, loads_for=problem)
    want = stack(mfsolve.solve_table(problem, table, tol=1e-4, close_pairs="resolved"), answer)
    for tol in (1e-2, 2e-3):
        got = mfsolve.solve_table(problem, table, tol=tol, close_pairs="corrected")
        assert error(stack(got, answer), want) < tol


def test_the_squeeze_between_ellipsoids_follows_lubrication_theory():
    """Two equal surfaces with radii r1 and r2 resist by 3 pi (r1 r2)^1.5 / (r1 + r2) / gap."""
    gap, (a, b, c) = 4e-5, AXES
    r1, r2 = b * b / a, c * c / a
    positions, speeds = [[0, 0, 0], [2 * a + gap, 0, 0]], [[1, 0, 0], [0, 0, 0]]
    force = mfsolve.resistance(positions, axes=AXES, velocities=speeds, tol=1e-2).forces[0, 0]
    assert force == pytest.approx(3 * np.pi * (r1 * r2) ** 1.5 / (r1 + r2) / gap, rel=1e-2)


def test_held_spheres_at_the_least_gap_have_the_force_of_lubrication():
    """Jeffrey and Onishi's (1984) two singular terms, which leave a force of the order of a lone
    sphere's."""
    gap, positions = 1e-4, np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0]])
    speeds = [[1, 0, 0], [0, 0, 0], [0, 0, 0]]
    force = mfsolve.resistance((2 + gap) * positions, 1, velocities=speeds, tol=5e-4).forces[0, 0]
    assert force / (6 * np.pi) == pytest.approx(0.25 / gap - 0.225 * np.log(gap), abs=1.5)


def test_moments_and_held_particles_match_resolved_pairs():
    positions = [[0, 0, 0], [2.01, 0, 0], [1, 1.76, 0]]
    own = {"held": [1, 0, 0], "forces": normal(1, 3, 3), "shear": 1, "stresslets": True}
    got = mfsolve.mobility(positions, 1, tol=1e-2, close_pairs="corrected", **own)
    want = mfsolve.mobility(positions, 1, tol=3e-4, close_pairs="resolved", **own)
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


def test_the_field_in_a_gap_is_that_of_a_capacitor():
    solver = mfsolve.Solver([[0, 0, 0], [2.0002, 0, 0]], 1, tol=1e-2)
    solver.capacitance([1, 0])
    found = solver.fields([[1.00005, 0, 0]])
    assert (found.scalar[0], found.vector[0, 0]) == pytest.approx((0.75, 5e3), rel=0.02)


def test_a_tolerance_out_of_reach_comes_with_one_that_passes():
    own = cluster(2, 1e-3) | {"forces": normal(1, 2, 3)}
    with pytest.warns(mfsolve.AccuracyWarning, match="Try tol=") as caught:
        mfsolve.mobility(**own, tol=1e-7)
    advice = str(caught[0].message).split("Try tol=")[-1].split(",")[0]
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


@pytest.mark.long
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


@pytest.mark.long
def test_fields_in_gaps_that_cannot_be_resolved_are_reported():
    pair = mfsolve.Solver([[0, 0, 0], [0.803, 0, 0]], axes=AXES, tol=1e-2)
    pair.mobility([[1, 0, 0], [-1, 0, 0]])
    with pytest.warns(mfsolve.AccuracyWarning, match="too narrow"):
        pair.fields([[0.4015, 0.01, 0]])


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize(("axes", "gap"), [((1, 1, 1), 0.01), ((0.8, 0.9, 1), 0.15)])
def test_both_treatments_agree_on_the_same_pairs(domain, axes, gap):
    own = cluster(2, gap, axes=axes) | DOMAINS[domain] | {"forces": normal(1, 2, 3), "tol": 5e-3}
    resolved, corrected = (
        mfsolve.mobility(**own, close_pairs=c) for c in ("resolved", "corrected")
    )
    assert resolved.report.corrected_pairs == resolved.report.degree == 0
    assert resolved.report.resolved_pairs > 0 and corrected.report.corrected_pairs > 0
    assert error(motions(corrected), motions(resolved)) < 5e-3


def test_a_treatment_that_a_pair_cannot_take_is_refused():
    with pytest.raises(mfsolve.InputError, match="1 and 2 are too close to be resolved"):
        mfsolve.mobility(**cluster(2, 1e-4) | {"forces": [1, 0, 0]}, close_pairs="resolved")


def test_a_fixed_degree_is_estimated_but_not_raised():
    packing = mfsolve.Solver.from_table(mfsolve.generate(8, radius=1, fraction=0.3), degree=1)
    with pytest.warns(mfsolve.AccuracyWarning, match="degree was set by hand"):
        rough = packing.mobility(normal(1, 8, 3))
    want = mfsolve.mobility(packing.positions, 1, forces=normal(1, 8, 3), tol=1e-3)
    assert rough.report.degree == 1
    assert 0.8 < rough.error_estimate / error(motions(rough), motions(want)) < 3


@pytest.mark.parametrize("wall", [False, True])
def test_spheres_at_a_high_degree_match_resolved_pairs(wall):
    case = {"positions": [[0, 0, 1.1], [1.5, 1.3, 1.6], [-0.2, 1.55, 2.3]], "radii": [1, 1, 0.8]}
    case |= {"forces": normal(1, 3, 3), "torques": normal(2, 3, 3), "wall": wall}
    want = mfsolve.mobility(**case, tol=1e-4, close_pairs="resolved")
    got = mfsolve.mobility(**case, tol=1e-3, degree=11)
    assert error(motions(got), motions(want)) < 1e-3


def test_a_time_limit_gives_a_rougher_answer_and_says_so():
    own = cluster(30, 0.1) | {"forces": normal(1, 30, 3)}
    with pytest.warns(mfsolve.AccuracyWarning, match="time limit"):
        hurried = mfsolve.mobility(**own, tol=1e-7, time_limit=1e-3)
    want = mfsolve.mobility(**own, tol=3e-3)
    assert error(motions(hurried), motions(want)) < hurried.error_estimate + 3e-3


@pytest.mark.parametrize("treatment", ["resolved", "corrected"])
def test_fields_leave_the_moments_as_they_were(treatment):
    solver = mfsolve.Solver(
        [[0, 0, 0], [2.05, 0.1, 0]], 1, tol=1e-2, field_tol=1e-3, close_pairs=treatment
    )
    before = solver.mobility(shear=1, stresslets=True).stresslets
    solver.fields([[-1.5, 1, 0]])
    assert (solver._moments() == before).all()
