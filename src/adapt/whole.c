/* Each fit of the ladder is checked by the next, and the finer one is returned. They share no
 * points, so their errors are nearly independent. */
#include "adapt/whole.h"

#include "adapt/estimate.h"
#include "base/machine.h"
#include "group/fit.h"
#include "group/solve.h"
#include "policy/whole.h"

/* While fits take no longer than this, two that agree are not enough, since that may be an accident
 * among few outputs. */
static const double CHEAP_SECONDS = 0.5;

typedef struct {
    mfs_refiner *r;
    mfs_job job;     /* on the scene that is this rank's alone */
    double seconds;  /* that the last fit was predicted to take, */
    double measured; /* and took */
    double change;   /* the largest that it made */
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
    *why = l->seconds > MFS_MOST_WHOLE_SECONDS ? "a finer discretisation would take too long"
           : bytes > r->job.memory             ? "a finer discretisation does not fit in memory"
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

static mfs_status climb(ladder *l, int rung, const char **why) {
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

/* A rung seldom gains more than a factor, so a far smaller change than the last is an accident. A
 * slow convergence leaves the rest of its series. Two fits may also agree while neither can make
 * some flow, but their residuals then show it. */
static void estimate(ladder *l) {
    mfs_attempt *at = &l->r->at;
    const mfs_job *job = &l->job;
    double *change = at->answer.solution.outputs;
    for (int64_t k = 0; k < (int64_t)job->scene->count * job->physics.outputs; k++)
        change[k] -= at->check.solution.outputs[k];
    const double most = mfs_job_relative(job, at->check.solution.outputs, NULL, change, at->error),
                 ratio = l->change > 0 ? fmin(LEFT_BY_A_STEP, most / l->change) : 0;
    at->worst = 0;
    for (int32_t i = 0; i < job->scene->count; i++) {
        const double seen =
            fmax(at->error[i], LEFT_BY_A_RUNG * l->change * (at->error[i] >= (float)most));
        at->error[i] =
            (float)(fmax(fmax(WHOLE_ERROR, ratio / (1 - ratio)) * seen, at->pair_doubt[i]) +
                    3 * job->scene->particle[i].form.measures.doubt);
        at->worst = at->error[i] <= at->error[at->worst] ? at->worst : i;
    }
    at->estimate = at->error[at->worst];
    l->change = most;
}

/* Why no rung past this one is to be tried, or NULL. */
static const char *obstacle_after(const ladder *l, int rung) {
    const mfs_refiner *r = l->r;
    const double limit = r->aim.wishes.time_limit;
    double seconds = l->seconds, prospect = r->at.estimate;
    int last = rung;
    for (;
         last + 1 < MFS_WHOLE_RUNGS && (seconds *= mfs_whole_growth(last)) < MFS_MOST_WHOLE_SECONDS;
         last++)
        prospect *= LEFT_BY_A_RUNG / 2;
    if (last == rung || (rung > 1 && prospect > r->choice.whole_tolerance))
        return last + 1 == MFS_WHOLE_RUNGS ? "the finest discretisation cannot reach it"
                                           : "a finer discretisation would take too long";
    return rung > 0 && limit > 0 &&
                   mfs_seconds() - r->start + l->measured * mfs_whole_growth(rung) > limit
               ? "the time limit allows no finer one"
               : NULL;
}

static mfs_status climb_all(ladder *l, const char **why) {
    mfs_attempt *at = &l->r->at;
    for (int rung = 0; !*why; rung++) {
        MFS_TRY(climb(l, rung, why));
        if (*why)
            break;
        if (rung > 0)
            estimate(l);
        l->r->tally.refinements += rung > 1;
        mfs_stage_release(&at->answer);
        at->answer = at->check;
        at->answer.round = rung;
        at->check = (mfs_stage){0};
        if (at->estimate <= l->r->choice.whole_tolerance &&
            (rung > 1 || l->seconds * mfs_whole_growth(rung) > CHEAP_SECONDS))
            break;
        *why = obstacle_after(l, rung);
    }
    return MFS_OK;
}

mfs_status mfs_solve_whole(mfs_refiner *r) {
    mfs_scene alone;
    ladder l = {r, r->job, 0, 0, 0};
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
