#include "adapt/recall.h"

#include "base/machine.h"

#include <string.h>

void mfs_recall_release(mfs_recall *recall) {
    mfs_release(&recall->pool, MFS_OK);
    *recall = (mfs_recall){0};
}

mfs_status mfs_recall_keep(mfs_recall *recall, const mfs_refiner *r) {
    const mfs_scene *scene = r->job.scene;
    const mfs_plan *plan = &r->at.answer.op.plan;
    const double *unknowns = r->at.answer.solution.x;
    mfs_recall_release(recall);
    mfs_known *known = MFS_TAKE(&recall->pool, scene->count, mfs_known);
    double *x = MFS_TAKE(&recall->pool, unknowns ? plan->unknowns : 0, double);
    recall->steps = MFS_TAKE(&recall->pool, scene->count, uint8_t);
    recall->pair_steps = MFS_TAKE(&recall->pool, scene->count, uint8_t);
    recall->modal = MFS_TAKE(&recall->pool, scene->count, bool);
    if (recall->pool.failed)
        return MFS_NO_MEMORY;
    if (unknowns)
        memcpy(x, unknowns, (size_t)plan->unknowns * sizeof *x);
    for (int32_t i = 0; i < scene->count; i++) {
        const int64_t index = scene->particle[i].index;
        known[index] = unknowns && mfs_owns(scene, i) ? mfs_known_of(plan, i, x) : (mfs_known){0};
        recall->steps[index] = r->at.steps[i] - r->at.ahead[i];
        recall->pair_steps[index] = plan->recipe.basis[i].pair_steps;
        recall->modal[index] = r->at.modal[i];
    }
    recall->known = known;
    recall->era = r->caches->era;
    recall->unit = r->job.unit;
    recall->tolerance = r->choice.tolerance;
    recall->slack = r->choice.slack;
    recall->round = r->at.answer.round;
    return MFS_OK;
}

static mfs_status guess(const mfs_recall *recall, const mfs_job *job, const mfs_plan *plan,
                        double *x) {
    mfs_pool pool = {0};
    mfs_known *known = MFS_TAKE(&pool, job->scene->count, mfs_known);
    if (!known)
        return MFS_NO_MEMORY;
    for (int32_t i = 0; i < job->scene->count; i++)
        known[i] = recall->known[job->scene->particle[i].index];
    const mfs_status status = mfs_plan_interpolate(plan, known, x);
    const double scale = recall->unit / job->unit;
    for (int64_t k = 0; k < plan->unknowns; k++)
        x[k] *= scale;
    return mfs_release(&pool, status);
}

/* If nothing is, the answer is zero, which no iteration from elsewhere reaches in a relative sense.
 */
static bool is_stirred(const mfs_job *job) {
    bool any = job->driven;
    for (int64_t k = 0; k < (int64_t)job->scene->count * job->physics.freedoms && !any; k++)
        any = job->given[k] != 0;
    return any;
}

mfs_status mfs_solve_recalled(mfs_refiner *r, const mfs_task *task, const mfs_recall *recall) {
    mfs_stage *stage = &r->at.answer;
    const double start = mfs_seconds();
    const bool guessed = mfs_recall_serves(recall, r->caches) && is_stirred(&r->job);
    MFS_TRY(mfs_solution_begin(&stage->solution, task));
    if (guessed)
        MFS_TRY(guess(recall, &r->job, &stage->op.plan, stage->solution.x));
    mfs_task own = *task;
    own.stopping.residual = guessed && recall->settled ? 1 : own.stopping.residual;
    MFS_TRY(mfs_iterate(&stage->solution, &own, guessed));
    stage->seconds += mfs_seconds() - start;
    r->tally.iterations += stage->solution.iterations;
    r->tally.traffic = fmax(r->tally.traffic, stage->solution.traffic);
    return MFS_OK;
}

/* Resolved particles stay so only while that is still the choice for their cluster, or could be. */
static mfs_status still_serves(mfs_refiner *r, bool *serves) {
    const int32_t count = r->job.scene->count;
    const bool *modal = r->at.modal;
    *serves = memchr(modal, false, (size_t)count) == NULL;
    if (*serves)
        return MFS_OK;
    MFS_TRY(mfs_choose_treatments(&r->aim, &r->job, &r->pool, &r->choice));
    *serves = true;
    for (int32_t i = 0; i < count; i++)
        *serves &= modal[i] == modal[r->choice.cluster[i]] &&
                   (modal[i] || !r->choice.modal[i] || r->choice.either[i]);
    return MFS_OK;
}

mfs_status mfs_prepare_recalled(mfs_refiner *r, const mfs_recall *recall, bool *trusted) {
    const mfs_scene *scene = r->job.scene;
    mfs_attempt *at = &r->at;
    if (!(*trusted = mfs_recall_serves(recall, r->caches)))
        return MFS_OK;
    MFS_TRY(mfs_attempt_begin(r, NULL));
    for (int32_t i = 0; i < scene->count; i++) {
        at->steps[i] = recall->steps[scene->particle[i].index];
        at->pair_steps[i] = recall->pair_steps[scene->particle[i].index];
        at->modal[i] = recall->modal[scene->particle[i].index];
    }
    MFS_TRY(still_serves(r, trusted));
    r->choice.tolerance = recall->tolerance;
    r->choice.slack = recall->slack;
    if (*trusted)
        MFS_TRY(mfs_stage_plan(r, &at->answer, recall->round, true));
    if (!(*trusted &= !at->answer.limits.exhausted))
        return MFS_OK;
    mfs_pair_memory_begin(&r->caches->fitted, !r->job.conditions->boundary_data, false);
    return mfs_stage_build(r, &at->answer);
}

mfs_status mfs_prepare_first(mfs_refiner *r, bool *trusted) {
    mfs_stage *answer = &r->at.answer;
    mfs_pair_memory_begin(&r->caches->fitted, false, true);
    MFS_TRY(mfs_choose_treatments(&r->aim, &r->job, &r->pool, &r->choice));
    MFS_TRY(mfs_attempt_begin(r, r->choice.modal));
    MFS_TRY(mfs_stage_plan(r, answer, 0, false));
    if (!(*trusted = !answer->limits.exhausted))
        return MFS_OK;
    MFS_TRY(mfs_stage_check_memory(r, answer));
    return mfs_stage_build(r, answer);
}
