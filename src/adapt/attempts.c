#include "adapt/attempts.h"

#include "adapt/estimate.h"
#include "adapt/whole.h"
#include "base/linalg.h"
#include "base/machine.h"

#include <string.h>

/* A cluster with more than this share of the tolerance would spoil a second attempt for the others.
 */
static const double NEAR_MISS = 0.25;

/* From this rung on, a whole fit holds finer flows than modes of any degree. */
static const double PAST_MODES = 2.5;

/* The chosen treatments, with the other one for each cluster that has missed, or nearly, and can
 * take it. NULL if none has missed. Without errors, all have. */
static const bool *switched(mfs_refiner *r, const float *error) {
    const mfs_choice *choice = &r->choice;
    const int32_t count = r->job.scene->count;
    bool *modal = MFS_TAKE(&r->pool, count, bool), any = false;
    if (!modal)
        return NULL;
    memcpy(modal, choice->modal, (size_t)count * sizeof *modal);
    for (int32_t i = 0; i < count; i++) {
        const double share = error && isfinite(r->at.estimate) ? error[i] / mfs_goal(r) : INFINITY;
        if (choice->either[i] && share > NEAR_MISS)
            modal[choice->cluster[i]] = !choice->modal[i];
        any |= choice->either[i] && share > 1;
    }
    for (int32_t i = 0; i < count; i++)
        modal[i] = modal[choice->cluster[i]];
    return any ? modal : NULL;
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

static bool has_modes(const mfs_refiner *r, const bool *modal) {
    return memchr(modal, true, (size_t)r->job.scene->count);
}

/* A later attempt is taken to need no longer than all before it. */
static bool has_time_to_try(const mfs_refiner *r, double forecast) {
    return mfs_has_time_for(r, fmin(forecast, mfs_seconds() - r->start));
}

/* After a whole fit, corrections may pass only if the group was too large for its first few rungs.
 */
static bool may_pass(const mfs_refiner *r, const bool *modal) {
    return r->to_beat == 0 || !has_modes(r, modal) ||
           (r->rung < PAST_MODES && r->choice.tolerance == r->aim.wishes.tolerance);
}

/* While the tolerance is missed, tries a whole fit, and then each of two lists of treatments.
 * Either may be NULL. */
static mfs_status try_others(mfs_refiner *r, const bool *const lists[2], const mfs_observer *o,
                             mfs_status status) {
    if (status == MFS_INACCURATE && isfinite(r->choice.whole_seconds) &&
        has_time_to_try(r, r->choice.whole_seconds))
        status = solve_again(r, NULL, o, status);
    r->choice.whole_seconds = INFINITY;
    r->to_beat = mfs_is_whole(&r->at) ? r->at.estimate : 0;
    for (int k = 0; k < 2 && status == MFS_INACCURATE; k++)
        if (lists[k] && may_pass(r, lists[k]) &&
            has_time_to_try(r, RESOLVED_RISK * r->choice.seconds[has_modes(r, lists[k])]))
            status = solve_again(r, lists[k], o, status);
    r->to_beat = 0;
    return status;
}

static mfs_status solve_by_pairs(mfs_refiner *r, const mfs_observer *o, const mfs_recall *start) {
    const mfs_status status = mfs_refine(r, r->choice.modal, o, start);
    if (status != MFS_INACCURATE)
        return status;
    const bool *lists[2] = {switched(r, r->at.error), r->deferred ? r->choice.modal : NULL};
    return r->pool.failed ? MFS_NO_MEMORY : try_others(r, lists, o, status);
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

static mfs_status solve_whole_first(mfs_refiner *r) {
    const mfs_status status = mfs_solve_whole(r);
    r->choice.whole_seconds = INFINITY;
    if (status == MFS_OK || r->aim.wishes.close_pairs == MFS_CLOSE_PAIRS_WHOLE)
        return status;
    if (status == MFS_BAD_INPUT && !isfinite(r->at.estimate)) {
        mfs_error_clear(r->job.error);
        return solve_by_pairs(r, NULL, NULL);
    }
    const bool *lists[2] = {r->choice.modal, switched(r, NULL)};
    return r->pool.failed ? MFS_NO_MEMORY : try_others(r, lists, NULL, status);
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
