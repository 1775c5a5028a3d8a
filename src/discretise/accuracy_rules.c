/* How accurate products and iterations must be. The bare numbers are fits, as in rules.c. */
#include "discretise/digits.h"
#include "discretise/rules.h"

/* With looser sums than this, the coarse model of a dense box is no longer definite, and GMRES
 * stalls. */
static const double LOOSEST_MODAL_SUM = 0.01;

/* Single precision serves a product whose relative error may be this large. */
static const double SINGLE_FLOOR = 6e-7;

double mfs_rule_sum_error(const mfs_settings *settings, int round) {
    return settings->tolerance * exp(-round * STEP_DIGITS);
}

mfs_accuracy mfs_rule_accuracy(const mfs_settings *settings, const mfs_plan *plan, int round,
                               double slack) {
    const double own = plan->degree
                           ? fmin(settings->tolerance, LOOSEST_MODAL_SUM) *
                                 exp(-round * MODAL_STEP_DIGITS - (plan->stiff ? STIFF_DIGITS : 0))
                           : mfs_rule_sum_error(settings, round);
    const double error = fmin(0.04, slack * own);
    const bool single = !settings->direct && error > SINGLE_FLOOR;
    mfs_accuracy accuracy = {.kernels = settings->kernels[single ? MFS_SINGLE : MFS_DOUBLE],
                             .exact = settings->kernels[MFS_DOUBLE],
                             .route = error >= 3 * rough_error(settings) && slack > 1 ? MFS_ROUGH
                                                                                      : MFS_FULL};
    const double order = log(error) / log(0.84 * mfs_rule_near_ratio(settings)) -
                         (plan->physics.equation == MFS_STOKES ? 0 : 1);
    /* A linked sphere is sharp out to its surface, however small its stresslet. */
    const double sharp = plan->linked ? 2 + 0.3 * log(slack) : 0;
    accuracy.order = (int)fmin(
        MFS_MAX_ORDER, fmax(3 + plan->scene->domain.periodic, ceil(order + fmin(sharp, 4))));
    /* In a deeper tree, more translations add their errors, and the worst target is one of more. */
    const double crowd = fmin(1, pow(plan->scene->count / 1500.0, -0.33));
    accuracy.error = (sharp > 0 ? 0.15 : 1) * 0.04 * crowd * own;
    /* Orders follow the strengths, so the sum is not quite linear. In a dense box, with its many
     * images, GMRES stalled on that at the error above. */
    if (plan->degree && plan->scene->domain.periodic) {
        accuracy.error *= 0.3;
        accuracy.order = MFS_MIN(MFS_MAX_ORDER, accuracy.order + 1);
    }
    return accuracy;
}

mfs_accuracy mfs_rule_field_accuracy(const mfs_settings *settings, const mfs_plan *plan,
                                     int round) {
    mfs_settings own = *settings;
    own.tolerance = mfs_field_tolerance(settings) * exp(-0.7 - 0.7 * round);
    mfs_accuracy accuracy = mfs_rule_accuracy(&own, plan, 0, 1);
    accuracy.error /= 2;
    return accuracy;
}

double mfs_rule_iteration_error(const mfs_settings *settings, const mfs_plan *plan, double moved) {
    return (plan->stiff ? exp(1 - STIFF_DIGITS) : 1) *
           fmin(0.1 * settings->tolerance, fmax(0.005 * settings->tolerance, 0.15 * moved));
}
