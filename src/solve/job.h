/* One problem on one scene, in the library's own units, and the norm in which it is judged. */
#ifndef MFS_SOLVE_JOB_H
#define MFS_SOLVE_JOB_H

#include "body/store.h"
#include "geometry/scene.h"
#include "solve/settings.h"

typedef struct {
    const mfs_settings *settings;
    const mfs_scene *scene;
    mfs_physics physics;
    mfs_store *store;
    mfs_error *error;
    mfs_report *report;

    bool *held;    /* of each particle */
    double *given; /* its modes, in its own frame and at unit size */
    double unit;   /* the velocity or potential that these were divided by, to be of order 1 */
    mfs_pool pool;
} mfs_job;

/* Call with the fields above `held` set. `given` is in the caller's order and units. */
mfs_status mfs_job_pose(mfs_job *job, bool held, const double *given);

/* The largest of what the particles send far away: their loads and dipoles or stresslets, from
 * outputs in the bodies' frames. `given` may be NULL. */
double mfs_job_loudness(const mfs_job *job, const double *outputs, const double *given);

/* Turns outputs from the bodies' frames to the lab's, weighted as the tolerance is. "Outputs"
 * means these from here on. */
void mfs_job_weigh(const mfs_job *job, double *outputs);

/* The incoming field that would change an output by as much as the largest of them. */
double mfs_job_reach(const mfs_job *job, const double *outputs);

/* The largest entry of `error` over the largest of `outputs` + `change`; `change` may be NULL.
 * Writes the figure of each particle too, unless `each` is NULL. */
double mfs_job_relative(const mfs_job *job, const double *outputs, const double *change,
                        const double *error, float *each);

/* Writes the answer in the caller's order and units. */
mfs_status mfs_job_answer(const mfs_job *job, const double *outputs, double *answer);

#endif
