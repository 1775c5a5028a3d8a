/* Points on each side of a close pair, which crowd toward wherever the gap is narrow.
 *
 * Where the gap is g and the two surfaces curve apart at the rate kappa, the flow varies over the
 * length l = sqrt(2 g / kappa), and its singularities are about that deep. Sources are added
 * wherever l is too short for the modes. Nothing assumes that there is only one such place. */
#ifndef MFS_LUBRICATION_GRADED_H
#define MFS_LUBRICATION_GRADED_H

#include "lubrication/pair.h"

/* In the side's own frame, at unit size. */
typedef struct {
    int sources, count;
    int reflected; /* the first so many sources have their mirror image in z = 0 inside side 0 */

    vec3 *source;
    mfs_foot *foot;        /* the collocation points, */
    double *spacing, *gap; /* and these at each */
    double widening;       /* the gap that it was graded for, over the true one */
} mfs_graded;

/* `density` is the number of sources in a length l. */
mfs_status mfs_grade_pair(const mfs_close_pair *pair, double density, mfs_pool *pool,
                          mfs_graded graded[2]);

#endif
