/* How accurate products and iterations must be. The constants are fits, as in rules.c. */
#include "discretise/digits.h"
#include "discretise/rules.h"

/* With looser sums than this, the coarse model of a dense box is no longer definite, and GMRES
 * stalls. */
static const double LOOSEST_MODAL_SUM = 0.01;

/* A truncated sum converges evenly, so a small step shows its error. */
static const double SUM_STEP_DIGITS = 1.5;

/* Reflections pay where the far field is most of a product. Two leave about this error, or so many
 * times that of the rough route. Below this tolerance the second is worth its cost. */
enum { MANY_PARTICLES = 300 };
static const double REFLECTION_ERROR = 3e-3, REFLECTION_MARGIN = 3, TWO_REFLECTIONS = 3e-4;

/* The share of a sum's error that one translation may make, for free and for held particles. Those
 * answer an error with large loads in their gaps, and in a box its images add up. Orders follow the
 * strengths, so the sum is not quite linear: with larger shares, GMRES stalled in dense boxes. */
static const double SHARE[2] = {0.08, 0.03}, BOX_SHARE[2] = {0.08, 0.003};
static const double MODAL_SHARE[2] = {0.05, 0.03}, MODAL_BOX_SHARE[2] = {0.035, 0.009};

/* The closest far pairs converge like powers of this share of the near ratio. No product is rougher
 * than the error or the order after it. */
static const double RATIO_ATTAINED = 0.84, ROUGHEST = 0.04;
enum { LEAST_ORDER = 3 };

/* A linked sphere is sharp out to its surface, however small its stresslet. It gets this share of
 * the usual error, and so many more orders, which grow with each e-fold of slack up to the most. */
static const double LINKED_SHARE = 0.1, LINKED_ORDERS = 2, LINKED_GROWTH = 0.3,
                    MOST_LINKED_ORDERS = 4;

/* A product takes the rough route if it may err by this many times that route's error. */
static const double ROUGH_MARGIN = 0.5;

/* The digits by which the sums for fields are within their tolerance, and gain in each round. */
static const double FIELD_DIGITS = 0.7;

/* An iteration leaves this share of what it has moved the answer, within two shares of the
 * tolerance. */
static const double MOVED_SHARE = 0.15, LEAST_ITERATION_SHARE = 0.005, MOST_ITERATION_SHARE = 0.1;

/* An iteration first removes the rough parts of its residual, which move no output. So it gains at
 * least this much, for free and for held particles. The flow through the pores of a cubic array
 * that touches did not show before a gain of 300. */
static const double LEAST_GAIN[2] = {20, 60}, STIFF_GAIN = 600;

/* Single precision serves a product whose relative error may be this large. The strengths of held
 * modes cancel, and lose the stiff digits once more. */
static const double SINGLE_FLOOR = 6e-7;

/* What rounding leaves of a net load's images may be as much as so many translations' errors. Past
 * that, their truncation errors add up too, and a sedimenting packing took so many orders more. */
static const double ROUNDING_ALLOWED = 2;
enum { NET_LOAD_ORDERS = 2 };

double mfs_rule_sum_error(const mfs_settings *settings, int round) {
    return settings->tolerance * exp(-round * SUM_STEP_DIGITS);
}

static double translation_share(const mfs_plan *plan) {
    const bool periodic = plan->scene->domain.periodic;
    if (plan->degree)
        return (periodic ? MODAL_BOX_SHARE : MODAL_SHARE)[plan->held];
    return (periodic ? BOX_SHARE : SHARE)[plan->held];
}

mfs_accuracy mfs_rule_accuracy(const mfs_settings *settings, const mfs_plan *plan, int round,
                               double slack) {
    const double own = plan->degree
                           ? fmin(settings->tolerance, LOOSEST_MODAL_SUM) *
                                 exp(-round * MODAL_STEP_DIGITS - (plan->stiff ? STIFF_DIGITS : 0))
                           : mfs_rule_sum_error(settings, round) / plan->squeeze;
    const double error = fmin(ROUGHEST, slack * own);
    const bool single = !settings->direct &&
                        error > SINGLE_FLOOR * (plan->stiff ? exp(STIFF_DIGITS) : plan->squeeze);
    const bool rough = error >= ROUGH_MARGIN * rough_error(settings) && slack > 1;
    mfs_accuracy accuracy = {.kernels = settings->kernels[single ? MFS_SINGLE : MFS_DOUBLE],
                             .exact = settings->kernels[MFS_DOUBLE],
                             .sending = rough ? MFS_ROUGH : MFS_FULL,
                             .receiving = rough ? MFS_ROUGH : MFS_FULL};
    const bool periodic = plan->scene->domain.periodic;
    const double order = log(error) / log(RATIO_ATTAINED * mfs_rule_near_ratio(settings)) -
                         (plan->physics.equation == MFS_STOKES ? 0 : 1);
    const double sharp =
        plan->linked ? fmin(LINKED_ORDERS + LINKED_GROWTH * log(slack), MOST_LINKED_ORDERS) : 0;
    accuracy.order = (int)fmin(MFS_MAX_ORDER, fmax(LEAST_ORDER + periodic, ceil(order + sharp)) +
                                                  (plan->degree && periodic));
    accuracy.error = (plan->linked ? LINKED_SHARE : 1) * translation_share(plan) * own;
    return accuracy;
}

double mfs_rule_roughest_error(const mfs_plan *plan) {
    return plan->degree ? translation_share(plan) * LOOSEST_MODAL_SUM : INFINITY;
}

mfs_accuracy mfs_rule_widest(const mfs_plan *plan, mfs_accuracy accuracy) {
    if (!plan->scene->domain.kind)
        return accuracy;
    accuracy.kernels = accuracy.exact;
    accuracy.order = MFS_MIN(MFS_MAX_ORDER, accuracy.order + NET_LOAD_ORDERS);
    return accuracy;
}

mfs_accuracy mfs_rule_for_net_load(const mfs_plan *plan, mfs_accuracy accuracy, vec3 load) {
    const mfs_domain *domain = &plan->scene->domain;
    const double radius = plan->scene->tree.node->ball.radius;
    const double rounding =
        domain->kind ? v3_norm(load) * domain->kind->rounding(domain, radius) : 0;
    if (!(rounding > ROUNDING_ALLOWED * accuracy.error))
        return accuracy;
    mfs_accuracy widest = mfs_rule_widest(plan, accuracy);
    widest.order = accuracy.error > 0 ? widest.order : accuracy.order; /* a linear sum stays so */
    return widest;
}

int mfs_rule_reflections(const mfs_settings *settings, const mfs_plan *plan) {
    const bool plain = !plan->degree && !plan->linked && !settings->direct && !settings->linear &&
                       settings->gmres_tolerance <= 0;
    if (!plain || plan->scene->count < MANY_PARTICLES)
        return 0;
    return settings->tolerance < TWO_REFLECTIONS ? 2 : 1;
}

mfs_accuracy mfs_rule_reflection_accuracy(const mfs_settings *settings, const mfs_plan *plan) {
    const double error = fmax(REFLECTION_MARGIN * rough_error(settings), REFLECTION_ERROR),
                 slack = error / settings->tolerance;
    mfs_accuracy accuracy = mfs_rule_accuracy(settings, plan, 0, slack);
    accuracy.error *= slack;
    accuracy.sending = accuracy.receiving = MFS_ROUGH;
    return accuracy;
}

mfs_accuracy mfs_rule_field_accuracy(const mfs_settings *settings, const mfs_plan *plan,
                                     int round) {
    mfs_settings own = *settings;
    own.tolerance = mfs_field_tolerance(settings) * exp(-FIELD_DIGITS * (1 + round));
    mfs_accuracy accuracy = mfs_rule_accuracy(&own, plan, 0, 1);
    accuracy.error /= 2;
    return accuracy;
}

double mfs_rule_least_gain(const mfs_plan *plan) {
    return plan->stiff ? STIFF_GAIN : LEAST_GAIN[plan->held];
}

double mfs_rule_iteration_error(const mfs_settings *settings, double moved) {
    return fmin(MOST_ITERATION_SHARE * settings->tolerance,
                fmax(LEAST_ITERATION_SHARE * settings->tolerance, MOVED_SHARE * moved));
}
