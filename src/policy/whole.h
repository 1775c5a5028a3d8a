/* Fits of the whole group: their ladder of recipes, and what they are predicted to cost. */
#ifndef MFS_POLICY_WHOLE_H
#define MFS_POLICY_WHOLE_H

#include "policy/aim.h"
#include "recipe/whole.h"

enum { MFS_WHOLE_RUNGS = 7 };

/* No fit is made that is predicted to take longer. */
#define MFS_MOST_WHOLE_SECONDS 25.0

/* Rounding in the normal equations shows below this tolerance. */
#define MFS_BEST_WHOLE 1e-5

/* Its spans are in `pool`. The job's scene is one rank's alone. */
mfs_status mfs_whole_recipe_of(const mfs_job *job, double tolerance, int rung, mfs_pool *pool,
                               mfs_whole_recipe *recipe);

/* Of one fit; and by how much the next rung multiplies that. */
double mfs_whole_seconds(double rows, double columns);
double mfs_whole_growth(int rung);

/* Why the job cannot be fitted whole, or NULL. Collective. */
const char *mfs_whole_obstacle(const mfs_aim *aim, const mfs_job *job);

/* The seconds of the rungs that this tolerance is likely to take, or infinity if the last is too
 * long. Collective. */
double mfs_whole_forecast(const mfs_job *job, double tolerance);

#endif
