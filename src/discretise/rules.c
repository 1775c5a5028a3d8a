/* The bare numbers here are fits. Each is the least that let the first discretisation pass its
 * check on most cases of bench/sweep.py and on grown clusters, with the others held. */
#include "discretise/rules.h"

#include "body/sphere_modes.h"
#include "discretise/closeness.h"
#include "discretise/digits.h"
#include "discretise/link_rules.h"
#include "discretise/mode_rules.h"
#include "geometry/ellipsoid.h"
#include "geometry/paper_points.h"

/* Points on each level: multiples of the widest vector, about 1.31 apart. */
static const int LEVEL_POINTS[MFS_LEVELS] = {16,   32,   48,   64,   80,   112,  144,   192,
                                             256,  336,  448,  592,  784,  1024, 1344,  1760,
                                             2304, 3008, 3936, 5152, 6752, 8848, 11600, 15200};

/* Set-up grows as the cube of the unknowns, and takes about half a minute at the last level. The
 * first attempt stops well short of that, since many close pairs turn out to need less. */
static const int LAST_LEVEL[2] = {[MFS_LAPLACE] = 23, [MFS_STOKES] = 19};
static const int FIRST_CAP[2] = {[MFS_LAPLACE] = 16, [MFS_STOKES] = 13};

/* The rate of a sphere's own strengths, where corrections have taken out the sharp parts. */
static const double MODAL_OWN_RATE = 0.45;

/* With modes: the digits by which a level's ripple has died at its proxies and at its check points,
 * the points that hold each scalar mode, and the orders that an expansion between two spheres has
 * beyond its rate. They were fitted to equilibrium packings at 1e-2 and 1e-3. */
static const mfs_by_shape MODAL_INWARD_DECAY = {5, 7}, POINTS_PER_MODE = {2.2, 2.8};
static const double MODAL_OUTWARD_DECAY = 3.5, SPARE_ORDERS = 2.5;

/* A fit is damped only enough to keep its strengths finite. Down to this tolerance, and with
 * proxies no deeper than this decay, it needs none of the digits that the normal equations lose. */
static const mfs_damping FINE_FIT = {1e-7, false}, ROUGH_FIT = {5e-7, true};
static const double ROUGH_TOLERANCE = 1e-6, ROUGH_DECAY = 14;

/* Up to so many, particles move about as they would alone. */
static const double FEW_PARTICLES = 12;

double mfs_rule_near_ratio(const mfs_settings *settings) {
    if (settings->direct)
        return 0;
    return digits(settings) < 16 ? 0.42 : 0.36;
}

/* ---- One body ---- */

/* n points resolve about degree sqrt(n). A surface `decay` away from them, over that degree, is
 * where their finest pattern has fallen by exp(-decay). */
static double distance_for(const mfs_measures *measures, int count, double decay) {
    return decay * mfs_radius_by_area(measures) / sqrt(count);
}

static bool is_rough(const mfs_settings *settings, const mfs_body *body) {
    return settings->tolerance >= (body->modal ? LOOSE_TOLERANCE : ROUGH_TOLERANCE);
}

/* A level's points lie inside the body, and are matched on a check surface outside it, where their
 * finest pattern has fallen by `outward` digits. */
static void describe_body(const mfs_settings *settings, const mfs_physics *physics,
                          mfs_body *body) {
    body->physics = *physics;
    body->measures = mfs_measure(&body->form);
    const double radius = mfs_radius_by_area(&body->measures);
    const bool rough = is_rough(settings, body);
    const double outward = 2.3 + 0.3 * fmin(18, digits(settings));
    for (int l = 0; l < MFS_LEVELS; l++) {
        const int n = LEVEL_POINTS[l];
        body->rule[l] =
            (mfs_level_rule){n,
                             (int)(mfs_for_shape(&body->measures, (mfs_by_shape){3.2, 4}) * n) + 48,
                             distance_for(&body->measures, n,
                                          mfs_for_shape(&body->measures, (mfs_by_shape){2.1, 3})),
                             radius * expm1(outward / sqrt(n)),
                             {1e-3 * exp(-outward), rough}};
        if (body->modal) {
            const double decay = mfs_for_shape(&body->measures, MODAL_INWARD_DECAY),
                         out = MODAL_OUTWARD_DECAY;
            body->rule[l].depth = distance_for(&body->measures, n, decay);
            body->rule[l].reach = radius * expm1(out / sqrt(n));
            body->rule[l].damping.size = 1e-3 * exp(-out - decay + 2);
        }
        const double higher = outward + 3;
        body->thin_rule[l] = (mfs_level_rule){n,
                                              (int)(1.3 * n) + 48,
                                              0,
                                              radius * expm1(higher / sqrt(n)),
                                              {1e-3 * exp(-higher), false}};
        if (body->modal)
            body->thin_rule[l] = (mfs_level_rule){n, 3 * n + 48, 0, 0, {1e-6, rough}};
    }
}

static int fit_points(const mfs_body *body, int level) {
    return (int)(mfs_for_shape(&body->measures, (mfs_by_shape){1.1, 1.4}) * LEVEL_POINTS[level]) +
           48;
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
 * square of that in the outputs. Deeper than they need be, they only cost digits to rounding. */
static double proxy_decay(const mfs_settings *settings, const mfs_body *body, int count, int steps,
                          bool observed) {
    const double usual =
        mfs_for_shape(&body->measures, (mfs_by_shape){7.5, 10}) * pow(count / 400.0, 0.1);
    const double needed = observed ? 2.5 - log(mfs_field_tolerance(settings)) + 2 * (int)(steps / 4)
                                   : 0.5 * digits(settings) + 1 + 0.5 * steps;
    return fmax(usual, fmin(needed, 20));
}

static mfs_fit_rule fit_rule(const mfs_settings *settings, const mfs_body *body, mfs_by_hand hand,
                             int level, int steps, bool observed) {
    if (hand.family != MFS_POINTS_AUTO)
        return mfs_paper_rule(hand);
    const int n = hand.proxies ? hand.proxies : fit_points(body, level);
    const double ratio =
        hand.ratio > 0 ? hand.ratio : mfs_for_shape(&body->measures, (mfs_by_shape){2.4, 2.8});
    const double decay = proxy_decay(settings, body, n, steps, observed),
                 depth = distance_for(&body->measures, n, decay);
    const bool rough = is_rough(settings, body) && decay <= ROUGH_DECAY;
    return (mfs_fit_rule){MFS_POINTS_AUTO,
                          n,
                          (int)(ratio * n),
                          hand.offset > 0 ? hand.offset : depth,
                          body->physics.equation == MFS_STOKES,
                          0,
                          rough ? ROUGH_FIT : FINE_FIT};
}

/* ---- Levels ---- */

static double pair_rate(const mfs_plan *plan, int32_t i, const mfs_body *const *body,
                        int64_t pair) {
    if (mfs_find_half(plan, i, pair))
        return mfs_rule_linked_rate(plan, i, pair);
    return mfs_pair_rate(plan->scene, i, pair, &body[i]->measures,
                         &body[plan->scene->neighbour[pair].other]->measures);
}

typedef struct {
    double digits;
    double lubrication;
    int first_cap, last;
    double step; /* the digits that each step adds */
} demand;

/* Loads are less accurate than motions by a digit, and Stokes than Laplace by another. */
static demand demand_of(const mfs_settings *settings, mfs_equation equation, bool any_held) {
    const double extra = equation == MFS_STOKES ? (any_held ? 2.7 : 1.7) : (any_held ? 1.7 : 0.5);
    return (demand){fmax(3, digits(settings) + extra), equation == MFS_STOKES ? 2.5 : 0.5,
                    FIRST_CAP[equation], LAST_LEVEL[equation], STEP_DIGITS};
}

static double degree_for(const demand *d, double rate, int step) {
    return (d->digits + step * d->step + d->lubrication * fmax(0, -log(fmin(rate, 9) / 1.5))) /
           rate;
}

double mfs_rule_points_for(const mfs_settings *settings, const mfs_physics *physics, bool any_held,
                           const mfs_particle *particle, double rate) {
    const demand d = demand_of(settings, physics->equation, any_held);
    return pow(degree_for(&d, 2 * rate, 0), 2) * (mfs_measure(&particle->form).images == 1 ? 4 : 1);
}

/* The rule asks for about twice what the closest pairs turn out to need. */
double mfs_rule_most_points(const mfs_physics *physics) {
    return 0.8 * LEVEL_POINTS[LAST_LEVEL[physics->equation]];
}

/* The level at which an error that falls like exp(-rate * degree) is small enough. Each step
 * takes at least one level more. */
static int level_for(const demand *d, double rate, int steps, bool *capped) {
    int level = -1;
    for (int step = 0; step <= steps; step++) {
        const double degree = degree_for(d, rate, step);
        for (level++; level < d->first_cap + step &&
                      LEVEL_POINTS[MFS_MIN(level, d->last)] < degree * degree;)
            level++;
        *capped = LEVEL_POINTS[MFS_MIN(level, d->last)] < degree * degree;
    }
    return level;
}

typedef struct {
    const mfs_settings *settings;
    mfs_refinement refinement;
    mfs_plan *plan;
    const mfs_body *const *body;
    bool many_shapes;
    demand demand, rough; /* for a body with mirrors */
} chooser;

/* Without mirrors, a level costs as much to set up as one of four times the points. */
static demand demand_for(demand d, const mfs_body *body) {
    const int fewer = body->measures.images == 1 ? 6 : 0;
    d.first_cap -= fewer;
    d.last -= fewer;
    return d;
}

/* The level that a shape needs by itself. Its error falls unevenly from one level to the next, so
 * a check takes a step more. Margins on either fit are cheap only while few shapes need them. */
static int level_alone(const chooser *c, demand d, double rate, int steps, bool *capped) {
    d.digits -= c->many_shapes ? STEP_DIGITS : 0;
    d.step /= c->many_shapes ? 2 : 1;
    return level_for(&d, 0.9 * rate, steps + (steps > 0), capped);
}

/* By reciprocity, the error that a pair adds to the answer is the product of two tails: that of
 * the field which it brings, and that of the particle's own strengths, which its closest neighbour
 * or its shape decides. So the two rates add. Returns the level of the particle's fit. */
static int choose_levels(const chooser *c, int32_t i, float *shortfall) {
    const mfs_scene *scene = c->plan->scene;
    const mfs_measures *measures = &c->body[i]->measures;
    const uint8_t *steps = c->refinement.steps;
    const double slender = measures->thickness;
    double own = 0.7 * pow(slender, 0.5);
    if (mfs_half_count(c->plan, i) > 0) /* its field is sharp at each contact, but small there */
        own = 0.2;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
        own = fmin(own, pair_rate(c->plan, i, c->body, pair));
    const demand full = demand_for(c->demand, c->body[i]);
    bool capped = false;
    mfs_slot *slot = &c->plan->slot[i];
    const double far_rate = own - (mfs_half_count(c->plan, i) > 0 ? 0.9 : 1.2) *
                                      log(scene->near_ratio > 0 ? scene->near_ratio : 0.4);
    const int far = level_for(&full, far_rate, MFS_MAX(steps[i], c->refinement.round > 0), &capped);
    const int rough_far = MFS_MIN(far, level_for(&c->rough, far_rate, 0, &capped));
    int top = far;
    *shortfall = 0;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        const double rate = own + pair_rate(c->plan, i, c->body, pair);
        const int rough = level_for(&c->rough, rate, 0, &capped);
        const int level =
            level_for(&full, rate, MFS_MAX(steps[i], steps[scene->neighbour[pair].other]), &capped);
        c->plan->pair_level[MFS_FULL][pair] = (int8_t)MFS_MAX(far, level);
        /* A capped pair is not resolved even in full, and any change would alter its stiffness. */
        c->plan->pair_level[MFS_ROUGH][pair] =
            (int8_t)MFS_MAX(rough_far, capped ? level : MFS_MIN(level, rough));
        top = MFS_MAX(top, level);
        const float gain = (float)(0.13 * rate * sqrt(LEVEL_POINTS[MFS_MIN(level, full.last)]));
        if (capped && (*shortfall == 0 || gain < *shortfall))
            *shortfall = gain;
    }
    slot->top = (int8_t)top;
    slot->far[MFS_FULL] = (int8_t)far;
    slot->far[MFS_ROUGH] = (int8_t)rough_far;
    const int alone = level_alone(c, full, measures->rate, steps[i], &capped);
    if (capped && *shortfall == 0)
        *shortfall = (float)(0.13 * measures->rate * sqrt(LEVEL_POINTS[MFS_MIN(alone, full.last)]));
    return MFS_MAX(top, alone - (alone > full.first_cap));
}

/* A relative change in a shape moves the answer by about as much, times size over gap. */
static int bits_of_form(const mfs_settings *settings, const mfs_plan *plan, int32_t i) {
    const mfs_scene *scene = plan->scene;
    double closeness = 1; /* a correction is fitted to the true shapes */
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1] && !plan->degree; pair++)
        closeness = fmax(closeness, scene->particle[i].size / scene->neighbour[pair].gap / 30);
    if (scene->particle[i].form.data)
        return 53;
    return (int)ceil(log2(1000 / settings->tolerance)) + 8 * (int)ceil(log2(closeness) / 8);
}

/* A sphere's level aliases its highest modes. That shows in a squeeze, at tight tolerances, and at
 * degree 8, which fills its level; those get a fifth more points. */
static int level_of_modes(const chooser *c, const mfs_body *body, int degree) {
    const bool more = mfs_is_sphere(&body->form) &&
                      (c->plan->stiff || c->settings->tolerance < LOOSE_TOLERANCE || degree == 8);
    const double points = (more ? 1.18 : 1) * mfs_for_shape(&body->measures, POINTS_PER_MODE) *
                          pow(degree + 1 + (body->physics.equation == MFS_LAPLACE), 2);
    int level = 0;
    while (LEVEL_POINTS[level] < points)
        level++;
    return level;
}

static int fit_level_of_modes(const chooser *c, const mfs_body *body, int top, int steps) {
    demand lone = demand_for(c->demand, body);
    bool capped = false;
    lone.digits -= 1; /* the check of the modes sees what this leaves */
    return MFS_MAX(top,
                   MFS_MIN(lone.last, level_for(&lone, 0.9 * body->measures.rate, steps, &capped)));
}

/* With modes, the top level is the one that holds them, and a corrected pair meets on it, as its
 * correction assumed. Two spheres meet through expansions, which are exact at a low order. Returns
 * the level of the fit. */
static int choose_modal_levels(const chooser *c, int32_t i) {
    mfs_plan *plan = c->plan;
    const mfs_scene *scene = plan->scene;
    const double own = MODAL_OWN_RATE * sqrt(c->body[i]->measures.thickness);
    const int steps = c->refinement.steps[i];
    mfs_slot *slot = &plan->slot[i];
    bool capped = false;
    slot->top = (int8_t)level_of_modes(c, c->body[i], plan->degree[i]);
    const int far = MFS_MIN(
        slot->top, level_for(&c->demand, own - 1.2 * log(scene->near_ratio), steps, &capped));
    slot->far[MFS_FULL] = slot->far[MFS_ROUGH] = (int8_t)far;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        const int32_t j = scene->neighbour[pair].other;
        const double rate = own + pair_rate(plan, i, c->body, pair),
                     back = own + pair_rate(plan, j, c->body, mfs_reverse(scene, pair));
        const int both = MFS_MAX(steps, c->refinement.steps[j]);
        const bool spheres = mfs_is_sphere(&c->body[i]->form) && mfs_is_sphere(&c->body[j]->form),
                   close = plan->share[pair] > 0;
        const int level =
            MFS_MIN(slot->top, MFS_MAX(far, level_for(&c->demand, rate, both, &capped)));
        const double exact = mfs_sphere_order(MFS_MAX(plan->degree[i], plan->degree[j]),
                                              mfs_pair_image(scene, pair)->mirrored);
        plan->pair_level[MFS_FULL][pair] = plan->pair_level[MFS_ROUGH][pair] =
            (int8_t)(close || spheres ? slot->top : level);
        plan->pair_order[pair] =
            (int8_t)(!spheres ? 0
                     : close  ? exact
                              : fmin(exact,
                                     SPARE_ORDERS + degree_for(&c->demand, fmin(rate, back), both)));
    }
    return fit_level_of_modes(c, c->body[i], slot->top, steps);
}

static mfs_status request_basis(const chooser *c, int32_t i, bool held, mfs_store *store) {
    mfs_body *body = (mfs_body *)c->body[i];
    mfs_slot *slot = &c->plan->slot[i];
    const mfs_scene *scene = c->plan->scene;
    bool close = false;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
        close |= c->plan->share[pair] > 0;
    if (!close)
        return MFS_OK;
    const int degree = mfs_rule_basis_degree(c->settings), top = level_of_modes(c, body, degree);
    mfs_fit_rule rule = fit_rule(c->settings, body, (mfs_by_hand){0},
                                 fit_level_of_modes(c, body, top, 0), 0, false);
    rule.degree = degree;
    slot->basis = mfs_body_request(body, top, top, rule, held, &store->serials);
    return slot->basis ? MFS_OK : MFS_NO_MEMORY;
}

static mfs_status request(const chooser *c, int32_t i, int fit_level, bool held, mfs_store *store) {
    const mfs_settings *settings = c->settings;
    mfs_slot *slot = &c->plan->slot[i];
    mfs_body *body = (mfs_body *)c->body[i];
    mfs_by_hand hand = {0};
    if (c->refinement.round == 0) {
        hand = settings->by_hand;
    } else { /* the check of a discretisation set by hand must be finer than it */
        while (fit_level < demand_for(c->demand, body).last &&
               fit_points(body, fit_level) < settings->by_hand.proxies)
            fit_level++;
    }
    mfs_fit_rule rule =
        fit_rule(settings, body, hand, fit_level, c->refinement.steps[i], c->refinement.observed);
    rule.degree = c->plan->degree ? c->plan->degree[i] : 0;
    slot->response = mfs_body_request(body, settings->direct ? -1 : slot->top, slot->far[MFS_ROUGH],
                                      rule, held, &store->serials);
    if (settings->direct) {
        const mfs_scene *scene = c->plan->scene;
        slot->top = slot->far[MFS_FULL] = slot->far[MFS_ROUGH] = 0;
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            c->plan->pair_level[MFS_FULL][pair] = c->plan->pair_level[MFS_ROUGH][pair] = 0;
    }
    if (!slot->response)
        return MFS_NO_MEMORY;
    return c->plan->degree ? request_basis(c, i, held, store) : MFS_OK;
}

/* Every rank goes through all particles, so that each body takes its form from the same one. */
static mfs_status find_bodies(const mfs_settings *settings, const mfs_plan *plan, mfs_store *store,
                              int8_t *bits, const mfs_body **bodies) {
    const mfs_scene *scene = plan->scene;
    for (int32_t i = scene->begin; i < scene->end; i++)
        bits[i] = (int8_t)bits_of_form(settings, plan, i);
    MFS_TRY(mfs_scene_share(scene, sizeof *bits, bits));
    for (int32_t i = 0; i < scene->count; i++) {
        mfs_body *body =
            mfs_store_find(store, &scene->particle[i].form, bits[i], plan->degree != NULL);
        if (!body)
            return MFS_NO_MEMORY;
        if (!body->measures.images)
            describe_body(settings, &plan->physics, body);
        bodies[i] = body;
    }
    return MFS_OK;
}

/* Free particles carry each other along, so the scale of their answer grows with their number, even
 * under random loads, while what a level misses stays as it is. A wall screens that. */
static double collective_digits(const mfs_scene *scene) {
    return scene->domain.walled ? 0 : fmax(0, log(scene->count / FEW_PARTICLES)) / 5;
}

mfs_status mfs_rule_plan(const mfs_settings *settings, mfs_refinement refinement, const bool *held,
                         mfs_store *store, mfs_plan *plan, mfs_limits *limits) {
    const mfs_scene *scene = plan->scene;
    const mfs_equation equation = plan->physics.equation;
    mfs_pool scratch = {0};
    const mfs_body **bodies = MFS_TAKE(&scratch, scene->count, const mfs_body *);
    int8_t *bits = MFS_TAKE(&scratch, scene->count, int8_t);
    int8_t *fit_level = MFS_TAKE(&scratch, scene->count, int8_t);
    mfs_status status =
        scratch.failed ? MFS_NO_MEMORY : find_bodies(settings, plan, store, bits, bodies);
    if (status != MFS_OK)
        return mfs_release(&scratch, status);
    bool any_held = false;
    for (int32_t i = 0; i < scene->count; i++)
        any_held |= held[i];
    chooser c = {settings,
                 refinement,
                 plan,
                 bodies,
                 store->count > MFS_FEW_BODIES,
                 demand_of(settings, equation, any_held),
                 {.last = 0}};
    if (plan->degree) {
        c.demand.step = MODAL_STEP_DIGITS;
        c.demand.lubrication = 0;
        c.demand.digits += plan->stiff ? STIFF_DIGITS - 1 : 0;
    }
    c.demand.digits -= plan->degree || any_held ? 0 : collective_digits(scene);
    c.rough = c.demand;
    c.rough.digits -= log(rough_error(settings) / settings->tolerance);
    c.rough.first_cap = c.rough.last;
    int excess = 0;
#pragma omp parallel for schedule(dynamic, 256) reduction(max : excess)
    for (int32_t i = 0; i < scene->count; i++) {
        if (mfs_ring_of(scene, i) > MFS_HALO)
            continue;
        fit_level[i] = (int8_t)(plan->degree ? choose_modal_levels(&c, i)
                                             : choose_levels(&c, i, &limits->shortfall[i]));
        excess = MFS_MAX(excess, fit_level[i] - demand_for(c.demand, bodies[i]).last);
    }
    limits->exhausted = mfs_team_any(scene->team, excess > 0);
    for (int32_t i = 0; i < scene->count && status == MFS_OK && !limits->exhausted; i++)
        if (mfs_ring_of(scene, i) <= MFS_HALO)
            status = request(&c, i, fit_level[i], held[i], store);
    return mfs_release(&scratch, status);
}

int mfs_rule_steps_left(const mfs_plan *plan, int32_t i) {
    if (plan->degree)
        return mfs_rule_degrees_left(plan->degree[i]);
    const int last = demand_for((demand){.last = LAST_LEVEL[plan->physics.equation]},
                                plan->slot[i].response->body)
                         .last;
    int level = 0;
    while (level < last &&
           fit_points(plan->slot[i].response->body, level) < plan->slot[i].response->rule.proxies)
        level++;
    return last - level;
}

double mfs_rule_field_height(const mfs_settings *settings, int round, int level) {
    const double decay = fmax(3, 0.5 * round - 1 - log(mfs_field_tolerance(settings)));
    return expm1(decay / sqrt(LEVEL_POINTS[level]));
}
