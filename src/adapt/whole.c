/* Each fit of the ladder is checked by the next, and the finer one is returned. They share no
 * points, so their errors are nearly independent. */
#include "adapt/whole.h"

#include "adapt/estimate.h"
#include "base/linalg.h"
#include "base/machine.h"
#include "group/fit.h"
#include "group/solve.h"
#include "policy/whole.h"

/* While fits take no longer than this, two that agree are not enough, since that may be an accident
 * among few outputs. */
static const double CHEAP_SECONDS = 0.5;

/* A shorter stride is no check; and after the longest there would be no room for another. */
static const double LEAST_STRIDE = 0.5, LONGEST_STRIDE = 1.7;

/* However long the stride, the finer fit is taken to leave this share of the change. */
static const double LEAST_ERROR = 0.6;

/* A fit's forecast may come out so many times that from the rung before. */
static const double OVERRUN = 1.25;

/* From one fit to the next. */
typedef struct {
    double stride; /* in rungs */
    double change; /* the largest in the outputs; 0 if there was no such step */
    double doubt;  /* the largest of the finer fit */
    double shown;  /* that change, over the fall in that doubt */
} step;

typedef struct {
    mfs_refiner *r;
    mfs_job job;     /* on the scene that is this rank's alone */
    double seconds;  /* that the last fit was predicted to take, */
    double measured; /* and took */
    step last, next;
} ladder;

/* Every rank fits the whole group by itself. Without periods, no pair is left to the far field. */
static mfs_status isolate(const mfs_scene *scene, mfs_scene *alone, mfs_error *error) {
    *alone = *scene;
    alone->near_ratio = mfs_domain_repeats(&scene->domain) ? scene->near_ratio : 0;
    alone->partition = (mfs_partition){0};
    alone->pool = (mfs_pool){0};
    return mfs_scene_build(alone, NULL, error);
}

static mfs_whole_facts facts_of(const mfs_group *g) {
    const mfs_scene *scene = g->job->scene;
    mfs_whole_facts facts = {.unknowns = g->columns,
                             .order = g->remote ? g->recipe->sums.order : 0};
    for (int32_t i = 0; i < scene->count; i++) {
        facts.sources = MFS_MAX(facts.sources, g->member[i].sources.count);
        facts.collocations = MFS_MAX(facts.collocations, g->member[i].surface.count);
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            facts.pairs += mfs_pair_leads(scene, i, pair) && mfs_is_close_pair(scene, i, pair);
    }
    return facts;
}

/* Solves at->check, or else sets `why`. */
static mfs_status fit(ladder *l, mfs_group *group, const char **why) {
    mfs_refiner *r = l->r;
    const double start = mfs_seconds();
    MFS_TRY(mfs_group_lay_out(group));
    const double bytes = mfs_group_fit_bytes(group);
    l->seconds = mfs_whole_seconds(group->rows, group->columns);
    *why = l->seconds > OVERRUN * MFS_MOST_WHOLE_SECONDS
               ? "a finer discretisation would take too long"
           : bytes > r->job.memory ? "a finer discretisation does not fit in memory"
                                   : NULL;
    if (*why)
        return MFS_OK;
    MFS_TRY(mfs_group_prepare_far_field(group));
    r->tally.setup_seconds += mfs_seconds() - start;
    double *doubt =
        MFS_TAKE(&group->pool, (int64_t)l->job.scene->count * l->job.physics.outputs, double);
    MFS_TRY(doubt ? mfs_group_solve(group, &r->at.check.solution, doubt) : MFS_NO_MEMORY);
    mfs_job_relative(&l->job, r->at.check.solution.outputs, NULL, doubt, r->at.pair_doubt);
    if (!r->at.check.solution.converged)
        *why = mfs_why_not_converged(&r->at.check.solution);
    else
        r->at.whole = facts_of(group);
    r->tally.bytes = fmax(r->tally.bytes, bytes);
    r->tally.iterations += r->at.check.solution.iterations;
    l->measured = mfs_seconds() - start;
    return MFS_OK;
}

static mfs_status climb(ladder *l, double rung, const char **why) {
    mfs_whole_recipe recipe;
    mfs_group group = {.job = &l->job, .recipe = &recipe};
    mfs_status status =
        mfs_whole_recipe_of(&l->job, l->r->choice.whole_tolerance, rung, &group.pool, &recipe);
    if (status == MFS_OK)
        status = fit(l, &group, why);
    if (status == MFS_INACCURATE)
        *why = "the finest discretisation cannot reach it";
    return mfs_release(&group.pool, status == MFS_INACCURATE ? MFS_OK : status);
}

static double largest_doubt(const ladder *l) {
    double most = 0;
    for (int32_t i = 0; i < l->job.scene->count; i++)
        most = fmax(most, l->r->at.pair_doubt[i]);
    return most;
}

/* The finer fit's error over the change. A slow convergence leaves the rest of its series. */
static double error_over_change(const ladder *l) {
    const double left = pow(LEFT_BY_A_RUNG, l->next.stride),
                 usual = left / (1 - left) * (1 - LEFT_BY_A_RUNG) / LEFT_BY_A_RUNG,
                 ratio = l->last.change > 0 ? l->next.change / l->last.change : 0,
                 seen = pow(fmin(LEFT_BY_A_STEP, pow(ratio, 1 / fmax(1, l->last.stride))),
                            l->next.stride);
    return fmax(WHOLE_ERROR * fmax(usual, LEAST_ERROR), seen / (1 - seen));
}

/* A rung seldom gains more than a factor, so a far smaller change than the last is an accident. Two
 * fits may also agree while neither can make some flow, but their residuals then show it. That
 * doubt adds up terms of either sign, and two steps in which it falls tell how much of it is error.
 */
static void estimate(ladder *l) {
    mfs_attempt *at = &l->r->at;
    const mfs_job *job = &l->job;
    step *now = &l->next;
    double *change = at->answer.solution.outputs;
    mfs_subtract((int64_t)job->scene->count * job->physics.outputs, 1, at->check.solution.outputs,
                 change);
    now->change = mfs_job_relative(job, at->check.solution.outputs, NULL, change, at->error);
    now->shown = now->doubt < l->last.doubt ? now->change / (l->last.doubt - now->doubt) : 1;
    const double factor = error_over_change(l),
                 least = pow(LEFT_BY_A_RUNG, l->last.stride) * l->last.change,
                 share = fmax(WHOLE_LEAST_DOUBT, WHOLE_SHOWN * fmax(now->shown, l->last.shown));
    at->worst = 0;
    for (int32_t i = 0; i < job->scene->count; i++) {
        const double seen = fmax(at->error[i], least * (at->error[i] >= (float)now->change));
        at->error[i] = (float)(fmax(factor * seen, fmin(1, share) * at->pair_doubt[i]) +
                               3 * job->scene->particle[i].form.measures.doubt);
        at->worst = at->error[i] <= at->error[at->worst] ? at->worst : i;
    }
    at->estimate = at->error[at->worst];
}

/* Sets the stride from this rung, or returns why there is none. The last one takes all the room
 * that is left, unless less will do. */
static const char *choose_stride(ladder *l, double rung) {
    const mfs_refiner *r = l->r;
    const double limit = rung > 0 ? r->aim.wishes.time_limit : 0,
                 excess = r->at.estimate / r->choice.whole_tolerance,
                 room = mfs_whole_room(rung, MFS_MOST_WHOLE_SECONDS / l->seconds),
                 left = fmax(0, limit - (mfs_seconds() - r->start)),
                 timely = limit > 0 ? fmin(room, mfs_whole_room(rung, left / l->measured)) : room;
    if (room < LEAST_STRIDE || (rung > 1 && excess * pow(LEFT_BY_A_RUNG / 2, room) > 1))
        return rung + room > MFS_LAST_RUNG - LEAST_STRIDE
                   ? "the finest discretisation cannot reach it"
                   : "a finer discretisation would take too long";
    const bool last = timely < LONGEST_STRIDE && rung > 0 && excess * 2 * LEFT_BY_A_RUNG > 1;
    l->next.stride = last ? timely : fmin(1, timely);
    return timely < LEAST_STRIDE ? "the time limit allows no finer one" : NULL;
}

static mfs_status climb_all(ladder *l, const char **why) {
    mfs_attempt *at = &l->r->at;
    for (double rung = 0; !*why; rung += l->next.stride) {
        MFS_TRY(climb(l, rung, why));
        if (*why)
            break;
        const bool checked = rung > 0, twice = l->last.stride > 0;
        l->next.doubt = largest_doubt(l);
        if (checked)
            estimate(l);
        l->last = l->next;
        l->r->tally.refinements += twice;
        l->r->rung = rung;
        mfs_stage_release(&at->answer);
        at->answer = at->check;
        at->check = (mfs_stage){0};
        if (at->estimate <= l->r->choice.whole_tolerance &&
            (twice || mfs_whole_room(rung, CHEAP_SECONDS / l->seconds) < 1))
            break;
        *why = choose_stride(l, rung);
    }
    return MFS_OK;
}

mfs_status mfs_solve_whole(mfs_refiner *r) {
    mfs_scene alone;
    ladder l = {r, r->job, .next.shown = 1};
    const char *why = NULL;
    l.job.scene = &alone;
    MFS_TRY(mfs_attempt_begin(r, NULL));
    mfs_status status = isolate(r->job.scene, &alone, r->job.error);
    if (status == MFS_OK)
        status = climb_all(&l, &why);
    MFS_TRY(mfs_release(&alone.pool, status));
    /* A time limit may stop the ranks on different rungs. */
    mfs_team *team = r->job.scene->team;
    r->at.estimate = mfs_team_most(team, r->at.estimate);
    r->rung = mfs_team_most(team, r->rung);
    if (!isfinite(r->at.estimate))
        return mfs_fail(
            r->job.error, MFS_BAD_INPUT,
            "a whole fit of these particles is too large; --close-pairs auto would treat "
            "their pairs one by one");
    r->at.worst = (int32_t)mfs_team_most(team, r->at.worst);
    return r->at.estimate <= r->choice.whole_tolerance
               ? MFS_OK
               : mfs_give_up(r, why ? why : "the time limit allows no finer one");
}
