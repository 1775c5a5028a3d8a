#include "discretise/link_rules.h"

#include "geometry/ellipsoid.h"

/* A pair is a link if the images in the larger sphere die out more slowly than this. For equal
 * spheres that is a gap of 0.16 radii, where the two ways cost about the same. */
static const double LINK_RATE = 0.4;

static double gap_between(const mfs_particle *a, const mfs_particle *b) {
    return v3_norm(v3_sub(a->centre, b->centre)) - (a->size + b->size);
}

static bool is_link(const mfs_scene *scene, int32_t i, int64_t pair) {
    const mfs_particle *a = &scene->particle[i];
    if (!mfs_is_sphere(&a->form) || mfs_pair_image(scene, pair)->mirrored)
        return false;
    const mfs_particle *b = &scene->particle[scene->neighbour[pair].other];
    const double gap = v3_norm(mfs_separation(mfs_pair_image(scene, pair), a->centre, b->centre)) -
                       (a->size + b->size);
    return mfs_is_sphere(&b->form) &&
           mfs_image_rate(fmax(a->size, b->size), fmin(a->size, b->size), gap) < LINK_RATE;
}

static int side_of(const mfs_scene *scene, int32_t i, int64_t pair) {
    const double own = scene->particle[i].size,
                 theirs = scene->particle[scene->neighbour[pair].other].size;
    return own != theirs ? own < theirs : !mfs_pair_leads(scene, i, pair);
}

/* How many times the spindle's tip must be halved for the nearest third particle. */
static int crowding(const mfs_scene *scene, int32_t i, int64_t link) {
    const mfs_particle *own = &scene->particle[i];
    const vec3 contact = v3_step(own->centre, own->size,
                                 v3_unit(v3_sub(mfs_pair_other(scene, link).centre, own->centre)));
    double room = INFINITY;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        const mfs_particle third = mfs_pair_other(scene, pair);
        if (pair != link)
            room = fmin(room, third.size * mfs_height(&third.form, mfs_to_form(&third, contact)));
    }
    return (int)fmin(3, fmax(0, ceil(log2(0.5 * own->size / fmax(room, 1e-3 * own->size)))));
}

/* Digits to base e. The force in a gap is a small difference of velocities over the gap, so two
 * held spheres need more. */
static double link_digits(const mfs_settings *settings, mfs_refinement refinement, const bool *held,
                          const mfs_plan *plan, int32_t i, int32_t j) {
    const bool stiff = held[i] && held[j] && plan->physics.equation == MFS_STOKES;
    return fmin(30, fmax(5, -log(settings->tolerance)) + (stiff ? 3 : 0) +
                        2.5 * MFS_MAX(refinement.steps[i], refinement.steps[j]));
}

/* Fitted so that three spheres in a tight triangle gain those digits. */
static mfs_spindle_rule spindle_rule(double digits, int side, int halvings) {
    return (mfs_spindle_rule){
        side, (int)round(1 + 0.95 * digits), 2 * (int)round(1.5 + 0.75 * digits),
        ldexp(MFS_USUAL_REACH, -halvings), 0.002 * exp(-0.6 * fmin(digits, 22))};
}

static void add_link(mfs_plan *plan, const bool *held, double digits, double tolerance, int32_t i,
                     int64_t half) {
    const int32_t j = plan->half[half].other;
    const mfs_particle other = mfs_pair_other(plan->scene, plan->half[half].pair);
    const mfs_particle *large = &plan->scene->particle[i], *small = &other;
    const mfs_half *twin = mfs_find_half(plan, j, mfs_reverse(plan->scene, plan->half[half].pair));
    /* Sizes that were rounded in a file share an operator. */
    const double grain = ldexp(1, ilogb(1e-3 * tolerance * small->size / large->size));
    const mfs_pair_rule rule = {round(small->size / large->size / grain) * grain,
                                fmax(gap_between(large, small), 0.5 * MFS_LEAST_GAP * small->size) /
                                    large->size,
                                {held[i], held[j]},
                                digits + 1.5};
    plan->link_halves[2 * plan->link_count] = half;
    plan->link_halves[2 * plan->link_count + 1] = twin - plan->half;
    plan->link[plan->link_count++] =
        (mfs_link){rule, {plan->half[half].spindle, twin->spindle}, {0}};
}

/* Lists particle i's halves. Those of the fringe only say where they point. */
static mfs_status add_halves(const mfs_settings *settings, mfs_refinement refinement,
                             const bool *held, mfs_catalogue *catalogue, mfs_plan *plan,
                             int32_t i) {
    const mfs_scene *scene = plan->scene;
    mfs_half *next = plan->half + plan->first_half[i];
    for (int64_t pair = scene->first[i]; next < mfs_halves(plan, i + 1); pair++) {
        const int32_t j = scene->neighbour[pair].other;
        if (!is_link(scene, i, pair))
            continue;
        mfs_half *half = next++;
        *half = (mfs_half){j, pair, NULL, plan->spindle_values};
        if (mfs_ring_of(scene, i) > MFS_HALO)
            continue;
        const mfs_spindle_rule rule =
            spindle_rule(link_digits(settings, refinement, held, plan, i, j),
                         side_of(scene, i, pair), crowding(scene, i, pair));
        if (!(half->spindle = mfs_catalogue_spindle(catalogue, &plan->physics, rule)))
            return MFS_NO_MEMORY;
        plan->spindle_values += mfs_spindle_length(&plan->physics, half->spindle) + MFS_PAD / 2;
    }
    return MFS_OK;
}

mfs_status mfs_rule_links(const mfs_settings *settings, mfs_refinement refinement, const bool *held,
                          mfs_catalogue *catalogue, mfs_plan *plan) {
    const mfs_scene *scene = plan->scene;
    if (settings->direct || mfs_is_by_hand(settings))
        return MFS_OK;
    for (int32_t i = 0; i < scene->count; i++) {
        plan->first_half[i + 1] = plan->first_half[i];
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            plan->first_half[i + 1] += is_link(scene, i, pair);
    }
    const int64_t halves = plan->first_half[scene->count];
    plan->linked = mfs_team_any(scene->team, halves > 0);
    plan->half = MFS_TAKE(&plan->pool, halves, mfs_half);
    plan->link = MFS_TAKE(&plan->pool, halves / 2, mfs_link);
    plan->link_halves = MFS_TAKE(&plan->pool, halves, int64_t);
    if (plan->pool.failed)
        return MFS_NO_MEMORY;
    for (int32_t i = 0; i < scene->count; i++)
        MFS_TRY(add_halves(settings, refinement, held, catalogue, plan, i));
    for (int32_t i = 0; i < scene->count; i++)
        for (int64_t h = plan->first_half[i]; h < plan->first_half[i + 1]; h++) {
            const int32_t j = plan->half[h].other;
            if ((mfs_owns(scene, i) || mfs_owns(scene, j)) &&
                side_of(scene, i, plan->half[h].pair) == 0)
                add_link(plan, held, link_digits(settings, refinement, held, plan, i, j),
                         settings->tolerance, i, h);
        }
    return MFS_OK;
}

int32_t mfs_rule_too_close(const mfs_plan *plan) {
    int32_t sphere = -1;
    for (int64_t k = 0; k < plan->link_count; k++)
        if (plan->link[k].rule.gap < 0.999 * MFS_LEAST_GAP * plan->link[k].rule.ratio)
            sphere = plan->half[plan->link_halves[2 * k]].other;
    return (int32_t)mfs_team_most(plan->scene->team, sphere);
}

double mfs_rule_linked_rate(const mfs_plan *plan, int32_t i, int64_t pair) {
    const mfs_scene *scene = plan->scene;
    const int32_t j = scene->neighbour[pair].other;
    const mfs_particle *own = &scene->particle[i], *theirs = &scene->particle[j];
    const vec3 d = mfs_separation(mfs_pair_image(scene, pair), own->centre, theirs->centre);
    double rate = INFINITY;
    for (const mfs_half *h = mfs_halves(plan, j); h < mfs_halves(plan, j + 1); h++) {
        const vec3 axis = v3_unit(v3_sub(mfs_pair_other(scene, h->pair).centre, theirs->centre));
        const double distance =
            v3_norm(v3_step(d, -fmin(theirs->size, fmax(0, v3_dot(d, axis))), axis));
        if (h->pair != mfs_reverse(scene, pair))
            rate = fmin(rate, log1p(0.8 * (distance / own->size - 1)));
    }
    return rate;
}
