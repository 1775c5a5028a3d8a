#include "adapt/refiner.h"

#include "base/machine.h"

#include <inttypes.h>
#include <string.h>

mfs_status mfs_attempt_begin(mfs_refiner *r, const bool *modal) {
    const int32_t count = r->job.scene->count;
    mfs_attempt *at = &r->at;
    mfs_attempt_release(at);
    at->modal = MFS_TAKE(&at->pool, count, bool);
    at->steps = MFS_TAKE(&at->pool, count, uint8_t);
    at->pair_steps = MFS_TAKE(&at->pool, count, uint8_t);
    at->ahead = MFS_TAKE(&at->pool, count, uint8_t);
    at->error = MFS_TAKE(&at->pool, count, float);
    at->carried = MFS_TAKE(&at->pool, count, float);
    at->pair_doubt = MFS_TAKE(&at->pool, count, float);
    at->echo = MFS_TAKE(&at->pool, count, float);
    at->estimate = INFINITY;
    if (at->pool.failed)
        return MFS_NO_MEMORY;
    if (modal)
        memcpy(at->modal, modal, (size_t)count * sizeof *modal);
    return MFS_OK;
}

void mfs_attempt_release(mfs_attempt *at) {
    mfs_stage_release(&at->answer);
    mfs_stage_release(&at->check);
    mfs_release(&at->screening.pool, MFS_OK);
    mfs_release(&at->pool, MFS_OK);
    *at = (mfs_attempt){0};
}

mfs_status mfs_stage_plan(mfs_refiner *r, mfs_stage *stage, int round, bool unchecked) {
    const mfs_solution *known = &r->at.answer.solution;
    const mfs_refinement refinement = {.tolerance = mfs_working_tolerance(r),
                                       .round = round,
                                       .steps = r->at.steps,
                                       .pair_steps = r->at.pair_steps,
                                       .modal = r->at.modal,
                                       .quiet =
                                           known->loudness > 0 ? known->reach / known->loudness : 0,
                                       .observed = r->observed,
                                       .unchecked = unchecked};
    mfs_recipe recipe;
    mfs_stage_release(stage);
    stage->round = round;
    const mfs_status status =
        mfs_policy_recipe(&r->aim, &r->job, &refinement, &recipe, &stage->limits);
    if (status != MFS_OK || stage->limits.exhausted)
        return mfs_release(&recipe.pool, status);
    return mfs_operator_plan(&stage->op, &r->job, recipe, r->caches);
}

double mfs_stage_bytes(const mfs_refiner *r, const mfs_stage *stage) {
    const double own =
        mfs_operator_bytes(&stage->op, r->caches) + mfs_solution_bytes(&r->job, &stage->op);
    return mfs_team_most(r->job.scene->team, own);
}

mfs_status mfs_stage_check_memory(const mfs_refiner *r, const mfs_stage *stage) {
    const double bytes = mfs_stage_bytes(r, stage);
    const int64_t shapes = r->caches->store.count;
    if (bytes <= r->job.memory)
        return MFS_OK;
    return mfs_fail(r->job.error, MFS_NO_MEMORY,
                    "%d particles of %" PRId64 " different shape%s need about %.3g GB of memory at "
                    "this tolerance, and %.3g GB are allowed; try a looser tolerance",
                    r->job.scene->count, shapes, shapes > 1 ? "s" : "", bytes / 1e9,
                    r->job.memory / 1e9);
}

mfs_status mfs_stage_build(mfs_refiner *r, mfs_stage *stage) {
    const double start = mfs_seconds();
    MFS_TRY(mfs_operator_build(&stage->op, stage == &r->at.check ? &r->at.answer.op : NULL, &r->job,
                               r->caches));
    if (!r->at.screening.factor && stage->op.plan.recipe.stopping.screened &&
        mfs_screening_helps(&r->job))
        MFS_TRY(mfs_screening_build(&r->at.screening, &r->job, &stage->op.plan));
    stage->seconds = mfs_seconds() - start;
    r->tally.setup_seconds += stage->seconds;
    r->tally.bytes = fmax(r->tally.bytes, mfs_stage_bytes(r, stage));
    return MFS_OK;
}

mfs_task mfs_stage_task(const mfs_refiner *r, const mfs_stage *stage) {
    return (mfs_task){.job = &r->job,
                      .op = &stage->op,
                      .stopping = stage->op.plan.recipe.stopping,
                      .spare_bytes = fmax(0, 0.8 * r->job.memory - r->tally.bytes),
                      .deadline = r->deadline,
                      .screening = r->at.screening.factor ? &r->at.screening : NULL,
                      .contacts = r->contacts};
}

bool mfs_has_time_for(const mfs_refiner *r, double seconds) {
    const double limit = r->aim.wishes.time_limit;
    return limit == 0 ||
           !mfs_team_any(r->job.scene->team, mfs_seconds() - r->start + seconds > limit);
}

void mfs_stage_release(mfs_stage *stage) {
    mfs_solution_release(&stage->solution);
    mfs_operator_release(&stage->op);
    *stage = (mfs_stage){0};
}

void mfs_refiner_release(mfs_refiner *r) {
    mfs_attempt_release(&r->at);
    mfs_release(&r->job.pool, MFS_OK);
    mfs_release(&r->pool, MFS_OK);
    *r = (mfs_refiner){0};
}
