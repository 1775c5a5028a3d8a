/* How accurate products and iterations must be. The bare numbers are fits, as in rules.c. */
#include "discretise/digits.h"
#include "discretise/rules.h"

/* With looser sums than this, the coarse model of a dense box is no longer definite, and GMRES
 * stalls. */
static const double LOOSEST_MODAL_SUM = 0.01;

/* A truncated sum converges evenly, so a small step shows its error. */
static const double SUM_STEP_DIGITS = 1.5;

/* Reflections pay where the far field is most of a product. Two leave about this error, and below
 * this tolerance the second is worth its cost. */
enum { MANY_PARTICLES = 300 };
static const double REFLECTION_ERROR = 3e-3, TWO_REFLECTIONS = 3e-4;

/* A linked sphere is sharp out to its surface, however small its stresslet. Its translations get
 * this share of the usual error. */
static const double LINKED_SHARE = 0.1;

/* Single precision serves a product whose relative error may be this large. */
static const double SINGLE_FLOOR = 6e-7;

double mfs_rule_sum_error(const mfs_settings *settings, int round) {
    return settings->tolerance * exp(-round * SUM_STEP_DIGITS);
}

/* The share of a sum's error that one translation may make. Held particles answer an error with
 * large loads in their gaps, and in a box its images add up. */
static double translation_share(const mfs_plan *plan) {
    if (!plan->held)
        return plan->degree ? 0.05 : 0.08;
    return plan->scene->domain.periodic && !plan->degree ? 0.003 : 0.03;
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
    const double sharp = plan->linked ? 2 + 0.3 * log(slack) : 0;
    accuracy.order = (int)fmin(
        MFS_MAX_ORDER, fmax(3 + plan->scene->domain.periodic, ceil(order + fmin(sharp, 4))));
    accuracy.error = (sharp > 0 ? LINKED_SHARE : 1) * translation_share(plan) * own;
    /* Orders follow the strengths, so the sum is not quite linear. In a dense box, with its many
     * images, GMRES stalled on that at the error above. */
    if (plan->degree && plan->scene->domain.periodic) {
        accuracy.error *= plan->held ? 0.3 : 0.7;
        accuracy.order = MFS_MIN(MFS_MAX_ORDER, accuracy.order + 1);
    }
    return accuracy;
}

int mfs_rule_reflections(const mfs_settings *settings, const mfs_plan *plan) {
    const bool plain = !plan->degree && !plan->linked && !settings->direct && !settings->linear &&
                       settings->gmres_tolerance <= 0;
    if (!plain || plan->scene->count < MANY_PARTICLES)
        return 0;
    return settings->tolerance < TWO_REFLECTIONS ? 2 : 1;
}

mfs_accuracy mfs_rule_reflection_accuracy(const mfs_settings *settings, const mfs_plan *plan) {
    const double error = fmax(3.1 * rough_error(settings), REFLECTION_ERROR),
                 slack = error / settings->tolerance;
    mfs_accuracy accuracy = mfs_rule_accuracy(settings, plan, 0, slack);
    accuracy.error *= slack;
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
