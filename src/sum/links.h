/* Close pairs of spheres in the product. Each is a "link", and adds its field eta (see pair.h).
 *
 * Linked spheres do not send each other their one-body fields, since eta has cancelled those, nor
 * does eta reach either. So a sphere's unknown x stays smooth however close its contacts are, and
 * the stiffness of the gap is inside the link. Each half of eta joins its sphere's strengths for
 * all who are not linked to that sphere. Those who are get the halves directly, all but their own.
 */
#ifndef MFS_SUM_LINKS_H
#define MFS_SUM_LINKS_H

#include "sum/plan.h"

typedef struct {
    /* On every spindle, as the halves lay them out. Each is followed by its sphere's freedoms in
     * the pair's frame: what it is given, and what eta adds to its answer. */
    double *values, *strengths;
} mfs_link_state;

/* The pair's frame at the centre of one half's sphere, as a particle. */
mfs_particle mfs_half_place(const mfs_plan *plan, int32_t i, const mfs_half *half);

double mfs_links_bytes(const mfs_plan *plan);
mfs_status mfs_links_prepare(mfs_link_state *state, const mfs_plan *plan, mfs_pool *pool);

/* Finds every eta for these unknowns, and adds what they do to the outputs. `driven` holds values
 * on the spindles; it and `given` may be NULL. */
mfs_status mfs_links_respond(const mfs_link_state *state, const mfs_plan *plan,
                             const mfs_kernels *kernels, const double *given, const double *driven,
                             const double *x, double *outputs);

/* Adds the halves of a chunk's spheres to their strengths. */
mfs_status mfs_links_fold(const mfs_link_state *state, const mfs_plan *plan,
                          const mfs_kernels *kernels, const mfs_chunk *chunk,
                          const mfs_blocks *strengths);

/* Adds what particle i receives from the other sphere of a linked pair. */
void mfs_links_receive(const mfs_link_state *state, const mfs_plan *plan,
                       const mfs_kernels *kernels, int32_t i, int64_t pair,
                       const mfs_cloud *targets, double *values);

#endif
