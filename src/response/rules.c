#include "response/rules.h"

#include "geometry/ellipsoid.h"
#include "geometry/paper_points.h"
#include "geometry/rough.h"
#include "response/modes.h"

/* Multiples of the widest vector, about 1.31 apart. */
const int MFS_LEVEL_POINTS[MFS_LEVELS] = {16,   32,   48,   64,   80,   112,  144,   192,
                                          256,  336,  448,  592,  784,  1024, 1344,  1760,
                                          2304, 3008, 3936, 5152, 6752, 8848, 11600, 15200};

/* Every count of points that is a multiple of a level's has this many more. */
enum { SPARE_POINTS = 48 };

/* A level is damped by this share of what its decays leave, and the skin of modes by the second. */
static const double DAMPING_SHARE = 1e-3, SKIN_DAMPING = 1e-6;

/* The thin check surface of a linked sphere has just enough points, and so lies higher. */
static const double THIN_RATIO = 1.3, THIN_EXTRA_DECAY = 3;
/* Its damping is lower too. Down to this, the normal equations will do for a sphere with no foci.
 */
static const double LEAST_NORMAL_DAMPING = 2.5e-7;

/* A fit is damped only enough to keep its strengths finite. Rounding limits the decay of its proxy
 * points, and sooner with the normal equations. */
static const mfs_damping FINE_FIT = {1e-7, false}, ROUGH_FIT = {5e-7, true};
static const double MOST_DECAY = 20, MOST_ROUGH_DECAY = 14;

/* The field of a rough form is singular on its surface, so a level is wild within its check
 * surface. That must pass under the neighbours, but is no lower than the first decay. Creases leave
 * more than the last in any case. */
static const double ROUGH_OUTWARD_DECAY = 2.5, ROUGH_INWARD_DECAY = 3, CREASED_DECAY = 8;

/* Neighbours put a load on the middle of a face too; see panels.h. */
static const double VARIATION_AMONG_OTHERS = 1.5;

static double depth_for(const mfs_form *form, int count, double decay) {
    return decay * mfs_radius_by_area(form) / sqrt(count);
}

static double height_for(const mfs_form *form, int count, double decay) {
    return mfs_radius_by_area(form) * expm1(decay / sqrt(count));
}

/* Least squares on many points need fewer rows for each, if those are as even as a compact
 * ellipsoid's. Rounding needs them all, and so do modes, whose symmetry they decide. */
static double thrift(const mfs_prototype *prototype, int count) {
    const mfs_form *form = &prototype->form;
    return form->kind == &mfs_ellipsoid && mfs_is_compact(form) && prototype->style.rough &&
                   !prototype->style.modal
               ? pow(fmin(1, THRIFTY_POINTS / count), ROWS_THRIFT)
               : 1;
}

static int points_for(double ratio, int count) {
    return (int)(ratio * count) + SPARE_POINTS;
}

/* A level's points lie inside the form, and are matched on a check surface outside it. With modes,
 * the thin check surface is the form's own, or just over it if that is rough. */
void mfs_rule_levels(mfs_prototype *prototype) {
    const mfs_form *form = &prototype->form;
    const bool rough = prototype->style.rough, modal = prototype->style.modal;
    const double inward = form->measures.rough
                              ? ROUGH_INWARD_DECAY
                              : mfs_unevenness(form) * (modal ? MODAL_INWARD_DECAY : INWARD_DECAY);
    const double usual = OUTWARD_DECAY + OUTWARD_GROWTH * prototype->style.digits;
    const bool skin = modal && !form->measures.rough;
    for (int l = 0; l < MFS_LEVELS; l++) {
        const int n = MFS_LEVEL_POINTS[l];
        const double clear = sqrt(n) * log1p(prototype->style.clearance / mfs_radius_by_area(form)),
                     outward = form->measures.rough ? fmax(ROUGH_OUTWARD_DECAY, fmin(usual, clear))
                                                    : usual;
        const double damping = DAMPING_SHARE * exp(-outward - (skin ? inward - INWARD_DECAY : 0));
        const double thin = skin ? SKIN_DAMPING : damping * exp(modal ? 0 : -THIN_EXTRA_DECAY);
        prototype->rule[l] = (mfs_level_rule){
            .count = n,
            .checks = points_for(mfs_unevenness(form) * CHECK_RATIO * thrift(prototype, n), n),
            .depth = depth_for(form, n, inward),
            .reach = height_for(form, n, outward),
            .damping = {damping, rough}};
        prototype->thin_rule[l] = (mfs_level_rule){
            .count = n,
            .checks = points_for(modal ? CHECK_RATIO : THIN_RATIO, n),
            .reach = skin ? 0 : height_for(form, n, modal ? outward : outward + THIN_EXTRA_DECAY),
            .damping = {thin,
                        rough && (modal || (mfs_is_sphere(form) && thin >= LEAST_NORMAL_DAMPING))}};
    }
}

int mfs_fit_points(const mfs_form *form, int level) {
    return points_for(mfs_unevenness(form) * PROXY_RATIO, MFS_LEVEL_POINTS[level]);
}

mfs_fit_rule mfs_paper_rule(mfs_by_hand hand) {
    mfs_fit_rule rule = {hand.family, hand.proxies, 0, hand.offset, false, 0, FINE_FIT, 0, true};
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
 * square of that in the outputs. Deeper than they need be, they only cost digits to rounding. */
mfs_fit_rule mfs_rule_fit(const mfs_prototype *prototype, mfs_by_hand hand, int level,
                          double decay) {
    if (hand.family != MFS_POINTS_AUTO)
        return mfs_paper_rule(hand);
    const mfs_form *form = &prototype->form;
    const int n = hand.proxies ? hand.proxies : mfs_fit_points(form, level);
    if (mfs_has_edges(form))
        return (mfs_fit_rule){.proxies = n, .variation = VARIATION_AMONG_OTHERS};
    const double ratio =
        hand.ratio > 0 ? hand.ratio : mfs_collocation_ratio(form) * sqrt(thrift(prototype, n));
    decay = form->measures.rough
                ? CREASED_DECAY
                : fmax(mfs_unevenness(form) * PROXY_DECAY * pow(n, 0.1), fmin(decay, MOST_DECAY));

    return (mfs_fit_rule){.proxies = n,
                          .collocations = (int)(ratio * n),
                          .depth = hand.offset > 0 ? hand.offset : depth_for(form, n, decay),
                          .fluxes = prototype->physics.equation == MFS_STOKES,
                          .damping = prototype->style.rough && decay <= MOST_ROUGH_DECAY ? ROUGH_FIT
                                                                                         : FINE_FIT,
                          .by_hand = mfs_is_by_hand(&hand)};
}
