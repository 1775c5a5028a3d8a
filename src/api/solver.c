/* The four problems, which differ only in the equation and in whether the particles are held. */
#include "api/solver.h"

#include "base/linalg.h"
#include "base/machine.h"
#include "geometry/ellipsoid.h"
#include "iterate/thermal.h"

/* The paper's points are for ellipsoids, and their proxy surface must stay inside. */
static mfs_status check_by_hand(mfs_solver *solver) {
    const mfs_by_hand hand = solver->settings.by_hand;
    const double depth = hand.family ? mfs_paper_rule(hand).depth : 0;
    for (int32_t i = 0; i < solver->count && hand.family; i++) {
        const mfs_form *form = &solver->particles[i].form;
        if (form->kind != &mfs_ellipsoid || depth >= form->parameter[0])
            return mfs_fail(mfs_blame(&solver->error, i, -1), MFS_BAD_INPUT,
                            "the paper's points need an ellipsoid that is thicker than the proxy "
                            "offset %g, and particle %d is not one",
                            depth, i + 1);
    }
    return MFS_OK;
}

static mfs_status solve(const mfs_request *r) {
    mfs_solution *solution = r->solution;
    MFS_TRY(mfs_job_pose(&solution->job, r->given));
    if (r->noise) {
        MFS_TRY(mfs_discretise_as_recalled(solution));
        return mfs_thermal_loads(&solution->job, &solution->answer, *r->noise, r->answer);
    }
    const mfs_status status = mfs_solve_to_tolerance(solution, r->observer);
    if (mfs_has_answer(status) && r->answer)
        MFS_TRY(mfs_job_answer(&solution->job, solution->answer.outputs, r->answer));
    return status;
}

mfs_status mfs_solver_run(mfs_solver *solver, const mfs_request *r) {
    MFS_TRY(mfs_explain(&solver->error, mfs_solver_need_scene(solver)));
    MFS_TRY(check_by_hand(solver));
    const mfs_settings *settings = r->settings ? r->settings : &solver->settings;
    const mfs_equation equation = mfs_equation_of(r->problem);
    const mfs_threads saved = mfs_threads_enter(settings->threads);
    const double start = mfs_seconds();
    solver->report = (mfs_report){.particles = solver->count,
                                  .error_estimate = INFINITY,
                                  .threads = mfs_thread_count(),
                                  .ranks = solver->team ? solver->team->size : 1,
                                  .simd = settings->kernels[0]->name,
                                  .precision = "double",
                                  .summation = settings->direct ? "direct" : "fast",
                                  .blas = mfs_blas_kernel()};
    mfs_solution_release(r->solution);
    r->solution->job = (mfs_job){.settings = settings,
                                 .conditions = r->conditions,
                                 .scene = r->scene ? r->scene : &solver->scene,
                                 .extras = r->extras,
                                 .problem = r->problem,
                                 .physics = mfs_physics_of(equation),
                                 .setup = &solver->setup[equation],
                                 .error = &solver->error,
                                 .report = &solver->report};
    const mfs_status status = mfs_team_settle(solver->team, solve(r), &solver->error);
    if (!mfs_has_answer(status))
        mfs_solver_forget_shapes(solver);
    solver->report.solve_seconds = mfs_seconds() - start - solver->report.setup_seconds;
    solver->report.setup_seconds += solver->scene_seconds;
    solver->scene_seconds = 0;
    mfs_threads_leave(saved);
    return status;
}

mfs_status mfs_solver_solve(mfs_solver *solver, mfs_problem problem, const double *given,
                            double *answer) {
    MFS_TRY(mfs_solver_change(solver));
    if (problem < MFS_MOBILITY || problem > MFS_CAPACITANCE || !given || !answer)
        return mfs_fail(&solver->error, MFS_BAD_INPUT, "a solve needs a problem and two arrays");
    MFS_TRY(mfs_solver_check_domain(solver, problem, given));
    return mfs_solver_run(solver, &(mfs_request){problem, &solver->conditions, given,
                                                 &solver->solution, .answer = answer});
}

mfs_status mfs_solver_moments(mfs_solver *solver, double *moments) {
    MFS_TRY(mfs_solver_ask(solver));
    if (!solver->conditions.moments || !moments)
        return mfs_fail(&solver->error, MFS_BAD_INPUT,
                        "moments must be asked for before the solve");
    mfs_job_moments(&solver->solution.job, solver->solution.answer.outputs, moments);
    return MFS_OK;
}
