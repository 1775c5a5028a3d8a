/* The error of a solution, from its difference with the check; and what to say if it is too large.
 * All calls are collective. */
#ifndef MFS_ADAPT_ESTIMATE_H
#define MFS_ADAPT_ESTIMATE_H

#include "adapt/solution.h"

/* Whether the estimate is that of the check, which then becomes the answer. Corrected pairs
 * converge too slowly for a solve to be spent on checking alone. */
static inline bool mfs_check_is_judged(const mfs_solution *s) {
    return s->treatment.corrected && !s->job.observed;
}

/* Sets each particle's error, and the worst. `finer` takes the check's values, if there is an
 * observer. */
mfs_status mfs_estimate(mfs_solution *s, const mfs_observer *observer, double *finer);

/* The part of particle i's error that stays if the check takes over and is not refined there. */
double mfs_error_carried(const mfs_solution *s, int32_t i);

/* Of the worst particle: its error from a surface that is not quite the one that was meant, and the
 * logarithm of the most that the steps which remain could plausibly gain. */
double mfs_worst_doubt(const mfs_solution *s);
double mfs_worst_prospect(const mfs_solution *s);

/* Fails with MFS_INACCURATE, where the error is largest, and what would pass. */
mfs_status mfs_give_up(const mfs_solution *s, double reached, const char *why);

#endif
