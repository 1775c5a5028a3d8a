"""A cloud of spheres falls much faster than one, and circulates like a drop (Hadamard, 1911).

Give a file name to draw it.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import mfsolve

COUNT = 40
cloud = mfsolve.generate(COUNT, radius=1, gap=2, loads="none")
solver = mfsolve.Solver.from_table(cloud, tol=1e-3)
simulation = mfsolve.Simulation(solver, forces=[0, 0, -6 * np.pi])  # one alone falls at speed 1
run = simulation.run(time=30, frames=30 if len(sys.argv) > 1 else 1)

arms = run.positions - run.positions.mean(axis=1, keepdims=True)
radius = np.sqrt(5 / 3 * (arms[0] ** 2).sum(axis=1).mean())  # of a uniform ball
speed, drop = -run.velocities[0, :, 2].mean(), 1 + 6 * (COUNT - 1) / (5 * radius)
print(f"the cloud falls at {speed:.2f}; a drop of its size and weight would at {drop:.2f}")
print(f"{run.final.steps} steps, in which no gap was under {run.final.least_gap:.3f}")
assert abs(speed / drop - 1) < 0.1

if len(sys.argv) > 1:
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
    left.plot(np.hypot(arms[..., 0], arms[..., 1]), arms[..., 2], linewidth=0.7)
    left.set(xlabel="distance from the axis", ylabel="height over the centre", title="paths")
    mfsolve.plot_particles(solver, -run.final.velocities[:, 2], label="falling speed", ax=right)
    figure.savefig(sys.argv[1], dpi=90)
