/* A job's answer, and the finer solution that checks it. */
#ifndef MFS_ADAPT_SOLUTION_H
#define MFS_ADAPT_SOLUTION_H

#include "discretise/close_pairs.h"
#include "iterate/stage.h"

typedef struct {
    mfs_job job;
    mfs_treatment treatment;
    mfs_stage answer, check;
    mfs_screening screening;
    /* The first three are whole on every rank. */
    uint8_t *steps;    /* of each particle in `check` */
    uint8_t *ahead;    /* how many more those are than in `answer` */
    float *error;      /* of each particle */
    float *carried;    /* the part of it that `check` cannot see, because it is no finer there */
    float *pair_doubt; /* and the part from the exact fits of its corrected pairs */
    int32_t worst;
    mfs_pool pool;
} mfs_solution;

/* Something other than the outputs that must meet the tolerance: fields, or a matrix. */
typedef struct {
    int64_t length;
    void *context;
    /* `coarser` is NULL, or has the values of the stage before. */
    mfs_status (*observe)(void *context, const mfs_stage *stage, const double *coarser,
                          double *values);
    /* Raises each particle's error to the relative change in the values that belong to it. */
    void (*compare)(const void *context, const double *coarser, const double *finer, float *error);
    double *values; /* set to those of the answer */
} mfs_observer;

static inline double mfs_goal(const mfs_solution *s) {
    return s->job.observed ? mfs_field_tolerance(s->job.settings) : s->job.settings->tolerance;
}

static inline const mfs_screening *mfs_screening_of(const mfs_solution *s) {
    return s->screening.job ? &s->screening : NULL;
}

#endif
