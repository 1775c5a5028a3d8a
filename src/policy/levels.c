/* The levels of each particle, and of each side of each near pair. */
#include "policy/rules.h"

#include "geometry/rough.h"
#include "response/sphere_modes.h"
#include "response/store.h"

#include <string.h>

/* Set-up grows as the cube of the unknowns, and takes about half a minute at the last level. The
 * first attempt stops well short of that, since many close pairs turn out to need less. Without
 * mirrors, a level costs as much as one so many higher. */
static const int LAST_LEVEL[2] = {[MFS_LAPLACE] = 23, [MFS_STOKES] = 19};
static const int FIRST_CAP[2] = {[MFS_LAPLACE] = 16, [MFS_STOKES] = 13};
enum { UNMIRRORED_LEVELS = 6 };

/* Panels cost less than proxy points, and go so many levels further. */
enum { PANEL_LEVELS = 2 };

/* A rough form starts with this many times the points at which its own error would be the
 * tolerance. */
static const double ROUGH_POINTS = 1.5;

/* The levels of a form with edges take so many digits more. */
static const double EDGE_DIGITS = 2;

/* The degree grows by this share from one level to the next. */
static const double DEGREE_GROWTH = 0.13;

/* No tolerance is so loose that it takes fewer digits than these, in a level or in a link. */
static const double LEAST_DIGITS = 3, LEAST_LINK_DIGITS = 5;

typedef struct {
    double digits;
    double lubrication;
    double gain; /* in the count of points, by their foci */
    int first_cap, last;
    double step; /* the digits that each step adds */
} demand;

static demand demand_of(const mfs_job *job, double tolerance) {
    const mfs_equation equation = job->physics.equation;
    const bool stokes = equation == MFS_STOKES;
    /* A gap's resistance grows as a power, and its capacitance only as a logarithm. */
    return (demand){
        fmax(LEAST_DIGITS, EXTRA_DIGITS + LOST_DIGITS * (stokes + job->any_held) - log(tolerance)),
        stokes ? LUBRICATION_DIGITS : EXTRA_DIGITS, 1, FIRST_CAP[equation], LAST_LEVEL[equation],
        STEP_DIGITS};
}

static demand demand_for(demand d, const mfs_form *form) {
    const int fewer = form->measures.images == 1 ? UNMIRRORED_LEVELS : 0;
    d.first_cap -= fewer;
    d.last -= fewer;
    return d;
}

static int last_fit(const demand *d, const mfs_form *form) {
    return MFS_MIN(MFS_LEVELS - 1, d->last + mfs_has_edges(form) * PANEL_LEVELS);
}

static double degree_for(const demand *d, double rate, int step) {
    const double narrow = d->lubrication > 0 && rate < WIDE_RATE ? log(WIDE_RATE / rate) : 0;
    return sqrt(d->gain) * (d->digits + step * d->step + d->lubrication * narrow) / rate;
}

double mfs_points_for(const mfs_job *job, double tolerance, const mfs_form *form, double rate) {
    const demand d = demand_of(job, tolerance);
    return pow(degree_for(&d, 2 * rate, 0), 2) * (form->measures.images == 1 ? 4 : 1);
}

double mfs_most_points(const mfs_job *job) {
    return MFS_LEVEL_POINTS[LAST_LEVEL[job->physics.equation] - 1];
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
    const mfs_draft *draft;
    const mfs_scene *scene;
    mfs_recipe *recipe;
    const uint8_t *steps;
    bool many_shapes;
    double far_rate, closing;
    demand demand, modal;     /* for a form with mirrors */
    demand rough[MFS_ROUTES]; /* from MFS_ROUGH on */
} chooser;

static bool is_linked(const chooser *c, int64_t pair) {
    return c->recipe->pairing[pair].treatment == MFS_LINKED;
}

static double pair_rate(const chooser *c, int32_t i, int64_t pair) {
    if (c->recipe->foci[i])
        return mfs_focused_rate(c->scene, c->draft->refinement->tolerance, i, pair,
                                c->recipe->foci[i]);
    return is_linked(c, pair) ? mfs_linked_rate(c->scene, c->draft->refinement->tolerance, i, pair)
                              : mfs_pair_rate(c->scene, i, pair);
}

/* The steps that a particle's levels take. With modes, they take one in each stride. */
static int steps_of(const chooser *c, int32_t i) {
    const int stride = c->recipe->basis[i].degree ? MFS_MODAL_STRIDE : 1;
    return (c->steps[i] + stride - 1) / stride;
}

/* The level that a shape needs by itself. Its error falls unevenly from one level to the next, so
 * a check takes a step more. Margins on either fit are cheap only while few shapes need them. */
static int level_alone(const chooser *c, demand d, double rate, int steps, bool *capped) {
    d.digits -= c->many_shapes ? STEP_DIGITS : 0;
    d.step /= c->many_shapes ? 2 : 1;
    return level_for(&d, ATTAINED_RATE * rate, steps + (steps > 0), capped);
}

/* The fit of a rough form. Its error falls as a low power, so each step takes two levels. */
static int level_of_rough(const chooser *c, const demand *d, const mfs_form *form, int steps,
                          bool *capped) {
    const double points = ROUGH_POINTS * mfs_rough_of(form)->points(form) *
                          pow(1e-2 / c->draft->refinement->tolerance, 2.0 / 3);
    int level = 0;
    while (level < last_fit(d, form) - 2 && mfs_fit_points(form, level) < points)
        level++;
    *capped = mfs_fit_points(form, MFS_MIN(MFS_LEVELS - 1, level + 2 * steps)) < points;
    return level + 2 * steps;
}

static float gain_of_step(const demand *d, double rate, int level) {
    return (float)(DEGREE_GROWTH * rate * sqrt(MFS_LEVEL_POINTS[MFS_MIN(level, d->last)] / d->gain));
}

/* By reciprocity, the error that a pair adds to the answer is the product of two tails: that of
 * the field which it brings, and that of the particle's own strengths, which its closest neighbour
 * or its shape decides. So the two rates add. */
static void choose_levels(const chooser *c, int32_t i) {
    const mfs_scene *scene = c->scene;
    const mfs_form *form = &scene->particle[i].form;
    mfs_basis *basis = &c->recipe->basis[i];
    float *shortfall = &c->draft->limits->shortfall[i];
    double own = OWN_RATE * sqrt(form->measures.thickness), far_rate = c->far_rate;
    int steps = c->steps[i]; /* what is sharp on a sphere shows in the neighbours at its foci */
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        if (c->recipe->foci[i] && is_linked(c, pair))
            steps = MFS_MAX(steps, steps_of(c, scene->neighbour[pair].other));
        own =
            fmin(own, fmin(pair_rate(c, i, pair), is_linked(c, pair) ? LINKED_OWN_RATE : INFINITY));
        far_rate = is_linked(c, pair) ? c->far_rate / FAR_RATE * ATTAINED_RATE : far_rate;
    }
    demand full = demand_for(c->demand, form), rough[MFS_ROUTES];
    full.gain = c->recipe->foci[i] ? mfs_foci_gain(c->recipe->foci[i]) : 1;
    full.step /= c->recipe->foci[i] ? 2 : 1; /* its links have most of the error */
    for (mfs_route route = MFS_ROUGH; route < MFS_ROUTES; route++) {
        rough[route] = c->rough[route];
        rough[route].gain = full.gain;
    }
    full.digits += fmax(
        0, log(mfs_squeeze_of(c->draft->job, c->draft->refinement->tolerance, i) / c->closing));
    full.digits += mfs_has_edges(form) * EDGE_DIGITS;
    bool capped = false;
    const int far = level_for(&full, own + far_rate,
                              MFS_MAX(c->steps[i], c->draft->refinement->round > 0), &capped);
    basis->far[MFS_FULL] = (int8_t)far;
    for (mfs_route route = MFS_ROUGH; route < MFS_ROUTES; route++)
        basis->far[route] =
            (int8_t)MFS_MIN(far, level_for(&rough[route], own + far_rate, 0, &(bool){0}));
    /* The first level does not hold a thin shape's strain, nor does the roughest route a close
     * pair's squeeze. The iteration would stall. */
    if (!mfs_is_compact(form))
        basis->far[MFS_ROUGHEST] = basis->far[MFS_ROUGH];
    int top = far;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        const double rate = own + pair_rate(c, i, pair);
        const int level = level_for(
            &full, rate, MFS_MAX(steps, steps_of(c, scene->neighbour[pair].other)), &capped);
        int8_t *levels = c->recipe->pairing[pair].level;
        levels[MFS_FULL] = (int8_t)MFS_MAX(far, level);
        /* A capped pair is not resolved even in full, and any change would alter its stiffness. The
         * wall's images have two more derivatives, which magnify what a rough level misses. */
        const bool whole = capped || mfs_pair_image(scene, pair)->mirrored;
        for (mfs_route route = MFS_ROUGH; route < MFS_ROUTES; route++) {
            const int lower = whole ? level : level_for(&rough[route], rate, 0, &(bool){0});
            levels[route] = (int8_t)MFS_MAX(basis->far[route], MFS_MIN(level, lower));
        }
        if (mfs_pair_gap(scene, i, pair) < MFS_CLOSE_GAP * scene->particle[i].size)
            levels[MFS_ROUGHEST] = levels[MFS_ROUGH];
        top = MFS_MAX(top, level);
        if (capped && (*shortfall == 0 || gain_of_step(&full, rate, level) < *shortfall))
            *shortfall = gain_of_step(&full, rate, level);
    }
    const bool edged = form->measures.rough;
    const int alone = edged ? level_of_rough(c, &full, form, c->steps[i], &capped)
                            : level_alone(c, full, form->measures.rate, c->steps[i], &capped);
    if (capped && *shortfall == 0)
        *shortfall = edged ? 1 : gain_of_step(&full, form->measures.rate, alone);
    int fit = edged
                  ? MFS_MAX(MFS_MIN(top + c->steps[i], MFS_MAX(top, last_fit(&full, form))), alone)
                  : MFS_MAX(top, alone - (alone > full.first_cap));
    /* The check of a fit that is set by hand must be finer than it. */
    while (c->draft->refinement->round > 0 && fit < full.last &&
           mfs_fit_points(form, fit) < c->draft->aim->wishes.by_hand.proxies)
        fit++;
    basis->top = (int8_t)top;
    basis->fit = (int8_t)fit;
    c->draft->limits->steps_left[i] =
        (uint8_t)MFS_MAX(0, MFS_MIN(full.last - top, (last_fit(&full, form) - fit) / (1 + edged)));
}

/* ---- With modes ---- */

static void on_all_routes(int8_t levels[MFS_ROUTES], int level) {
    memset(levels, level, MFS_ROUTES);
}

static bool is_flat(const mfs_form *form) {
    return mfs_flatness(&form->measures) > 1 + UNEVENNESS;
}

/* The level that holds the modes. With too few points, the coarse model of a narrow gap is not
 * definite, soonest for a flat shape and at a wall. A sphere's must not alias the highest of them,
 * where that shows: in a squeeze, at tight tolerances, and from degree 4, where a gap between
 * unequal ones is otherwise not definite. */
static int level_of_modes(const chooser *c, const mfs_form *form, int degree) {
    const bool exacting =
        c->recipe->stiff || c->draft->refinement->tolerance < LOOSE_TOLERANCE || degree >= 4;
    const double more = !mfs_is_compact(form) ? 1 + RIM_POINTS / (degree + 1)
                        : mfs_is_sphere(form) ? exacting ? ALIASING_POINTS : 1
                        : is_flat(form) ? ALIASING_POINTS * fmin(2, mfs_flatness(&form->measures))
                                        : 1;
    const bool walled = !mfs_is_sphere(form) && mfs_domain_mirrors(&c->scene->domain);
    const int side = degree + 1 + (c->draft->job->physics.equation == MFS_LAPLACE);
    const double faces = mfs_is_compact(form) ? 0
                                              : FACE_POINTS * (mfs_flatness(&form->measures) - 1) /
                                                    form->measures.thickness;
    const double points = more * (walled ? 1 + UNEVENNESS : 1) * mfs_unevenness(form) *
                              POINTS_PER_MODE * side * side +
                          faces;
    int level = 0;
    while (level + 1 < MFS_LEVELS && MFS_LEVEL_POINTS[level] < points)
        level++;
    return level;
}

static int fit_level_of_modes(const chooser *c, const mfs_form *form, int top, int steps) {
    demand lone = demand_for(c->modal, form);
    bool capped = false;
    if (form->measures.rough)
        return MFS_MAX(
            top, MFS_MIN(last_fit(&lone, form), level_of_rough(c, &lone, form, steps, &capped)));
    lone.digits -= LOST_DIGITS; /* the check of the modes sees what this leaves */
    return MFS_MAX(top, MFS_MIN(lone.last, level_for(&lone, ATTAINED_RATE * form->measures.rate,
                                                     steps, &capped)));
}

/* The modes that a particle's pair fits share. Sources are a costly way to cover the faces of a
 * flat shape, so it has more. Each correction takes on the error of their one-body fit, which no
 * check sees, so that fit is as fine as a later check's. */
static void choose_shared_modes(const chooser *c, const mfs_form *form, mfs_basis *basis) {
    const double usual = mfs_usual_degree(c->draft->refinement->tolerance);
    const int degree = usual > 6 ? 8 : usual > 3 ? 6 : 4;
    const bool flat = !mfs_is_compact(form) && is_flat(form);

    basis->pair_degree =
        (uint8_t)((flat ? MFS_MAX(8, degree + 3) : degree) + 2 * basis->pair_steps);
    basis->pair_top = (int8_t)level_of_modes(c, form, basis->pair_degree);
    basis->pair_fit = (int8_t)fit_level_of_modes(c, form, basis->pair_top, 2 + basis->pair_steps);
}

/* A corrected pair meets on the top level, as its correction assumed. Two spheres meet through
 * expansions, which are exact at a low order. */
static void choose_modal_pairing(const chooser *c, double own, int32_t i, int64_t pair) {
    const mfs_scene *scene = c->scene;
    const int32_t j = scene->neighbour[pair].other;
    const mfs_basis *basis = &c->recipe->basis[i], *other = &c->recipe->basis[j];
    mfs_pairing *pairing = &c->recipe->pairing[pair];
    const bool spheres = other->degree && mfs_is_sphere(&scene->particle[i].form) &&
                         mfs_is_sphere(&scene->particle[j].form);
    const int steps = MFS_MAX(steps_of(c, i), steps_of(c, j));
    int level = basis->top, order = spheres
                                        ? mfs_sphere_order(MFS_MAX(basis->degree, other->degree),
                                                           mfs_pair_image(scene, pair)->mirrored)
                                        : 0;
    if (pairing->treatment != MFS_CORRECTED && order > mfs_sphere_order(2, true)) {
        const double rate = fmin(pair_rate(c, i, pair), pair_rate(c, j, mfs_reverse(scene, pair)));
        order = (int)fmin(order, mfs_sphere_order(0, false) + 0.5 +
                                     degree_for(&c->modal, own + rate, steps));
    } else if (pairing->treatment != MFS_CORRECTED && !spheres) {
        bool capped = false;
        level = MFS_MIN(level,
                        MFS_MAX(basis->far[MFS_FULL],
                                level_for(&c->modal, own + pair_rate(c, i, pair), steps, &capped)));
    }
    on_all_routes(pairing->level, level);
    pairing->order = (int8_t)order;
}

/* Above the least degrees, the modes gather at the rim of a thin, flat shape. A wall's images
 * magnify what their level misses there, and the coarse model is only definite on the next. */
static bool has_walled_rim(const chooser *c, const mfs_form *form, const mfs_basis *basis) {
    return basis->degree > 2 && !mfs_is_compact(form) && is_flat(form) &&
           mfs_domain_mirrors(&c->scene->domain);
}

static void choose_modal_levels(const chooser *c, int32_t i) {
    const mfs_scene *scene = c->scene;
    const mfs_form *form = &scene->particle[i].form;
    const double own = MODAL_OWN_RATE * sqrt(form->measures.thickness);
    mfs_basis *basis = &c->recipe->basis[i];
    bool capped = false, fitted = false;
    basis->top = (int8_t)(level_of_modes(c, form, basis->degree) + has_walled_rim(c, form, basis) +
                          (c->draft->refinement->pair_steps[i] > 1));
    basis->fit = (int8_t)fit_level_of_modes(c, form, basis->top, steps_of(c, i));
    on_all_routes(basis->far, MFS_MIN(basis->top, level_for(&c->modal, own + c->far_rate,
                                                            steps_of(c, i), &capped)));
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        choose_modal_pairing(c, own, i, pair);
        fitted |= c->recipe->pairing[pair].treatment == MFS_CORRECTED &&
                  c->recipe->pairing[pair].order == 0;
    }
    basis->pair_steps = c->draft->refinement->pair_steps[i];
    if (fitted)
        choose_shared_modes(c, form, basis);
}

/* ---- Both ---- */

/* The outputs see the square of the graininess that the field does. For fields, the proxy points
 * sink only every fourth step, so that fits are shared. */
static double proxy_decay(const chooser *c, int steps) {
    if (c->draft->refinement->observed)
        return STEP_DIGITS - log(mfs_field_tolerance(&c->draft->aim->wishes)) +
               0.5 * (steps - steps % 4);
    return c->recipe->pairs.decay + 0.5 * steps;
}

/* A relative change in a shape moves the answer by about as much, times size over gap. A correction
 * or a link has the true gap. */
static int bits_of_form(const chooser *c, int32_t i) {
    const mfs_scene *scene = c->scene;
    double closeness = 1;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1] && !c->recipe->basis[i].degree;
         pair++)
        closeness =
            is_linked(c, pair)
                ? closeness
                : fmax(closeness, scene->particle[i].size / scene->neighbour[pair].gap / 30);
    if (scene->particle[i].form.data)
        return 53;
    return ilogb(2000 / c->draft->refinement->tolerance) +
           (closeness > 1 ? 8 * (int)ceil(log2(closeness) / 8) : 0);
}

static void choose_foci(const chooser *c, int32_t i) {
    mfs_foci foci;
    if (!mfs_find_foci(c->draft->job, c->draft->refinement->tolerance, i, &foci))
        return;
#pragma omp critical(mfs_foci)
    c->recipe->foci[i] = MFS_TAKE(&c->recipe->pool, 1, mfs_foci);
    if (c->recipe->foci[i])
        *c->recipe->foci[i] = foci;
}

static void choose(const chooser *c, int32_t i) {
    const mfs_scene *scene = c->scene;
    mfs_basis *basis = &c->recipe->basis[i];
    if (!basis->degree && mfs_may_focus(c->draft->aim))
        choose_foci(c, i);
    (basis->degree ? choose_modal_levels : choose_levels)(c, i);
    /* The second images in a narrow slit are no far pairs. */
    if (mfs_domain_echoes(&scene->domain) &&
        2 * scene->domain.height < scene->particle[i].size * (1 + 1 / scene->near_ratio)) {
        on_all_routes(basis->far, basis->top);
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            on_all_routes(c->recipe->pairing[pair].level, basis->top);
    }
    basis->decay = (float)proxy_decay(c, steps_of(c, i));
    basis->link_digits = (float)(fmax(LEAST_LINK_DIGITS, -log(c->draft->refinement->tolerance)) +
                                 STEP_DIGITS * c->steps[i] + (c->recipe->foci[i] ? CROWDED_DIGITS : 0));
    basis->bits = (uint8_t)bits_of_form(c, i);
    if (!c->recipe->direct)
        return;
    on_all_routes(basis->far, basis->top = 0);
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
        c->recipe->pairing[pair] = (mfs_pairing){0};
}

static bool are_alike(const mfs_form *a, const mfs_form *b, double tolerance) {
    bool alike = a->kind == b->kind && a->data == b->data;
    for (int k = 0; k < MFS_FORM_PARAMETERS; k++)
        alike &= fabs(a->parameter[k] - b->parameter[k]) <= 1e-3 * tolerance;
    return alike;
}

static bool has_many_shapes(const mfs_scene *scene, double tolerance) {
    const mfs_form *seen[MFS_FEW_PROTOTYPES + 1];
    int count = 0;
    for (int32_t i = 0; i < scene->count && count <= MFS_FEW_PROTOTYPES; i++) {
        int k = 0;
        for (seen[count] = &scene->particle[i].form;
             k < count && !are_alike(seen[k], seen[count], tolerance);)
            k++;
        count += k == count;
    }
    return count > MFS_FEW_PROTOTYPES;
}

static chooser chooser_of(const mfs_draft *draft) {
    const mfs_job *job = draft->job;
    const double tolerance = draft->refinement->tolerance;
    const demand usual = demand_of(job, tolerance);
    chooser c = {draft,
                 job->scene,
                 draft->recipe,
                 draft->refinement->steps,
                 has_many_shapes(job->scene, tolerance),
                 -FAR_RATE * log(job->scene->near_ratio > 0 ? job->scene->near_ratio : NEAR_RATIO),
                 fmax(1, mfs_fastest_closing(job, tolerance)),
                 usual,
                 usual,
                 {usual, usual, usual}};
    c.modal.step = SUM_STEP_DIGITS;
    c.modal.lubrication = 0;

    c.modal.digits += draft->recipe->stiff ? STIFF_DIGITS - LOST_DIGITS : 0;
    c.demand.digits -= log(mfs_collective_gain(job)); /* what a level misses does not grow so */
    for (mfs_route route = MFS_ROUGH; route < MFS_ROUTES; route++) {
        c.rough[route].digits =
            c.demand.digits - log(mfs_route_error(tolerance, route) / tolerance);
        c.rough[route].first_cap = usual.last;
    }
    return c;
}

mfs_status mfs_draft_levels(const mfs_draft *draft) {
    const mfs_scene *scene = draft->job->scene;
    const chooser c = chooser_of(draft);
    int excess = 0, focused = 0;
#pragma omp parallel for schedule(dynamic, 64) reduction(max : excess, focused) if (scene->count > 64)
    for (int32_t i = 0; i < scene->count; i++) {
        if (mfs_ring_of(scene, i) > MFS_HALO)
            continue;
        choose(&c, i);
        focused |= c.recipe->foci[i] != NULL;
        const mfs_form *form = &scene->particle[i].form;
        const demand own = demand_for(c.demand, form);
        excess = MFS_MAX(excess, MFS_MAX(c.recipe->basis[i].fit - last_fit(&own, form),
                                         c.recipe->basis[i].top - own.last));
    }
    draft->recipe->focused = mfs_team_any(scene->team, focused);
    draft->limits->exhausted = mfs_team_any(scene->team, excess > 0);
    return mfs_scene_share(scene, sizeof(mfs_basis), draft->recipe->basis);
}
