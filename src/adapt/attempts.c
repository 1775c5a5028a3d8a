#include "adapt/attempts.h"

#include "adapt/estimate.h"
#include "adapt/whole.h"
#include "base/linalg.h"
#include "base/machine.h"
#include "policy/whole.h"

#include <string.h>

/* A cluster with more than this share of the tolerance would spoil a second attempt for the others.
 */
static const double NEAR_MISS = 0.25;

enum { FEW_RUNGS = 3 };

/* Gives the other treatment to each cluster that has missed, or nearly, and can take it. False if
 * none has missed. */
static bool switch_treatments(mfs_refiner *r, bool *modal) {
    const int32_t count = r->job.scene->count, *cluster = r->choice.cluster;
    bool any = false;
    for (int32_t i = 0; i < count; i++) {
        const double share = isfinite(r->at.estimate) ? r->at.error[i] / mfs_goal(r) : INFINITY;
        if (r->choice.either[i] && share > NEAR_MISS)
            modal[cluster[i]] = !r->at.modal[i];
        any |= r->choice.either[i] && share > 1;
    }
    for (int32_t i = 0; i < count; i++)
        modal[i] = modal[cluster[i]];
    return any;
}

/* Solves with these treatments, or whole for NULL, and keeps the better of the two answers. How
 * long they will take is hard to foresee, so they are dropped at the time limit. */
static mfs_status solve_again(mfs_refiner *r, const bool *modal, const mfs_observer *o,
                              mfs_status status) {
    mfs_attempt first = r->at;
    const mfs_error message = *r->job.error;
    mfs_pool pool = {0};
    const size_t size = o ? (size_t)o->length * sizeof(double) : 0;
    double *values = mfs_take(&pool, (int64_t)size, 1);
    if (o && values)
        memcpy(values, o->values, size);
    r->at = (mfs_attempt){0};
    r->patient = true;
    mfs_error_clear(r->job.error);
    r->deadline = r->aim.wishes.time_limit > 0 ? r->start + r->aim.wishes.time_limit : 0;
    const mfs_status second = !values ? MFS_NO_MEMORY
                              : modal ? mfs_refine(r, modal, o, NULL)
                                      : mfs_solve_whole(r);
    const bool dropped = r->at.answer.solution.late || r->at.check.solution.late ||
                         (!modal && second == MFS_BAD_INPUT);
    r->deadline = 0;
    if (!dropped && (!mfs_has_answer(second) || r->at.estimate <= first.estimate)) {
        mfs_attempt_release(&first);
        return mfs_release(&pool, second);
    }
    mfs_attempt_release(&r->at);
    r->at = first;
    *r->job.error = message;
    if (o)
        memcpy(o->values, values, size);
    return mfs_release(&pool, status);
}

/* The first choice of treatments, and then each way out while the tolerance is missed. */
static mfs_status solve_by_pairs(mfs_refiner *r, const mfs_observer *o, const mfs_recall *start) {
    mfs_status status = mfs_refine(r, r->choice.modal, o, start);
    bool *other = MFS_TAKE(&r->pool, r->job.scene->count, bool);
    if (!other)
        return MFS_NO_MEMORY;
    memcpy(other, r->choice.modal, (size_t)r->job.scene->count);
    bool switched = status == MFS_INACCURATE && switch_treatments(r, other);
    if (status == MFS_INACCURATE && isfinite(r->choice.whole_seconds) &&
        mfs_has_time_for(r, r->choice.whole_seconds))
        status = solve_again(r, NULL, o, status);
    if (mfs_is_whole(&r->at)) { /* only links could still do better */
        const bool resolved = !memchr(r->choice.modal, true, (size_t)r->job.scene->count);
        switched &= r->choice.linkable && !resolved;
        r->deferred &= r->choice.linkable && resolved;
    }
    if (status == MFS_INACCURATE && switched && mfs_has_time_for(r, mfs_seconds() - r->start))
        status = solve_again(r, other, o, status);
    if (status == MFS_INACCURATE && r->deferred && mfs_has_time_for(r, mfs_seconds() - r->start))
        status = solve_again(r, r->choice.modal, o, status);
    return status;
}

/* Raises the estimate to the answer's difference from a whole fit, whose outputs it destroys. That
 * fit's own error is usually far below its estimate, but may be most of a smaller difference. */
static mfs_status compare_with(mfs_refiner *r, const mfs_attempt *witness) {
    const mfs_job *job = &r->job;
    const double *outputs = r->at.answer.solution.outputs;
    double *change = witness->answer.solution.outputs;
    mfs_subtract((int64_t)job->scene->count * job->physics.outputs, 1, outputs, change);
    const double seen = mfs_job_relative(job, outputs, NULL, change, NULL);
    if (seen > witness->estimate)
        r->at.estimate = fmax(r->at.estimate, hypot(seen, witness->estimate));
    return r->at.estimate > mfs_goal(r)
               ? mfs_give_up(r, "the corrections were forced, and miss what three bodies add")
               : MFS_OK;
}

/* The whole fit comes first, so that a time limit leaves room for it. */
static mfs_status solve_witnessed(mfs_refiner *r) {
    const mfs_status fitted = mfs_solve_whole(r);
    if (!mfs_has_answer(fitted) && fitted != MFS_BAD_INPUT)
        return fitted;
    mfs_attempt witness = r->at;
    r->at = (mfs_attempt){0};
    r->tally = (mfs_tally){0};
    mfs_error_clear(r->job.error);
    mfs_status status = solve_by_pairs(r, NULL, NULL);
    if (status == MFS_OK && mfs_has_answer(fitted))
        status = compare_with(r, &witness);
    mfs_attempt_release(&witness);
    return status;
}

/* Where a whole fit misses, corrections may still pass if the group was too large for its first few
 * rungs; and resolved gaps if it is so small that its ladder ended, or if all can be links. */
static mfs_status solve_whole_first(mfs_refiner *r) {
    const mfs_status status = mfs_solve_whole(r);
    r->choice.whole_seconds = INFINITY;
    if (r->aim.wishes.close_pairs == MFS_CLOSE_PAIRS_WHOLE)
        return status;
    if (status == MFS_BAD_INPUT && !isfinite(r->at.estimate)) {
        mfs_error_clear(r->job.error);
        return solve_by_pairs(r, NULL, NULL);
    }
    if (status != MFS_INACCURATE)
        return status;
    const double rungs = mfs_team_most(r->job.scene->team, r->at.answer.round + 1);
    const bool hopeful = memchr(r->choice.modal, true, (size_t)r->job.scene->count)
                             ? rungs <= FEW_RUNGS && r->choice.tolerance == r->aim.wishes.tolerance
                             : rungs == MFS_WHOLE_RUNGS || r->choice.linkable;
    return hopeful && mfs_has_time_for(r, mfs_seconds() - r->start)
               ? solve_again(r, r->choice.modal, NULL, status)
               : status;
}

mfs_status mfs_solve_to_tolerance(mfs_refiner *r, const mfs_observer *o, const mfs_recall *start) {
    r->start = mfs_seconds();
    mfs_pair_memory_begin(&r->caches->fitted, false, true);
    MFS_TRY(mfs_choose_treatments(&r->aim, &r->job, &r->pool, &r->choice));
    const mfs_status status = r->choice.whole       ? solve_whole_first(r)
                              : r->choice.witnessed ? solve_witnessed(r)
                                                    : solve_by_pairs(r, o, start);
    if (status == MFS_OK && r->at.estimate > r->aim.wishes.tolerance)
        return mfs_give_up(
            r, mfs_is_whole(&r->at)
                   ? "a pair is too close to be resolved, and a whole fit is not that exact"
               : r->choice.hurried
                   ? "the time limit allows no finer discretisation"
                   : "a pair is too close to be resolved, and its correction is not that exact");
    return status;
}
