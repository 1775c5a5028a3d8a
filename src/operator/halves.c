#include "operator/halves.h"

/* Sizes and gaps that differ by this share of the error are the same, as when a file has rounded
 * them. */
static const double ALIKE = 1e-3;

/* Three equal spheres that touch leave a little more. */
static const double USUAL_ROOM = 0.9;

enum { MOST_HALVINGS = 8 }; /* enough for a third sphere that is 100 times smaller */

static bool is_link(const mfs_plan *plan, int64_t pair) {
    return plan->recipe.pairing[pair].treatment == MFS_LINKED;
}

/* The wall is side 0, and has no half. */
static int side_of(const mfs_scene *scene, int32_t i, int64_t pair) {
    const double own = scene->particle[i].size,
                 theirs = scene->particle[scene->neighbour[pair].other].size;
    return own != theirs ? own < theirs
                         : mfs_pair_is_wall(scene, i, pair) || !mfs_pair_leads(scene, i, pair);
}

/* How many times the spindle's tip must be halved, so that no third particle comes under the bump
 * of its check surface: neither toward the contact, nor to the sphere beside it. */
static int crowding(const mfs_scene *scene, int32_t i, int64_t link) {
    const mfs_particle *own = &scene->particle[i];
    const vec3 axis = v3_unit(v3_sub(mfs_pair_other(scene, link).centre, own->centre)),
               contact = v3_step(own->centre, own->size, axis);
    double room = USUAL_ROOM;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        if (pair == link)
            continue;
        const mfs_particle third = mfs_pair_other(scene, pair);
        const double above = third.size * mfs_height(&third.form, mfs_to_form(&third, contact)),
                     beside = v3_norm(v3_sub(v3_unit(v3_sub(third.centre, own->centre)), axis));
        room = fmin(room, fmin(1.8 * above / own->size,
                               hypot(beside, 2 * scene->neighbour[pair].gap / own->size)));
    }
    return (int)fmin(MOST_HALVINGS, ceil(log2(USUAL_ROOM / fmax(room, 1e-3))));
}

/* The force in a gap is a small difference of velocities over the gap, so two held spheres need
 * more. */
static double link_digits(const mfs_plan *plan, const bool *held, int32_t i, int64_t pair) {
    const mfs_recipe *recipe = &plan->recipe;
    const int32_t j = plan->scene->neighbour[pair].other;
    return fmin(30, fmaxf(recipe->basis[i].link_digits, recipe->basis[j].link_digits) +
                        (held[i] && held[j] ? recipe->pairs.squeeze_digits : 0));
}

/* A link's matrix magnifies rounding by the square of one over the damping, and more for a finer
 * tip. Past what that allows, the damping of a crowded one falls only enough for a check to see it.
 */
static mfs_spindle_rule spindle_rule(double digits, int side, int halvings) {
    const double allowed = fmin(digits, 22 - 1.5 * halvings),
                 undamped = allowed + (halvings > 0 ? 0.2 * (digits - allowed) : 0);
    return (mfs_spindle_rule){side, (int)round(1 + SPINDLE_RINGS * digits),
                              2 * (int)round(1.5 + SPINDLE_WAVES * digits),
                              ldexp(MFS_USUAL_REACH, -halvings), 0.002 * exp(-0.6 * undamped)};
}

/* Particle i is side 0, or else at the wall. */
static mfs_pair_rule rule_of(const mfs_plan *plan, const bool *held, int32_t i, int64_t pair) {
    const mfs_particle *own = &plan->scene->particle[i], other = mfs_pair_other(plan->scene, pair);
    const bool wall = mfs_pair_is_wall(plan->scene, i, pair);
    const double digits = link_digits(plan, held, i, pair) + 1.5,
                 gap = fmax(mfs_pair_contact(plan->scene, i, pair).gap,
                            0.5 * MFS_LEAST_LINKED_GAP * other.size) /
                       own->size;
    if (wall) {
        const double radius = mfs_wall_radius(digits, gap);
        return (mfs_pair_rule){1 / radius, gap / radius, {true, held[i]}, digits, true};
    }
    const double ratio = other.size / own->size,
                 grain = ldexp(1, ilogb(ALIKE * plan->recipe.pairs.error * ratio));
    return (mfs_pair_rule){round(ratio / grain) * grain,
                           gap,
                           {held[i], held[plan->scene->neighbour[pair].other]},
                           digits,
                           false};
}

static void add_link(mfs_plan *plan, const bool *held, int32_t i, int64_t half) {
    const mfs_half *own = &plan->half[half],
                   *twin = mfs_find_half(plan, own->other, mfs_reverse(plan->scene, own->pair));
    plan->link[plan->link_count++] = (mfs_link){.rule = rule_of(plan, held, i, own->pair),
                                                .spindle = {own->spindle, twin->spindle},
                                                .half = {half, twin - plan->half}};
}

/* Lists particle i's halves. Those of the fringe only say where they point. */
static mfs_status add_halves(mfs_plan *plan, const bool *held, mfs_catalogue *catalogue,
                             int32_t i) {
    const mfs_scene *scene = plan->scene;
    mfs_half *next = plan->half + plan->first_half[i];
    for (int64_t pair = scene->first[i]; next < mfs_halves(plan, i + 1); pair++) {
        const int32_t j = scene->neighbour[pair].other;
        if (!is_link(plan, pair))
            continue;
        mfs_half *half = next++;
        *half = (mfs_half){j, pair, NULL, plan->spindle_values};
        if (mfs_ring_of(scene, i) > MFS_HALO)
            continue;
        const mfs_spindle_rule rule = spindle_rule(
            link_digits(plan, held, i, pair), side_of(scene, i, pair), crowding(scene, i, pair));
        if (!(half->spindle = mfs_catalogue_spindle(catalogue, &plan->physics, rule)))
            return MFS_NO_MEMORY;
        plan->spindle_values += mfs_spindle_length(&plan->physics, half->spindle) + MFS_PAD / 2;
    }
    return MFS_OK;
}

mfs_status mfs_list_halves(mfs_plan *plan, const bool *held, mfs_catalogue *catalogue) {
    const mfs_scene *scene = plan->scene;
    for (int32_t i = 0; i < scene->count; i++) {
        plan->first_half[i + 1] = plan->first_half[i];
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            plan->first_half[i + 1] += is_link(plan, pair);
    }
    const int64_t halves = plan->first_half[scene->count];
    plan->linked = mfs_team_any(scene->team, halves > 0);
    plan->half = MFS_TAKE(&plan->pool, halves, mfs_half);
    plan->link = MFS_TAKE(&plan->pool, halves, mfs_link);
    if (plan->pool.failed)
        return MFS_NO_MEMORY;
    for (int32_t i = 0; i < scene->count; i++)
        MFS_TRY(add_halves(plan, held, catalogue, i));
    for (int32_t i = 0; i < scene->count; i++)
        for (int64_t h = plan->first_half[i]; h < plan->first_half[i + 1]; h++)
            if ((mfs_owns(scene, i) || mfs_owns(scene, plan->half[h].other)) &&
                (side_of(scene, i, plan->half[h].pair) == 0 ||
                 mfs_pair_is_wall(scene, i, plan->half[h].pair)))
                add_link(plan, held, i, h);
    mfs_sort_links(plan->link, plan->link_count);
    return MFS_OK;
}

mfs_status mfs_build_links(mfs_plan *plan, const mfs_plan *earlier, mfs_catalogue *catalogue) {
    if (!plan->linked)
        return MFS_OK;
    for (int32_t i = plan->scene->begin; i < plan->scene->end; i++)
        if (mfs_half_count(plan, i) > 0)
            MFS_TRY(mfs_prototype_need_thin(plan->slot[i].response->prototype, plan->slot[i].top));
    return mfs_catalogue_fill(
        catalogue, plan->scene->team, &plan->physics, (mfs_link_list){plan->link, plan->link_count},
        earlier ? (mfs_link_list){earlier->link, earlier->link_count} : (mfs_link_list){0},
        ALIKE * plan->recipe.pairs.error, &plan->pool);
}

int32_t mfs_link_too_close(const mfs_plan *plan) {
    int32_t sphere = -1;
    for (int64_t k = 0; k < plan->link_count; k++)
        if (plan->link[k].rule.gap < 0.999 * MFS_LEAST_LINKED_GAP * plan->link[k].rule.ratio)
            sphere = plan->half[plan->link[k].half[0]].other;
    return (int32_t)mfs_team_most(plan->scene->team, sphere);
}
