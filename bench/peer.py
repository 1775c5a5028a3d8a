"""One product of the paper's method with FMM3D, from its proxy points to its collocation points."""

import time

import fmm3dpy
import numpy as np

from common import Array, Table, rotation, stack


def ring_grid(rings: int, axes: Array, depth: float) -> Array:
    """The paper's points on an ellipsoid, moved `depth` inward along the normal."""
    directions = []
    for z in np.polynomial.legendre.leggauss(rings)[0]:
        width = np.sqrt(1 - z * z)
        count = int(np.hypot(8, round(np.ceil(0.75 * rings) * width)))
        angles = np.linspace(0, 2 * np.pi, count + count % 2, endpoint=False)
        directions += [(width * np.cos(angle), width * np.sin(angle), z) for angle in angles]
    normals = np.array(directions) / axes
    return np.asarray(
        directions * axes - depth * normals / np.linalg.norm(normals, axis=1)[:, None]
    )


def product_seconds(cluster: Table, count: int, stokes: bool) -> float:
    """For the first `count` particles, at N_v = 34 and a tolerance of 1e-8."""
    axes = stack(cluster, "a b c")[0]
    places = list(
        zip(stack(cluster, "x y z")[:count], stack(cluster, "qw qx qy qz")[:count], strict=True)
    )
    sources, targets = (
        np.vstack([centre + points @ rotation(turn).T for centre, turn in places]).T
        for points in (ring_grid(34, axes, 0.125), ring_grid(40, axes, 0))
    )
    strengths = np.random.default_rng(0).normal(size=sources.shape)
    start = time.perf_counter()
    if stokes:
        fmm3dpy.stfmm3d(
            eps=1e-8, sources=sources, stoklet=strengths, targets=targets, ifppregtarg=1
        )
    else:
        fmm3dpy.lfmm3d(eps=1e-8, sources=sources, charges=strengths[0], targets=targets, pgt=1)
    return time.perf_counter() - start
