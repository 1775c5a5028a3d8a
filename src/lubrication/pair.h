/* A close pair by itself, and its resistance to relative motion.
 *
 * The coarse model misses the flow in a narrow gap. Following Cichocki, Ekiel-Jezewska and Wajnryb
 * (1999), the pair's resistance is reduced to the motion of side 1 against side 0, with no net load
 * on the two. The correction is the exact reduced resistance less the coarse one.
 *
 * The pair's frame has its origin in the middle of the gap, z from side 0 to side 1, and the size
 * of side 1 as its unit. Side 0 may be the wall, which is then the plane z = 0. */
#ifndef MFS_LUBRICATION_PAIR_H
#define MFS_LUBRICATION_PAIR_H

#include "response/modes.h"

/* Writes the slip at points of one side's form, in the pair's axes. */
typedef mfs_status mfs_slip(const void *context, int side, int count, const mfs_foot *feet,
                            vec3 *slip);

typedef struct {
    mfs_physics physics;
    const mfs_kernels *kernels; /* in double precision */
    int first;                  /* side: 1 at the wall, and else 0 */
    double gap;
    bool exacting; /* an error in its resistance shows whole in the answer */
    mfs_particle particle[2];
    const mfs_modes *modes[2], *shared[2]; /* of the coarse model, and of the exact fit */

    mfs_slip *slip; /* NULL for none */
    const void *context;
    const double *slip_amplitudes[2]; /* of each side's modes, were it alone */
} mfs_close_pair;

/* The pair is solved for each rigid motion of both sides together, then for each of side 1 alone,
 * and last for the slip. These are its cases. */
enum { MFS_MAX_CASES = 2 * MFS_MAX_FREEDOMS + 1 };

static inline int mfs_case_count(const mfs_physics *physics) {
    return 2 * physics->freedoms + 1;
}

/* One side's motion in a case, in its own frame and at unit size. */
void mfs_case_motion(const mfs_close_pair *pair, int side, int which,
                     double motion[MFS_MAX_FREEDOMS]);

/* The outputs of each side in each case, in its own frame and at unit size. */
typedef struct {
    double e[2][MFS_MAX_CASES][MFS_MAX_OUTPUTS];
} mfs_pair_outputs;

/* For each relative freedom and then the slip: the load on side 1 about the origin, and the moments
 * of sides 0 and 1. Laplace fills the first places of each part. */
enum { MFS_REDUCED_COLUMNS = MFS_MAX_FREEDOMS + 1, MFS_REDUCED_ROWS = 3 * MFS_MAX_FREEDOMS };
typedef struct {
    double e[MFS_REDUCED_COLUMNS][MFS_REDUCED_ROWS];
    double doubt; /* the relative error of the exact pair, which refinement does not show */
    /* The motion of each side about the origin, when a force at the contact parts the exact pair.
     * Only its direction has a meaning. It is zero for tabulated spheres. */
    double parting[2][MFS_MAX_FREEDOMS];
} mfs_reduced;

void mfs_pair_reduce(const mfs_close_pair *pair, const mfs_pair_outputs *outputs,
                     mfs_reduced *reduced);

/* sum += factor term */
void mfs_reduced_add(mfs_reduced *sum, double factor, const mfs_reduced *term);

/* Drops any negative part of a correction's resistance, which can only be error. */
void mfs_reduced_make_positive(const mfs_physics *physics, mfs_reduced *correction);

/* Adds the outputs of point strengths, with component c of point j at strengths[c * stride + j]. */
void mfs_add_outputs(const mfs_physics *physics, const vec3 *points, int count,
                     const double *strengths, int stride, double *outputs);

#endif
