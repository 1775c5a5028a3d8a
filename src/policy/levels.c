/* The levels of each particle, and of each side of each near pair. */
#include "policy/levels.h"

#include "geometry/ellipsoid.h"
#include "geometry/rough.h"
#include "response/store.h"

/* The levels of a form with edges take so many digits more. */
static const double EDGE_DIGITS = 2;

/* The degree grows by this share from one level to the next. */
static const double DEGREE_GROWTH = 0.13;

/* No tolerance is so loose that a link takes fewer digits. */
static const double LEAST_LINK_DIGITS = 5;

/* Among so many spheres, another solve costs more than the set-up of a level past the first cap. */
enum { MANY_SPHERES = 300 };

static bool is_linked(const mfs_leveller *c, int64_t pair) {
    return c->recipe->pairing[pair].treatment == MFS_LINKED;
}

static double pair_rate(const mfs_leveller *c, int32_t i, int64_t pair) {
    const double tolerance = c->draft->refinement->tolerance;
    if (c->recipe->foci[i])
        return mfs_focused_rate(c->scene, tolerance, i, pair, c->recipe->foci[i]);
    return is_linked(c, pair) ? mfs_linked_rate(c->scene, tolerance, i, pair)
                              : mfs_pair_rate(c->scene, i, pair);
}

/* A link passes on what the levels miss at its contact, the more so the narrower it is. Few spheres
 * are left to their checks for that, but among many each check costs a whole solve. */
static double linked_own_rate(const mfs_leveller *c, int32_t i, int64_t pair) {
    return c->scene->count > MFS_FEW_PARTICLES && c->draft->job->physics.equation == MFS_STOKES
               ? CROWDED_OWN_RATE * mfs_pair_rate(c->scene, i, pair)
               : LINKED_OWN_RATE;
}

/* The level that a shape needs by itself. Its error falls unevenly from one level to the next, so
 * a check takes a step more. Margins on either fit are cheap only while few shapes need them. */
static int level_alone(const mfs_leveller *c, mfs_demand d, double rate, int steps, bool *capped) {
    d.digits -= c->many_shapes ? STEP_DIGITS : 0;
    d.step /= c->many_shapes ? 2 : 1;
    return mfs_level_for(&d, ATTAINED_RATE * rate, steps + (steps > 0), capped);
}

static float gain_of_step(const mfs_demand *d, double rate, int level) {
    return (float)(DEGREE_GROWTH * rate *
                   sqrt(MFS_LEVEL_POINTS[MFS_MIN(level, d->last)] / d->gain));
}

/* By reciprocity, the error that a pair adds to the answer is the product of two tails: that of
 * the field which it brings, and that of the particle's own strengths, which its closest neighbour
 * or its shape decides. So the two rates add. */
static void choose_levels(const mfs_leveller *c, int32_t i) {
    const mfs_scene *scene = c->scene;
    const mfs_form *form = &scene->particle[i].form;
    mfs_basis *basis = &c->recipe->basis[i];
    float *shortfall = &c->draft->limits->shortfall[i];
    double own = OWN_RATE * sqrt(form->measures.thickness), far_rate = c->far_rate;
    int steps = c->steps[i]; /* what is sharp on a sphere shows in the neighbours at its foci */
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        if (c->recipe->foci[i] && is_linked(c, pair))
            steps = MFS_MAX(steps, mfs_level_steps(c, scene->neighbour[pair].other));
        own = fmin(own, pair_rate(c, i, pair));
        own = is_linked(c, pair) ? fmin(own, linked_own_rate(c, i, pair)) : own;
        far_rate = is_linked(c, pair) ? c->far_rate / FAR_RATE * ATTAINED_RATE : far_rate;
    }
    mfs_demand full = mfs_demand_for(c->demand, form), rough[MFS_ROUTES];
    full.first_cap += scene->count >= MANY_SPHERES && mfs_is_sphere(form) && !c->recipe->foci[i];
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
    const int far = mfs_level_for(&full, own + far_rate,
                                  MFS_MAX(c->steps[i], c->draft->refinement->round > 0), &capped);
    basis->far[MFS_FULL] = (int8_t)far;
    for (mfs_route route = MFS_ROUGH; route < MFS_ROUTES; route++)
        basis->far[route] =
            (int8_t)MFS_MIN(far, mfs_level_for(&rough[route], own + far_rate, 0, &(bool){0}));
    /* The first level does not hold a thin shape's strain, nor does the roughest route a close
     * pair's squeeze. The iteration would stall. */
    if (!mfs_is_compact(form))
        basis->far[MFS_ROUGHEST] = basis->far[MFS_ROUGH];
    int top = far;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        const double rate = own + pair_rate(c, i, pair);
        const int level = mfs_level_for(
            &full, rate, MFS_MAX(steps, mfs_level_steps(c, scene->neighbour[pair].other)), &capped);
        int8_t *levels = c->recipe->pairing[pair].level;
        levels[MFS_FULL] = (int8_t)MFS_MAX(far, level);
        /* A capped pair is not resolved even in full, and any change would alter its stiffness. The
         * wall's images have two more derivatives, which magnify what a rough level misses. */
        const bool whole = capped || mfs_pair_image(scene, pair)->mirrored;
        for (mfs_route route = MFS_ROUGH; route < MFS_ROUTES; route++) {
            const int lower = whole ? level : mfs_level_for(&rough[route], rate, 0, &(bool){0});
            levels[route] = (int8_t)MFS_MAX(basis->far[route], MFS_MIN(level, lower));
        }
        if (mfs_pair_gap(scene, i, pair) < MFS_CLOSE_GAP * scene->particle[i].size)
            levels[MFS_ROUGHEST] = levels[MFS_ROUGH];
        top = MFS_MAX(top, level);
        if (capped && (*shortfall == 0 || gain_of_step(&full, rate, level) < *shortfall))
            *shortfall = gain_of_step(&full, rate, level);
    }
    const bool edged = form->measures.rough;
    const int alone = edged ? mfs_level_of_rough(c->draft->refinement->tolerance, &full, form,
                                                 c->steps[i], &capped)
                            : level_alone(c, full, form->measures.rate, c->steps[i], &capped);
    if (capped && *shortfall == 0)
        *shortfall = edged ? 1 : gain_of_step(&full, form->measures.rate, alone);
    int fit =
        edged ? MFS_MAX(MFS_MIN(top + c->steps[i], MFS_MAX(top, mfs_last_fit(&full, form))), alone)
              : MFS_MAX(top, alone - (alone > full.first_cap));
    /* The check of a fit that is set by hand must be finer than it. */
    while (c->draft->refinement->round > 0 && fit < full.last &&
           mfs_fit_points(form, fit) < c->draft->aim->wishes.by_hand.proxies)
        fit++;
    basis->top = (int8_t)top;
    basis->fit = (int8_t)fit;
    c->draft->limits->steps_left[i] = (uint8_t)MFS_MAX(
        0, MFS_MIN(full.last - top, (mfs_last_fit(&full, form) - fit) / (1 + edged)));
}

/* The outputs see the square of the graininess that the field does. For fields, the proxy points
 * sink only every fourth step, so that fits are shared. */
static double proxy_decay(const mfs_leveller *c, int steps) {
    if (c->draft->refinement->observed)
        return STEP_DIGITS - log(mfs_field_tolerance(&c->draft->aim->wishes)) +
               0.5 * (steps - steps % 4);
    return c->recipe->pairs.decay + 0.5 * steps;
}

/* A relative change in a shape moves the answer by about as much, times size over gap. A correction
 * or a link has the true gap. */
static int bits_of_form(const mfs_leveller *c, int32_t i) {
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

static void choose_foci(const mfs_leveller *c, int32_t i) {
    mfs_foci foci;
    if (!mfs_find_foci(c->draft->job, c->draft->refinement->tolerance, i, &foci))
        return;
#pragma omp critical(mfs_foci)
    c->recipe->foci[i] = MFS_TAKE(&c->recipe->pool, 1, mfs_foci);
    if (c->recipe->foci[i])
        *c->recipe->foci[i] = foci;
}

static void choose(const mfs_leveller *c, int32_t i) {
    const mfs_scene *scene = c->scene;
    mfs_basis *basis = &c->recipe->basis[i];
    if (!basis->degree && mfs_may_focus(c->draft->aim))
        choose_foci(c, i);
    (basis->degree ? mfs_choose_modal_levels : choose_levels)(c, i);
    /* The second images in a narrow slit are no far pairs. */
    if (mfs_domain_echoes(&scene->domain) &&
        2 * scene->domain.height < scene->particle[i].size * (1 + 1 / scene->near_ratio)) {
        mfs_on_all_routes(basis->far, basis->top);
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            mfs_on_all_routes(c->recipe->pairing[pair].level, basis->top);
    }
    basis->decay = (float)proxy_decay(c, mfs_level_steps(c, i));
    basis->link_digits =
        (float)(fmax(LEAST_LINK_DIGITS, -log(c->draft->refinement->tolerance)) +
                STEP_DIGITS * c->steps[i] + (c->recipe->foci[i] ? CROWDED_DIGITS : 0));
    basis->bits = (uint8_t)bits_of_form(c, i);
    if (!c->recipe->direct)
        return;
    mfs_on_all_routes(basis->far, basis->top = 0);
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

static mfs_leveller leveller_of(const mfs_draft *draft) {
    const mfs_job *job = draft->job;
    const double tolerance = draft->refinement->tolerance;
    const mfs_demand usual = mfs_demand_of(job, tolerance);
    mfs_leveller c = {draft,
                      job->scene,
                      draft->recipe,
                      draft->refinement->steps,
                      has_many_shapes(job->scene, tolerance),
                      -FAR_RATE *
                          log(job->scene->near_ratio > 0 ? job->scene->near_ratio : NEAR_RATIO),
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
    const mfs_leveller c = leveller_of(draft);
    int excess = 0, focused = 0;
#pragma omp parallel for schedule(dynamic, 64) reduction(max                                       \
                                                         : excess, focused) if (scene->count > 64)
    for (int32_t i = 0; i < scene->count; i++) {
        if (mfs_ring_of(scene, i) > MFS_HALO)
            continue;
        choose(&c, i);
        focused |= c.recipe->foci[i] != NULL;
        const mfs_form *form = &scene->particle[i].form;
        const mfs_demand own = mfs_demand_for(c.demand, form);
        excess = MFS_MAX(excess, MFS_MAX(c.recipe->basis[i].fit - mfs_last_fit(&own, form),
                                         c.recipe->basis[i].top - own.last));
    }
    draft->recipe->focused = mfs_team_any(scene->team, focused);
    draft->limits->exhausted = mfs_team_any(scene->team, excess > 0);
    return mfs_scene_share(scene, sizeof(mfs_basis), draft->recipe->basis);
}
