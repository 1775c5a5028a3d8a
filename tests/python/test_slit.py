"""A periodic floor and a slit, against computed values, limits and symmetries."""

import numpy as np
import pytest
from running import error
from systems import AXES, far_apart, height, motions, normal, stack

import mfsolve

pytestmark = pytest.mark.filterwarnings("error")
CELL = np.array([[4.5, 0], [1.2, 4]])
WALLS = {
    "floor": {"wall": True, "box": CELL},
    "slit": {"slit": 3},
    "periodic slit": {"slit": 3, "box": CELL},
}
each_domain = pytest.mark.parametrize("domain", WALLS.values(), ids=WALLS)
THREE = {
    "positions": np.array([[0.3, 0.1, 1.2], [2.4, 0.9, 1.8], [1.1, 2.4, 1.4]]),
    "axes": 0.9 * np.array(AXES),
    "orientations": normal(5, 3, 4),
}
LOADS = {"forces": normal(1, 3, 3), "torques": normal(2, 3, 3)}


@pytest.mark.parametrize(
    ("width", "level", "want"),
    [
        (20, 10, [1.111106, 1.168728, 1.000535, 1.000225, 1.074477]),
        (10, 5, [1.246194, 1.396864, 1.004298, 1.001806, 1.160945]),
        (4, 2, [1.845756, 2.789204, 1.073027, 1.029013, 1.532286]),
        (2.2, 1.1, [3.945482, 21.03131, 1.857273, 1.220836, 3.054605]),
        (20, 5, [1.148855, 1.290028, 1.00261, 1.001015, 1.116143]),
    ],
)
def test_a_sphere_has_the_drag_and_the_charge_of_an_axisymmetric_method(width, level, want):
    solver = mfsolve.Solver([0, 0, level], 1, slit=width)
    drag = np.diag(solver.matrix("resistance"))[[0, 2, 4, 5]] / [6, 6, 8, 8]
    assert [*drag, solver.capacitance(1).charges[0] / 4] == pytest.approx(
        np.pi * np.array(want), 1e-4
    )


@pytest.mark.parametrize("domain", ["floor", "periodic slit"])
def test_a_doubled_cell_gives_the_same(domain):
    twice = {name: np.tile(value, (2, 1)) for name, value in (THREE | LOADS).items()}
    twice["positions"][3:, :2] += CELL[1]
    twice |= WALLS[domain] | {"axes": THREE["axes"], "box": CELL * [[1], [2]], "tol": 1e-3}
    once = mfsolve.mobility(**THREE, **LOADS, **WALLS[domain], tol=1e-3)
    assert error(motions(mfsolve.mobility(**twice)), np.tile(motions(once), (2, 1))) < 1e-3
    del twice["forces"], twice["torques"]
    once = mfsolve.elastance(**THREE, charges=[1, 2, -1], **WALLS[domain], tol=1e-3).potentials
    assert error(mfsolve.elastance(**twice, charges=[1, 2, -1] * 2).potentials, [*once] * 2) < 1e-3


@each_domain
def test_a_shift_along_the_walls_and_a_mirror_across_change_nothing(domain):
    want = motions(mfsolve.mobility(**THREE, **LOADS, **domain, tol=1e-3))
    moved = THREE | {"positions": THREE["positions"] + [31.7, -8.2, 0]}
    assert error(motions(mfsolve.mobility(**moved, **LOADS, **domain, tol=1e-3)), want) < 1e-3
    if "slit" in domain:
        polar, axial = np.array([1, 1, -1]), np.array([-1, -1, 1])
        mirrored = mfsolve.mobility(
            THREE["positions"] * polar + [0, 0, 3],
            axes=THREE["axes"],
            orientations=THREE["orientations"] * [1, *axial],
            forces=LOADS["forces"] * polar,
            torques=LOADS["torques"] * axial,
            tol=1e-3,
            **domain,
        )
        assert error(motions(mirrored) * [*polar, *axial], want) < 1e-3


@pytest.mark.parametrize(
    ("large", "limit"),
    [
        ({"slit": 200}, {"wall": True}),
        ({"slit": 5000, "box": CELL}, WALLS["floor"]),
        ({"wall": True, "box": [200, 300]}, {"wall": True}),
        ({"slit": 3, "box": [300, 300]}, {"slit": 3}),
    ],
)
def test_what_is_large_tends_to_its_limit(large, limit):
    got, want = (motions(mfsolve.mobility(**THREE, **LOADS, **d, tol=1e-3)) for d in (large, limit))
    assert error(got, want) < 2e-3


def test_a_net_force_drives_the_mean_flow_of_a_sheet():
    solver = mfsolve.Solver([0, 0, 1], 0.1, slit=3, box=[2, 2], tol=1e-3)
    solver.mobility([4, 0, 0])
    points = np.column_stack([np.indices((8, 8)).reshape(2, -1).T / 4, np.full(64, 2.4)])
    assert solver.fields(points).vector[:, 0].mean() == pytest.approx(1 - 2.4 / 3, rel=3e-3)


@each_domain
def test_the_matrices_are_symmetric_positive_and_inverse(domain):
    solver = mfsolve.Solver(**THREE, **domain, tol=1e-3)
    columns = solver.operator() @ np.eye(18)
    assert error(columns, columns.T) < 1e-3 and np.linalg.eigvalsh(columns).min() > 0
    assert error(columns @ solver.matrix("resistance"), np.eye(18)) < 1e-2
    assert error(solver.matrix("elastance") @ solver.matrix("capacitance"), np.eye(3)) < 2e-3


@each_domain
def test_the_fields_vanish_on_the_walls_and_meet_the_particles(domain):
    solver = mfsolve.Solver(**THREE, **domain, tol=1e-3)
    points = 6 * normal(3, 40, 3)
    points[:, 2] = np.arange(40) % 2 * domain.get("slit", 0)
    size = np.abs(solver.mobility(**LOADS).velocities).max()
    assert np.abs(solver.fields(points).vector).max() < 1e-3 * size
    assert solver.surfaces(6).residuals.max() < 1e-2 * size
    size = np.abs(solver.elastance([1, 2, -1]).potentials).max()
    assert np.abs(solver.fields(points).scalar).max() < 1e-3 * size
    assert solver.fields([0, 0, 3.1]).inside == (3 if "slit" in domain else -1)


def test_far_over_a_periodic_floor_the_flow_is_uniform():
    solver = mfsolve.Solver([0, 0, 1], 0.02, wall=True, box=[2, 2], tol=1e-3)
    solver.mobility([4, 0, 0])
    found = solver.fields([[0.3, 0, 6], [1, 5, 80], [0, 0, 3000]]).vector
    assert error(found, [[1, 0, 0]] * 3) < 1e-3


def test_the_backgrounds_carry_a_small_sphere_as_faxen_says():
    solver = mfsolve.Solver([0, 0, 1], 0.05, slit=4, viscosity=2)
    driven = solver.mobility(pressure_gradient=[-8, 0], flow_gradient=[0, 0, 0, 0, 0, 3, 0, 0, 0])
    assert error(motions(driven), [6 - 4 * 0.05**2 / 6, 3, 0, -1.5, 2, 0]) < 1e-4
    assert solver.fields([9, 0, 2]).scalar == pytest.approx(-72, rel=1e-4)
    assert solver.elastance(0, field=[0, 0, 2]).potentials == pytest.approx(-2, rel=1e-4)


@pytest.mark.parametrize("treatment", ["resolved", "corrected"])
def test_a_sphere_by_the_moving_ceiling_lags_as_one_by_the_floor_leads(treatment):
    """Chaoui and Feuillebois (2003), for a height of 1.01."""
    options = {"slit": 60, "close_pairs": treatment, "tol": 1e-3}
    free = mfsolve.mobility([0, 0, 58.99], 1, flow_gradient=[0, 0, 1, 0, 0, 0, 0, 0, 0], **options)
    assert 60 - free.velocities[0, 0] == pytest.approx(1.01 * 0.52417244, rel=2e-2)
    assert 2 * free.angular_velocities[0, 1] == pytest.approx(0.552308702, rel=2e-2)
    charge = mfsolve.capacitance([0, 0, 58.99], 1, potentials=-60, field=[0, 0, 1], **options)
    floor = mfsolve.capacitance([0, 0, 1.01], 1, potentials=0, field=[0, 0, 1], **options)
    assert charge.charges == pytest.approx(-floor.charges, rel=1e-2)


@pytest.mark.parametrize("weight", [0, 2])
@pytest.mark.long
def test_brownian_spheres_keep_boltzmanns_heights(weight):
    count, room = 36, 0.98
    x = np.column_stack([6 * np.indices((6, 6)).reshape(2, -1).T, np.linspace(1.02, 1.98, count)])
    options = {"slit": 3, "box": [36, 36], "kT": 1, "tol": 5e-2, "step": 0.3}
    run = mfsolve.simulate(x, 1, forces=[0, 0, -weight], time=480, frames=60, **options)
    heights, grid = np.sort(run.positions[2:, :, 2].ravel() - 1.01), np.linspace(0, room, 200)
    want = np.cumsum(np.exp(-weight * grid))
    assert heights[0] > 0 and heights[-1] < room
    assert np.abs(np.searchsorted(heights, grid) / len(heights) - want / want[-1]).max() < 0.07


def test_a_sphere_that_is_pressed_on_the_moving_ceiling_rolls_with_it():
    options = {"slit": 4, "friction": 5, "min_gap": 0.05, "contacts": True, "tol": 3e-3}
    flow = [0, 0, 1, 0, 0, 0, 0, 0, 0]
    run = mfsolve.simulate([0, 0, 2.9], 1, forces=[0, 0, 40], flow_gradient=flow, time=3, **options)
    assert run.positions[-1, 0, 2] == pytest.approx(2.95, abs=2e-3)
    assert run.velocities[-1, 0, 0] + run.angular_velocities[-1, 0, 1] == pytest.approx(4, 1e-2)
    assert [run.contacts["j"][-1], run.contacts["fz"][-1]] == pytest.approx([-1, -40], 1e-2)


def test_a_layer_and_a_filled_slit_keep_their_gaps(tmp_path):
    layer = mfsolve.generate(60, axes=AXES, wall=True, coverage=0.4, gap=0.05)
    assert layer["z"] - height(AXES, stack(layer, "qw qx qy qz")) == pytest.approx(0.05, abs=1e-3)
    assert 60 * np.pi * 0.24 ** (2 / 3) == pytest.approx(0.4 * np.linalg.det(layer.box))
    filled = mfsolve.generate(60, radius=1, slit=5, fraction=0.3, gap=0.05)
    assert 1.05 <= filled["z"].min() < 1.2 and 3.8 < filled["z"].max() <= 3.95
    assert 60 * 4 / 3 * np.pi == pytest.approx(0.3 * 5 * np.linalg.det(filled.box))
    for table, walls in ((layer, {"wall": True}), (filled, {"slit": 5})):
        mfsolve.write(tmp_path / "t.xyz", table)
        assert 'pbc="T T F"' in (tmp_path / "t.xyz").read_text()
        solver = mfsolve.Solver.from_table(
            tmp_path / "t.xyz", box="file", shrink_to_gap=0.04, **walls
        )
        assert (solver.box == table.box).all()
        assert mfsolve.plot_particles(solver, pixels=100).images


def test_a_blunt_body_that_just_fits_is_solved():
    """Its capacitance is over that of the ellipsoid inside it."""
    case = {"positions": [0, 0, 0.37], "axes": [1, 0.36, 0.35], "slit": 0.74, "tol": 2e-2}
    blunt = mfsolve.capacitance(**case, potentials=1, shapes="superellipsoid", exponents=3.4)
    assert blunt.charges[0] > mfsolve.capacitance(**case, potentials=1).charges[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"slit": 1.9, "positions": [0, 0, 0.95]}, "wider than the slit"),
        ({"slit": 3, "positions": [0, 0, 2.1]}, "touches a wall"),
        ({"slit": 3, "positions": [0, 0, 5]}, "within the slit"),
        ({"wall": True, "box": [1.9, 5]}, "own periodic image"),
        ({"wall": True, "box": [5, 5, 5]}, "two lattice vectors"),
        ({"box": [5, 5]}, "wall=True or slit="),
        ({"wall": True, "pressure_gradient": [1, 0]}, "needs slit="),
        ({"slit": 3, "shear": 1}, "must vanish on the wall"),
        ({"slit": 3, "background": lambda x: x[:, [2]] ** 2 * [1, 0, 0]}, "wall z = 3"),
        ({"slit": 3, "summation": "direct"}, "no direct summation"),
    ],
)
def test_what_does_not_fit_the_walls_is_named(options, words):
    with pytest.raises(mfsolve.InputError, match=words):
        mfsolve.mobility(**{"positions": [0, 0, 1.5], "radii": 1, "forces": [1, 0, 0]} | options)


def test_a_slit_that_is_too_long_for_its_grid_is_refused():
    with pytest.raises(MemoryError):
        mfsolve.mobility(far_apart(20, 1.5), 1, forces=[1, 0, 0], slit=3)
