"""How Brownian spheres forget where they were and how they were turned, beside theory.

Give a file name to save the picture.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import mfsolve

positions = 1e4 * np.indices((6, 6, 6)).reshape(3, -1).T  # so far apart that each is alone
run = mfsolve.simulate(positions, 1, time=10, frames=10, kT=1, step=0.25, tol=5e-2)
moved = ((run.positions - positions) ** 2).sum(axis=-1).mean(axis=1)
aligned = 1 - 2 * (run.orientations[..., 1:3] ** 2).sum(axis=-1).mean(axis=1)
for name, found, theory in [
    ("mean squared displacement", moved, 6 * run.times / (6 * np.pi)),
    ("alignment of an axis", aligned, np.exp(-2 * run.times / (8 * np.pi))),
]:
    plt.plot(run.times, found, "o", label=name)
    plt.plot(run.times, theory, "k-")
    print(f"{name}: {found[-1]:.2f}, and in theory {theory[-1]:.2f}")
    assert abs(found[-1] / theory[-1] - 1) < 0.2
plt.xlabel("time")
plt.legend()
if len(sys.argv) > 1:
    plt.savefig(sys.argv[1])
