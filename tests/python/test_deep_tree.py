"""Enough particles for a deep tree, against direct sums that are exact when they are far apart."""

import numpy as np
import pytest
from running import error
from systems import normal, stack

import mfsolve

COUNT, TOLERANCE = 3000, 1e-5


@pytest.fixture(scope="module")
def positions():
    centres = stack(mfsolve.generate(COUNT, radius=1, gap=100), "x y z")
    return centres + np.array([0, 0, 100 - centres[:, 2].min()])


def test_mobility_is_rotne_and_pragers(positions):
    forces = normal(1, COUNT, 3) + np.array([0, 0, -1])
    want = forces / 6
    for i, centre in enumerate(positions):
        d = np.delete(centre - positions, i, axis=0)
        r, f = np.linalg.norm(d, axis=1)[:, None], np.delete(forces, i, axis=0)
        along = d * (d * f).sum(axis=1)[:, None] / r**2
        want[i] += ((f + along) / r + (2 * f / 3 - 2 * along) / r**3).sum(axis=0) / 8
    got = mfsolve.mobility(positions, 1, forces=forces, tol=TOLERANCE).velocities
    assert error(got, want / np.pi) < TOLERANCE


@pytest.mark.parametrize("wall", [False, True])
def test_elastance_is_coulombs(positions, wall):
    charges, want = normal(2, COUNT) + 1, np.empty(COUNT)
    for i, centre in enumerate(positions):
        own = 1 / np.maximum(1, np.linalg.norm(centre - positions, axis=1))
        want[i] = charges @ (own - wall / np.linalg.norm(centre - positions * [1, 1, -1], axis=1))
    got = mfsolve.elastance(positions, 1, charges=charges, wall=wall, tol=TOLERANCE).potentials
    assert error(got, want / (4 * np.pi)) < TOLERANCE
