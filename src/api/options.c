/* The solver's life, and its settings. */
#include "api/solver.h"

#include <stdlib.h>
#include <string.h>

const char *mfs_version(void) {
    return MFS_VERSION;
}

mfs_solver *mfs_solver_create(void) {
    mfs_solver *solver = calloc(1, sizeof *solver);
    if (solver) {
        solver->wishes.tolerance = 1e-4;
        solver->medium[MFS_LAPLACE] = solver->medium[MFS_STOKES] = 1;
        mfs_kernels_select("auto", solver->host.kernels);
        mfs_error_clear(&solver->error);
    }
    return solver;
}

mfs_status mfs_solver_change(mfs_solver *solver) {
    if (!solver)
        return MFS_BAD_INPUT;
    mfs_error_clear(&solver->error);
    mfs_refiner_release(&solver->last);
    solver->epoch++;
    return MFS_OK;
}

mfs_status mfs_solver_ask(mfs_solver *solver) {
    if (!solver)
        return MFS_BAD_INPUT;
    mfs_error_clear(&solver->error);
    if (solver->last.job.scene)
        return MFS_OK;
    return mfs_fail(&solver->error, MFS_BAD_INPUT,
                    "nothing has been solved since the solver was last changed");
}

mfs_status mfs_solver_answered(mfs_solver *solver, mfs_status status) {
    status = mfs_team_settle(solver->team, status, &solver->error);
    if (!mfs_has_answer(status))
        mfs_solver_empty_caches(solver);
    return status;
}

void mfs_solver_thaw(mfs_solver *solver) {
    mfs_refiner_release(&solver->frozen.refiner);
    mfs_recall_release(&solver->frozen.recall);
}

void mfs_solver_empty_caches(mfs_solver *solver) {
    mfs_refiner_release(&solver->last);
    mfs_solver_thaw(solver);
    mfs_caches_empty(&solver->caches[MFS_LAPLACE]);
    mfs_caches_empty(&solver->caches[MFS_STOKES]);
}

void mfs_solver_destroy(mfs_solver *solver) {
    if (!solver)
        return;
    mfs_team_leave(solver->team, "the solver was destroyed while other ranks were using it");
    if (solver->team)
        solver->team->transport->release(solver->team);
    mfs_solver_empty_caches(solver);
    mfs_release(&solver->scene.pool, MFS_OK);
    mfs_release(&solver->lists.loose.pool, MFS_OK);
    mfs_release(&solver->pool, MFS_OK);
    free(solver->conditions.squirmers);
    free(solver->conditions.held);
    free(solver->conditions.spinning);
    while (solver->shapes) {
        mfs_named_shape *shape = solver->shapes;
        solver->shapes = shape->next;
        mfs_release(&shape->solid.pool, MFS_OK);
        free(shape);
    }
    free(solver);
}

const char *mfs_solver_message(const mfs_solver *solver) {
    return solver ? solver->error.text : "there is no solver";
}

int64_t mfs_solver_culprit(const mfs_solver *solver, int which) {
    return solver && (which == 0 || which == 1) ? solver->error.culprit[which] : -1;
}

void mfs_solver_report(const mfs_solver *solver, mfs_report *report) {
    const size_t size = MFS_MIN(report->size, sizeof *report);
    memcpy(report, &solver->report, size);
    report->size = size;
}

static mfs_status check_range(mfs_solver *solver, const char *name, double value, double least,
                              double most) {
    MFS_TRY(mfs_solver_change(solver));
    if (value >= least && value <= most)
        return MFS_OK;
    return mfs_fail(&solver->error, MFS_BAD_INPUT, "the %s must be from %g to %g, not %g", name,
                    least, most, value);
}

mfs_status mfs_solver_set_tolerance(mfs_solver *solver, double tolerance) {
    MFS_TRY(check_range(solver, "tolerance", tolerance, MFS_MIN_TOLERANCE, 0.5));
    if (tolerance != solver->wishes.tolerance)
        mfs_solver_empty_caches(solver);
    solver->wishes.tolerance = tolerance;
    return MFS_OK;
}

mfs_status mfs_solver_set_field_tolerance(mfs_solver *solver, double tolerance) {
    MFS_TRY(check_range(solver, "field tolerance", tolerance != 0 ? tolerance : 0.5,
                        MFS_MIN_TOLERANCE, 0.5));
    solver->wishes.field_tolerance = tolerance;
    return MFS_OK;
}

mfs_status mfs_solver_set_viscosity(mfs_solver *solver, double viscosity) {
    MFS_TRY(check_range(solver, "viscosity", viscosity, 1e-100, 1e100));
    if (viscosity != solver->medium[MFS_STOKES])
        mfs_solver_thaw(solver);
    solver->medium[MFS_STOKES] = viscosity;
    return MFS_OK;
}

mfs_status mfs_solver_set_permittivity(mfs_solver *solver, double permittivity) {
    MFS_TRY(check_range(solver, "permittivity", permittivity, 1e-100, 1e100));
    if (permittivity != solver->medium[MFS_LAPLACE])
        mfs_solver_thaw(solver);
    solver->medium[MFS_LAPLACE] = permittivity;
    return MFS_OK;
}

mfs_status mfs_solver_set_threads(mfs_solver *solver, int threads) {
    MFS_TRY(check_range(solver, "number of threads", threads, 0, 1024));
    solver->host.threads = threads == 0 && solver->team ? solver->team->threads : threads;
    return MFS_OK;
}

mfs_status mfs_solver_set_memory_limit(mfs_solver *solver, double bytes) {
    MFS_TRY(check_range(solver, "memory limit in bytes", bytes, 0, 1e30));
    solver->host.memory_limit = bytes;
    return MFS_OK;
}

mfs_status mfs_solver_set_simd(mfs_solver *solver, const char *name) {
    MFS_TRY(mfs_solver_change(solver));
    name = name ? name : "auto";
    if (mfs_kernels_select(name, solver->host.kernels))
        return MFS_OK;
    return mfs_fail(
        &solver->error, MFS_BAD_INPUT,
        "this machine has no kernels '%.40s'; the names are auto, avx512, avx2, neon and "
        "portable",
        name);
}

mfs_status mfs_solver_set_summation(mfs_solver *solver, mfs_summation summation) {
    MFS_TRY(check_range(solver, "summation", summation, MFS_SUMMATION_AUTO, MFS_SUMMATION_FAST));
    mfs_solver_thaw(solver);
    solver->wishes.direct = summation == MFS_SUMMATION_DIRECT;
    return MFS_OK;
}

mfs_status mfs_solver_set_discretisation(mfs_solver *solver, mfs_point_family family, int proxies,
                                         double ratio, double offset) {
    MFS_TRY(check_range(solver, "point family", family, MFS_POINTS_AUTO, MFS_POINTS_RINGS));
    MFS_TRY(check_range(solver, "number of proxy points", proxies ? proxies : 8, 8,
                        family ? 4000 : 8000));
    MFS_TRY(
        check_range(solver, "ratio of collocation to proxy points", ratio != 0 ? ratio : 1, 1, 4));
    MFS_TRY(check_range(solver, "proxy offset", offset != 0 ? offset : 0.5, 1e-3, 0.95));
    mfs_solver_empty_caches(solver);
    solver->wishes.by_hand = (mfs_by_hand){family, proxies, ratio, offset};
    return MFS_OK;
}

mfs_status mfs_solver_set_gmres_tolerance(mfs_solver *solver, double residual) {
    MFS_TRY(check_range(solver, "GMRES tolerance", residual != 0 ? residual : 0.5, 1e-14, 0.5));
    solver->wishes.gmres_tolerance = residual;
    return MFS_OK;
}

mfs_status mfs_solver_set_close_pairs(mfs_solver *solver, mfs_close_pairs treatment) {
    MFS_TRY(check_range(solver, "treatment of close pairs", treatment, MFS_CLOSE_PAIRS_AUTO,
                        MFS_CLOSE_PAIRS_WHOLE));
    mfs_solver_thaw(solver);
    solver->wishes.close_pairs = treatment;
    return MFS_OK;
}

mfs_status mfs_solver_set_degree(mfs_solver *solver, int degree) {
    MFS_TRY(check_range(solver, "degree", degree ? degree : 1, 1, MFS_MAX_DEGREE));
    mfs_solver_thaw(solver);
    solver->wishes.degree = degree;
    return MFS_OK;
}

mfs_status mfs_solver_set_time_limit(mfs_solver *solver, double seconds) {
    MFS_TRY(check_range(solver, "time limit", seconds, 0, 1e30));
    mfs_solver_thaw(solver);
    solver->wishes.time_limit = seconds;
    return MFS_OK;
}

mfs_status mfs_solver_set_progress(mfs_solver *solver, mfs_progress *progress, void *context) {
    if (!solver)
        return MFS_BAD_INPUT;
    solver->host.progress = progress;
    solver->host.progress_context = context;
    return MFS_OK;
}

mfs_status mfs_solver_set_shrink_to_gap(mfs_solver *solver, double gap) {
    MFS_TRY(check_range(solver, "gap to shrink to", gap, 0, 1e100));
    solver->shrink_to_gap = gap;
    return MFS_OK;
}
