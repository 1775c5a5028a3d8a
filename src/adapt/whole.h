/* A job on its way to the tolerance by fits of the whole group; see group/group.h. */
#ifndef MFS_ADAPT_WHOLE_H
#define MFS_ADAPT_WHOLE_H

#include "adapt/refiner.h"

/* Replaces r->at by such an attempt, whose answer has outputs, but no operator and no unknowns. Its
 * round is its rung.
 * MFS_BAD_INPUT if not even two fits can be made. Collective. */
mfs_status mfs_solve_whole(mfs_refiner *r);

#endif
