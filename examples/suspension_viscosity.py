"""The viscosity of suspensions of spheres and of ellipsoids, beside Ladd's (1990) for spheres.

Give a file name to save the picture.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import mfsolve

LADD = {0: 1, 0.1: 1.311, 0.2: 1.808, 0.3: 2.655, 0.4: 4.249}


def viscosity(axes: tuple[float, float, float], fraction: float) -> float:
    """From the stresslets of one sheared packing. `mfsolve.transport` averages many."""
    packing = mfsolve.generate(30, axes=axes, fraction=fraction)
    solver = mfsolve.Solver.from_table(packing, box="file", tol=0.1)
    stresslets = solver.mobility(shear=1, stresslets=True).stresslets
    assert stresslets is not None and solver.box is not None
    return float(1 + stresslets[:, 0, 1].sum() / np.linalg.det(solver.box))


plt.plot(list(LADD), list(LADD.values()), "k-", label="Ladd")
for name, axes in {"spheres": (1, 1, 1), "0.4 : 0.6 : 1 ellipsoids": (0.4, 0.6, 1)}.items():
    found = {fraction: viscosity(axes, fraction) for fraction in (0.1, 0.2, 0.3)}
    plt.plot(list(found), list(found.values()), "o", label=name)
    print(f"{name}: " + ", ".join(f"{value:.2f} at {f:.0%}" for f, value in found.items()))
    assert all(0.9 < value / LADD[f] < 1.3 for f, value in found.items())
plt.gca().set(xlabel="volume fraction", ylabel="relative viscosity")
plt.legend()
if len(sys.argv) > 1:
    plt.savefig(sys.argv[1])
