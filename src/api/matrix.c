/* A problem as a linear operator: its whole matrix, or products with it. Both work on frozen plans.
 */
#include "api/solver.h"
#include "base/machine.h"
#include "base/random.h"
#include "iterate/frozen.h"

#include <string.h>

/* A plan for products is settled on random loads, to this share of the tolerance. */
static const double PROBE_SHARE = 0.5;

static const mfs_conditions UNDRIVEN;

typedef struct {
    const mfs_solver *solver;
    const mfs_solution *solution;
    mfs_problem problem;
    int64_t side;
} square;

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
    const mfs_status status = mfs_frozen_apply(
        &(mfs_frozen){&m->solution->job, stage, mfs_screening_of(m->solution), false}, side,
        entries);
    for (int64_t i = 0; i < side; i++)
        for (int64_t j = 0; j < i; j++)
            entries[i * side + j] = entries[j * side + i] =
                (entries[i * side + j] + entries[j * side + i]) / 2;
    return status;
}

static void compare(const void *context, const double *coarser, const double *finer, float *error) {
    const square *m = context;
    const mfs_scene *scene = m->solution->job.scene;
    const int64_t modes = m->side / scene->count;
    double largest = 1e-300;
    for (int64_t k = 0; k < m->side; k++) /* the matrix is positive */
        largest = fmax(largest, finer[k * m->side + k] * pow(unit_of(m->solver, m->problem, k), 2));
    for (int32_t i = 0; i < scene->count; i++)
        for (int64_t k = 0; k < modes * m->side; k++) {
            const int64_t row = scene->particle[i].index * modes + k / m->side,
                          column = k % m->side;
            const double change =
                fabs(finer[row * m->side + column] - coarser[row * m->side + column]);
            error[i] = fmaxf(error[i], (float)(change * unit_of(m->solver, m->problem, row) *
                                               unit_of(m->solver, m->problem, column) / largest));
        }
}

/* Solves for the same random loads every time, which leaves the plan. */
static mfs_status probe(mfs_solver *solver, mfs_request *request, int64_t side) {
    mfs_pool pool = {0};
    double *given = MFS_TAKE(&pool, side, double);
    uint64_t state = 0;
    for (int64_t k = 0; k < side && given; k++)
        given[k] = mfs_normal(&state) * unit_of(solver, request->problem, k);
    request->given = given;
    return mfs_explain(&solver->error,
                       mfs_release(&pool, given ? mfs_solver_run(solver, request) : MFS_NO_MEMORY));
}

static mfs_status find_side(mfs_solver *solver, mfs_problem problem, bool arrays, int64_t *side) {
    MFS_TRY(mfs_solver_change(solver));
    if (problem < MFS_MOBILITY || problem > MFS_CAPACITANCE || !arrays)
        return mfs_fail(&solver->error, MFS_BAD_INPUT, "a matrix needs a problem and an array");
    *side = (int64_t)solver->count * mfs_physics_of(mfs_equation_of(problem)).modes;
    return MFS_OK;
}

mfs_status mfs_solver_matrix(mfs_solver *solver, mfs_problem problem, double *matrix) {
    square m = {solver, NULL, problem, 0};
    MFS_TRY(find_side(solver, problem, matrix != NULL, &m.side));
    if (m.side > MFS_MAX_MATRIX)
        return mfs_fail(&solver->error, MFS_BAD_INPUT,
                        "a matrix may have at most %d rows, and this has %lld", MFS_MAX_MATRIX,
                        (long long)m.side);
    m.solution = &solver->solution;
    const mfs_observer observer = {m.side * m.side, &m, observe, compare, matrix};
    const mfs_status status = probe(
        solver, &(mfs_request){problem, &UNDRIVEN, NULL, &solver->solution, .observer = &observer},
        m.side);
    mfs_solution_release(&solver->solution);
    return status;
}

mfs_status mfs_solver_freeze(mfs_solver *solver, mfs_problem problem, bool modal) {
    const mfs_solution *frozen = &solver->frozen;
    const double tolerance = fmax(MFS_MIN_TOLERANCE, PROBE_SHARE * solver->settings.tolerance);
    solver->frozen_settings = solver->settings;
    solver->frozen_settings.tolerance = tolerance;
    if (!frozen->job.scene || frozen->job.problem != problem ||
        (modal && !solver->frozen_recall.known)) {
        mfs_recall_release(&solver->frozen_recall);
        const int64_t side =
            (int64_t)solver->count * mfs_physics_of(mfs_equation_of(problem)).modes;
        const mfs_status status = probe(
            solver,
            &(mfs_request){
                problem, &UNDRIVEN, NULL, &solver->frozen, .settings = &solver->frozen_settings,
                .extras = {.recall = modal ? &solver->frozen_recall : NULL, .modal = modal}},
            side);
        if (!mfs_has_answer(status))
            return status;
        solver->frozen_error = solver->error;
        solver->frozen_estimate = solver->report.error_estimate;
    }
    solver->report.error_estimate = solver->frozen_estimate;
    solver->report.converged = solver->frozen_estimate <= solver->settings.tolerance;
    solver->error = solver->frozen_error;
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

mfs_status mfs_solver_apply_frozen(mfs_solver *solver, mfs_problem problem, bool modal,
                                   int64_t count, const double *given, double *answer) {
    const int64_t side = (int64_t)solver->count * mfs_physics_of(mfs_equation_of(problem)).modes;
    const mfs_status frozen = mfs_solver_freeze(solver, problem, modal);
    if (!mfs_has_answer(frozen))
        return frozen;
    memmove(answer, given, (size_t)(count * side) * sizeof *answer);
    const mfs_threads saved = mfs_threads_enter(solver->settings.threads);
    const mfs_solution *s = &solver->frozen;
    const mfs_status status = mfs_frozen_apply(
        &(mfs_frozen){&s->job, &s->answer, mfs_screening_of(s), true}, count, answer);
    mfs_threads_leave(saved);
    return mfs_solver_answered(solver, status == MFS_OK ? frozen : status);
}
