#include "solve/refine.h"

#include "base/linalg.h"
#include "base/tune.h"

#include <inttypes.h>
#include <stdio.h>

/* A finer discretisation is taken to leave at most this share of the error, unless a cap on its
 * level says that convergence is slower. bench/sweep.py holds this against the true error. */
static const double LEFT_BY_A_STEP = 0.5;
enum { MOST_ROUNDS = 8 };

typedef struct {
    const mfs_job *job;
    mfs_stage *answer, check;
    mfs_coarse coarse;
    uint8_t *steps;
    float *error;   /* of each particle in `answer` */
    float *carried; /* the part of it that `check` cannot see, because it is no finer there */
    double *change;
    int32_t worst;
    mfs_pool pool;
} refiner;

static void describe(const mfs_job *job, const mfs_stage *stage, mfs_report *report) {
    const mfs_accuracy accuracy = mfs_rule_accuracy(job->settings, &job->physics, stage->round, 1);
    report->unknowns = stage->plan.unknowns;
    report->precision = accuracy.kernels->precision == MFS_SINGLE ? "single" : "double";
    report->expansion_order = job->settings->direct ? 0 : accuracy.order;
    for (int32_t i = 0; i < job->scene->count; i++) {
        const mfs_response *r = stage->plan.slot[i].response;
        report->proxies = MFS_MAX(report->proxies, r->proxies);
        report->collocations = MFS_MAX(report->collocations, r->collocations);
        if (r->level >= 0)
            report->level_points = MFS_MAX(report->level_points, r->body->rule[r->level].count);
    }
}

static mfs_status check_memory(const mfs_job *job, const mfs_stage *stage) {
    const double bytes = mfs_stage_bytes(stage, job), limit = mfs_memory_limit(job->settings);
    if (bytes <= limit)
        return MFS_OK;
    return mfs_fail(job->error, MFS_NO_MEMORY,
                    "%d particles of %" PRId64 " different shapes need about %.3g GB at this "
                    "tolerance, and %.3g GB are allowed; try a looser tolerance",
                    job->scene->count, job->store->count, bytes / 1e9, limit / 1e9);
}

static double left_by_step(const refiner *r, int32_t i) {
    const double gain = r->check.limits.shortfall[i];
    /* A capped pair converges at its own slow rate, or else like a low power of the degree. */
    return gain > 0 ? fmax(LEFT_BY_A_STEP, fmin(0.85, exp(-0.7 * gain))) : LEFT_BY_A_STEP;
}

static double estimate(refiner *r) {
    const mfs_job *job = r->job;
    for (int64_t k = 0; k < (int64_t)job->scene->count * job->physics.outputs; k++)
        r->change[k] = r->check.outputs[k] - r->answer->outputs[k];
    mfs_job_relative(job, r->check.outputs, NULL, r->change, r->error);
    r->worst = 0;
    for (int32_t i = 0; i < job->scene->count; i++) {
        r->error[i] = (float)(r->error[i] / (1 - left_by_step(r, i)) + r->carried[i]);
        r->worst = r->error[i] <= r->error[r->worst] ? r->worst : i;
    }
    return r->error[r->worst];
}

/* Only the particles whose error matters take another step, so one hard pair stays one. */
static void mark(refiner *r) {
    for (int32_t i = 0; i < r->job->scene->count; i++) {
        const bool again = r->error[i] > r->job->settings->tolerance / 2;
        r->steps[i] += again;
        r->carried[i] = again ? 0 : (float)(r->error[i] * left_by_step(r, i));
    }
}

static mfs_status give_up(const refiner *r, double reached, const char *why) {
    const mfs_job *job = r->job;
    const mfs_scene *scene = job->scene;
    const mfs_particle *own = &scene->particle[r->worst];
    const mfs_neighbour *closest = NULL;
    for (int64_t pair = scene->first[r->worst]; pair < scene->first[r->worst + 1]; pair++)
        if (!closest || scene->neighbour[pair].gap < closest->gap)
            closest = &scene->neighbour[pair];
    char where[256];
    const mfs_particle *other = closest ? &scene->particle[closest->other] : NULL;
    const double gap = other ? closest->gap / fmax(own->size, other->size) : INFINITY;
    const double thickness = mfs_measure(&own->form).thickness;
    if (other && gap < thickness) {
        const int64_t a = MFS_MIN(own->index, other->index), b = MFS_MAX(own->index, other->index);
        mfs_blame(job->error, a, b);
        snprintf(where, sizeof where,
                 "between particles %" PRId64 " and %" PRId64
                 ", whose gap is %.2g of the larger one's size", a + 1, b + 1, gap);
    } else {
        mfs_blame(job->error, own->index, -1);
        snprintf(where, sizeof where, "on particle %" PRId64 ", whose aspect ratio is %.3g",
                 own->index + 1, 1 / thickness);
    }
    job->report->error_estimate = reached;
    return mfs_fail(job->error, MFS_INACCURATE,
                    "the estimated error is %.1e, over the tolerance %g: %s. It is largest %s. "
                    "Try a looser tolerance%s",
                    reached, job->settings->tolerance, why, where, gap < thickness ? ", or a wider gap" : "");
}

static void promote(refiner *r) {
    mfs_stage_release(r->answer);
    *r->answer = r->check;
    r->check = (mfs_stage){0};
    r->job->report->refinements++;
    r->job->report->iterations += r->answer->iterations;
}

/* Whether the steps that remain could plausibly reach the tolerance. */
static bool hopeful(const refiner *r, double error) {
    const double gain = r->check.limits.shortfall[r->worst];
    const int steps = mfs_rule_steps_left(&r->check.plan, r->worst);
    return gain == 0 || 1.5 * gain * expm1(0.135 * steps) / 0.135 + 2 > log(error / r->job->settings->tolerance);
}

static mfs_status solve_first(refiner *r) {
    const mfs_job *job = r->job;
    MFS_TRY(mfs_stage_choose(r->answer, job, (mfs_refinement){0, r->steps}));
    for (int32_t i = 0; i < job->scene->count; i++)
        r->steps[i] = 1;
    if (!TUNE(NOCHECK, 0))
    MFS_TRY(mfs_stage_choose(&r->check, job, (mfs_refinement){1, r->steps}));
    if (!TUNE(NOCHECK, 0))
    MFS_TRY(check_memory(job, &r->check));
    MFS_TRY(mfs_stage_build(r->answer, job));
    if (mfs_coarse_helps(job))
        MFS_TRY(mfs_coarse_build(&r->coarse, job, &r->answer->plan));
    MFS_TRY(mfs_stage_solve(r->answer, job, r->coarse.job ? &r->coarse : NULL, NULL));
    job->report->iterations = r->answer->iterations;
    return MFS_OK;
}

static mfs_status run(refiner *r) {
    const mfs_job *job = r->job;
    const mfs_settings *settings = job->settings;
    MFS_TRY(solve_first(r));
    if (TUNE(NOCHECK, 0)) return MFS_OK;
    for (int round = 1;; round++) {
        MFS_TRY(mfs_stage_build(&r->check, job));
        MFS_TRY(mfs_stage_solve(&r->check, job, r->coarse.job ? &r->coarse : NULL, r->answer));
        const double error = job->report->error_estimate = estimate(r);
        if (TUNE(V, 0)) fprintf(stderr, "estimate %.2e\n", error);
        job->report->check_iterations = r->check.iterations;
        if (!r->check.converged)
            return give_up(r, fmax(error, 2 * settings->tolerance), "the iteration did not converge");
        if (error <= settings->tolerance || TUNE(ONE, 0))
            return MFS_OK;
        if (mfs_is_by_hand(settings) || settings->gmres_tolerance > 0)
            return give_up(r, error, "the discretisation or GMRES tolerance was set by hand");
        const bool worth_more = round < TUNE(ROUNDS, MOST_ROUNDS) && hopeful(r, error);
        mark(r);
        promote(r);
        if (worth_more)
            MFS_TRY(mfs_stage_choose(&r->check, job, (mfs_refinement){round + 1, r->steps}));
        if (!worth_more || r->check.limits.exhausted)
            return give_up(r, error, "the finest discretisation cannot reach it");
        if (mfs_stage_bytes(&r->check, job) > mfs_memory_limit(settings))
            return give_up(r, error, "a finer discretisation does not fit in memory");
    }
}

mfs_status mfs_refine(const mfs_job *job, mfs_stage *result) {
    const int64_t count = job->scene->count;
    refiner r = {.job = job, .answer = result};
    *result = (mfs_stage){0};
    r.steps = MFS_TAKE(&r.pool, count, uint8_t);
    r.error = MFS_TAKE(&r.pool, count, float);
    r.carried = MFS_TAKE(&r.pool, count, float);
    r.change = MFS_TAKE(&r.pool, count * job->physics.outputs, double);
    const mfs_status status = r.pool.failed ? MFS_NO_MEMORY : run(&r);
    job->report->converged = status == MFS_OK;
    if (status == MFS_OK || status == MFS_INACCURATE)
        describe(job, result, job->report);
    mfs_stage_release(&r.check);
    mfs_release(&r.coarse.pool, MFS_OK);
    return mfs_release(&r.pool, status);
}
