#include "iterate/frozen.h"

#include "base/machine.h"

#include <stdlib.h>

/* The residual of a linear product, over the tolerance; and the least that rounding allows. */
static const double LINEAR_RESIDUAL = 1e-4, LEAST_RESIDUAL = 1e-13;

/* With more unknowns than this, threads do better to share one column. */
enum { MOST_FOR_A_THREAD = 200000, COLUMNS_BETWEEN_CALLS = 8 };

static mfs_status solve(const mfs_frozen *frozen, mfs_job *job, mfs_stage *stage, double *column) {
    const size_t width = (size_t)job->physics.outputs;
    MFS_TRY(mfs_job_pose(job, column));
    stage->load.given = job->given;
    if (!(stage->outputs = MFS_TAKE(&stage->pool, job->scene->count * (int64_t)width, double)))
        return MFS_NO_MEMORY;
    MFS_TRY(mfs_stage_solve(stage, job, frozen->screening, NULL));
    MFS_TRY(mfs_scene_share(job->scene, width * sizeof(double), stage->outputs));
    MFS_TRY(mfs_job_answer(job, stage->outputs, column));
    return stage->converged
               ? MFS_OK
               : mfs_fail(job->error, MFS_INACCURATE, "the iteration did not converge");
}

/* The column has a job and a stage of its own, which borrow the plan. */
static mfs_status apply(const mfs_frozen *frozen, const mfs_settings *settings, double *column,
                        mfs_error *error) {
    const mfs_job *shared = frozen->job;
    mfs_report report = {0};
    mfs_job job = {.settings = settings,
                   .conditions = shared->conditions,
                   .scene = shared->scene,
                   .problem = shared->problem,
                   .physics = shared->physics,
                   .setup = shared->setup,
                   .error = error,
                   .report = &report,
                   .memory = shared->memory / mfs_thread_count()};
    mfs_stage stage = {.round = frozen->stage->round, .plan = frozen->stage->plan};
    const mfs_status status = solve(frozen, &job, &stage, column);
    free(stage.x);
    return mfs_release(&job.pool, mfs_release(&stage.pool, status));
}

mfs_status mfs_frozen_apply(const mfs_frozen *frozen, int64_t count, double *columns) {
    const mfs_job *job = frozen->job;
    const int64_t length = (int64_t)job->scene->count * job->physics.modes;
    const bool apart = count > 1 && !job->scene->team &&
                       frozen->stage->plan.unknowns <= MOST_FOR_A_THREAD && mfs_may_fork();
    mfs_settings settings = *job->settings;
    settings.progress = count > 1 ? NULL : settings.progress;
    settings.linear = frozen->linear;
    if (frozen->linear)
        settings.gmres_tolerance = fmax(LEAST_RESIDUAL, LINEAR_RESIDUAL * settings.tolerance);
    const int64_t batch = apart ? COLUMNS_BETWEEN_CALLS * mfs_thread_count() : 1;
    mfs_status outcome = MFS_OK;
    for (int64_t first = 0; first < count && mfs_has_answer(outcome); first += batch) {
        MFS_TRY(mfs_tell(job->settings, "solving", (double)first / (double)count));
        const int64_t last = MFS_MIN(count, first + batch);
        mfs_error error = *job->error;
        if (!apart) {
            const mfs_status status =
                apply(frozen, &settings, columns + first * length, job->error);
            outcome = status == MFS_OK ? outcome : status;
            continue;
        }
#pragma omp parallel for schedule(dynamic) firstprivate(error)
        for (int64_t k = first; k < last; k++) {
            const mfs_status status = apply(frozen, &settings, columns + k * length, &error);
#pragma omp critical(mfs_frozen_outcome)
            if (status != MFS_OK && mfs_has_answer(outcome)) {
                outcome = status;
                *job->error = error;
            }
        }
    }
    return outcome;
}
