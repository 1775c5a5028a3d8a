"""The viscosity of a suspension, from the stresslets in a ball of it that is strained.

A ball of relative viscosity m has the stresslet of a rigid one times (m - 1) / (m + 3/2).
"""

import numpy as np

import mfsolve

COUNT, STRAIN = 200, np.diag([1.0, -1.0, 0.0])

for gap in (3.0, 1.0, 0.4):
    solver = mfsolve.Solver.from_table(mfsolve.generate(COUNT, radius=1, gap=gap), tol=1e-3)
    stresslets = solver.mobility(flow_gradient=STRAIN, stresslets=True).stresslets
    assert stresslets is not None
    radius = np.sqrt(5 / 3 * solver.positions.var(axis=0).sum())
    fraction = COUNT / radius**3
    share = (stresslets * STRAIN).sum() / (20 / 3 * np.pi * radius**3 * (STRAIN**2).sum())
    viscosity = (1 + 1.5 * share) / (1 - share)
    einstein = 1 + 2.5 * fraction
    print(f"volume fraction {fraction:.3f}: viscosity {viscosity:.3f} (Einstein: {einstein:.3f})")
    assert einstein < viscosity < einstein + 10 * fraction**2
