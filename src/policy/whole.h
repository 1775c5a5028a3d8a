/* Fits of the whole group: their ladder of recipes, and what they are predicted to cost. */
#ifndef MFS_POLICY_WHOLE_H
#define MFS_POLICY_WHOLE_H

#include "policy/aim.h"
#include "recipe/whole.h"

/* Rungs count from 0, and need not be whole numbers. */
enum { MFS_LAST_RUNG = 6 };

/* No fit is made that is predicted to take longer. */
#define MFS_MOST_WHOLE_SECONDS 20.0

/* Rounding in the normal equations shows below this tolerance. */
#define MFS_BEST_WHOLE 1e-5

/* Its spans are in `pool`. The job's scene is one rank's alone. */
mfs_status mfs_whole_recipe_of(const mfs_job *job, double tolerance, double rung, mfs_pool *pool,
                               mfs_whole_recipe *recipe);

/* Of one fit. */
double mfs_whole_seconds(double rows, double columns);

/* The rungs above this one that cost at most so many times as much. */
double mfs_whole_room(double rung, double growth);

/* Why the job cannot be fitted whole, or NULL. Collective. */
const char *mfs_whole_obstacle(const mfs_aim *aim, const mfs_job *job);

/* The seconds of the rungs that this tolerance is likely to take, or infinity if they are too
 * long. Many groups need one less, so the last may be. Collective. */
double mfs_whole_forecast(const mfs_job *job, double tolerance);

#endif
