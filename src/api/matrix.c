/* A problem as a linear operator: its whole matrix, or products with it. */
#include "api/solver.h"
#include "base/machine.h"
#include "base/random.h"
#include "iterate/columns.h"

#include <string.h>

/* An operator for products is settled on random loads, to the first share of the tolerance. Its
 * products are linear to the second. */
static const double PROBE_SHARE = 0.5, LINEAR_SHARE = 1e-4;

typedef struct {
    const mfs_solver *solver;

    mfs_problem problem;
    int64_t side;
} square;

static int64_t side_of(const mfs_solver *solver, mfs_problem problem) {
    return (int64_t)solver->count * mfs_physics_of(mfs_equation_of(problem)).freedoms;
}

/* A unit of what is given in a row, weighted as the tolerance is. */
static double unit_of(const mfs_solver *solver, mfs_problem problem, int64_t row) {
    if (problem > MFS_RESISTANCE || row % 6 < 3)
        return 1;
    const double size = solver->particles[row / 6].size;
    return problem == MFS_MOBILITY ? size : 1 / size;
}

static mfs_status observe(void *context, const mfs_stage *stage, const double *coarser,
                          double *entries) {
    (void)coarser;
    const square *m = context;
    const int64_t side = m->side;
    memset(entries, 0, (size_t)(side * side) * sizeof *entries);
    for (int64_t k = 0; k < side; k++)
        entries[k * side + k] = 1;
    const mfs_task task = mfs_stage_task(&m->solver->last, stage);
    const mfs_status status = mfs_solve_columns(&task, side, entries);
    for (int64_t i = 0; i < side; i++)
        for (int64_t j = 0; j < i; j++)
            entries[i * side + j] = entries[j * side + i] =
                (entries[i * side + j] + entries[j * side + i]) / 2;
    return status;
}

static void compare(const void *context, const double *coarser, const double *finer, float *error) {
    const square *m = context;
    const mfs_scene *scene = &m->solver->scene;
    const int64_t freedoms = m->side / scene->count;
    double largest = 1e-300;
    for (int64_t k = 0; k < m->side; k++) /* the matrix is positive */
        largest = fmax(largest, finer[k * m->side + k] * pow(unit_of(m->solver, m->problem, k), 2));
    for (int32_t i = 0; i < scene->count; i++)
        for (int64_t k = 0; k < freedoms * m->side; k++) {
            const int64_t row = scene->particle[i].index * freedoms + k / m->side,
                          column = k % m->side;
            const double change =
                fabs(finer[row * m->side + column] - coarser[row * m->side + column]);
            error[i] = fmaxf(error[i], (float)(change * unit_of(m->solver, m->problem, row) *
                                               unit_of(m->solver, m->problem, column) / largest));
        }
}

/* Solves for the same random loads every time, which leaves an operator that serves any. */
static mfs_status probe(mfs_solver *solver, mfs_request request, const mfs_observer *observer,
                        mfs_refiner *refiner) {
    const int64_t side = side_of(solver, request.problem);
    mfs_pool pool = {0};
    double *given = MFS_TAKE(&pool, side, double);
    uint64_t state = 0;
    for (int64_t k = 0; k < side && given; k++)
        given[k] = mfs_normal(&state) * unit_of(solver, request.problem, k);
    request.given = given;
    request.aim.reused = true;
    return mfs_explain(
        &solver->error,
        mfs_release(&pool, given ? mfs_solver_run(solver, &request, observer, refiner, NULL)
                                 : MFS_NO_MEMORY));
}

static mfs_status find_side(mfs_solver *solver, mfs_problem problem, bool arrays, int64_t *side) {
    MFS_TRY(mfs_solver_change(solver));
    if (problem < MFS_MOBILITY || problem > MFS_CAPACITANCE || !arrays)
        return mfs_fail(&solver->error, MFS_BAD_INPUT, "a matrix needs a problem and an array");
    *side = side_of(solver, problem);
    return MFS_OK;
}

mfs_status mfs_solver_matrix(mfs_solver *solver, mfs_problem problem, double *matrix) {
    square m = {solver, problem, 0};
    MFS_TRY(find_side(solver, problem, matrix != NULL, &m.side));
    if (m.side > MFS_MAX_MATRIX)
        return mfs_fail(&solver->error, MFS_BAD_INPUT,
                        "a matrix may have at most %d rows, and this has %lld", MFS_MAX_MATRIX,
                        (long long)m.side);

    const mfs_observer observer = {m.side * m.side, &m, observe, compare, matrix};
    const mfs_status status = probe(
        solver, mfs_solver_request(solver, problem, &mfs_undriven, NULL), &observer, &solver->last);
    mfs_refiner_release(&solver->last);
    return status;
}

mfs_status mfs_solver_freeze(mfs_solver *solver, mfs_problem problem, bool noise) {
    mfs_frozen *frozen = &solver->frozen;
    mfs_refiner *r = &frozen->refiner;
    if (!r->job.scene || r->job.problem != problem || (noise && !r->aim.noise)) {
        mfs_request request = mfs_solver_request(solver, problem, &mfs_undriven, NULL);
        request.aim.wishes.tolerance =
            fmax(MFS_MIN_TOLERANCE, PROBE_SHARE * solver->wishes.tolerance);
        request.aim.noise = noise;
        const mfs_status status = probe(solver, request, NULL, r);
        if (!mfs_has_answer(status))
            return status;
        frozen->error = solver->error;
        if (noise)
            MFS_TRY(mfs_solver_answered(solver, mfs_recall_keep(&frozen->recall, r)));
    }
    solver->report.error_estimate = r->at.estimate;
    solver->report.converged = r->at.estimate <= solver->wishes.tolerance;
    solver->error = frozen->error;
    if (solver->report.converged)
        mfs_error_clear(&solver->error);
    return solver->report.converged ? MFS_OK : MFS_INACCURATE;
}

mfs_status mfs_solver_apply(mfs_solver *solver, mfs_problem problem, int64_t count,
                            const double *given, double *answer) {
    int64_t side = 0;
    MFS_TRY(find_side(solver, problem, given && answer && count >= 0, &side));
    return mfs_solver_apply_frozen(solver, problem, false, count, given, answer);
}

mfs_status mfs_solver_apply_frozen(mfs_solver *solver, mfs_problem problem, bool noise,
                                   int64_t count, const double *given, double *answer) {
    const mfs_status frozen = mfs_solver_freeze(solver, problem, noise);
    if (!mfs_has_answer(frozen))
        return frozen;
    memmove(answer, given, (size_t)(count * side_of(solver, problem)) * sizeof *answer);
    const mfs_threads saved = mfs_threads_enter(solver->host.threads);
    const mfs_refiner *r = &solver->frozen.refiner;
    mfs_task task = mfs_stage_task(r, &r->at.answer);
    task.stopping = mfs_policy_linear(&r->aim, task.stopping, LINEAR_SHARE);
    const mfs_status status = mfs_solve_columns(&task, count, answer);
    mfs_threads_leave(saved);
    return mfs_solver_answered(solver, status == MFS_OK ? frozen : status);
}
