/* The whole matrix of a problem. Each column is a copy of the scene with one unit load, and a batch
 * of copies is one job: they share the set-up, the matrix products, GMRES and the estimate. */
#include "api/solver.h"

#include <string.h>

enum { BATCH = 4000 }; /* particles in all the copies; past this, sharing gains nothing */

/* A unit of mode k, weighted as the tolerance is. */
static double unit_of(const mfs_solver *solver, mfs_problem problem, int64_t column) {
    if (problem > MFS_RESISTANCE || column % 6 < 3)
        return 1;
    const double size = solver->particles[column / 6].size;
    return problem == MFS_MOBILITY ? size : 1 / size;
}

static mfs_status solve_columns(mfs_solver *solver, const mfs_scene *scene, mfs_problem problem,
                                int64_t side, int64_t first, int32_t count, double *columns) {
    static const mfs_conditions none;
    memset(columns, 0, (size_t)(count * side) * sizeof *columns);
    for (int64_t k = 0; k < count; k++)
        columns[k * side + first + k] = unit_of(solver, problem, first + k);
    mfs_scene copies;
    mfs_status status = mfs_scene_replicate(&copies, scene, count);
    if (status == MFS_OK)
        status = mfs_solver_run(solver, &copies, &none, NULL, problem, columns, columns);
    mfs_solution_release(&solver->solution);
    for (int64_t k = 0; k < count * side; k++)
        columns[k] /= unit_of(solver, problem, first + k / side);
    return mfs_release(&copies.pool, status);
}

static mfs_status solve_all(mfs_solver *solver, const mfs_scene *scene, mfs_problem problem,
                            int64_t side, double *matrix) {
    const int32_t batch = MFS_MAX(6, BATCH / solver->count / 6 * 6);
    mfs_report all = {0};
    mfs_error worst = solver->error;
    mfs_status outcome = MFS_OK;
    for (int64_t first = 0; first < side; first += batch) {
        const mfs_status status =
            solve_columns(solver, scene, problem, side, first,
                          (int32_t)MFS_MIN(batch, side - first), matrix + first * side);
        if (!mfs_has_answer(status))
            return status;
        solver->report.setup_seconds += all.setup_seconds;
        solver->report.solve_seconds += all.solve_seconds;
        all.setup_seconds = solver->report.setup_seconds;
        all.solve_seconds = solver->report.solve_seconds;
        if (solver->report.error_estimate >= all.error_estimate) {
            all = solver->report;
            worst = solver->error;
            outcome = status;
        }
        mfs_error_clear(&solver->error);
    }
    solver->report = all;
    solver->error = worst;
    for (int64_t i = 0; i < side; i++)
        for (int64_t j = 0; j < i; j++)
            matrix[i * side + j] = matrix[j * side + i] =
                (matrix[i * side + j] + matrix[j * side + i]) / 2;
    return outcome;
}

mfs_status mfs_solver_matrix(mfs_solver *solver, mfs_problem problem, double *matrix) {
    MFS_TRY(mfs_solver_change(solver));
    if (problem < MFS_MOBILITY || problem > MFS_CAPACITANCE || !matrix)
        return mfs_fail(&solver->error, MFS_BAD_INPUT, "a matrix needs a problem and an array");
    const int64_t side = (int64_t)solver->count * mfs_physics_of(mfs_equation_of(problem)).modes;
    if (side > MFS_MAX_MATRIX)
        return mfs_fail(&solver->error, MFS_BAD_INPUT,
                        "a matrix may have at most %d rows, and this has %lld", MFS_MAX_MATRIX,
                        (long long)side);
    MFS_TRY(mfs_explain(&solver->error, mfs_solver_need_scene(solver)));
    mfs_scene whole; /* the system is small, so each rank solves all of it */
    mfs_status status = mfs_scene_build(&whole, solver->particles, solver->count,
                                        solver->scene.near_ratio, NULL, &solver->error);
    if (status == MFS_OK)
        status = solve_all(solver, &whole, problem, side, matrix);
    return mfs_team_settle(solver->team, mfs_release(&whole.pool, status), &solver->error);
}
