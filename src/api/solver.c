/* The four problems, which differ only in the equation and in whether the particles are held. */
#include "api/solver.h"

#include "base/linalg.h"
#include "base/machine.h"
#include "geometry/ellipsoid.h"

#include <string.h>

/* The paper's points are for ellipsoids, and their proxy surface must stay inside. */
static mfs_status check_by_hand(mfs_solver *solver) {
    const mfs_by_hand hand = solver->wishes.by_hand;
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

mfs_status mfs_solver_ready(mfs_solver *solver) {
    MFS_TRY(mfs_explain(&solver->error, mfs_solver_need_scene(solver)));
    return check_by_hand(solver);
}

const mfs_conditions mfs_undriven;

mfs_request mfs_solver_request(const mfs_solver *solver, mfs_problem problem,
                               const mfs_conditions *conditions, const double *given) {

    return (mfs_request){problem,        conditions,   given, {.wishes = solver->wishes},
                         &solver->scene, &solver->host};
}

mfs_status mfs_solver_pose(mfs_solver *solver, const mfs_request *request, mfs_refiner *refiner) {
    const mfs_equation equation = mfs_equation_of(request->problem);
    mfs_refiner_release(refiner);
    *refiner = (mfs_refiner){.job = {request->host, request->conditions, request->scene,
                                     request->problem, mfs_physics_of(equation),
                                     solver->medium[equation], .error = &solver->error},
                             .aim = request->aim,
                             .caches = &solver->caches[equation]};
    return mfs_job_pose(&refiner->job, request->given);
}

/* The facts of the recipe that gave the answer. */
static void describe(const mfs_plan *plan, mfs_report *report) {
    const mfs_scene *scene = plan->scene;
    const mfs_recipe *recipe = &plan->recipe;
    const mfs_census census = mfs_recipe_census(recipe, scene);
    double most[3] = {0};
    for (int32_t i = scene->begin; i < scene->end; i++) {
        const mfs_response *r = plan->slot[i].response;
        most[0] = MFS_MAX(most[0], r->proxies);
        most[1] = MFS_MAX(most[1], r->collocations);
        most[2] = MFS_MAX(most[2], r->level >= 0 ? MFS_LEVEL_POINTS[r->level] : 0);
    }
    mfs_team_reduce(scene->team, MFS_MOST, most, 3);
    report->far_field = recipe->mesh[MFS_FULL].order ? "mesh" : report->far_field;
    report->unknowns = (int64_t)mfs_team_sum(scene->team, (double)plan->unknowns);
    report->precision = recipe->sums.precision == MFS_SINGLE ? "single" : "double";
    report->expansion_order = recipe->direct ? 0 : recipe->sums.order;
    report->proxies = (int)most[0];
    report->collocations = (int)most[1];
    report->level_points = (int)most[2];
    report->resolved_pairs = census.resolved_pairs;
    report->corrected_pairs = census.corrected_pairs;
    report->degree = census.degree;
}

static void describe_whole(const mfs_whole_facts *whole, mfs_report *report) {
    report->far_field = whole->order ? "tree" : "direct";
    report->unknowns = whole->unknowns;
    report->expansion_order = whole->order;
    report->proxies = whole->sources;
    report->collocations = whole->collocations;
    report->resolved_pairs = whole->pairs;
}

static void write_report(mfs_solver *solver, const mfs_refiner *r, mfs_status status,
                         double seconds) {
    solver->report =
        (mfs_report){.particles = solver->count,
                     .converged = status == MFS_OK,
                     .iterations = r->tally.iterations,
                     .check_iterations = r->tally.check_iterations,
                     .refinements = r->tally.refinements,
                     .error_estimate = mfs_has_answer(status) ? r->at.estimate : INFINITY,
                     .setup_seconds = r->tally.setup_seconds + solver->scene_seconds,
                     .solve_seconds = fmax(0, seconds - r->tally.setup_seconds),
                     .bytes = r->tally.bytes,
                     .threads = mfs_thread_count(),
                     .simd = solver->host.kernels[0]->name,
                     .precision = "double",
                     .summation = solver->wishes.direct ? "direct" : "fast",
                     .blas = mfs_blas_kernel(),
                     .ranks = solver->team ? solver->team->size : 1,
                     .bytes_per_product = r->tally.traffic,
                     .far_field = solver->wishes.direct ? "direct" : "tree"};
    solver->scene_seconds = 0;
    if (mfs_has_answer(status) && mfs_is_whole(&r->at))
        describe_whole(&r->at.whole, &solver->report);
    else if (mfs_has_answer(status))
        describe(&r->at.answer.op.plan, &solver->report);
}

static mfs_status read_answer(mfs_solver *solver, mfs_refiner *r, double *answer) {
    mfs_job *job = &r->job;
    const mfs_solution *solution = &r->at.answer.solution;
    MFS_TRY(mfs_share_outputs(r));
    if (r->contacts && r->contacts->any) { /* they stay as loads, since fields may solve again */
        const size_t size = (size_t)job->physics.freedoms * sizeof(double);
        memmove(job->given, solution->pushed, (size_t)job->scene->count * size);
        MFS_TRY(mfs_scene_share(job->scene, size, job->given));
    }
    if (r == &solver->last && mfs_finds_moments(job->conditions)) {
        const int64_t width = job->physics.outputs - job->physics.freedoms;
        if (!(solver->moments = MFS_TAKE(&r->pool, width * job->scene->count, double)))
            return MFS_NO_MEMORY;
        mfs_job_moments(job, solution->outputs, solver->moments);
    }
    return answer ? mfs_job_answer(job, solution->outputs, answer) : MFS_OK;
}

mfs_status mfs_solver_conclude(mfs_solver *solver, mfs_refiner *refiner, mfs_status status,
                               double start, double *answer) {
    const mfs_status read = mfs_has_answer(status) ? read_answer(solver, refiner, answer) : MFS_OK;
    status = mfs_team_settle(solver->team, read == MFS_OK ? status : read, &solver->error);
    refiner->contacts = NULL;
    write_report(solver, refiner, status, mfs_seconds() - start);
    return mfs_solver_answered(solver, status);
}

mfs_status mfs_solver_run(mfs_solver *solver, const mfs_request *request,
                          const mfs_observer *observer, mfs_refiner *refiner, double *answer) {
    MFS_TRY(mfs_solver_ready(solver));
    const mfs_threads saved = mfs_threads_enter(solver->host.threads);
    const double start = mfs_seconds();
    mfs_status status = mfs_solver_pose(solver, request, refiner);
    if (status == MFS_OK)
        status = mfs_solve_to_tolerance(refiner, observer, NULL);
    status = mfs_solver_conclude(solver, refiner, status, start, answer);
    mfs_threads_leave(saved);
    return status;
}

mfs_status mfs_solver_solve(mfs_solver *solver, mfs_problem problem, const double *given,
                            double *answer) {
    MFS_TRY(mfs_solver_change(solver));
    if (problem < MFS_MOBILITY || problem > MFS_CAPACITANCE || !given || !answer)
        return mfs_fail(&solver->error, MFS_BAD_INPUT, "a solve needs a problem and two arrays");
    MFS_TRY(mfs_solver_check_domain(solver, problem, given));
    mfs_request request = mfs_solver_request(solver, problem, &solver->conditions, given);
    request.aim.once = true;
    return mfs_solver_run(solver, &request, NULL, &solver->last, answer);
}

mfs_status mfs_solver_moments(mfs_solver *solver, double *moments) {
    MFS_TRY(mfs_solver_ask(solver));
    if (!solver->conditions.moments || !moments)
        return mfs_fail(&solver->error, MFS_BAD_INPUT,
                        "moments must be asked for before the solve");
    const mfs_physics *physics = &solver->last.job.physics;
    memcpy(moments, solver->moments,
           sizeof *moments * (size_t)solver->count *
               (size_t)(physics->outputs - physics->freedoms));
    return MFS_OK;
}
