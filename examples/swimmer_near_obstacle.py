"""A pusher and a puller swim past a fixed sphere, and are turned by different angles."""

import numpy as np

import mfsolve

for name, b2 in (("pusher", -3.0), ("puller", 3.0)):
    run = mfsolve.simulate(
        positions=[[4, 0, -10], [0, 0, 0]],
        radii=[1, 2],
        squirmers=[[1.5, b2], [0, 0]],  # alone, it swims along its z at 2 B1 / 3
        held=[False, True],
        time=20,
        frames=4,
        tol=1e-3,
    )
    start, end = run.velocities[0, 0], run.velocities[-1, 0]
    angle = np.degrees(np.arctan2(end[0], end[2]))
    print(
        f"the {name} is turned by {angle:+.1f} degrees; its least gap was {run.final.least_gap:.2f}"
    )
    assert abs(np.linalg.norm(start) - 1) < 0.02
    assert not run.positions[-1, 1].any()
