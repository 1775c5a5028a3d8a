/* The error of a solution, from its difference with the check; and what to say if it is too large.
 * All calls are collective. */
#ifndef MFS_ADAPT_ESTIMATE_H
#define MFS_ADAPT_ESTIMATE_H

#include "adapt/refiner.h"

/* Whether the estimate is that of the check, which then becomes the answer. Corrected pairs
 * converge too slowly for a solve to be spent on checking alone, and a crowd costs too much. */
static inline bool mfs_check_is_judged(const mfs_refiner *r) {
    return r->at.answer.op.plan.recipe.modal ? !r->observed && mfs_may_judge_check(&r->aim)
                                             : r->choice.crowd;
}

/* Sets each particle's error, and the worst. `finer` takes the check's values, if there is an
 * observer. */
mfs_status mfs_estimate(mfs_refiner *r, const mfs_observer *observer, double *finer);

/* The part of particle i's error that stays if the check takes over and is not refined there. */
double mfs_error_of_check(const mfs_refiner *r, int32_t i);

/* Of the worst particle: its error from a surface that is not quite the one that was meant, and the
 * digits that the steps which remain could plausibly gain. */
double mfs_worst_doubt(const mfs_refiner *r);
double mfs_worst_prospect(const mfs_refiner *r);

/* Fails with MFS_INACCURATE, the attempt's estimate, where it is largest, and what would pass. */
mfs_status mfs_give_up(const mfs_refiner *r, const char *why);

/* The same, where nothing is known of the error at this particle. */
mfs_status mfs_know_nothing(mfs_refiner *r, int32_t i, const char *why);

/* Whether its levels are capped, and the steps that are left would not do even if each left this
 * share of the error, or the usual one if that is less. Collective. */
bool mfs_worst_is_hopeless(const mfs_refiner *r, double trend);

#endif
