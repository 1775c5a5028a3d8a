/* From a problem and an aim to a recipe. The rules only decide the cost: the estimate has the last
 * word on accuracy, and asks for more where they fall short. */
#ifndef MFS_POLICY_POLICY_H
#define MFS_POLICY_POLICY_H

#include "policy/aim.h"

double mfs_policy_near_ratio(const mfs_wishes *wishes);

/* The limits' arrays are in the recipe's pool. Release that in any case. Collective. */
mfs_status mfs_policy_recipe(const mfs_aim *aim, const mfs_job *job,
                             const mfs_refinement *refinement, mfs_recipe *recipe,
                             mfs_limits *limits);

/* The relative error of the sums in this round. */
double mfs_policy_sum_error(double tolerance, int round);

/* A recipe's stopping rule, made so tight that the answer is linear in the loads to this share of
 * the tolerance. */
mfs_stopping mfs_policy_linear(const mfs_aim *aim, mfs_stopping stopping, double share);

/* The same, made looser for a predictor, whose error only changes the drift. */
mfs_stopping mfs_policy_predictor(const mfs_aim *aim, mfs_stopping stopping);

#endif
