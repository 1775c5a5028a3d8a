"""Seeded properties of the readers and of time stepping, and the solver beside other threads."""

import gzip
import multiprocessing
import warnings
from concurrent.futures import ThreadPoolExecutor

import gsd.hoomd
import numpy as np
import pytest
from systems import cluster, stack

import mfsolve


def spreadsheet(random, values):
    order, mark = random.permutation(4), random.choice([",", ";", "\t", " ", "|"])
    names = np.array(["x", "y", "z", random.choice(["radius", "diameter"])])
    cells = values * [1, 1, 1, 2 if names[3] == "diameter" else 1]
    unit, case = random.choice(["", " (um)", "_mm"]), random.choice([str.lower, str.upper])
    lines = [mark.join(case(name) + unit for name in names[order])]
    lines += [mark.join(map(repr, row[order].tolist())) for row in cells]
    lines.insert(random.integers(len(lines)), "")
    text = random.choice(["", "Run 12\n"]) + random.choice(["\n", "\r\n"]).join(lines)
    return text.replace(".", ",") if mark == ";" else text


def write_random(random, folder, values):
    """The file, and the keywords that it needs."""
    rows, count = [" ".join(map(repr, row)) for row in values.tolist()], len(values)
    order = random.permutation(count)
    atoms = [
        f"{k + 1} 1 {2 * r!r} 1 {x!r} {y!r} {z!r}" for k, (x, y, z, r) in enumerate(values.tolist())
    ]
    texts = {
        "csv": spreadsheet(random, values),
        "dat": "\n".join(rows),
        "xyz": "\n".join([f"{count}\nProperties=pos:R:3:radius:R:1", *rows]),
        "dump": f"ITEM: NUMBER OF ATOMS\n{count}\nITEM: ATOMS id x y z radius\n"
        + "\n".join(f"{k + 1} {rows[k]}" for k in order),
        "data": "\n".join(
            [f"title\n{count} atoms\n\nAtoms # sphere\n", *(atoms[k] for k in order)]
        ),
        "clones": "\n".join(
            [str(count), *(f"{x!r} {y!r} {z!r} 1 0 0 0" for x, y, z, _ in values.tolist())]
        ),
    }
    kind = random.choice([*texts, "npy", "xyzd"])
    path = folder / f"a.{kind}"
    if kind == "npy":
        np.save(
            path, np.array(values, random.choice(["<f8", ">f8"]), order=random.choice(["C", "F"]))
        )
    elif kind == "xyzd":
        (values * [1, 1, 1, 2]).astype("<f8").tofile(path)
    else:
        path.write_bytes(texts[kind].encode(random.choice(["utf-8", "utf-8-sig", "utf-16"])))
    if random.random() < 0.3:
        packed, path = gzip.compress(path.read_bytes()), folder / f"a.{kind}.gz"
        path.write_bytes(packed)
    return path, {"columns": "x,y,z,radius"} if kind == "dat" else {}


def test_harmless_changes_leave_the_particles_as_they_are(tmp_path):
    warnings.simplefilter("ignore", mfsolve.InputWarning)
    for seed in range(400):
        random = np.random.default_rng(seed)
        values = random.normal(size=(random.integers(1, 6), 4)) * 10.0 ** random.integers(-7, 4)
        values[:, 3] = np.abs(values[:, 3])
        path, options = write_random(random, tmp_path, values)
        names = "x y z" if "clones" in path.name else "x y z radius"
        found = stack(mfsolve.read(path, **options), names)
        assert np.array_equal(found, values[:, : found.shape[1]]), seed


def test_gsd_has_a_default_diameter_and_tilts_that_are_ratios(tmp_path):
    frame = gsd.hoomd.Frame()
    frame.particles.N, frame.configuration.box = 1, [4, 6, 8, 0.5, 0, -0.25]
    with gsd.hoomd.open(tmp_path / "a.gsd", "w") as file:
        file.append(frame)
    table = mfsolve.read(tmp_path / "a.gsd", box="file")
    assert table["radius"] == 0.5 and table.box.tolist() == [[4, 0, 0], [3, 6, 0], [0, -2, 8]]


@pytest.mark.parametrize("seed", range(4))
def test_long_steps_neither_overlap_nor_cross(seed):
    """On one line, particles can change their order only by passing through each other."""
    random = np.random.default_rng(seed)
    radii, positions = random.uniform(0.6, 1, 3), np.zeros((3, 3))
    positions[:, 2] = np.cumsum(random.uniform(3, 6, 3))
    forces = np.outer([1, 0, -1] * random.uniform(10, 40, 3), [0, 0, 1])
    options = {"held": [seed % 2, 0, 0], "min_gap": 0.1, "tol": 1e-2}
    run = mfsolve.simulate(positions, radii, forces=forces, time=12, step=12, frames=1, **options)
    assert (np.diff(run.positions[-1, :, 2]) - radii[1:] - radii[:-1] > 0.09).all()


def test_a_start_from_rest():
    def push(time, _positions, _orientations):
        return [np.sin(time), 0, 0]

    run = mfsolve.simulate([0, 0, 0], 1, time=2, frames=1, extra_forces=push)
    assert run.positions[-1, 0, 0] == pytest.approx((1 - np.cos(2)) / (6 * np.pi), abs=2e-4)


def test_a_distant_giant_does_not_stop_a_run():
    axes, positions = [[0.4, 0.6, 1]] * 2 + [[20] * 3], [[0, 0, 0], [1.8, 0, 0], [500, 0, 0]]
    run = mfsolve.simulate(positions, axes=axes, forces=[0, 0, -1], time=0.1, frames=1, tol=1e-2)
    assert (run.positions[-1, :, 2] < 0).all()


def threaded_speed(_=None):
    return mfsolve.mobility(**cluster(20, 1), forces=[0, 0, 1], tol=1e-2, threads=2).velocities


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_forked_children_and_threads_solve_as_their_parent_did():
    want = threaded_speed()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(threaded_speed).get(60) == pytest.approx(want, abs=1e-6)
    with ThreadPoolExecutor(2) as threads:
        assert all(np.allclose(got, want) for got in threads.map(threaded_speed, range(4)))


def test_a_held_particle_may_be_anywhere_in_the_list():
    positions, forces = (
        np.array([[0, 0, 0], [0.3, 0, 2.6], [3, 0, 1]]),
        [[0, 0, 0], [0, 0, -9], [-9, 0, 0]],
    )

    def end(order):
        run = mfsolve.simulate(
            positions[order],
            1,
            forces=np.array(forces)[order],
            held=np.equal(order, 0),
            time=3,
            frames=1,
            tol=1e-2,
        )
        return run.positions[-1][np.argsort(order)]

    first, last = end([0, 1, 2]), end([2, 1, 0])
    assert not last[0].any()
    assert np.abs(last - first).max() < 1e-2 * np.abs(first - positions).max()
