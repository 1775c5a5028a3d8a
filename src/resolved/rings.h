/* Fields on coaxial rings, one azimuthal wave at a time.
 *
 * In wave m a ring holds (a, b, c, q), which stands for the radial, azimuthal and axial components
 * and the flux (a cos, b sin, c cos, q cos)(m phi). The same matrices act on its twin
 * (a sin, -b cos, c sin, q sin). Mode 0 has no twin, and its b is a uniform swirl. A Laplace ring
 * holds only a. A strength is that of the whole ring. Vectors hold one ring after another. */
#ifndef MFS_RESOLVED_RINGS_H
#define MFS_RESOLVED_RINGS_H

#include "response/blocks.h"

enum { MFS_MAX_RINGS = 320, MFS_MAX_AZIMUTHAL = 32 };

typedef struct {
    int count;
    double radius[MFS_MAX_RINGS], height[MFS_MAX_RINGS];
    double flux[MFS_MAX_RINGS]; /* the length that q is scaled by, as in kernels.h */
} mfs_rings;

/* The Green's function for waves 0 .. green->count - 1, as the blocks of `green` from this row and
 * column on. Each target is first carried to scale * x + shift z. Sources are `width` wide. */
void mfs_ring_green(const mfs_physics *physics, const mfs_rings *targets, double scale,
                    double shift, const mfs_rings *sources, int width, const mfs_blocks *green,
                    int row, int column);

/* A sphere has two rigid motions in each of m = 0 (translation and spin along z) and m = 1
 * (translation along x, spin about y); for Laplace, one in m = 0. This is component c of motion k
 * on a ring. */
double mfs_ring_rigid(const mfs_physics *physics, int m, int k, const mfs_rings *rings, int ring,
                      int c);

static inline int mfs_ring_rigid_count(const mfs_physics *physics, int m) {
    return physics->equation == MFS_LAPLACE ? m == 0 : m < 2 ? 2 : 0;
}

/* `around` points on each ring, ring after ring. */
mfs_status mfs_ring_points(const mfs_rings *rings, int around, bool fluxes, mfs_pool *pool,
                           mfs_points *points);

/* Between values at those points, in the kernels' layout, and waves. Mode m of ring i has its
 * numbers at waves[m * step + i * width ...], and its twin `twin` further on. Synthesis gives
 * the strengths of the points. */
typedef struct {
    const mfs_rings *rings;
    int around, stride, width, wave_count, step, twin;
} mfs_ring_layout;

void mfs_ring_analyse(const mfs_ring_layout *layout, const double *values, double *waves);
void mfs_ring_synthesise(const mfs_ring_layout *layout, const double *waves, double *strengths);

/* From a sphere's freedoms in the pair's frame to its extra numbers in each wave, and back.
 */
void mfs_freedoms_to_extra(const mfs_physics *physics, const double *freedoms,
                           const mfs_ring_layout *layout, double *extra);
void mfs_extra_to_freedoms(const mfs_physics *physics, const mfs_ring_layout *layout,
                           const double *extra, double *freedoms);

#endif
