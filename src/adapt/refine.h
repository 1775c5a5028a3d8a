/* Solving to the tolerance. Each solution is checked by correcting it on a finer discretisation:
 * other proxy and collocation points, finer levels and higher orders. The correction is the error
 * estimate. Where it is too large, the corrected solution takes over, and is checked in turn. */
#ifndef MFS_ADAPT_REFINE_H
#define MFS_ADAPT_REFINE_H

#include "iterate/stage.h"

typedef struct {
    mfs_job job;
    mfs_stage answer, check;
    mfs_screening screening;
    /* The first three are whole on every rank. */
    uint8_t *steps; /* of each particle in `check` */
    uint8_t *ahead; /* how many more those are than in `answer` */
    float *error;   /* of each particle in `answer` */
    float *carried; /* the part of it that `check` cannot see, because it is no finer there */
    int32_t worst;
    mfs_pool pool;
} mfs_solution;

/* Something other than the outputs that must meet the tolerance: 4 numbers at each of some places.
 * The first three are judged together, and the last by itself. */
typedef struct {
    int64_t count;
    const int32_t *owner; /* the particle that each place is nearest to */
    void *context;
    /* `scale` is the size of the first three, as far as it is known. */
    mfs_status (*observe)(void *context, const mfs_stage *stage, double scale, double *values);
    double least[2]; /* as in mfs_job */
    bool derivative[2];
    double *values; /* set to those of the answer */
} mfs_observer;

/* The size of the first three of its values. */
double mfs_observer_scale(const mfs_observer *observer);

/* Call on a zeroed solution with its job posed. On MFS_OK and MFS_INACCURATE, answer.outputs is the
 * answer, for all particles. This and the next are collective. */
mfs_status mfs_refine(mfs_solution *solution);

/* Goes on, until the observer's values meet the tolerance too. */
mfs_status mfs_refine_for(mfs_solution *solution, const mfs_observer *observer);

void mfs_solution_release(mfs_solution *solution);

#endif
