"""A few close particles that are fitted all together."""

import numpy as np
import pytest
from running import error
from scipy.spatial.transform import Rotation
from systems import motions

import mfsolve

pytestmark = pytest.mark.filterwarnings("error")

PAIR = {"positions": [[1.1, 1.1, 1.02], [2.02, 1.8, 1.9]], "radii": [1, 0.44]}
DOMAINS = {
    "open": {},
    "wall": {"wall": True},
    "slit": {"slit": 2.6},
    "floor": {"wall": True, "box": [2.8, 3.4]},
    "box": {"box": [2.8, 3.4, 3]},
}


def loads(result):
    return np.hstack([result.forces, result.torques])


def as_whole_and_resolved(problem, tol, **case):
    return (
        problem(**case, tol=tol, close_pairs="whole"),
        problem(**case, tol=tol / 10, close_pairs="resolved"),
    )


def test_two_spheres_follow_the_series():
    """Stimson and Jeffery's, for spheres that move together along their line."""
    gap = 1e-3
    alpha, n = np.arccosh(1 + gap / 2), np.arange(1, 2000)
    k = 2 * n + 1
    terms = 1 - (4 * np.sinh(k * alpha / 2) ** 2 - (k * np.sinh(alpha)) ** 2) / (
        2 * np.sinh(k * alpha) + k * np.sinh(2 * alpha)
    )
    drag = 4 / 3 * np.sinh(alpha) * np.sum(n * (n + 1) / ((2 * n - 1) * (2 * n + 3)) * terms)
    axis = np.array([0.6, 0.48, 0.64])
    pair = {"positions": [0 * axis, (2 + gap) * axis], "radii": 1, "close_pairs": "whole"}
    got = mfsolve.mobility(**pair, forces=6 * np.pi * drag * axis, tol=1e-3)
    assert error(got.velocities, [axis, axis]) < 1e-3
    assert (got.report.resolved_pairs, got.report.corrected_pairs) == (1, 0)


@pytest.mark.parametrize("domain", DOMAINS)
def test_flows_agree_with_resolved_gaps(domain):
    case = PAIR | DOMAINS[domain] | {"forces": [[1, -0.5, 0.3], [0, 0.2, -0.4]], "stresslets": True}
    case |= {"squirmers": [[0, 0], [0.1, 0.2]], "flow_gradient": [[0, 0, 0.1], [0] * 3, [0] * 3]}
    got, want = as_whole_and_resolved(mfsolve.mobility, 1e-2, **case)
    size = np.array(PAIR["radii"])[:, None] ** [0, 0, 0, 1, 1, 1]
    assert error(motions(got) * size, motions(want) * size) < 1e-2
    assert error(got.stresslets, want.stresslets) < 1e-2


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("held", [[0, 0], [1, 0]])
def test_potentials_agree_with_resolved_gaps(domain, held):
    case = PAIR | DOMAINS[domain] | {"field": [0, 0, 0.3], "charges": [-2, 2], "dipoles": True}
    case |= {"held": held, "potentials": [0.5, 0]} if any(held) else {}
    got, want = as_whole_and_resolved(mfsolve.elastance, 1e-3, **case)
    for name in ("potentials", "charges", "dipoles"):
        assert error(getattr(got, name), getattr(want, name)) < 1e-3


def test_equal_squirmers_each_have_their_own_slip():
    case = {"positions": [[0, 0, 0], [2.02, 0, 0], [1, 1.78, 0]], "radii": 1}
    case |= {"squirmers": [[1, 0], [0, 2], [-1, 3]], "forces": [0, 0, 0]}
    case |= {"orientations": [[1, 0, 0, 0], [1, 1, 0, 0], [1, 0.3, 2, 0]]}
    got, want = as_whole_and_resolved(mfsolve.mobility, 1e-2, **case)
    assert error(motions(got), motions(want)) < 1e-2


def test_a_tight_row_in_a_box_has_no_false_squeeze():
    """The two sides of each gap have other near images."""
    case = {"positions": [[0, 0, 0], [1.3025, 0, 0]], "radii": [1, 0.3], "box": [2.605, 2.3, 3]}
    case |= {"held": [0, 1], "forces": [[0.3, 1, 0.2], [0, 0, 0]]}
    got, want = as_whole_and_resolved(mfsolve.mobility, 1e-2, **case)
    assert error(motions(got), motions(want)) < 1e-2
    assert (
        error(loads(got)[1] / [1, 1, 1, 0.3, 0.3, 0.3], loads(want)[1] / [1, 1, 1, 0.3, 0.3, 0.3])
        < 1e-2
    )


def test_a_platelet_in_a_box_feels_the_mean_pressure():
    """That comes with a flow that is almost zero on its surface."""
    case = {"positions": [0, 0, 0], "axes": [1, 0.9, 0.22], "box": [1.9, 1, 2.3]}
    case |= {"orientations": [1.245, 1.006, -0.645, 0.474], "velocities": [-1, 1, 0.8]}
    want = mfsolve.resistance(**case, tol=1e-2, close_pairs="resolved")
    got = mfsolve.resistance(**case, tol=5e-2, close_pairs="whole")
    assert error(loads(got), loads(want)) < 5e-2


def test_small_ellipsoids_on_a_large_one_obey_reciprocity_in_any_frame():
    """Modes would need a degree far past the last for the echoes here."""
    axes = np.array([[1, 1, 0.6], [0.04, 0.02, 0.02], [0.03, 0.03, 0.015]])
    positions = np.array([[0, 0, 0], [0, 0, 0.621], [0.075, 0, 0.615]])
    forces = np.zeros((2, 3, 3))
    forces[0, 1], forces[1, 2] = [1, 0.5, 0.2], [0.8, 0.6, -0.3]
    turn = Rotation.from_rotvec([0.3, -1.1, 0.7])
    first = mfsolve.mobility(positions, axes=axes, forces=forces[0], tol=3e-3)
    second = mfsolve.mobility(
        turn.apply(positions),
        axes=axes,
        orientations=np.roll(turn.as_quat(), 1),
        forces=turn.apply(forces[1]),
        tol=3e-3,
    )
    work = np.sum(forces[1] * first.velocities), np.sum(turn.apply(forces[0]) * second.velocities)
    assert work[0] == pytest.approx(work[1], abs=3e-3 * np.abs(first.velocities).max())
    assert first.report.corrected_pairs == 0


HELD_BETWEEN = {
    "positions": [
        [4.667391, 1.016592, 2.121717],
        [2.987953, 1.00247, 1.024844],
        [1.00247, 1.269681, 1.00247],
    ],
    "orientations": [
        [0.56094, -1.94586, 0.44313, 1.56436],
        [0.49397, 1.50096, -1.37934, 0.83074],
        [0.14132, 0.18622, 0.90314, -0.04192],
    ],
    "forces": [[-1.02764, 0.45047, -0.29487], [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]],
    "torques": [[0.54702, -1.58745, -0.98101], [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]],
    "held": [0, 1, 0],
    "wall": True,
}


def test_forced_corrections_own_up_to_what_three_bodies_add():
    """Three degrees agree here, and are all a percent off."""
    want = mfsolve.mobility(**HELD_BETWEEN, radii=1, tol=2e-3)
    posed = {"axes": [1, 1, 1 - 1e-7], "close_pairs": "corrected"}
    with pytest.warns(mfsolve.AccuracyWarning):
        got = mfsolve.mobility(**HELD_BETWEEN, **posed, tol=2.78e-3)
    true = max(error(motions(got), motions(want)), error(loads(got)[1], loads(want)[1]))
    assert got.report.error_estimate > 0.7 * true


@pytest.mark.long
def test_thin_shapes_reach_a_tolerance_that_a_whole_fit_cannot():
    """Each of two loads must do the same work on the motion from the other."""
    positions = [[0, 0, 0], [0.98, 0.22, -0.89], [-0.48, -0.75, -1.52]]
    case = {"positions": positions, "axes": [[1, 1, 1], [0.02, 0.05, 0.1], [0.2, 0.5, 1]]}
    case |= {"orientations": [[1, 0, 0, 0], [1, 2, 0, 1], [0.6, 0.2, -0.5, 0.1]], "tol": 1e-5}
    first, second = np.random.default_rng(1).normal(size=(2, 3, 3)) * [[1], [0.1], [1]]
    one, other = (mfsolve.mobility(**case, forces=forces) for forces in (first, second))
    work = np.abs(first * other.velocities).sum()
    assert abs(np.sum(first * other.velocities - second * one.velocities)) < 1e-5 * work


def test_a_given_spin_takes_the_torque_that_makes_it():
    case = PAIR | {"forces": [[0, 0, 0], [0, 1, 0]], "tol": 3e-3, "close_pairs": "whole"}
    case |= {"orientations": [[0.5, 0.5, 0.7, 0.1], [1, 0, 0, 0]], "squirmers": [0.01, 0]}
    free = mfsolve.mobility(**case, torques=[[3, -2, 1], [0, 0, 0]])
    spun = mfsolve.mobility(**case, held=["spin", 0], angular_velocities=free.angular_velocities)
    assert error(spun.torques[0], [3, -2, 1]) < 6e-3
    assert error(spun.velocities, free.velocities) < 6e-3


def test_fields_follow_a_whole_fit():
    solver = mfsolve.Solver(**PAIR, tol=1e-2, close_pairs="whole")
    moved = solver.mobility(forces=[[1, 0, 0], [0, 0, 0]])
    arm = np.array([0, -1.000001, 0])
    flow = solver.fields([PAIR["positions"][0] + arm]).vector
    assert error(flow[0], moved.velocities[0] + np.cross(moved.angular_velocities[0], arm)) < 1e-2


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"degree": 3}, "set by hand"),
        ({"positions": 3.0 * np.indices((5, 5, 5)).reshape(3, -1).T, "radii": 1}, "at most 100"),
        ({"positions": 2.001 * np.indices((4, 4, 4)).reshape(3, -1).T, "radii": 1}, "too large"),
        ({"positions": [[0, 0, 0], [2 + 1e-7, 0, 0]], "radii": 1}, "1e-6"),
    ],
)
def test_what_cannot_be_fitted_whole_is_refused(more, words):
    with pytest.raises(ValueError, match=words):
        mfsolve.mobility(**PAIR | more, forces=[1, 0, 0], close_pairs="whole")


def test_a_matrix_is_not_fitted_whole():
    with pytest.raises(ValueError, match="single solve"):
        mfsolve.Solver(**PAIR, close_pairs="whole").matrix()
