#include "adapt/refine.h"

#include "adapt/estimate.h"
#include "iterate/recall.h"

#include <inttypes.h>
#include <string.h>

enum { MOST_ROUNDS = 8 };

/* A particle is refined if its error is over this share of the goal. A step in the degree of the
 * modes costs more than one in the levels, so fewer particles take it. */
static const double MARK = 0.5, MARK_MODAL = 0.7;

/* The estimate of a particle that is left behind stays cautious. So where steps are cheap, among
 * few particles with this many to spare, the share is lower. */
static const double MARK_CHEAP = 0.08;
enum { FEW = 50, SPARE_STEPS = 5 };

/* The logarithm of what a step gains. A field converges at half the rate of the outputs. */
static const double STEP_GAIN = 3, FIELD_STEP_GAIN = 1.1;

/* A single step of the modes is too short for its difference to tell the error. It is taken to
 * leave this share of the last estimate, as it did on packings of compact particles. It costs a
 * third of a stride, and so is tried where it would end within the other share of the goal. */
static const double LEFT_BY_SHORT_STEP = 0.6, SHORT_STEP_AIM = 0.92;

/* An error below this that a step does not halve comes from rounding. */
static const double ROUNDING = 1e-8;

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
                    job->scene->count, job->setup->store.count,
                    job->setup->store.count > 1 ? "s" : "", bytes / 1e9, limit / 1e9);
}

/* ---- Steps ---- */

static mfs_refinement refinement_of(const mfs_solution *s, int round) {
    return (mfs_refinement){round, s->steps, s->job.observed, s->treatment.corrected};
}

static uint8_t stride(const mfs_solution *s) {
    return s->treatment.corrected ? MFS_MODAL_STRIDE : 1;
}

static bool matters(const mfs_solution *s, int32_t i) {
    const bool cheap = s->job.scene->count <= FEW && !s->job.observed && !s->treatment.corrected &&
                       mfs_owns(s->job.scene, i) &&
                       mfs_rule_steps_left(&s->check.plan, i) > SPARE_STEPS;
    return s->error[i] > mfs_goal(s) * (mfs_check_is_judged(s) ? MARK_MODAL
                                        : cheap                ? MARK_CHEAP
                                                               : MARK);
}

/* What corrections leave is the error of three bodies, so both sides of a close pair take a step.
 */
static int modal_steps(const mfs_solution *s, int32_t i) {
    const mfs_scene *scene = s->job.scene;
    bool again = matters(s, i);
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
        again |= s->check.plan.share[pair] > 0 && matters(s, scene->neighbour[pair].other);
    const bool short_step = mfs_check_is_judged(s) &&
                            mfs_is_compact(&scene->particle[s->worst].form) &&
                            LEFT_BY_SHORT_STEP * s->error[s->worst] < SHORT_STEP_AIM * mfs_goal(s);
    const int steps =
        MFS_MIN(short_step ? 1 : MFS_MODAL_STRIDE, mfs_rule_steps_left(&s->check.plan, i));
    return again ? MFS_MAX(steps, matters(s, i)) : 0;
}

/* A particle that is far out takes several steps, and then a single one to check them. For fields
 * most are far out, and all take the same, since each count of steps has a fit to be set up. */
static int resolved_steps(const mfs_solution *s, int32_t i) {
    const double excess = log(s->error[s->job.observed ? s->worst : i] / mfs_goal(s));
    const double wanted = fmin(4, round(excess / (s->job.observed ? FIELD_STEP_GAIN : STEP_GAIN)));
    const int steps = !matters(s, i) ? 0 : s->ahead[i] > 1 || wanted < 2 ? 1 : (int)wanted;
    return MFS_MIN(steps, MFS_MAX(1, mfs_rule_steps_left(&s->check.plan, i) - 2));
}

/* Only the particles whose error matters take another step, so one hard pair stays one. */
static mfs_status mark(mfs_solution *s) {
    for (int32_t i = s->job.scene->begin; i < s->job.scene->end; i++) {
        const bool spent = s->treatment.corrected && s->error[i] <= mfs_goal(s) &&
                           mfs_rule_steps_left(&s->check.plan, i) == 0;
        s->ahead[i] = (uint8_t)(spent                    ? 0
                                : s->treatment.corrected ? modal_steps(s, i)
                                                         : resolved_steps(s, i));
        s->steps[i] += s->ahead[i];
        const double unseen = !matters(s, i) || spent   ? 1
                              : s->ahead[i] < stride(s) ? LEFT_BY_SHORT_STEP
                                                        : 0;
        s->carried[i] = (float)(unseen * mfs_error_carried(s, i));
    }
    MFS_TRY(mfs_scene_share(s->job.scene, sizeof *s->ahead, s->ahead));
    return mfs_scene_share(s->job.scene, sizeof *s->steps, s->steps);
}

static void step_all(mfs_solution *s) {
    for (int32_t i = 0; i < s->job.scene->count; i++) {
        s->ahead[i] = stride(s);
        s->steps[i] += s->ahead[i];
        s->carried[i] = 0;
    }
}

/* The check becomes the answer, and `finer` the observer's values. */
static void promote(mfs_solution *s, const mfs_observer *o, const double *finer) {
    mfs_stage_release(&s->answer);
    s->answer = s->check;
    s->check = (mfs_stage){0};
    s->job.report->iterations += s->answer.iterations;
    if (o)
        memcpy(o->values, finer, (size_t)o->length * sizeof *finer);
}

static mfs_status solve_check(mfs_solution *s) {
    MFS_TRY(mfs_stage_build(&s->check, &s->job));
    MFS_TRY(mfs_stage_solve(&s->check, &s->job, mfs_screening_of(s), &s->answer));
    s->job.report->check_iterations = s->check.iterations;
    return MFS_OK;
}

/* Solves the next check, or else sets `obstacle` and leaves none. */
static mfs_status next_check(mfs_solution *s, const char **obstacle) {
    /* Fields ask for finer surfaces, but for no more than their own tolerance of the far field. */
    const bool far_enough =
        s->job.observed && s->answer.round > 0 &&
        mfs_rule_sum_error(s->job.settings, s->answer.round) < 0.1 * mfs_goal(s);
    MFS_TRY(mfs_stage_choose(&s->check, &s->job, refinement_of(s, s->answer.round + !far_enough)));
    if (s->check.limits.exhausted)
        *obstacle = "the finest discretisation cannot reach it";
    else if (mfs_stage_bytes(&s->check, &s->job) > s->job.memory)
        *obstacle = "a finer discretisation does not fit in memory";
    else
        return solve_check(s);
    mfs_stage_release(&s->check);
    mfs_store_cancel(&s->job.setup->store);
    return MFS_OK;
}

/* ---- The loop ---- */

typedef enum {
    WITHIN,    /* the tolerance is met */
    REFINABLE, /* another step may meet it */
    EXHAUSTED, /* the check is the best that can be had */
    FIXED      /* the answer must stay as it is */
} verdict;

/* `history` has the error of each round so far. */
static verdict judge(const mfs_solution *s, const double *history, int round, const char **why) {
    const mfs_settings *settings = s->job.settings;
    const double error = history[round], goal = mfs_goal(s);
    if (error <= goal)
        return WITHIN;
    *why =
        !s->check.converged ? "the iteration did not converge"
        : mfs_worst_doubt(s) > goal / 2
            ? "the shape cannot be resolved, since its points lie on no smooth surface that closely"
        : mfs_is_by_hand(settings) || settings->gmres_tolerance > 0
            ? "the discretisation or GMRES tolerance was set by hand"
        : round > 0 && error < ROUNDING && error > history[round - 1] / 2 && !s->job.observed
            ? "rounding errors allow no better"
            : NULL;
    if (*why)
        return FIXED;
    const bool stagnant = round > 2 && error > 0.6 * history[round - 3];
    if (round + 1 < MOST_ROUNDS && mfs_worst_prospect(s) >= log(error / goal) && !stagnant)
        return REFINABLE;
    *why = "the finest discretisation cannot reach it";
    return EXHAUSTED;
}

/* Starts with both stages solved. `finer` is room for the observer's values, if there is one. */
static mfs_status improve(mfs_solution *s, const mfs_observer *o, double *finer, double *error) {
    double history[MOST_ROUNDS];
    for (int round = 0;; round++) {
        const char *why = NULL;
        MFS_TRY(mfs_estimate(s, o, finer));
        history[round] = *error =
            fmax(s->error[s->worst], s->check.converged ? 0 : 2 * mfs_goal(s));
        const int32_t squeezed = mfs_close_pairs_beyond(&s->answer.plan);
        if (squeezed >= 0) { /* nothing is known */
            s->worst = squeezed;
            return mfs_give_up(
                s, *error = 1,
                "a gap is below the limit, which is 1e-6 of the smaller size, or 1e-4 for fields");
        }
        const verdict now = judge(s, history, round, &why);
        if (now == REFINABLE) {
            MFS_TRY(mark(s));
            promote(s, o, finer);
            s->job.report->refinements++;
            MFS_TRY(next_check(s, &why));
        } else if (now == EXHAUSTED || (mfs_check_is_judged(s) && s->check.converged)) {
            promote(s, o, finer);
            memset(s->ahead, 0, (size_t)s->job.scene->count);
        }
        if (now == WITHIN || why)
            return why ? mfs_give_up(s, *error, why) : MFS_OK;
    }
}

static mfs_status improve_for(mfs_solution *s, const mfs_observer *o, double *error) {
    if (!o)
        return improve(s, NULL, NULL, error);
    mfs_pool pool = {0};
    double *finer = MFS_TAKE(&pool, o->length, double);
    return mfs_release(&pool, finer ? improve(s, o, finer, error) : MFS_NO_MEMORY);
}

/* Between a simulation's checks, the steps are those that the last check settled on. */
static mfs_status choose_first(mfs_solution *s) {
    mfs_job *job = &s->job;
    const mfs_recall *recall = job->extras.recall;
    const bool recalled = job->extras.unchecked && recall->known;
    if (recalled && !recall->corrected && s->treatment.corrected && !s->treatment.resolvable)
        job->extras.unchecked = false; /* a pair has closed too far for that */
    else if (recalled)
        s->treatment.corrected = recall->corrected;
    const bool trusted = recalled && job->extras.unchecked;
    for (int32_t i = 0; i < job->scene->count; i++)
        s->steps[i] = trusted ? recall->steps[job->scene->particle[i].index] : 0;
    MFS_TRY(mfs_stage_choose(&s->answer, job, refinement_of(s, trusted ? recall->round : 0)));
    if (!s->answer.limits.exhausted)
        return MFS_OK;
    mfs_stage_release(&s->answer); /* a pair has closed since those steps were taken */
    memset(s->steps, 0, (size_t)job->scene->count);
    job->extras.unchecked = false;
    return mfs_stage_choose(&s->answer, job, refinement_of(s, 0));
}

/* The method, from the top: discretise, solve, solve again more finely, compare, and refine. */
static mfs_status solve(mfs_solution *s, const mfs_observer *o) {
    const mfs_job *job = &s->job;
    MFS_TRY(choose_first(s));
    if (!job->extras.unchecked) {
        step_all(s);
        MFS_TRY(mfs_stage_choose(&s->check, job, refinement_of(s, 1)));
    }
    MFS_TRY(check_memory(job, job->extras.unchecked ? &s->answer : &s->check));
    MFS_TRY(mfs_stage_build(&s->answer, job));
    if (mfs_screening_helps(job))
        MFS_TRY(mfs_screening_build(&s->screening, job, &s->answer.plan));
    MFS_TRY(mfs_stage_solve(&s->answer, job, mfs_screening_of(s), NULL));
    job->report->iterations += s->answer.iterations;
    if (job->extras.unchecked) {
        job->report->error_estimate = s->answer.converged ? INFINITY : 1;
        return s->answer.converged
                   ? MFS_OK
                   : mfs_fail(job->error, MFS_INACCURATE, "the iteration did not converge");
    }
    if (o)
        MFS_TRY(o->observe(o->context, &s->answer, NULL, o->values));
    MFS_TRY(solve_check(s));
    return improve_for(s, o, &job->report->error_estimate);
}

static void release_stages(mfs_solution *s) {
    mfs_stage_release(&s->answer);
    mfs_stage_release(&s->check);
    mfs_release(&s->screening.pool, MFS_OK);
    s->screening = (mfs_screening){0};
}

static mfs_status solve_resolved(mfs_solution *s, const mfs_observer *o) {
    release_stages(s);
    mfs_error_clear(s->job.error);
    s->treatment.corrected = false;
    return solve(s, o);
}

static mfs_status solve_loosely(mfs_solution *s, const mfs_observer *o) {
    const mfs_settings *asked = s->job.settings;
    mfs_settings loose = *asked;
    loose.tolerance = s->treatment.aim;
    s->job.settings = &loose;
    const mfs_status status = solve(s, o);
    s->job.settings = asked;
    const double reached = s->job.report->error_estimate;
    if (!mfs_has_answer(status) || s->job.extras.unchecked || reached <= mfs_goal(s) ||
        reached >= 1)
        return status;
    return mfs_give_up(s, reached,
                       "a pair is too close to be resolved, and its correction is not that exact");
}

static mfs_status remember(mfs_solution *s) {
    for (int32_t i = 0; i < s->job.scene->count; i++)
        s->steps[i] -= s->ahead[i];
    const mfs_status status = mfs_recall_keep(s->job.extras.recall, &s->job, &s->answer.plan,
                                              s->answer.x, refinement_of(s, s->answer.round));
    for (int32_t i = 0; i < s->job.scene->count; i++)
        s->steps[i] += s->ahead[i];
    return status;
}

static mfs_status share_outputs(mfs_solution *s) {
    return mfs_scene_share(s->job.scene, s->job.physics.outputs * sizeof(double),
                           s->answer.outputs);
}

static mfs_status begin(mfs_solution *s) {
    mfs_job *job = &s->job;
    s->steps = MFS_TAKE(&s->pool, job->scene->count, uint8_t);
    s->ahead = MFS_TAKE(&s->pool, job->scene->count, uint8_t);
    s->error = MFS_TAKE(&s->pool, job->scene->count, float);
    s->carried = MFS_TAKE(&s->pool, job->scene->count, float);
    s->pair_doubt = MFS_TAKE(&s->pool, job->scene->count, float);
    if (s->pool.failed)
        return MFS_NO_MEMORY;
    mfs_pair_memory_begin(&job->setup->fitted,
                          job->extras.unchecked && !job->conditions->boundary_data);
    s->treatment = mfs_choose_treatment(job);
    return MFS_OK;
}

mfs_status mfs_discretise_as_recalled(mfs_solution *s) {
    MFS_TRY(begin(s));
    MFS_TRY(choose_first(s));
    return mfs_stage_build(&s->answer, &s->job);
}

mfs_status mfs_solve_to_tolerance(mfs_solution *s, const mfs_observer *o) {
    mfs_job *job = &s->job;
    MFS_TRY(begin(s));
    mfs_status status = s->treatment.aim > 0 ? solve_loosely(s, o) : solve(s, o);
    /* A correction that cannot be found is bad input. Ranks cannot go on after one has said so. */
    const bool failed = status == MFS_INACCURATE || (status == MFS_BAD_INPUT && !job->scene->team);
    if (failed && !job->extras.modal && s->treatment.corrected && s->treatment.resolvable &&
        !job->extras.unchecked)
        status = solve_resolved(s, o);
    job->report->converged = status == MFS_OK;
    if (!mfs_has_answer(status))
        return status;
    describe(job, &s->answer, job->report);
    MFS_TRY(share_outputs(s));
    if (job->extras.recall)
        MFS_TRY(remember(s));
    /* Fields may refine this solution after the contacts are gone; their forces stay as loads. */
    const size_t size = (size_t)job->physics.modes * sizeof(double);
    memmove(job->given, s->answer.pushed, (size_t)job->scene->count * size);
    if (job->extras.constrained)
        MFS_TRY(mfs_scene_share(job->scene, size, job->given));
    job->extras = (mfs_extras){0};
    return status;
}

/* ---- Fields ---- */

mfs_status mfs_resolve_gaps(mfs_solution *s) {
    if (!s->treatment.corrected || !s->treatment.visible)
        return MFS_OK;
    const mfs_report report = *s->job.report; /* of the answer that the caller has */
    const mfs_status status = solve_resolved(s, NULL);
    *s->job.report = report;
    mfs_error_clear(s->job.error);
    return mfs_has_answer(status) ? share_outputs(s) : status;
}

/* An observer needs a check that is finer everywhere, and the unknowns of both stages. */
static mfs_status ready_to_observe(mfs_solution *s, const char **obstacle) {
    bool ready = s->answer.x && s->check.x;
    for (int32_t i = 0; i < s->job.scene->count; i++)
        ready &= s->ahead[i] > 0;
    if (ready)
        return MFS_OK;
    if (s->check.x)
        promote(s, NULL, NULL);
    else
        for (int32_t i = 0; i < s->job.scene->count; i++)
            s->steps[i] -= s->ahead[i];
    step_all(s);
    return next_check(s, obstacle);
}

static mfs_status refine_for(mfs_solution *s, const mfs_observer *o, int32_t unresolved) {
    double *error = &s->job.report->field_error_estimate;
    const char *obstacle = NULL;
    s->job.observed = true;
    if (unresolved < 0)
        MFS_TRY(ready_to_observe(s, &obstacle));
    MFS_TRY(o->observe(o->context, &s->answer, NULL, o->values));
    if (unresolved >= 0) {
        s->worst = unresolved;
        return mfs_give_up(
            s, *error = 1,
            "some points are by a gap that is too narrow for its flow to be resolved");
    }
    if (obstacle) /* nothing is known, except that fields converge at half the rate */
        return mfs_give_up(s, *error = sqrt(fmax(mfs_goal(s), s->job.report->error_estimate)),
                           obstacle);
    return improve_for(s, o, error);
}

mfs_status mfs_refine_for_fields(mfs_solution *s, const mfs_observer *o, int32_t unresolved) {
    const mfs_status status = refine_for(s, o, unresolved);
    if (mfs_has_answer(status))
        MFS_TRY(share_outputs(s));
    return status;
}

void mfs_solution_release(mfs_solution *s) {
    release_stages(s);
    mfs_release(&s->job.pool, MFS_OK);
    mfs_release(&s->pool, MFS_OK);
    *s = (mfs_solution){0};
}
