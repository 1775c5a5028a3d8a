#include "adapt/refine.h"

#include "discretise/link_rules.h"
#include "iterate/recall.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* A finer discretisation is taken to leave at most this share of the error, unless a cap on its
 * level says that convergence is slower. bench/sweep.py holds this against the true error. */
static const double LEFT_BY_A_STEP = 0.6;
enum { MOST_ROUNDS = 8 };

static double goal(const mfs_solution *s) {
    return s->job.observed ? mfs_field_tolerance(s->job.settings) : s->job.settings->tolerance;
}

static void describe(const mfs_job *job, const mfs_stage *stage, mfs_report *report) {
    const mfs_accuracy accuracy = mfs_rule_accuracy(job->settings, &stage->plan, stage->round, 1);
    report->unknowns = (int64_t)mfs_team_sum(job->scene->team, (double)stage->plan.unknowns);
    report->precision = accuracy.kernels->precision == MFS_SINGLE ? "single" : "double";
    report->expansion_order = job->settings->direct ? 0 : accuracy.order;
    double most[3] = {0};
    for (int32_t i = job->scene->begin; i < job->scene->end; i++) {
        const mfs_response *r = stage->plan.slot[i].response;
        most[0] = fmax(most[0], r->proxies);
        most[1] = fmax(most[1], r->collocations);
        most[2] = fmax(most[2], r->level >= 0 ? r->body->rule[r->level].count : 0);
    }
    mfs_team_reduce(job->scene->team, MFS_MOST, most, 3);
    report->proxies = (int)most[0];
    report->collocations = (int)most[1];
    report->level_points = (int)most[2];
}

static mfs_status check_memory(const mfs_job *job, const mfs_stage *stage) {
    const double bytes = mfs_stage_bytes(stage, job), limit = job->memory;
    if (bytes <= limit)
        return MFS_OK;
    return mfs_fail(job->error, MFS_NO_MEMORY,
                    "%d particles of %" PRId64 " different shape%s need about %.3g GB of memory at "
                    "this tolerance, and %.3g GB are allowed; try a looser tolerance",
                    job->scene->count, job->store->count, job->store->count > 1 ? "s" : "",
                    bytes / 1e9, limit / 1e9);
}

/* ---- The estimate ---- */

static double left_by_step(const mfs_solution *s, int32_t i) {
    const double gain = s->check.limits.shortfall[i];
    /* A capped pair converges at its own slow rate, or else like a low power of the degree. */
    return gain > 0 ? fmax(LEFT_BY_A_STEP, fmin(0.85, exp(-0.7 * gain))) : LEFT_BY_A_STEP;
}

static mfs_status compare_outputs(mfs_solution *s) {
    const int64_t width = s->job.physics.outputs;
    mfs_pool pool = {0};
    double *change = MFS_TAKE(&pool, s->job.scene->count * width, double);
    if (pool.failed)
        return MFS_NO_MEMORY;
    for (int64_t k = s->job.scene->begin * width; k < s->job.scene->end * width; k++)
        change[k] = s->check.outputs[k] - s->answer.outputs[k];
    mfs_job_relative(&s->job, s->check.outputs, NULL, change, s->error);
    return mfs_release(&pool, MFS_OK);
}

static void find_scales(const mfs_observer *o, const double *values, double scale[2]) {
    scale[0] = o->least[0];
    scale[1] = o->least[1];
    for (int64_t k = 0; k < 4 * o->count; k++)
        scale[k % 4 == 3] = MFS_MAX(scale[k % 4 == 3], fabs(values[k]));
}

double mfs_observer_scale(const mfs_observer *o) {
    double scale[2];
    find_scales(o, o->values, scale);
    return scale[0];
}

/* `finer` takes the values of the check. */
static mfs_status compare_observed(mfs_solution *s, const mfs_observer *o, double *finer) {
    double scale[2];
    MFS_TRY(o->observe(o->context, &s->check, mfs_observer_scale(o), finer));
    find_scales(o, finer, scale);
    memset(s->error, 0, (size_t)s->job.scene->count * sizeof *s->error);
    for (int64_t k = 0; k < 4 * o->count; k++) {
        const double change = fabs(finer[k] - o->values[k]) /
                              (o->derivative[k % 4 == 3] ? MFS_DERIVATIVE_ALLOWANCE : 1);
        const float error = change == 0        ? 0
                            : isfinite(change) ? (float)(change / scale[k % 4 == 3])
                                               : INFINITY;
        s->error[o->owner[k / 4]] = MFS_MAX(s->error[o->owner[k / 4]], error);
    }
    return MFS_OK;
}

/* What no discretisation can mend: a surface that is not quite the one that was meant. */
static double doubt(const mfs_solution *s, int32_t i) {
    return 3 * s->answer.plan.slot[i].response->body->measures.doubt;
}

/* Adds to each particle's error what the check cannot see, and finds the worst. */
static mfs_status estimate(mfs_solution *s) {
    const mfs_scene *scene = s->job.scene;
    for (int32_t i = scene->begin; i < scene->end; i++)
        s->error[i] = (float)(s->error[i] / (1 - left_by_step(s, i)) + s->carried[i] + doubt(s, i));
    MFS_TRY(mfs_scene_share(scene, sizeof *s->error, s->error));
    s->worst = 0;
    for (int32_t i = 0; i < scene->count; i++)
        s->worst = s->error[i] <= s->error[s->worst] ? s->worst : i;
    return MFS_OK;
}

/* What only the rank that owns the worst particle knows of it. */
static double of_worst(const mfs_solution *s, double fact(const mfs_solution *, int32_t)) {
    const mfs_scene *scene = s->job.scene;
    return mfs_team_most(scene->team, mfs_owns(scene, s->worst) ? fact(s, s->worst) : -INFINITY);
}

/* The neighbour with the least gap over the larger size, or -1. */
static int64_t closest_pair(const mfs_scene *scene, int32_t i, double *gap) {
    int64_t closest = -1;
    *gap = INFINITY;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        const mfs_neighbour *n = &scene->neighbour[pair];
        const double relative =
            n->gap / fmax(scene->particle[i].size, scene->particle[n->other].size);
        closest = relative < *gap ? n->other : closest;
        *gap = fmin(*gap, relative);
    }
    return closest;
}

static mfs_status give_up(const mfs_solution *s, double reached, const char *why) {
    const mfs_job *job = &s->job;
    const mfs_scene *scene = job->scene;
    const mfs_particle *own = &scene->particle[s->worst];
    double closest[2] = {-1, -1};
    if (mfs_owns(scene, s->worst))
        closest[0] = (double)closest_pair(scene, s->worst, &closest[1]);
    mfs_team_reduce(scene->team, MFS_MOST, closest, 2);
    const int32_t other = (int32_t)closest[0];
    const double gap = closest[1];
    const mfs_measures measures = mfs_measure(&own->form);
    const bool pair = of_worst(s, doubt) < reached / 2 && other >= 0 && gap < 0.3 * measures.rate;
    const int64_t a = mfs_job_index(job, s->worst), b = pair ? mfs_job_index(job, other) : a;
    mfs_blame(job->error, MFS_MIN(a, b), pair ? MFS_MAX(a, b) : -1);
    char where[256];
    if (pair)
        snprintf(where, sizeof where,
                 "between particles %" PRId64 " and %" PRId64
                 ", whose gap is %.2g of the larger one's size",
                 MFS_MIN(a, b) + 1, MFS_MAX(a, b) + 1, gap);
    else
        snprintf(where, sizeof where,
                 "on particle %" PRId64 ", whose shape has an aspect ratio of %.3g", a + 1,
                 1 / measures.thickness);
    return mfs_fail(job->error, MFS_INACCURATE,
                    "the estimated error is %.1e, over the tolerance %g: %s. It is largest %s. "
                    "Try a looser tolerance%s",
                    reached, goal(s), why, where, pair ? ", or a wider gap" : "");
}

/* ---- Refinement ---- */

/* Only the particles whose error matters take another step, so one hard pair stays one. One that is
 * far out takes several, and then a single step to check them. */
static mfs_status mark(mfs_solution *s, double gain_of_step) {
    const double tolerance = goal(s);
    for (int32_t i = s->job.scene->begin; i < s->job.scene->end; i++) {
        const bool again = s->error[i] > tolerance / 2;
        const double wanted = fmin(4, round(log(s->error[i] / tolerance) / gain_of_step));
        const int steps = !again ? 0 : s->ahead[i] > 1 || wanted < 2 ? 1 : (int)wanted;
        s->ahead[i] =
            (uint8_t)MFS_MIN(steps, MFS_MAX(1, mfs_rule_steps_left(&s->check.plan, i) - 2));
        s->steps[i] += s->ahead[i];
        s->carried[i] = again ? 0 : (float)((s->error[i] - doubt(s, i)) * left_by_step(s, i));
    }
    MFS_TRY(mfs_scene_share(s->job.scene, sizeof *s->ahead, s->ahead));
    return mfs_scene_share(s->job.scene, sizeof *s->steps, s->steps);
}

static void promote(mfs_solution *s) {
    mfs_stage_release(&s->answer);
    s->answer = s->check;
    s->check = (mfs_stage){0};
    s->job.report->refinements++;
    s->job.report->iterations += s->answer.iterations;
}

/* The most digits that the steps which remain could plausibly gain. */
static double prospect(const mfs_solution *s, int32_t i) {
    const double gain = s->check.limits.shortfall[i];
    const int steps = mfs_rule_steps_left(&s->check.plan, i);
    return gain == 0 ? INFINITY : 1.5 * gain * expm1(0.135 * steps) / 0.135 + 2;
}

static const mfs_screening *screening_of(const mfs_solution *s) {
    return s->screening.job ? &s->screening : NULL;
}

static mfs_status solve_check(mfs_solution *s) {
    MFS_TRY(mfs_stage_build(&s->check, &s->job));
    MFS_TRY(mfs_stage_solve(&s->check, &s->job, screening_of(s), &s->answer));
    s->job.report->check_iterations = s->check.iterations;
    return MFS_OK;
}

/* Solves the next check, or else sets `obstacle` and leaves none. */
static mfs_status next_check(mfs_solution *s, const char **obstacle) {
    /* Fields ask for finer surfaces, but for no more than their own tolerance of the far field. */
    const bool far_enough = s->job.observed && s->answer.round > 0 &&
                            mfs_rule_sum_error(s->job.settings, s->answer.round) < 0.1 * goal(s);
    MFS_TRY(mfs_stage_choose(
        &s->check, &s->job,
        (mfs_refinement){s->answer.round + !far_enough, s->steps, s->job.observed}));
    if (s->check.limits.exhausted)
        *obstacle = "the finest discretisation cannot reach it";
    else if (mfs_stage_bytes(&s->check, &s->job) > s->job.memory)
        *obstacle = "a finer discretisation does not fit in memory";
    else
        return solve_check(s);
    mfs_stage_release(&s->check);
    mfs_store_cancel(s->job.store);
    return MFS_OK;
}

/* Why the answer must stay as it is, or NULL. */
static const char *fixed(const mfs_solution *s) {
    const mfs_settings *settings = s->job.settings;
    if (!s->check.converged)
        return "the iteration did not converge";
    if (of_worst(s, doubt) > goal(s) / 2)
        return "the shape cannot be resolved, since its points lie on no smooth surface that "
               "closely";
    if (mfs_is_by_hand(settings) || settings->gmres_tolerance > 0)
        return "the discretisation or GMRES tolerance was set by hand";
    return NULL;
}

/* Starts with both stages solved. `finer` is room for the observer's values, if there is one. */
static mfs_status improve(mfs_solution *s, const mfs_observer *o, double *finer, double *error) {
    const double tolerance = goal(s);
    double history[MOST_ROUNDS];
    for (int round = 0;; round++) {
        MFS_TRY(o ? compare_observed(s, o, finer) : compare_outputs(s));
        MFS_TRY(estimate(s));
        history[round] = *error = fmax(s->error[s->worst], s->check.converged ? 0 : 2 * tolerance);
        const int32_t squeezed = mfs_rule_too_close(&s->answer.plan);
        if (squeezed >= 0) { /* it was solved at a wider gap, so nothing is known */
            s->worst = squeezed;
            return give_up(
                s, *error = 1,
                "a gap between spheres is below the limit of 1e-4 of the smaller radius");
        }
        if (*error <= tolerance)
            return MFS_OK;
        const char *obstacle = fixed(s);
        if (obstacle)
            return give_up(s, *error, obstacle);
        if (round + 1 == MOST_ROUNDS || of_worst(s, prospect) < log(*error / tolerance) ||
            (round > 2 && *error > 0.6 * history[round - 3]))
            obstacle = "the finest discretisation cannot reach it";
        MFS_TRY(mark(s, o ? 1.1 : 3)); /* a field converges at half the rate of the outputs */
        promote(s);
        if (o)
            memcpy(o->values, finer, 4 * (size_t)o->count * sizeof *finer);
        if (!obstacle)
            MFS_TRY(next_check(s, &obstacle));
        if (obstacle)
            return give_up(s, *error, obstacle);
    }
}

static void step_all(mfs_solution *s) {
    for (int32_t i = 0; i < s->job.scene->count; i++) {
        s->steps[i]++;
        s->ahead[i] = 1;
        s->carried[i] = 0;
    }
}

static mfs_status solve_first(mfs_solution *s) {
    const mfs_job *job = &s->job;
    const mfs_recall *trusted =
        job->extras.unchecked && job->extras.recall->known ? job->extras.recall : NULL;
    for (int32_t i = 0; i < job->scene->count && trusted; i++)
        s->steps[i] = trusted->steps[job->scene->particle[i].index];
    MFS_TRY(mfs_stage_choose(&s->answer, job,
                             (mfs_refinement){trusted ? trusted->round : 0, s->steps, false}));
    if (s->answer.limits.exhausted) { /* a pair has closed since those steps were taken */
        mfs_stage_release(&s->answer);
        memset(s->steps, 0, (size_t)job->scene->count);
        MFS_TRY(mfs_stage_choose(&s->answer, job, (mfs_refinement){0, s->steps, false}));
    }
    if (!job->extras.unchecked) {
        step_all(s);
        MFS_TRY(mfs_stage_choose(&s->check, job, (mfs_refinement){1, s->steps, false}));
    }
    MFS_TRY(check_memory(job, s->check.plan.scene ? &s->check : &s->answer));
    MFS_TRY(mfs_stage_build(&s->answer, job));
    if (mfs_screening_helps(job))
        MFS_TRY(mfs_screening_build(&s->screening, job, &s->answer.plan));
    MFS_TRY(mfs_stage_solve(&s->answer, job, screening_of(s), NULL));
    job->report->iterations = s->answer.iterations;
    return MFS_OK;
}

static mfs_status remember(mfs_solution *s) {
    for (int32_t i = 0; i < s->job.scene->count; i++)
        s->steps[i] -= s->ahead[i];
    const mfs_status status =
        mfs_recall_keep(s->job.extras.recall, &s->job, &s->answer.plan, s->answer.x,
                        (mfs_refinement){s->answer.round, s->steps, false});
    for (int32_t i = 0; i < s->job.scene->count; i++)
        s->steps[i] += s->ahead[i];
    return status;
}

static mfs_status share_outputs(mfs_solution *s) {
    return mfs_scene_share(s->job.scene, s->job.physics.outputs * sizeof(double),
                           s->answer.outputs);
}

mfs_status mfs_refine(mfs_solution *s) {
    mfs_job *job = &s->job;
    s->steps = MFS_TAKE(&s->pool, job->scene->count, uint8_t);
    s->ahead = MFS_TAKE(&s->pool, job->scene->count, uint8_t);
    s->error = MFS_TAKE(&s->pool, job->scene->count, float);
    s->carried = MFS_TAKE(&s->pool, job->scene->count, float);
    if (s->pool.failed)
        return MFS_NO_MEMORY;
    MFS_TRY(solve_first(s));
    mfs_status status = MFS_OK;
    if (s->check.plan.scene) {
        MFS_TRY(solve_check(s));
        status = improve(s, NULL, NULL, &job->report->error_estimate);
    }
    job->report->converged = status == MFS_OK;
    if (status != MFS_OK && status != MFS_INACCURATE)
        return status;
    describe(job, &s->answer, job->report);
    MFS_TRY(share_outputs(s));
    if (job->extras.recall)
        MFS_TRY(remember(s));
    /* Fields may refine this solution after the contacts are gone; their forces stay as loads. */
    memmove(job->given, s->answer.load.given,
            (size_t)job->scene->count * job->physics.modes * sizeof(double));
    if (job->extras.constrained)
        MFS_TRY(mfs_scene_share(job->scene, job->physics.modes * sizeof(double), job->given));
    job->extras = (mfs_extras){0};
    return status;
}

/* An observer needs a check that is finer everywhere, and the unknowns of both stages. */
static mfs_status ready_to_observe(mfs_solution *s, const char **obstacle) {
    bool ready = s->answer.x && s->check.x;
    for (int32_t i = 0; i < s->job.scene->count; i++)
        ready &= s->ahead[i] > 0;
    if (ready)
        return MFS_OK;
    if (s->check.x)
        promote(s);
    else
        for (int32_t i = 0; i < s->job.scene->count; i++)
            s->steps[i] -= s->ahead[i];
    step_all(s);
    return next_check(s, obstacle);
}

static mfs_status refine_for(mfs_solution *s, const mfs_observer *o) {
    double *error = &s->job.report->field_error_estimate;
    const char *obstacle = NULL;
    s->job.observed = true;
    MFS_TRY(ready_to_observe(s, &obstacle));
    MFS_TRY(o->observe(o->context, &s->answer, INFINITY, o->values));
    if (obstacle) /* nothing is known, except that fields converge at half the rate */
        return give_up(s, *error = sqrt(fmax(goal(s), s->job.report->error_estimate)), obstacle);
    mfs_pool pool = {0};
    double *finer = MFS_TAKE(&pool, 4 * o->count, double);
    return mfs_release(&pool, finer ? improve(s, o, finer, error) : MFS_NO_MEMORY);
}

mfs_status mfs_refine_for(mfs_solution *s, const mfs_observer *o) {
    const mfs_status status = refine_for(s, o);
    if (status == MFS_OK || status == MFS_INACCURATE)
        MFS_TRY(share_outputs(s));
    return status;
}

void mfs_solution_release(mfs_solution *s) {
    mfs_stage_release(&s->answer);
    mfs_stage_release(&s->check);
    mfs_release(&s->screening.pool, MFS_OK);
    mfs_release(&s->job.pool, MFS_OK);
    mfs_release(&s->pool, MFS_OK);
    *s = (mfs_solution){0};
}
