"""A layer of rollers: spheres over a wall, each turned by the same torque.

Alone, a roller slips and barely moves. In a layer, each is carried by the flow of the others.
Give a file name to save a picture of the densest layer.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import mfsolve

HEIGHT, TORQUE = 1.2, [0, 8 * np.pi, 0]

speeds = [mfsolve.mobility([0, 0, HEIGHT], 1, torques=TORQUE, wall=True, tol=1e-2).velocities[0, 0]]
for coverage in (0.05, 0.2, 0.4):
    centres = np.indices((10, 10, 1)).reshape(3, -1).T * np.sqrt(np.pi / coverage)
    centres[:, 2] = HEIGHT
    solver = mfsolve.Solver(centres, 1, wall=True, tol=1e-2)
    velocities = solver.mobility(torques=TORQUE).velocities
    speeds.append(velocities[:, 0].mean())
    print(f"at {coverage:.0%} coverage, rollers are {speeds[-1] / speeds[0]:.1f} times as fast")
assert speeds[0] > 0 and speeds == sorted(speeds)
if len(sys.argv) > 1:
    mfsolve.plot_particles(solver, velocities, label="speed", elevation=35)
    plt.savefig(sys.argv[1])
