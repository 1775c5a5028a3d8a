/* The smooth part of a member's field: its answers, were it alone, to the polynomials of low
 * degree, to its own slip, and to the strongest fields that sources at some height round it can
 * make. The last alone would leave out flows that are weak on a flat body, but have a large
 * pressure. These stand in for the modes of response/modes.h, which cost far more, since they must
 * serve on levels too. */
#ifndef MFS_GROUP_SPAN_H
#define MFS_GROUP_SPAN_H

#include "problem/job.h"
#include "recipe/whole.h"

typedef struct {
    mfs_points proxy;
    mfs_points surface; /* enough to tell the fields apart */
    int count;
    int first[9]; /* block b has the fields first[b] .. first[b + 1] - 1, in its first columns */
    mfs_blocks strengths;
    double *loads; /* the components of each field's net force, or its charge */
} mfs_span;

/* Whether a span serves only its own particle, and not every one of that form. */
static inline bool mfs_span_is_private(const mfs_job *job) {
    const mfs_conditions *c = job->conditions;
    return c->squirmers || c->boundary_data || c->background;
}

/* `fit` is that of the rule, for the particle's form when held. */
mfs_status mfs_span_build(mfs_span *span, const mfs_fit *fit, const mfs_job *job, int32_t i,
                          const mfs_span_rule *rule, mfs_pool *pool);

/* Its fields at some points, from those of each folded strength, in columns of this height. */
void mfs_span_fields(const mfs_span *span, int height, const double *green, double *fields);

/* Writes the strengths of a sum of its fields, with their components `stride` apart. */
mfs_status mfs_span_strengths(const mfs_span *span, const double *amplitudes, ptrdiff_t stride,
                              double *strengths);

#endif
