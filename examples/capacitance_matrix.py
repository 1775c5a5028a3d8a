"""The capacitance matrix of a bead in a ring electrode, and how well the ring shields it."""

import numpy as np

import mfsolve

MM, EPSILON_0 = 1e-3, 8.8541878188e-12
solver = mfsolve.Solver(
    positions=np.array([[0, 0, 0], [0, 0, 0], [0, 0, 8]]) * MM,
    axes=np.array([[1, 1, 1], [4, 1, 1], [2, 2, 0.7]]) * MM,
    shapes=["sphere", "torus", "ellipsoid"],
    permittivity=EPSILON_0,
    tol=1e-5,
)
matrix = solver.matrix("capacitance")
print(
    "Maxwell's matrix of the bead, the ring and a plate, in fF:", (matrix * 1e15).round(2), sep="\n"
)

# The bead floats, with the plate at 1 V and the ring earthed.
print(f"the bead takes {-matrix[0, 2] / matrix[0, 0]:.4f} V")
assert (matrix[np.triu_indices(3, 1)] < 0).all()
assert (matrix.sum(axis=0) > 0).all()
