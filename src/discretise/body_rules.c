/* A decay is the digits (base e) by which the finest pattern of some points has fallen at a
 * surface. Unless it says otherwise, each constant is the least that let the first discretisation
 * pass its check on most cases of bench/sweep.py and on grown clusters, with the others held. */
#include "discretise/body_rules.h"

#include "discretise/closeness.h"
#include "discretise/digits.h"
#include "geometry/paper_points.h"

/* Points on each level: multiples of the widest vector, about 1.31 apart. */
const int MFS_LEVEL_POINTS[MFS_LEVELS] = {16,   32,   48,   64,   80,   112,  144,   192,
                                          256,  336,  448,  592,  784,  1024, 1344,  1760,
                                          2304, 3008, 3936, 5152, 6752, 8848, 11600, 15200};

/* Every count of points that is a multiple of a level's has this many more. */
enum { SPARE_POINTS = 48 };

/* A level's check points for each of its own, and its decay at the body's surface. Its decay at the
 * check surface grows with the tolerance's digits, up to where rounding would show. Its damping is
 * a share of what that decay leaves. */
static const mfs_by_shape CHECK_RATIO = {3.2, 4}, INWARD_DECAY = {2.1, 3};
static const double OUTWARD_DECAY = 2.3, OUTWARD_GROWTH = 0.3, MOST_DIGITS = 18,
                    DAMPING_SHARE = 1e-3;

/* The thin check surface of a linked sphere has fewer points, and so lies higher. */
static const double THIN_RATIO = 1.3, THIN_EXTRA_DECAY = 3;

/* The same with modes, whose thin check surface is the body's own. They were fitted to equilibrium
 * packings at 1e-2 and 1e-3. */
static const mfs_by_shape MODAL_INWARD_DECAY = {5, 7};
static const double MODAL_OUTWARD_DECAY = 3.5, MODAL_DAMPING_SHARE = 7.4e-3, SKIN_RATIO = 3,
                    SKIN_DAMPING = 1e-6;

/* A fit's proxy points for each point of its level, and its collocation points for each of those.
 */
static const mfs_by_shape PROXY_RATIO = {1.1, 1.4}, COLLOCATION_RATIO = {2.4, 2.8};

/* The best decay of so many proxy points, how it grows with their number, and the most that
 * rounding allows. */
static const mfs_by_shape PROXY_DECAY = {7.5, 10};
static const double USUAL_PROXIES = 400, PROXY_DECAY_POWER = 0.1, MOST_PROXY_DECAY = 20;

/* The decay beyond what the tolerance asks, for outputs and for fields, and what each step adds. */
static const double OUTPUT_MARGIN = 1, FIELD_MARGIN = 2.5, STEP_DECAY = 0.5;

/* A fit is damped only enough to keep its strengths finite. Down to this tolerance, and with
 * proxies no deeper than this decay, it needs none of the digits that the normal equations lose. */
static const mfs_damping FINE_FIT = {1e-7, false}, ROUGH_FIT = {5e-7, true};
static const double ROUGH_TOLERANCE = 1e-6, ROUGH_DECAY = 14;

/* n points resolve about degree sqrt(n). */
static double depth_for(const mfs_measures *measures, int count, double decay) {
    return decay * mfs_radius_by_area(measures) / sqrt(count);
}

static double height_for(const mfs_measures *measures, int count, double decay) {
    return mfs_radius_by_area(measures) * expm1(decay / sqrt(count));
}

static int points_for(double ratio, int count) {
    return (int)(ratio * count) + SPARE_POINTS;
}

static bool is_rough(const mfs_settings *settings, const mfs_body *body) {
    return settings->tolerance >= (body->modal ? LOOSE_TOLERANCE : ROUGH_TOLERANCE);
}

/* A level's points lie inside the body, and are matched on a check surface outside it. */
void mfs_rule_body(const mfs_settings *settings, const mfs_physics *physics, mfs_body *body) {
    body->physics = *physics;
    body->measures = mfs_measure(&body->form);
    const mfs_measures *m = &body->measures;
    const bool rough = is_rough(settings, body), modal = body->modal;
    const double inward = mfs_for_shape(m, modal ? MODAL_INWARD_DECAY : INWARD_DECAY);
    const double outward =
        modal ? MODAL_OUTWARD_DECAY
              : OUTWARD_DECAY + OUTWARD_GROWTH * fmin(MOST_DIGITS, digits(settings));
    const double damping =
        modal ? MODAL_DAMPING_SHARE * exp(-outward - inward) : DAMPING_SHARE * exp(-outward);
    for (int l = 0; l < MFS_LEVELS; l++) {
        const int n = MFS_LEVEL_POINTS[l];
        body->rule[l] = (mfs_level_rule){.count = n,
                                         .checks = points_for(mfs_for_shape(m, CHECK_RATIO), n),
                                         .depth = depth_for(m, n, inward),
                                         .reach = height_for(m, n, outward),
                                         .damping = {damping, rough}};
        body->thin_rule[l] = (mfs_level_rule){
            .count = n,
            .checks = points_for(modal ? SKIN_RATIO : THIN_RATIO, n),
            .reach = modal ? 0 : height_for(m, n, outward + THIN_EXTRA_DECAY),
            .damping = {modal ? SKIN_DAMPING : damping * exp(-THIN_EXTRA_DECAY), modal && rough}};
    }
}

int mfs_rule_fit_points(const mfs_body *body, int level) {
    return points_for(mfs_for_shape(&body->measures, PROXY_RATIO), MFS_LEVEL_POINTS[level]);
}

mfs_fit_rule mfs_paper_rule(mfs_by_hand hand) {
    mfs_fit_rule rule = {hand.family, hand.proxies, 0, hand.offset, false, 0, FINE_FIT};
    if (hand.family == MFS_POINTS_DESIGN) {
        rule.proxies = hand.proxies ? hand.proxies : 686;
        rule.collocations = (int)ceil((hand.ratio > 0 ? hand.ratio : 1.2) * rule.proxies);
        rule.depth = hand.offset > 0 ? hand.offset : 0.3;
    } else {
        rule.proxies = hand.proxies ? hand.proxies : 864;
        const double finer = hand.ratio > 0 ? sqrt(hand.ratio) : 1.15;
        rule.collocations =
            mfs_ring_grid_size((int)ceil(finer * mfs_rings_for(rule.proxies) - 1e-9));
        rule.depth = hand.offset > 0 ? hand.offset : 0.125;
    }
    return rule;
}

/* The graininess of the proxy points leaves exp(-decay) in the field on the surface, and about the
 * square of that in the outputs. Deeper than they need be, they only cost digits to rounding. For
 * fields they sink only every fourth step, so that fits are shared. */
static double proxy_decay(const mfs_settings *settings, const mfs_body *body, int count, int steps,
                          bool observed) {
    const double usual =
        mfs_for_shape(&body->measures, PROXY_DECAY) * pow(count / USUAL_PROXIES, PROXY_DECAY_POWER);
    const double needed = observed ? FIELD_MARGIN - log(mfs_field_tolerance(settings)) +
                                         STEP_DECAY * (steps - steps % 4)
                                   : digits(settings) / 2 + OUTPUT_MARGIN + STEP_DECAY * steps;
    return fmax(usual, fmin(needed, MOST_PROXY_DECAY));
}

mfs_fit_rule mfs_rule_fit(const mfs_settings *settings, const mfs_body *body, mfs_by_hand hand,
                          int level, int steps, bool observed) {
    if (hand.family != MFS_POINTS_AUTO)
        return mfs_paper_rule(hand);
    const int n = hand.proxies ? hand.proxies : mfs_rule_fit_points(body, level);
    const double ratio =
        hand.ratio > 0 ? hand.ratio : mfs_for_shape(&body->measures, COLLOCATION_RATIO);
    const double decay = proxy_decay(settings, body, n, steps, observed),
                 depth = depth_for(&body->measures, n, decay);
    const bool rough = is_rough(settings, body) && decay <= ROUGH_DECAY;
    return (mfs_fit_rule){MFS_POINTS_AUTO,
                          n,
                          (int)(ratio * n),
                          hand.offset > 0 ? hand.offset : depth,
                          body->physics.equation == MFS_STOKES,
                          0,
                          rough ? ROUGH_FIT : FINE_FIT};
}
