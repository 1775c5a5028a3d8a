/* One problem on one scene, in the library's own units, and the norm in which it is judged.
 * Arrays of outputs have a place for every particle. A rank fills in its own, and the calls that
 * take a largest value are collective. */
#ifndef MFS_PROBLEM_JOB_H
#define MFS_PROBLEM_JOB_H

#include "body/store.h"
#include "lubrication/memory.h"
#include "lubrication/spheres.h"
#include "problem/settings.h"
#include "resolved/catalogue.h"
#include "scene/scene.h"

/* What acts on the particles besides the loads, in the caller's order and units. */
typedef struct {
    vec3 velocity, field;
    mat3 gradient;
    mfs_background *background;
    mfs_boundary_data *boundary_data;
    void *background_context, *boundary_context;
    double *squirmers;
    unsigned char *held;
    bool moments;
} mfs_conditions;

/* The set-up of one equation, which outlives a solve and the particles' places. */
typedef struct {
    mfs_store store;
    mfs_catalogue catalogue;
    mfs_sphere_table spheres;
    mfs_pair_memory fitted;
} mfs_setup;

typedef struct mfs_recall mfs_recall;
typedef struct mfs_constraint mfs_constraint;

/* What a solve has only within a simulation. */
typedef struct {
    mfs_recall *recall; /* to start from, and then to keep the solution in */
    bool unchecked;     /* trust the discretisation that is recalled */
    mfs_constraint *constraints;
    int64_t constraint_count;
    bool constrained; /* on some rank */
    bool modal;       /* every particle must have modes, as thermal noise needs */
} mfs_extras;

/* Outputs of each kind are judged against the largest of that kind. */
enum { MFS_MOTIONS, MFS_LOADS, MFS_MOMENTS, MFS_KINDS };

typedef struct {
    const mfs_settings *settings;
    const mfs_conditions *conditions;
    const mfs_scene *scene;
    mfs_extras extras;
    mfs_problem problem;
    mfs_physics physics;
    mfs_setup *setup;
    mfs_error *error;
    mfs_report *report;

    bool driven;   /* by a background or by surface data */
    bool observed; /* fields are wanted, so every stage keeps its unknowns */
    bool any_held;
    bool *held;    /* of each particle */
    double *given; /* its modes, in its own frame and at unit size */
    double unit;   /* the velocity or potential that these were divided by, to be of order 1 */
    /* An answer can vanish by symmetry, so the largest of a kind is never taken as less than this.
     */
    double least[MFS_KINDS];
    double memory; /* the bytes that a rank may use; found if it is 0 */
    mfs_pool pool;
} mfs_job;

/* Call with the fields above `driven` set. `given` is in the caller's order and units. */
mfs_status mfs_job_pose(mfs_job *job, const double *given);

/* The largest of what the particles send far away: their loads and dipoles or stresslets, from
 * outputs in the bodies' frames. `given` may be NULL. */
double mfs_job_loudness(const mfs_job *job, const double *outputs, const double *given);

/* Turns outputs from the bodies' frames to the lab's, weighted as the tolerance is. "Outputs"
 * means these from here on. */
void mfs_job_weigh(const mfs_job *job, double *outputs);

/* The sum of all forces; or of all charges, as its first component. `given` may be NULL. */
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

/* What mode k of a motion or a load is, in the caller's units, when it is 1 on the unit body. */
double mfs_job_mode_unit(const mfs_job *job, const mfs_particle *particle, bool load, int k);

/* The velocity or potential of particle i at `arm` from its centre, in the job's units. */
vec3 mfs_job_motion(const mfs_job *job, const double *outputs, int32_t i, vec3 arm);

/* Adds to what free particle i is given a load in the lab's axes and the scene's lengths. */
void mfs_job_add_load(const mfs_job *job, int32_t i, const double *load, double *given);

#endif
