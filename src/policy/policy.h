/* From a problem and an aim to a recipe. The rules only decide the cost: the estimate has the last
 * word on accuracy, and asks for more where they fall short. */
#ifndef MFS_POLICY_POLICY_H
#define MFS_POLICY_POLICY_H

#include "policy/aim.h"

/* The error of the modes falls as a low power of their degree, and not evenly. So a check is this
 * many steps ahead, for its difference to tell that error. */
enum { MFS_MODAL_STRIDE = 2 };

enum { MFS_MOST_PAIR_STEPS = 2 };

/* Where the error is on so few particles, two degrees may agree by accident in every output, so a
 * solve takes three. One that has no more particles than this starts a stride lower. */
enum { MFS_FEW_ERRORS = 12 };

static inline bool mfs_may_take_three_degrees(const mfs_aim *aim) {
    return !aim->stepping && !aim->reused && aim->wishes.degree == 0;
}

/* What the rules could not grant. */
typedef struct {
    bool exhausted; /* some particle asked for a step past its last */
    float
        *shortfall; /* of each: the digits that one more step would gain, if a cap binds; else 0 */
    uint8_t *steps_left; /* of each */
    double scale;        /* of the answer that the sums were chosen for; see mfs_refinement.quiet */
} mfs_limits;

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

/* The same, made loose for a predictor, whose error only changes a term of higher order. */
mfs_stopping mfs_policy_predictor(const mfs_aim *aim, mfs_stopping stopping);

#endif
