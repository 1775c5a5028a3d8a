/* The four problems, which differ only in the equation and in whether the particles are held. */
#include "solve/solver.h"

#include "base/linalg.h"
#include "base/machine.h"
#include "solve/refine.h"

static mfs_status solve(mfs_job *job, bool held, const double *given, double *answer) {
    MFS_TRY(mfs_job_pose(job, held, given));
    mfs_stage result;
    mfs_status status = mfs_refine(job, &result);
    if (status == MFS_OK || status == MFS_INACCURATE) {
        const mfs_status written = mfs_job_answer(job, result.outputs, answer);
        status = written == MFS_OK ? status : written;
    }
    mfs_stage_release(&result);
    return status;
}

mfs_status mfs_solver_solve(mfs_solver *solver, mfs_problem problem, const double *given,
                            double *answer) {
    if (!solver)
        return MFS_BAD_INPUT;
    mfs_error_clear(&solver->error);
    if (problem < MFS_MOBILITY || problem > MFS_CAPACITANCE || !given || !answer)
        return mfs_fail(&solver->error, MFS_BAD_INPUT, "a solve needs a problem and two arrays");
    MFS_TRY(mfs_explain(&solver->error, mfs_solver_need_scene(solver)));
    const mfs_settings *settings = &solver->settings;
    const mfs_equation equation = problem <= MFS_RESISTANCE ? MFS_STOKES : MFS_LAPLACE;
    const mfs_threads saved = mfs_threads_enter(settings->threads);
    const double start = mfs_seconds();
    solver->report = (mfs_report){.particles = solver->count,
                                  .error_estimate = INFINITY,
                                  .threads = mfs_thread_count(),
                                  .simd = settings->kernels[0]->name,
                                  .precision = "double",
                                  .summation = settings->direct ? "direct" : "fast",
                                  .blas = mfs_blas_kernel()};
    mfs_job job = {.settings = settings,
                   .scene = &solver->scene,
                   .physics = mfs_physics_of(equation),
                   .store = &solver->store[equation],
                   .error = &solver->error,
                   .report = &solver->report};
    const bool held = problem == MFS_RESISTANCE || problem == MFS_CAPACITANCE;
    const mfs_status status = mfs_release(&job.pool, solve(&job, held, given, answer));
    if (status != MFS_OK) /* what was requested and never built must not weigh on the next solve */
        mfs_solver_forget_shapes(solver);
    solver->report.solve_seconds = mfs_seconds() - start - solver->report.setup_seconds;
    solver->report.setup_seconds += solver->scene_seconds;
    solver->scene_seconds = 0;
    mfs_threads_leave(saved);
    return mfs_explain(&solver->error, status);
}
