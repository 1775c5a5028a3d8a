"""The rigid multiblob method for a few unit spheres, by a dense solve.

Each sphere is a shell of blobs that interact by the Rotne-Prager-Yamakawa tensor. As in the
paper's appendix, the shell's radius and the blobs' size are tuned on a lone sphere.
"""

import functools

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from common import Array


def tensor(points: Array, blob: float) -> Array:
    d = points[:, None] - points
    r = np.maximum(np.linalg.norm(d, axis=-1), 1e-12)
    apart = r > 2 * blob
    across = np.where(
        apart, (1 + 2 * blob**2 / (3 * r**2)) / r, (4 / 3 - 3 * r / (8 * blob)) / blob
    )
    along = np.where(apart, (1 - 2 * blob**2 / r**2) / r, r / (8 * blob**2)) / r**2
    blocks = np.einsum("ij,ab->iajb", across, np.eye(3)) + np.einsum(
        "ij,ija,ijb->iajb", along, d, d
    )
    return np.asarray(blocks.reshape(points.size, -1) / (8 * np.pi))


def resistance(centres: Array, shell: Array, blob: float) -> Array:
    rigid = np.vstack([np.hstack([np.eye(3), np.cross(arm, np.eye(3))]) for arm in shell])
    motions = block_diag(*[rigid] * len(centres))
    factors = cho_factor(tensor((centres[:, None] + shell).reshape(-1, 3), blob))
    return np.asarray(motions.T @ cho_solve(factors, motions))


@functools.cache
def tuned(count: int) -> tuple[Array, float]:
    """A Fibonacci shell and a blob size that get both the drag and the torque most nearly right."""
    z, angle = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    shell = np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z]
    )
    trials = []
    for blob in np.linspace(0.6, 1.2, 13) / np.sqrt(count):
        diagonal = np.diag(resistance(np.zeros((1, 3)), shell, blob))
        drag, torque = diagonal[:3].mean() / (6 * np.pi), diagonal[3:].mean() / (8 * np.pi)
        trials.append((abs(torque / drag**3 - 1), blob, drag))
    _, best, radius = min(trials)
    return shell / radius, best / radius


def mobility(centres: Array, loads: Array, count: int) -> Array:
    found = np.linalg.solve(resistance(centres, *tuned(count)), loads.ravel())
    return found.reshape(-1, 6).astype(np.float64)
