#include "group/solve.h"

#include "base/linalg.h"
#include "group/fit.h"
#include "iterate/gmres.h"

enum { MOST_CYCLES = 3 };

typedef struct {
    mfs_group_fit fit;
    mfs_solution *solution;
    double *far;
    double first_residual;
} iteration;

/* w <- w less the far field of the answer to it. */
static mfs_status answer(const iteration *it, bool whole, double *w, double *outputs) {
    const mfs_group *g = it->fit.group;
    MFS_TRY(mfs_group_respond(&it->fit, whole, w, outputs));
    MFS_TRY(mfs_group_far_field(g, it->fit.strengths, it->far));
    mfs_subtract(g->rows, 1, it->far, w);
    return MFS_OK;
}

static mfs_status apply(void *context, double residual, double weight, double *w, double *outputs) {
    (void)weight; /* every product is as accurate */
    const iteration *it = context;
    const mfs_group *g = it->fit.group;
    MFS_TRY(mfs_tell(g->job->host, "solving",
                     log(residual / it->first_residual) / log(g->recipe->error)));
    return answer(it, false, w, outputs);
}

static bool enough(void *context, double residual, const double *change, const double *error) {
    const iteration *it = context;
    const mfs_group *g = it->fit.group;
    return residual == 0 || (error && residual < it->first_residual / g->recipe->gain &&
                             mfs_job_relative(g->job, it->solution->outputs, change, error, NULL) <
                                 g->recipe->error);
}

static mfs_status iterate(iteration *it, double *x, mfs_pool *pool) {
    const mfs_group *g = it->fit.group;
    mfs_solution *solution = it->solution;
    const int64_t outputs = (int64_t)g->job->scene->count * g->job->physics.outputs;
    double *w = MFS_TAKE(pool, g->rows, double), *change = MFS_TAKE(pool, outputs, double);
    if (!(it->far = MFS_TAKE(pool, g->rows, double)) || pool->failed)
        return MFS_NO_MEMORY;
    const mfs_gmres gmres = {.length = g->rows,
                             .output_count = outputs,
                             .all_outputs = outputs,
                             .capacity = MFS_GMRES_LONGEST,
                             .context = it,
                             .apply = apply,
                             .enough = enough};
    for (int round = 0; round < MOST_CYCLES && !solution->converged; round++) {
        for (int k = 0; k < g->rows; k++)
            w[k] = x[k];
        MFS_TRY(answer(it, true, w, solution->outputs));
        it->first_residual = round ? it->first_residual : mfs_norm(NULL, w, g->rows);
        for (int k = 0; k < g->rows; k++)
            w[k] = -w[k];
        mfs_cycle cycle;
        MFS_TRY(mfs_gmres_cycle(&gmres, w, change, &cycle));
        mfs_subtract(g->rows, -1, w, x);
        solution->iterations += cycle.iterations;
        solution->converged = cycle.converged;
    }
    return MFS_OK;
}

static mfs_status solve(iteration *it, double *doubt) {
    const mfs_group *g = it->fit.group;
    mfs_solution *solution = it->solution;
    double *x = MFS_TAKE(&it->fit.pool, g->rows, double);
    solution->outputs =
        MFS_TAKE(&solution->pool, (int64_t)g->job->scene->count * g->job->physics.outputs, double);
    MFS_TRY(x && solution->outputs ? mfs_group_factorise(&it->fit) : MFS_NO_MEMORY);
    solution->converged = !mfs_group_has_far_field(g);
    if (!solution->converged)
        MFS_TRY(iterate(it, x, &it->fit.pool));
    MFS_TRY(mfs_group_respond(&it->fit, true, x, solution->outputs));
    return mfs_group_doubt(&it->fit, doubt);
}

mfs_status mfs_group_solve(const mfs_group *group, mfs_solution *solution, double *doubt) {
    iteration it = {.fit = {.group = group}, .solution = solution};
    mfs_solution_release(solution);
    return mfs_release(&it.fit.pool, solve(&it, doubt));
}
