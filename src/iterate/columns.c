#include "iterate/columns.h"

#include "base/machine.h"

/* With more unknowns than this, threads do better to share one column. */
enum { MOST_FOR_A_THREAD = 200000, COLUMNS_BETWEEN_CALLS = 8 };

static mfs_status solve(mfs_task task, mfs_job *job, mfs_solution *solution, double *column) {
    task.job = job;
    MFS_TRY(mfs_job_pose(job, column));
    MFS_TRY(mfs_solution_begin(solution, &task));
    MFS_TRY(mfs_iterate(solution, &task, false));
    MFS_TRY(mfs_scene_share(job->scene, job->physics.outputs * sizeof(double), solution->outputs));
    MFS_TRY(mfs_job_answer(job, solution->outputs, column));
    return solution->converged
               ? MFS_OK
               : mfs_fail(job->error, MFS_INACCURATE, "the iteration did not converge");
}

/* Each column has a job and a solution of its own. */
static mfs_status solve_column(const mfs_task *task, const mfs_host *host, double *column,
                               mfs_error *error) {
    mfs_job job = *task->job;
    job.host = host;
    job.error = error;
    job.given = NULL;
    job.pool = (mfs_pool){0};
    mfs_solution solution = {0};
    const mfs_status status = solve(*task, &job, &solution, column);
    mfs_solution_release(&solution);
    return mfs_release(&job.pool, status);
}

mfs_status mfs_solve_columns(const mfs_task *task, int64_t count, double *columns) {
    const mfs_job *job = task->job;
    const int64_t length = (int64_t)job->scene->count * job->physics.freedoms;
    const bool apart = count > 1 && !job->scene->team &&
                       task->op->plan.unknowns <= MOST_FOR_A_THREAD && mfs_may_fork();
    mfs_host host = *job->host;
    host.progress = count > 1 ? NULL : host.progress;
    mfs_task each = *task;
    each.spare_bytes /= apart ? mfs_thread_count() : 1;
    const int64_t batch = apart ? COLUMNS_BETWEEN_CALLS * mfs_thread_count() : 1;
    mfs_status outcome = MFS_OK;
    for (int64_t first = 0; first < count && mfs_has_answer(outcome); first += batch) {
        MFS_TRY(mfs_tell(job->host, "solving", (double)first / (double)count));
        const int64_t last = MFS_MIN(count, first + batch);
        mfs_error error = *job->error;
        if (!apart) {
            const mfs_status status =
                solve_column(&each, &host, columns + first * length, job->error);
            outcome = status == MFS_OK ? outcome : status;
            continue;
        }
#pragma omp parallel for schedule(dynamic) firstprivate(error)
        for (int64_t k = first; k < last; k++) {
            const mfs_status status = solve_column(&each, &host, columns + k * length, &error);
#pragma omp critical(mfs_column_outcome)
            if (status != MFS_OK && mfs_has_answer(outcome)) {
                outcome = status;
                *job->error = error;
            }
        }
    }
    return outcome;
}
