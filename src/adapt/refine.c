#include "adapt/refine.h"

#include "adapt/estimate.h"
#include "adapt/marking.h"
#include "base/machine.h"

#include <string.h>

/* Of refinement; and the first ones, which may take every particle of a time step alike. */
enum { MOST_ROUNDS = 8, EVEN_ROUNDS = 3 };

/* An error below this that a step does not halve comes from rounding. */
static const double ROUNDING = 1e-8;

/* A stage of this size lets go of the unknowns before it, which only fields would want again. */
static const double LARGE_BYTES = 1e9;

/* For the time limit: a check takes up to this many times as long as the one before; or the second,
 * where it has corrected pairs that are not of spheres, whose coarse models are dense. */
static const double CHECK_GROWTH[2] = {4, 12};

/* A share of the tolerance; see wants_another_look. */
static const double NARROW_PASS = 0.6;

/* The check becomes the answer, and `finer` the observer's values. */
static void promote(mfs_refiner *r, const mfs_observer *o, const double *finer) {
    mfs_attempt *at = &r->at;
    mfs_stage_release(&at->answer);
    at->answer = at->check;
    at->check = (mfs_stage){0};
    r->tally.iterations += at->answer.solution.iterations;
    if (o)
        memcpy(o->values, finer, (size_t)o->length * sizeof *finer);
}

static mfs_status start_from(mfs_stage *stage, const mfs_stage *before) {
    const mfs_scene *scene = stage->op.plan.scene;
    mfs_pool pool = {0};
    mfs_known *known = MFS_TAKE(&pool, scene->count, mfs_known);
    for (int32_t i = scene->begin; i < scene->end && known; i++)
        known[i] = mfs_known_of(&before->op.plan, i, before->solution.x);
    return mfs_release(&pool, known
                                  ? mfs_plan_interpolate(&stage->op.plan, known, stage->solution.x)
                                  : MFS_NO_MEMORY);
}

static mfs_status solve_check(mfs_refiner *r) {
    mfs_stage *check = &r->at.check, *answer = &r->at.answer;
    const double start = mfs_seconds();
    MFS_TRY(mfs_stage_build(r, check));
    mfs_task task = mfs_stage_task(r, check);
    task.earlier = answer->solution.outputs;
    MFS_TRY(mfs_solution_begin(&check->solution, &task));
    MFS_TRY(start_from(check, answer));
    if (!r->observed && !answer->op.plan.recipe.modal &&
        r->tally.bytes > fmin(0.3 * r->job.memory, LARGE_BYTES)) {
        mfs_release(&answer->solution.x_pool, MFS_OK);
        answer->solution.x = NULL;
    }
    MFS_TRY(mfs_iterate(&check->solution, &task, true));
    check->seconds = mfs_seconds() - start;
    r->tally.check_iterations = check->solution.iterations;
    r->tally.traffic = fmax(r->tally.traffic, check->solution.traffic);
    return MFS_OK;
}

/* Solves the next check, or else sets `obstacle` and leaves none. */
static mfs_status next_check(mfs_refiner *r, const char **obstacle) {
    mfs_attempt *at = &r->at;
    /* Fields ask for finer surfaces, but for no more than their own tolerance of the far field. */
    const bool far_enough =
        r->observed && at->answer.round > 0 &&
        mfs_policy_sum_error(mfs_working_tolerance(r), at->answer.round) < 0.1 * mfs_goal(r);
    MFS_TRY(mfs_stage_plan(r, &at->check, at->answer.round + !far_enough, false));
    if (at->check.limits.exhausted)
        *obstacle = "the finest discretisation cannot reach it";
    else if (mfs_stage_bytes(r, &at->check) > r->job.memory)
        *obstacle = "a finer discretisation does not fit in memory";
    else
        return solve_check(r);
    mfs_stage_release(&at->check);
    mfs_store_cancel(&r->caches->store);
    return MFS_OK;
}

/* Both recipes are planned before either is built, so that a solve too large is refused at once. */
static mfs_status plan_both(mfs_refiner *r, int round) {
    MFS_TRY(mfs_stage_plan(r, &r->at.answer, round, false));
    mfs_mark_all(r);
    MFS_TRY(mfs_stage_plan(r, &r->at.check, round + 1, false));
    if (r->at.answer.limits.exhausted || r->at.check.limits.exhausted)
        return mfs_fail(r->job.error, MFS_BAD_INPUT,
                        "a shape needs more points for its modes than are allowed; try a lower "
                        "degree or a looser tolerance");
    return mfs_stage_check_memory(r, &r->at.check);
}

/* Solves with the attempt's present steps, and then with more on every particle. */
static mfs_status solve_both(mfs_refiner *r, int round, const mfs_observer *o,
                             const mfs_recall *start) {
    mfs_stage *answer = &r->at.answer;
    MFS_TRY(plan_both(r, round));
    MFS_TRY(mfs_stage_build(r, answer));
    const mfs_task task = mfs_stage_task(r, answer);
    MFS_TRY(mfs_solve_recalled(r, &task, start));
    if (o)
        MFS_TRY(o->observe(o->context, answer, NULL, o->values));
    /* Particles that hardly move need finer sums than could be foreseen. */
    if (2 * answer->solution.reach < r->at.check.limits.scale * answer->solution.loudness)
        MFS_TRY(mfs_stage_plan(r, &r->at.check, round + 1, false));
    return solve_check(r);
}

static bool has_time_for_a_check(const mfs_refiner *r) {
    const bool dense = r->at.check.op.plan.recipe.modal && !r->choice.linkable;
    return mfs_has_time_for(r, CHECK_GROWTH[dense] * r->at.check.seconds);
}

/* Corrections that start far out, and behind a whole fit, do not catch up with it. */
static bool is_outdone(const mfs_refiner *r) {
    return r->to_beat > 0 && r->at.modal[r->at.worst] &&
           r->at.estimate > fmax(r->to_beat, FAR_OUT * mfs_goal(r));
}

typedef enum {
    WITHIN,    /* the tolerance is met */
    REFINABLE, /* another step may meet it */
    EXHAUSTED, /* the check is the best that can be had */
    DEFERRED,  /* likewise, until the other treatment has been tried */
    FIXED      /* the answer must stay as it is */
} verdict;

/* `history` has the error of each round so far. */
static verdict judge(const mfs_refiner *r, const double *history, int round, const char **why) {
    const mfs_wishes *wishes = &r->aim.wishes;
    const double error = history[round], goal = mfs_goal(r);
    if (error <= goal)
        return WITHIN;
    *why =
        !r->at.check.solution.converged ? mfs_why_not_converged(&r->at.check.solution)
        : mfs_worst_doubt(r) > goal / 2
            ? "the shape cannot be resolved, since its points lie on no smooth surface that closely"
        : wishes->degree > 0 ? "the degree was set by hand"
        : mfs_is_by_hand(&wishes->by_hand) || wishes->gmres_tolerance > 0
            ? "the discretisation or GMRES tolerance was set by hand"
        : round > 0 && error < ROUNDING && error > history[round - 1] / 2 && !r->observed
            ? "rounding errors allow no better"
            : NULL;
    if (*why)
        return FIXED;
    const double trend = round > 0 ? error / history[round - 1] : 0;
    const bool stagnant = (round > 2 && error > LEFT_BY_A_STEP * history[round - 3]) ||
                          mfs_worst_is_hopeless(r, trend) || is_outdone(r);
    /* Time steps would pay for resolved gaps again and again, and for finer modes only once. */
    if (!r->observed && !r->patient && !(r->aim.stepping && r->at.modal[r->at.worst]) &&
        mfs_had_better_switch(&r->choice, &r->job, &r->at.check.op.plan.recipe, r->at.worst,
                              error / goal)) {
        *why = "a finer discretisation would take too long";
        return DEFERRED;
    }
    *why = round + 1 == MOST_ROUNDS || stagnant || mfs_worst_prospect(r) < log(error / goal)
               ? "the finest discretisation cannot reach it"
           : !has_time_for_a_check(r) ? "the time limit allows no finer one"
                                      : NULL;
    return *why ? EXHAUSTED : REFINABLE;
}

/* Where corrections leave their error on few particles, its estimate is a small sample. So they
 * take a third degree, and one more if they pass narrowly. A doubtful fit is looked at too. */
static bool wants_another_look(const mfs_refiner *r, int round) {
    const mfs_attempt *at = &r->at;
    const bool narrow = round == 1 && at->estimate > NARROW_PASS * mfs_goal(r) &&
                        at->estimate <= mfs_goal(r) && mfs_worst_prospect(r) >= 1;
    if (is_outdone(r) ||
        (isfinite(r->choice.whole_seconds) && at->estimate > FAR_OUT * mfs_goal(r)))
        return false;
    const bool wanted = at->few
                            ? round == 0 || narrow
                            : round == 0 && at->estimate <= mfs_goal(r) && mfs_has_doubtful_fit(r);
    return wanted && !r->observed &&
           mfs_team_any(r->job.scene->team, at->check.op.network.count > 0) &&
           has_time_for_a_check(r);
}

/* Starts with both stages solved. `finer` is room for the observer's values, if there is one. */
static mfs_status improve(mfs_refiner *r, const mfs_observer *o, double *finer) {
    mfs_attempt *at = &r->at;
    double history[MOST_ROUNDS];
    for (int round = 0;; round++) {
        const char *why = NULL;
        MFS_TRY(mfs_estimate(r, o, finer));
        history[round] = at->estimate =
            fmax(at->error[at->worst], at->check.solution.converged ? 0 : 2 * mfs_goal(r));
        const int32_t squeezed = mfs_operator_beyond(&at->answer.op);
        if (squeezed >= 0)
            return mfs_know_nothing(
                r, squeezed,
                "a gap is below the limit, which is 1e-6 of the smaller size, or 1e-4 for fields");
        const bool early = wants_another_look(r, round);
        const verdict now = early ? REFINABLE : judge(r, history, round, &why);
        if (now == REFINABLE && round < EVEN_ROUNDS && mfs_mark_evenly(r)) {
            r->tally.refinements++;
            MFS_TRY(solve_both(r, (round + 1) / 2, NULL, NULL));
        } else if (now == REFINABLE) {
            MFS_TRY(mfs_mark_worst(r, early));
            promote(r, o, finer);
            r->tally.refinements++;
            MFS_TRY(next_check(r, &why));
        } else if (now == EXHAUSTED || now == DEFERRED ||
                   (mfs_check_is_judged(r) && at->check.solution.converged)) {
            promote(r, o, finer);
            memset(at->ahead, 0, (size_t)r->job.scene->count);
        }
        r->deferred |= now == DEFERRED;
        if (now == WITHIN || why)
            return why && at->estimate > mfs_goal(r) ? mfs_give_up(r, why) : MFS_OK;
    }
}

static mfs_status improve_for(mfs_refiner *r, const mfs_observer *o) {
    mfs_pool pool = {0};
    double *finer = MFS_TAKE(&pool, o ? o->length : 0, double);
    return mfs_release(&pool, finer ? improve(r, o, finer) : MFS_NO_MEMORY);
}

/* The method, from the top: write a recipe, solve, solve again more finely, compare, and refine. */
mfs_status mfs_refine(mfs_refiner *r, const bool *modal, const mfs_observer *o,
                      const mfs_recall *start) {
    MFS_TRY(mfs_attempt_begin(r, modal));
    MFS_TRY(solve_both(r, 0, o, start));
    return improve_for(r, o);
}

mfs_status mfs_share_outputs(const mfs_refiner *r) {
    return mfs_scene_share(r->job.scene, r->job.physics.outputs * sizeof(double),
                           r->at.answer.solution.outputs);
}

/* ---- Fields ---- */

mfs_status mfs_resolve_gaps(mfs_refiner *r) {
    r->start = mfs_seconds();
    r->aim.stepping = false;
    const bool whole = mfs_is_whole(&r->at);
    if (!whole && !r->at.answer.op.plan.recipe.modal)
        return MFS_OK;
    if (!r->choice.modal)
        MFS_TRY(mfs_choose_treatments(&r->aim, &r->job, &r->pool, &r->choice));
    if (!whole && !r->choice.visible)
        return MFS_OK;
    r->patient = true;
    const mfs_status status = mfs_refine(r, r->choice.visible ? NULL : r->choice.modal, NULL, NULL);
    mfs_error_clear(r->job.error);
    return mfs_has_answer(status) ? mfs_share_outputs(r) : status;
}

/* An observer needs a check that is finer everywhere, and the unknowns of both stages. */
static mfs_status ready_to_observe(mfs_refiner *r, const char **obstacle) {
    mfs_attempt *at = &r->at;
    bool ready = at->answer.solution.x && at->check.solution.x;
    for (int32_t i = 0; i < r->job.scene->count; i++)
        ready &= at->ahead[i] > 0;
    if (ready)
        return MFS_OK;
    if (at->check.solution.x)
        promote(r, NULL, NULL);
    else
        for (int32_t i = 0; i < r->job.scene->count; i++)
            at->steps[i] -= at->ahead[i];
    mfs_mark_all(r);
    return next_check(r, obstacle);
}

static mfs_status refine_for(mfs_refiner *r, const mfs_observer *o, int32_t unresolved) {
    const char *obstacle = NULL;
    r->observed = true;
    if (unresolved < 0)
        MFS_TRY(ready_to_observe(r, &obstacle));
    MFS_TRY(o->observe(o->context, &r->at.answer, NULL, o->values));
    if (unresolved >= 0)
        return mfs_know_nothing(
            r, unresolved,
            "some points are by a gap that is too narrow for its flow to be resolved");
    if (!obstacle)
        return improve_for(r, o);
    r->at.estimate =
        sqrt(fmax(mfs_goal(r), fmin(1, r->at.estimate))); /* half the rate is all that is known */
    return mfs_give_up(r, obstacle);
}

mfs_status mfs_refine_for_fields(mfs_refiner *r, const mfs_observer *o, int32_t unresolved) {
    const mfs_status status = refine_for(r, o, unresolved);
    if (mfs_has_answer(status))
        MFS_TRY(mfs_share_outputs(r));
    return status;
}
