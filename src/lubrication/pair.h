/* A close pair by itself, and what the coarse model misses of it.
 *
 * The data on its two surfaces are the motion w of side 1 against side 0, a linear field c that is
 * common to both, and any slip. Among other particles c is not known, since it includes all that
 * they send. But its dual is: the pair's total load and stresslet, f. So the pair is reduced to the
 * map
 *
 *     (w, f, slip) -> (the load g on side 1, c, the moments of each side),
 *
 * and its correction is the exact map less the coarse one. That makes a lone pair exact under any
 * motion, slip and linear background. The part from w to g is the correction of Cichocki,
 * Ekiel-Jezewska and Wajnryb (1999), and is the only stiff one.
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
    double gap, radius;         /* of the gap */
    bool exacting;              /* an error in its resistance shows whole in the answer */
    mfs_particle particle[2];
    const mfs_modes *modes[2], *shared[2]; /* of the coarse model, and of the exact fit */

    mfs_slip *slip; /* NULL for none */
    const void *context;
    const double *slip_amplitudes[2]; /* of each side's modes, were it alone */
} mfs_close_pair;

/* The pair is solved for each common field, then for each rigid motion of side 1 alone, and last
 * for the slip. These are its cases. At the wall, the common fields are those that vanish on it. */
enum { MFS_MAX_CASES = MFS_MAX_OUTPUTS + MFS_MAX_FREEDOMS };

static inline int mfs_common_count(const mfs_close_pair *pair) {
    const bool stokes = pair->physics.equation == MFS_STOKES;
    return pair->first ? 1 + stokes : pair->physics.outputs - stokes;
}

static inline int mfs_case_count(const mfs_close_pair *pair) {
    return mfs_common_count(pair) + pair->physics.freedoms + 1;
}

/* One side's data in a case, as the coefficients of its output fields at unit size. */
void mfs_case_data(const mfs_close_pair *pair, int side, int which, double data[MFS_MAX_OUTPUTS]);

/* The outputs of each side in each case, in its own frame and at unit size. */
typedef struct {
    double e[2][MFS_MAX_CASES][MFS_MAX_OUTPUTS];
} mfs_pair_outputs;

/* The effects of each input. */
typedef struct {
    float e[MFS_INPUTS][MFS_EFFECTS];
} mfs_reduced;

/* False if the pair's resistance is not definite. */
bool mfs_pair_reduce(const mfs_close_pair *pair, const mfs_pair_outputs *outputs,
                     mfs_reduced *reduced);

/* sum += factor term */
void mfs_reduced_add(mfs_reduced *sum, double factor, const mfs_reduced *term);

/* Drops all but the load of relative motion and slip. The rest is so large at degree 1 that its sum
 * over several neighbours is not definite. */
void mfs_keep_relative(mfs_reduced *correction);

/* What a fit knows of itself, which no refinement of the modes would show. A zeroed one is exact.
 */
typedef struct {
    double doubt;             /* the relative error of its resistance */
    double softest, stiffest; /* that resistance, to any one freedom */
    /* For the inputs z, the root of z . missed z is the size of the error in the norm of the
     * energy. */
    float missed[MFS_INPUTS][MFS_INPUTS];
    /* The motion of each side about the origin, when a force at the contact parts the pair. Only
     * its direction has a meaning. */
    double parting[2][MFS_MAX_FREEDOMS];
} mfs_fit_facts;

/* The share of a fit's error that the motion of a free particle shows, against a load. */
#define MFS_SHOWN_BY_MOTION 0.5

/* From the energy of a fit's residual in each two cases. Leaves in `doubt` that energy's share of
 * the resistance, summed over the principal motions, and in `missed` the energy itself. */
void mfs_pair_facts(const mfs_close_pair *pair, const mfs_pair_outputs *outputs,
                    double residual[MFS_MAX_CASES][MFS_MAX_CASES], mfs_fit_facts *facts);

/* Adds the outputs of point strengths, with component c of point j at strengths[c * stride + j]. */
void mfs_add_outputs(const mfs_physics *physics, const vec3 *points, int count,
                     const double *strengths, int stride, double *outputs);

#endif
