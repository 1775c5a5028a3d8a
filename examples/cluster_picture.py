"""Solves for 10,000 sedimenting ellipsoids, and draws the README's picture into the file named."""

import sys

import matplotlib.pyplot as plt

import mfsolve

cluster = mfsolve.generate(10_000, axes=(0.4, 0.6, 1), gap=0.2, gap_between="bounding-spheres")
solver = mfsolve.Solver.from_table(cluster)
result = solver.mobility(forces=[0, 0, -1])
mfsolve.plot_particles(
    solver, result.angular_velocities, label="angular speed", cmap="plasma", pixels=1500
)
plt.savefig(sys.argv[1], dpi=120, bbox_inches="tight")
