/* Backgrounds and surface data. To the one-body problem both are an incoming field: the background,
 * less the data. */
#ifndef MFS_PROBLEM_DRIVE_H
#define MFS_PROBLEM_DRIVE_H

#include "problem/job.h"
#include "sum/plan.h"

bool mfs_is_driven(const mfs_conditions *conditions, mfs_equation equation);

/* The background at points, both in the caller's units: 4 numbers each, as in mfs_solver_fields
 * but for the electric field, which is left at zero. */
mfs_status mfs_background_at(const mfs_job *job, int64_t count, const double *points,
                             double *values);

/* Its gradient at points of this spacing: row c is the derivative along axis c of the velocity, or
 * holds that of the potential first. */
mfs_status mfs_background_gradient(const mfs_job *job, int64_t count, const double *points,
                                   double spacing, mat3 *gradients);

/* That incoming field on particle i, at points of its form with unit normals. It is in the lab's
 * axes and the caller's units; a potential is in e[0]. */
mfs_status mfs_drive_at(const mfs_job *job, int32_t i, int count, const mfs_foot *feet,
                        vec3 *field);

/* Its mean, in the form's frame, and how far it departs from that. Fails if it has a net flux. */
mfs_status mfs_drive_survey(const mfs_job *job, int32_t i, vec3 *mean, double *variation);

/* Adds it on some surface points to a folded column, in the job's units. */
mfs_status mfs_drive_fold(const mfs_job *job, int32_t i, const mfs_points *points, mfs_pool *pool,
                          double *column);

/* Adds it to the columns of a chunk, on the collocation points of an opened response. */
mfs_status mfs_drive_add(const mfs_job *job, const mfs_plan *plan, const mfs_chunk *chunk,
                         const mfs_blocks *incoming);

/* The field on every image of some surface points, in the form's frame. */
mfs_status mfs_drive_on(const mfs_job *job, int32_t i, const mfs_points *points, mfs_pool *pool,
                        vec3 **result);

/* The velocity or potential of a particle's image less its own, in the caller's units. */
vec3 mfs_image_motion(const mfs_job *job, vec3 shift);

#endif
