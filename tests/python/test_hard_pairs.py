"""Pairs and small groups whose error a difference of two degrees does not show."""

import warnings

import numpy as np
import pytest
from running import DATA, error
from scipy.spatial.transform import Rotation
from systems import height, motions, stack

import mfsolve

pytestmark = pytest.mark.filterwarnings("error")

ALONG = np.array([0.6, 0.48, 0.64])
TILTED = [np.cos(0.5), 0, np.sin(0.5), 0]
SHEAR_ON_WALL = [[0, 0, 1], [0, 0, 0], [0, 0, 0]]


def beside(large, gap, **more):
    return {"positions": [[0, 0, 0], (large + 1 + gap) * ALONG], "radii": [large, 1], **more}


def over_wall(gap, **more):
    return {"positions": [[0, 0, 1 + gap]], "radii": [1], "wall": True, **more}


def as_ellipsoids(case):
    """Spheres to 1e-7, which corrections must fit as they would any shape."""
    own = dict(case)
    return {"axes": np.outer(own.pop("radii"), [1, 1, 1 - 1e-7]), **own}


SPHERES = {
    "squirmer at the wall": over_wall(0.01, squirmers=[1, 3], orientations=TILTED),
    "squirmer over the wall": over_wall(0.1, squirmers=[1, 3], orientations=TILTED),
    "small beside large": beside(50, 0.1, shear=1),
    "ratio 100": beside(100, 0.1, shear=1),
    "squirmer beside large": beside(10, 0.01, squirmers=[[0, 0], [1, 2]]),
    "towed by large": beside(20, 0.03, forces=[[1, 0, 0], [0, 0, 0]]),
    "pushed from held": beside(1, 0.01, held=[1, 0], forces=[[0, 0, 0], ALONG]),
    "beside held": beside(5, 0.02, held=[1, 0], flow=[1, 0, 0]),
}


@pytest.mark.parametrize("name", SPHERES)
def test_corrections_agree_with_the_resolved_flow(name):
    case = SPHERES[name]
    size = np.array(case["radii"])[:, None] ** [0, 0, 0, 1, 1, 1]
    want = motions(mfsolve.mobility(**case, tol=1e-4, close_pairs="resolved")) * size
    for tol, posed in ((3e-2, case), (1e-3, case), (3e-3, as_ellipsoids(case))):
        treatment = "auto" if posed is case else "corrected"
        got = mfsolve.mobility(**posed, tol=tol, close_pairs=treatment)
        assert error(motions(got) * size, want) < tol


@pytest.mark.parametrize("treatment", ["auto", "corrected"])
def test_a_squirmer_at_the_wall_matches_a_separate_solution(treatment):
    want = [-0.005566078, 0, 0.04937309, 0, -0.05250686, 0]
    for tol in (3e-2, 1e-2, 1e-3):
        got = mfsolve.mobility(**SPHERES["squirmer at the wall"], tol=tol, close_pairs=treatment)
        assert error(motions(got)[0], want) < tol


def test_a_sphere_against_its_own_image():
    case = {"positions": [0, 0, 0], "radii": 1, "box": [2.001, 3, 3.5], "shear": 1}
    case |= {"forces": [0.3, 1, 0], "torques": [0, 0, 0.5]}
    want = motions(mfsolve.mobility(**case, tol=1e-4, close_pairs="resolved"))
    for tol, treatment in ((5e-2, "corrected"), (3e-3, "auto"), (2e-3, "auto")):
        assert error(motions(mfsolve.mobility(**case, tol=tol, close_pairs=treatment)), want) < tol
    with pytest.warns(mfsolve.AccuracyWarning):  # even degrees all agree here, and are 1% off
        mfsolve.mobility(**case, tol=3e-3, close_pairs="corrected")


@pytest.mark.parametrize("tol", [1e-3, 1e-4])
def test_a_grazing_sphere_has_the_published_drags(tol):
    """Those of Chaoui and Feuillebois (2003) and of Brenner's series, at a gap of 1e-3."""
    for velocity, drag in (([1, 0, 0], 4.640038165), ([0, 0, 1], 1002.353327)):
        force = mfsolve.resistance(**over_wall(1e-3), velocities=velocity, tol=tol).forces[0]
        assert force @ velocity / (6 * np.pi) == pytest.approx(drag, rel=tol)
    free = mfsolve.mobility(**over_wall(1e-3, flow_gradient=SHEAR_ON_WALL), tol=tol)
    held = mfsolve.resistance(**over_wall(1e-3, flow_gradient=SHEAR_ON_WALL), tol=tol)
    loads = {"forces": -held.forces, "torques": -held.torques}
    assert (
        error(motions(free), motions(mfsolve.mobility(**over_wall(1e-3), **loads, tol=tol)))
        < 3 * tol
    )


def test_a_matrix_of_unequal_spheres():
    got, want = (mfsolve.Solver(**beside(20, 0.03), tol=tol).matrix() for tol in (3e-3, 1e-5))
    assert error(got[:, 0], want[:, 0]) < 3e-3


def test_unequal_conductors_in_a_field():
    case = beside(10, 0.01, field=[1, 0, 0.3], dipoles=True)
    want = mfsolve.elastance(**case, tol=1e-6, close_pairs="resolved")
    got = mfsolve.elastance(**as_ellipsoids(case), tol=1e-3, close_pairs="corrected")
    assert error(got.potentials, want.potentials) < 1e-3
    assert error(got.dipoles, want.dipoles) < 1e-3


def test_the_flow_in_a_gap_at_the_wall_meets_both_surfaces():
    solver = mfsolve.Solver(**over_wall(0.02), tol=1e-2)
    moved = solver.mobility(forces=[1, 0, -1])
    arms = 1.000001 * np.array([[0, 0, -1], [0.28, 0, -0.96], [1, 0, 0]])
    flow = solver.fields([*(arms + solver.positions), [0.1, 0, 1e-9]]).vector
    rigid = moved.velocities + np.cross(moved.angular_velocities, arms)
    assert error(flow, [*rigid, [0, 0, 0]]) < 1e-2
    surface = solver.surfaces(48)
    force = (surface.density * surface.areas[..., None]).sum(axis=(0, 1, 2))
    assert error(force, [-1, 0, 1]) < 1e-2


def test_a_long_cell():
    case = {"positions": [[0, 0, 0], [0.3, 0.4, 20]], "radii": 1, "box": [2.5, 2.5, 49]}
    case |= {"forces": [[1, 0, 1], [0, 0, 0.3]], "tol": 1e-2}
    first, second = (mfsolve.mobility(**case, close_pairs=c) for c in ("auto", "corrected"))
    assert error(motions(first), motions(second)) < 1e-2


def test_faces_squeeze_as_lubrication_theory_says():
    """With the gap h = g + (x^4 + y^4) / 2, Reynolds's equation is solved on a grid."""
    from scipy.sparse import diags, eye, kron
    from scipy.sparse.linalg import spsolve

    gap, count = 0.02, 200
    edges = np.linspace(-1, 1, count + 1)
    middles, width = (edges[1:] + edges[:-1]) / 2, 2 / count

    def height(x, y):
        return gap + 2 - 2 * np.maximum(0, 1 - np.add.outer(x**4, y**4)) ** 0.25

    slope = diags([1.0, -1.0], [0, -1], (count + 1, count)) / width
    across, along = kron(slope, eye(count)), kron(eye(count), slope)
    flux = across.T @ diags(height(edges, middles).ravel() ** 3) @ across
    flux += along.T @ diags(height(middles, edges).ravel() ** 3) @ along
    film = spsolve(flux.tocsc(), np.full(count**2, 12.0)).sum() * width**2
    cubes = {"axes": [1, 1, 1], "shapes": "superellipsoid", "exponents": 4, "tol": 1e-2}
    closing = [[0, 0, 0.5], [0, 0, -0.5]]
    force = mfsolve.resistance([[0, 0, 0], [0, 0, 2 + gap]], velocities=closing, **cubes).forces
    assert force[0, 2] == pytest.approx(film, rel=0.02)


@pytest.mark.long
def test_a_torus_on_the_wall_is_lubricated_along_its_ring():
    """A cylinder of radius b resists by 3 sqrt(2) pi (b / g)^1.5 for each length. The next term is
    about g / b of that."""
    tube, gap = 0.4, 0.02
    torus = {"axes": [1, tube, 1], "shapes": "torus", "wall": True, "tol": 1e-2}
    force = mfsolve.resistance([0, 0, tube + gap], velocities=[0, 0, 1], **torus).forces[0, 2]
    assert (
        1 < force / (2 * np.pi * 3 * np.sqrt(2) * np.pi * (tube / gap) ** 1.5) < 1 + 2 * gap / tube
    )


def test_distant_particles_do_not_lower_an_estimate():
    case = {"positions": [[0, 0, 0], [2.01, 0, 0], [1, 1.75, 0]], "radii": [1, 1, 1], "degree": 4}
    case |= {"forces": [[1, 0, 0], [0, 0, 0], [0, -1, 0]], "tol": 3e-2}
    far = 1e4 * (1 + np.indices((3, 3, 3)).reshape(3, -1).T)
    crowd = case | {
        "positions": np.vstack([case["positions"], far]),
        "radii": np.r_[case["radii"], np.ones(len(far))],
        "forces": np.vstack([case["forces"], 0 * far]),
    }
    alone, among = mfsolve.mobility(**case), mfsolve.mobility(**crowd)
    assert among.error_estimate > 0.9 * alone.error_estimate


def test_small_neighbours_on_a_large_sphere_are_not_passed_on_two_degrees_that_agree():
    case = {"positions": [[0, 0, 0], [0, 0, 101.1], [3, 0, 101.06]], "radii": [100, 1, 1]}
    with pytest.warns(mfsolve.AccuracyWarning, match="finest"):
        mfsolve.capacitance(**case, potentials=[0, 1, 0], tol=1e-2, close_pairs="corrected")


def test_a_gap_to_the_wall_is_resolved_on_levels():
    """By Brenner's series, a sphere at the height 1.1 resists 11.4592 times as much."""
    near_sphere = {"axes": [1, 1, 1 - 1e-5], "wall": True, "close_pairs": "resolved"}
    got = mfsolve.mobility([0, 0, 1.1 - 1e-5], forces=[0, 0, 6 * np.pi], **near_sphere, tol=2e-4)
    assert got.velocities[0, 2] == pytest.approx(1 / 11.4592, rel=2e-4)


def test_a_large_conductor_bears_the_errors_of_its_small_neighbours():
    positions = [
        [0, 0, 0],
        [0.7293, 0.7363, -0.0561],
        [0.7725, 0.785, -0.0338],
        [0.8858, 0.7633, -0.0242],
    ]
    case = {
        "positions": positions,
        "radii": [1, 0.0276, 0.0279, 0.0762],
        "potentials": [1, 0, 0, 0],
    }
    want = mfsolve.capacitance(**case, tol=1e-3, close_pairs="resolved").charges
    with pytest.warns(mfsolve.AccuracyWarning):
        got = mfsolve.capacitance(**case, tol=1e-4, close_pairs="corrected")
    assert error(got.charges, want) < got.error_estimate


@pytest.mark.parametrize("degree", [3, 5, 8])
@pytest.mark.long
def test_a_flat_body_at_the_wall_is_the_same_at_every_degree(degree):
    """One pair by itself is exact, as long as its coarse model stays definite."""
    axes, turn = (1, 0.93, 0.47), [np.cos(0.3), np.sin(0.3), 0, 0]
    case = {"positions": [0, 0, height(axes, turn) + 0.005], "axes": axes, "orientations": turn}
    case |= {"forces": [1, 0, -1], "wall": True, "tol": 1e-2}
    got, want = (mfsolve.mobility(**case, degree=d) for d in (degree, 2))
    assert error(motions(got), motions(want)) < 1e-2


@pytest.mark.parametrize("axes", [(1, 1, 0.2), (1, 0.5, 0.2)])
@pytest.mark.long
def test_platelets_on_their_rims_are_the_same_at_a_higher_degree(axes):
    """Each is far from the others, and so a pair by itself with the wall."""
    turns = Rotation.random(5, random_state=2).as_quat()[:, [3, 0, 1, 2]]
    gaps = [0.01, 0.01, 0.003, 0.003, 0.03]
    places = [[1e4 * k, 0, height(axes, turns[k]) + gap] for k, gap in enumerate(gaps)]
    case = {"positions": places, "axes": axes, "orientations": turns, "forces": [0.3, 0, -1]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        got, want = (mfsolve.mobility(**case, wall=True, tol=5e-2, degree=d) for d in (4, 2))
    assert error(motions(got), motions(want)) < 5e-2


@pytest.mark.parametrize("treatment", ["auto", "corrected"])
@pytest.mark.long
def test_a_held_sphere_at_the_wall_obeys_reciprocity(treatment):
    """Its gap magnifies every error in the flow that a neighbour sends. The load from that
    neighbour's force is, by reciprocity, the neighbour's motion when the held one moves."""
    case = {"positions": [[0, 0, 1.011], [0.398, 1.549, 2.289]], "radii": 1, "held": [1, 0]}
    case |= {"wall": True}
    force = np.array([-0.33, -0.58, -3.1])
    moved = mfsolve.mobility(**case, velocities=[[0, 0, 1], [0, 0, 0]], tol=3e-3)
    with warnings.catch_warnings(record=True) as missed:
        warnings.simplefilter("always")
        got = mfsolve.mobility(**case, forces=[[0, 0, 0], force], tol=1.2e-2, close_pairs=treatment)
    assert treatment == "corrected" or not missed
    assert missed or got.forces[0, 2] == pytest.approx(-force @ moved.velocities[1], rel=1e-2)


def test_corrections_keep_the_mobility_of_a_blunt_rod():
    """A speck beside it changes little, so this shows the error of the pair's one-body fit."""
    rod = {"shapes": "superellipsoid", "exponents": 2.93}
    axes = np.array([[1, 0.25, 0.25], [0.01, 0.01, 0.01]])
    alone = mfsolve.mobility([0, 0, 0], axes=axes[0], torques=[0, 1, 0], tol=1e-5, **rod)
    places, torques = [[0, 0, 0], [0, 0.265, 0]], [[0, 1, 0], [0, 0, 0]]
    both = mfsolve.mobility(places, axes=axes, torques=torques, tol=3e-3, degree=4, **rod)
    assert error(both.angular_velocities[0], alone.angular_velocities[0]) < 1e-3


def test_a_doubtful_fit_is_checked_by_a_finer_one():
    """This blunt face's first fit errs by twice what it says."""
    body = {"axes": [1, 1, 0.5495], "shapes": "superellipsoid", "exponents": 2.6241, "wall": True}
    loads = {"forces": [0.0687, 0.3232, 1.3256], "torques": [0.0468, -1.9774, 0.5116]}
    got, want = (mfsolve.mobility([0, 0, 0.5782], **body, **loads, tol=t) for t in (3.28e-3, 1e-3))
    assert error(motions(got), motions(want)) < 3.28e-3 - want.report.error_estimate


def test_the_loads_on_held_ellipsoids_among_free_ones():
    """They are a sixth of the push, so they show more of a pair fit's error than the motions do."""
    table = mfsolve.read(DATA / "pushed_among_held.csv")
    loads = {"forces": stack(table, "fx fy fz"), "torques": stack(table, "tx ty tz")}
    held, cell = table["held"] == 1, [7.10452, 7.68133, 12.0613]
    got, want = (
        mfsolve.Solver.from_table(table, box=cell, tol=tol).mobility(**loads)
        for tol in (2.27e-2, 3e-3)
    )
    assert error(got.forces[held], want.forces[held]) < 2.27e-2 - 3e-3


def kelvin_charges(centres, radii, potentials):
    """Each charge has an image in every other sphere. Images that nearly coincide are merged."""
    owner, places = np.arange(len(radii)), centres
    charges = 4 * np.pi * radii * potentials
    total = charges.copy()
    while abs(charges).sum() > 1e-5:
        source, owner = np.nonzero(owner[:, None] != np.arange(len(radii)))
        arms = places[source] - centres[owner]
        ratios = radii[owner] / np.linalg.norm(arms, axis=1)
        places, charges = centres[owner] + arms * ratios[:, None] ** 2, -ratios * charges[source]
        total += np.bincount(owner, charges, len(radii))
        cells = np.round(np.c_[owner, places / 1e-4])
        _, first, cell = np.unique(cells, axis=0, return_index=True, return_inverse=True)
        owner, places, charges = owner[first], places[first], np.bincount(cell.ravel(), charges)
    return total


@pytest.mark.parametrize("ratio", [20, 100])
def test_small_conductors_on_a_large_one_have_kelvins_charges(ratio):
    centres = np.array([[0, 0, 0], [0, 0, ratio + 2.5], [2.1, 0.4, ratio + 2.5]])
    radii, potentials = np.array([ratio, 1, 1]), np.array([0, 1, -0.3])
    got = mfsolve.capacitance(centres, radii, potentials=potentials, tol=3e-4)
    assert got.report.degree == 0
    assert error(got.charges, kelvin_charges(centres, radii, potentials)) < 3e-4


def test_small_spheres_on_a_large_one_obey_reciprocity_in_any_frame():
    """The second solve is turned, and has the large sphere's points toward other places."""
    centres = np.array([[0, 0, 0], [0, 0, 41.05], [2.4, 0, 41.05]])
    turn = Rotation.from_rotvec([0.4, -1, 0.7]).as_matrix()
    first, second = np.array([1, 0.5, -0.4]), np.array([0.8, -0.2, 0.6])
    case = {"radii": [40, 1, 1], "tol": 3e-3}
    one = mfsolve.mobility(centres, forces=np.outer([0, 1, 0], first), **case)
    two = mfsolve.mobility(centres @ turn.T, forces=np.outer([0, 0, 1], turn @ second), **case)
    scale = max(abs(one.velocities).max(), abs(two.velocities).max())
    assert abs(one.velocities[2] @ second - two.velocities[1] @ turn @ first) < 6e-3 * scale


@pytest.mark.long
def test_doubtful_fits_are_checked_in_a_larger_group_too():
    """The first fits of these blunt platelets all err one way, by twice what they say."""
    path = DATA / "blunt_conductors.csv"
    got, want = (mfsolve.solve_table("capacitance", path, tol=tol) for tol in (4.31e-3, 1e-3))
    assert error(got["charge"], want["charge"]) < 4.31e-3 - 1e-3


@pytest.mark.long
def test_a_held_squirmer_pumps_under_a_tight_layer():
    """The pressure under the layer magnifies the error of each pair's fit."""
    case = over_wall(0.0116, squirmers=[0.782, 0.533], orientations=[1.537, 1.207, 0.435, 1.163])
    case |= {"box": [2.0116, 2.11]}
    want = mfsolve.resistance(**case, tol=2e-3, close_pairs="resolved")
    got = mfsolve.resistance(**as_ellipsoids(case), tol=1e-2, close_pairs="corrected")
    assert error(got.forces, want.forces) < 1e-2 - 2e-3
