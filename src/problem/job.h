/* One problem on one scene, in the library's own units, and the norm in which it is judged.
 * Arrays of outputs have a place for every particle. A rank fills in its own, and the calls that
 * take a largest value are collective. */
#ifndef MFS_PROBLEM_JOB_H
#define MFS_PROBLEM_JOB_H

#include "problem/host.h"
#include "scene/scene.h"

/* What acts on the particles besides the loads, in the caller's order and units. */
typedef struct {
    vec3 velocity, field;
    mat3 gradient;
    vec3 pressure_gradient; /* along a slit, which drives Poiseuille's flow */
    mfs_background *background;
    mfs_boundary_data *boundary_data;
    void *background_context, *boundary_context;
    double *squirmers;
    unsigned char *held;
    unsigned char *spinning; /* these are given their force and their spin, held or not */
    bool moments;
    bool stress; /* the sum of the moments is wanted, and only that is judged */
} mfs_conditions;

static inline bool mfs_finds_moments(const mfs_conditions *conditions) {
    return conditions->moments || conditions->stress;
}

/* Outputs of each kind are judged against the largest of that kind. */
enum { MFS_MOTIONS, MFS_LOADS, MFS_MOMENTS, MFS_KINDS };

typedef struct {
    const mfs_host *host;
    const mfs_conditions *conditions;
    const mfs_scene *scene;
    mfs_problem problem;
    mfs_physics physics;
    double medium; /* the viscosity, or the permittivity */
    mfs_error *error;

    bool driven; /* by a background or by surface data */

    bool any_held;
    bool *held;    /* of each particle */
    double *given; /* its freedoms, in its own frame and at unit size */
    bool *spins;   /* of each: it is free, but its torque is an output in the place of its spin; */
    vec3 *spin;  /* which is this, weighted as an output is. Both are NULL if there is none such */
    double unit; /* the velocity or potential that these were divided by, to be of order 1 */
    /* An answer can vanish by symmetry, so the largest of a kind is never taken as less than this.
     */
    double least[MFS_KINDS];
    double memory; /* the bytes that a rank may use; found if it is 0 */
    mfs_pool pool;
} mfs_job;

static inline bool mfs_job_spins(const mfs_job *job, int64_t i) {
    return job->spin && job->spins[i];
}

/* A box holds no net charge, and fixes potentials only up to a gauge; see iterate/system.c. */
static inline bool mfs_job_is_neutral(const mfs_job *job) {
    return mfs_domain_is_closed(&job->scene->domain) && job->physics.equation == MFS_LAPLACE;
}

/* Call with the fields above `driven` set. `given` is in the caller's order and units. A job
 * may be posed again, with other loads. */
mfs_status mfs_job_pose(mfs_job *job, const double *given);

/* The largest of what the particles send far away: their loads and dipoles or stresslets, from
 * outputs in the bodies' frames. Either array may be NULL. */
double mfs_job_loudness(const mfs_job *job, const double *outputs, const double *given);

/* Turns outputs from the bodies' frames to the lab's, weighted as the tolerance is. "Outputs"
 * means these from here on. */
void mfs_job_weigh(const mfs_job *job, double *outputs);

/* The sum of all forces; or of all charges, as its first component. `given` may be NULL, and so may
 * `outputs` if no particle is held. */
vec3 mfs_job_net_load(const mfs_job *job, const double *outputs, const double *given);

/* The incoming field that would change an output by as much as the largest of its kind. */
double mfs_job_reach(const mfs_job *job, const double *outputs);

/* The largest entry of `error` over the largest of `outputs` + `change`; `change` may be NULL.
 * Writes the figure of each particle too, unless `each` is NULL. */
double mfs_job_relative(const mfs_job *job, const double *outputs, const double *change,
                        const double *error, float *each);

/* From the outputs of all particles: writes the answer, or the moments, in the caller's order and
 * units. */
mfs_status mfs_job_answer(const mfs_job *job, const double *outputs, double *answer);
void mfs_job_moments(const mfs_job *job, const double *outputs, double *moments);

/* What freedom k of a motion or a load is, in the caller's units, when it is 1 on the unit body. */
double mfs_job_freedom_unit(const mfs_job *job, const mfs_particle *particle, bool load, int k);

/* The velocity or potential of particle i at `arm` from its centre, in the job's units. */
vec3 mfs_job_motion(const mfs_job *job, const double *outputs, int32_t i, vec3 arm);
/* The same in Stokes flow. Unless `whole`, the outputs are of a change, in which nothing is given.
 */
vec3 mfs_job_change(const mfs_job *job, const double *outputs, bool whole, int32_t i, vec3 arm);

/* Adds to `given`, which is that of free particle i alone, a load in the lab's axes and the scene's
 * lengths. */
void mfs_job_add_load(const mfs_job *job, int32_t i, const double *load, double *given);

#endif
