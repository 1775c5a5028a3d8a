/* Unless it says otherwise, each constant is the least that let the first discretisation pass its
 * check on most cases of bench/sweep.py and on grown clusters, with the others held. */
#include "discretise/rules.h"

#include "body/sphere_modes.h"
#include "discretise/closeness.h"
#include "discretise/digits.h"
#include "discretise/link_rules.h"
#include "discretise/mode_rules.h"
#include "geometry/ellipsoid.h"

/* Set-up grows as the cube of the unknowns, and takes about half a minute at the last level. The
 * first attempt stops well short of that, since many close pairs turn out to need less. */
static const int LAST_LEVEL[2] = {[MFS_LAPLACE] = 23, [MFS_STOKES] = 19};
static const int FIRST_CAP[2] = {[MFS_LAPLACE] = 16, [MFS_STOKES] = 13};

/* The rate of a sphere's own strengths, where corrections have taken out the sharp parts. */
static const double MODAL_OWN_RATE = 0.45;

/* With modes: the points that hold each scalar mode, the share more where a sphere's level would
 * alias them, and the orders that an expansion between two spheres has beyond its rate. They were
 * fitted to equilibrium packings at 1e-2 and 1e-3. */
static const mfs_by_shape POINTS_PER_MODE = {2.2, 2.8};
static const double ALIASING_POINTS = 1.18, SPARE_ORDERS = 2.5;

/* A thin body's modes gather at its rim. It gets a share more points of this over the degree; with
 * none, the coarse model of a pair that touches there was not always definite. */
static const double THIN_DEGREES = 5;

/* A flat body's points must be about as close as they are deep, or a neighbour at its face would
 * see them one by one. This times its excess flatness over its thickness sufficed for discs. */
static const double FACE_POINTS = 26;

/* The ratio at which near sums and translations cost the same; and that past so many digits. */
static const double NEAR_RATIO = 0.42, TIGHT_NEAR_RATIO = 0.36, TIGHT_DIGITS = 16;

/* Digits beyond the tolerance's, for free and for held particles, and the least in all. Loads are
 * less accurate than motions by a digit, and Stokes than Laplace by another. */
static const double EXTRA_DIGITS[2][2] = {[MFS_LAPLACE] = {0.5, 1.7}, [MFS_STOKES] = {1.7, 2.7}};
static const double LEAST_DIGITS = 3;

/* A gap magnifies an error. Each e-fold by which its rate is below WIDE_RATE takes so many digits.
 */
static const double LUBRICATION_DIGITS[2] = {[MFS_LAPLACE] = 0.5, [MFS_STOKES] = 2.5},
                    WIDE_RATE = 1.5;

/* The rate of a lone sphere's own strengths, and of a linked one's, whose field is sharp at each
 * contact but small there. Then the rate of the far field for each e-fold of the near ratio. */
static const double OWN_RATE = 0.7, LINKED_OWN_RATE = 0.2, FAR_RATE = 1.2, LINKED_FAR_RATE = 0.9;

/* The share of a shape's own rate that its fits attain, and of the last level's points that a rule
 * may ask for: it asks for about twice what the closest pairs turn out to need. */
static const double ATTAINED_RATE = 0.9, WORTHWHILE_SHARE = 0.8;

/* The degree grows by this share from one level to the next. Without mirrors, a level costs as much
 * to set up as one so many levels higher. */
static const double DEGREE_GROWTH = 0.13;
enum { UNMIRRORED_LEVELS = 6 };

/* The decay of a level at the lowest field point that it serves: the least, and what a round adds.
 */
static const double LEAST_FIELD_DECAY = 3, ROUND_DECAY = 0.5;

/* Up to so many, particles move about as they would alone. */
static const double FEW_PARTICLES = 12;

double mfs_rule_near_ratio(const mfs_settings *settings) {
    if (settings->direct)
        return 0;
    return digits(settings) < TIGHT_DIGITS ? NEAR_RATIO : TIGHT_NEAR_RATIO;
}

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

static demand demand_of(const mfs_settings *settings, mfs_equation equation, bool any_held) {
    return (demand){fmax(LEAST_DIGITS, digits(settings) + EXTRA_DIGITS[equation][any_held]),
                    LUBRICATION_DIGITS[equation], FIRST_CAP[equation], LAST_LEVEL[equation],
                    STEP_DIGITS};
}

static double degree_for(const demand *d, double rate, int step) {
    return (d->digits + step * d->step +
            d->lubrication * fmax(0, -log(fmin(rate, WIDE_RATE) / WIDE_RATE))) /
           rate;
}

double mfs_rule_points_for(const mfs_settings *settings, const mfs_physics *physics, bool any_held,
                           const mfs_particle *particle, double rate) {
    const demand d = demand_of(settings, physics->equation, any_held);
    return pow(degree_for(&d, 2 * rate, 0), 2) * (mfs_measure(&particle->form).images == 1 ? 4 : 1);
}

double mfs_rule_most_points(const mfs_physics *physics) {
    return WORTHWHILE_SHARE * MFS_LEVEL_POINTS[LAST_LEVEL[physics->equation]];
}

/* The level at which an error that falls like exp(-rate * degree) is small enough. Each step
 * takes at least one level more. */
static int level_for(const demand *d, double rate, int steps, bool *capped) {
    int level = -1;
    for (int step = 0; step <= steps; step++) {
        const double degree = degree_for(d, rate, step);
        for (level++; level < d->first_cap + step &&
                      MFS_LEVEL_POINTS[MFS_MIN(level, d->last)] < degree * degree;)
            level++;
        *capped = MFS_LEVEL_POINTS[MFS_MIN(level, d->last)] < degree * degree;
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

/* The steps that a particle's levels take. With modes, they take one in each stride. */
static int steps_of(const chooser *c, int32_t i) {
    const int stride = c->plan->degree ? MFS_MODAL_STRIDE : 1;
    return (c->refinement.steps[i] + stride - 1) / stride;
}

static demand demand_for(demand d, const mfs_body *body) {
    const int fewer = body->measures.images == 1 ? UNMIRRORED_LEVELS : 0;
    d.first_cap -= fewer;
    d.last -= fewer;
    return d;
}

/* The level that a shape needs by itself. Its error falls unevenly from one level to the next, so
 * a check takes a step more. Margins on either fit are cheap only while few shapes need them. */
static int level_alone(const chooser *c, demand d, double rate, int steps, bool *capped) {
    d.digits -= c->many_shapes ? STEP_DIGITS : 0;
    d.step /= c->many_shapes ? 2 : 1;
    return level_for(&d, ATTAINED_RATE * rate, steps + (steps > 0), capped);
}

/* By reciprocity, the error that a pair adds to the answer is the product of two tails: that of
 * the field which it brings, and that of the particle's own strengths, which its closest neighbour
 * or its shape decides. So the two rates add. Returns the level of the particle's fit. */
static int choose_levels(const chooser *c, int32_t i, float *shortfall) {
    const mfs_scene *scene = c->plan->scene;
    const mfs_measures *measures = &c->body[i]->measures;
    const uint8_t *steps = c->refinement.steps;
    const bool linked = mfs_half_count(c->plan, i) > 0;
    double own = linked ? LINKED_OWN_RATE : OWN_RATE * sqrt(measures->thickness);
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
        own = fmin(own, pair_rate(c->plan, i, c->body, pair));
    const demand full = demand_for(c->demand, c->body[i]);
    bool capped = false;
    mfs_slot *slot = &c->plan->slot[i];
    const double far_rate = own - (linked ? LINKED_FAR_RATE : FAR_RATE) *
                                      log(scene->near_ratio > 0 ? scene->near_ratio : NEAR_RATIO);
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
        const float gain =
            (float)(DEGREE_GROWTH * rate * sqrt(MFS_LEVEL_POINTS[MFS_MIN(level, full.last)]));
        if (capped && (*shortfall == 0 || gain < *shortfall))
            *shortfall = gain;
    }
    slot->top = (int8_t)top;
    slot->far[MFS_FULL] = (int8_t)far;
    slot->far[MFS_ROUGH] = (int8_t)rough_far;
    const int alone = level_alone(c, full, measures->rate, steps[i], &capped);
    if (capped && *shortfall == 0)
        *shortfall = (float)(DEGREE_GROWTH * measures->rate *
                             sqrt(MFS_LEVEL_POINTS[MFS_MIN(alone, full.last)]));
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
 * degree 8, which fills its level. */
static int level_of_modes(const chooser *c, const mfs_body *body, int degree) {
    const bool more = mfs_is_sphere(&body->form) &&
                      (c->plan->stiff || c->settings->tolerance < LOOSE_TOLERANCE || degree == 8);
    const double thin = mfs_is_compact(&body->form) ? 1 : 1 + THIN_DEGREES / (degree + 1);
    const double points = (more ? ALIASING_POINTS : thin) *
                          mfs_for_shape(&body->measures, POINTS_PER_MODE) *
                          pow(degree + 1 + (body->physics.equation == MFS_LAPLACE), 2);
    const double faces =
        FACE_POINTS * (mfs_flatness(&body->measures) - 1) / body->measures.thickness;
    int level = 0;
    while (level + 1 < MFS_LEVELS &&
           MFS_LEVEL_POINTS[level] < points + !mfs_is_compact(&body->form) * faces)
        level++;
    return level;
}

static int fit_level_of_modes(const chooser *c, const mfs_body *body, int top, int steps) {
    demand lone = demand_for(c->demand, body);
    bool capped = false;
    lone.digits -= 1; /* the check of the modes sees what this leaves */
    return MFS_MAX(top, MFS_MIN(lone.last, level_for(&lone, ATTAINED_RATE * body->measures.rate,
                                                     steps, &capped)));
}

/* With modes, the top level is the one that holds them, and a corrected pair meets on it, as its
 * correction assumed. Two spheres meet through expansions, which are exact at a low order. Returns
 * the level of the fit. */
static int choose_modal_levels(const chooser *c, int32_t i) {
    mfs_plan *plan = c->plan;
    const mfs_scene *scene = plan->scene;
    const double own = MODAL_OWN_RATE * sqrt(c->body[i]->measures.thickness);
    const int steps = steps_of(c, i);
    mfs_slot *slot = &plan->slot[i];
    bool capped = false;
    slot->top = (int8_t)level_of_modes(c, c->body[i], plan->degree[i]);
    const int far = MFS_MIN(
        slot->top, level_for(&c->demand, own - FAR_RATE * log(scene->near_ratio), steps, &capped));
    slot->far[MFS_FULL] = slot->far[MFS_ROUGH] = (int8_t)far;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        const int32_t j = scene->neighbour[pair].other;
        const double rate = own + pair_rate(plan, i, c->body, pair),
                     back = own + pair_rate(plan, j, c->body, mfs_reverse(scene, pair));
        const int both = MFS_MAX(steps, steps_of(c, j));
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
    const int degree = mfs_rule_basis_degree(c->settings, &body->form),
              top = level_of_modes(c, body, degree);
    mfs_fit_rule rule = mfs_rule_fit(c->settings, body, (mfs_by_hand){0},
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
               mfs_rule_fit_points(body, fit_level) < settings->by_hand.proxies)
            fit_level++;
    }
    mfs_fit_rule rule =
        mfs_rule_fit(settings, body, hand, fit_level, steps_of(c, i), c->refinement.observed);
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
            mfs_rule_body(settings, &plan->physics, body);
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
    while (level < last && mfs_rule_fit_points(plan->slot[i].response->body, level) <
                               plan->slot[i].response->rule.proxies)
        level++;
    return last - level;
}

double mfs_rule_field_height(const mfs_settings *settings, int round, int level) {
    const double decay =
        fmax(LEAST_FIELD_DECAY, ROUND_DECAY * round - 1 - log(mfs_field_tolerance(settings)));
    return expm1(decay / sqrt(MFS_LEVEL_POINTS[level]));
}
