/* The levels of a particle with modes. */
#include "policy/levels.h"

#include "response/sphere_modes.h"

static bool is_flat(const mfs_form *form) {
    return mfs_flatness(&form->measures) > 1 + UNEVENNESS;
}

static bool is_platelet(const mfs_form *form) {
    return !mfs_is_compact(form) && is_flat(form);
}

/* The level that holds the modes. With too few points, the coarse model of a narrow gap is not
 * definite, soonest for a flat shape and at a wall. A sphere's must not alias the highest of them,
 * where that shows: in a squeeze, at tight tolerances, and from degree 4, where a gap between
 * unequal ones is otherwise not definite. Above the least degrees, the modes gather at the rim of a
 * platelet, where a wall's images magnify what a level misses; it then takes the next. */
static int level_of_modes(const mfs_leveller *c, const mfs_form *form, int degree) {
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
    return level + (walled && degree > 2 && is_platelet(form));
}

static int fit_level_of_modes(const mfs_leveller *c, const mfs_form *form, int top, int steps,
                              double digits) {
    mfs_demand lone = mfs_demand_for(c->modal, form);
    bool capped = false;
    if (form->measures.rough)
        return MFS_MAX(top, MFS_MIN(mfs_last_fit(&lone, form),
                                    mfs_level_of_rough(c->draft->refinement->tolerance, &lone, form,
                                                       steps, &capped)));
    lone.digits += digits - LOST_DIGITS; /* the check of the modes sees what this leaves */
    return MFS_MAX(top, MFS_MIN(lone.last, mfs_level_for(&lone, ATTAINED_RATE * form->measures.rate,
                                                         steps, &capped)));
}

/* The modes that a particle's pair fits share. Sources are a costly way to cover the faces of a
 * flat shape, so it has more. Each correction takes on the error of their one-body fit, which no
 * check sees, so that fit is as fine as a later check's. In a packing, several add up on each.
 * A thin shape's level has points to spare for that. */
static void choose_shared_modes(const mfs_leveller *c, const mfs_form *form, mfs_basis *basis) {
    const double usual = mfs_usual_degree(c->draft->refinement->tolerance);
    const bool packed = c->scene->count > MFS_FEW_ERRORS && mfs_is_compact(form);
    const int degree = usual > 6 ? 8 : usual > 3 ? 6 : 4;
    basis->pair_degree =
        (uint8_t)((is_platelet(form) ? MFS_MAX(8, degree + 3) : degree) + 2 * basis->pair_steps);
    basis->pair_top = (int8_t)level_of_modes(c, form, basis->pair_degree);
    basis->pair_fit = (int8_t)fit_level_of_modes(c, form, basis->pair_top, 2 + basis->pair_steps,
                                                 packed * PACKED_DIGITS);
}

/* A corrected pair meets on the top level, as its correction assumed. Two spheres meet through
 * expansions, which are exact at a low order. */
static void choose_modal_pairing(const mfs_leveller *c, double own, int32_t i, int64_t pair) {
    const mfs_scene *scene = c->scene;
    const int32_t j = scene->neighbour[pair].other;
    const mfs_basis *basis = &c->recipe->basis[i], *other = &c->recipe->basis[j];
    mfs_pairing *pairing = &c->recipe->pairing[pair];
    const bool spheres = other->degree && mfs_is_sphere(&scene->particle[i].form) &&
                         mfs_is_sphere(&scene->particle[j].form);
    const int steps = MFS_MAX(mfs_level_steps(c, i), mfs_level_steps(c, j));
    int level = basis->top, order = spheres
                                        ? mfs_sphere_order(MFS_MAX(basis->degree, other->degree),
                                                           mfs_pair_image(scene, pair)->mirrored)
                                        : 0;
    if (pairing->treatment != MFS_CORRECTED && order > mfs_sphere_order(2, true)) {
        const double rate =
            fmin(mfs_pair_rate(scene, i, pair), mfs_pair_rate(scene, j, mfs_reverse(scene, pair)));
        order = (int)fmin(order, mfs_sphere_order(0, false) + 0.5 +
                                     mfs_degree_for(&c->modal, own + rate, steps));
    } else if (pairing->treatment != MFS_CORRECTED && !spheres) {
        bool capped = false;
        level = MFS_MIN(level, MFS_MAX(basis->far[MFS_FULL],
                                       mfs_level_for(&c->modal, own + mfs_pair_rate(scene, i, pair),
                                                     steps, &capped)));
    }
    mfs_on_all_routes(pairing->level, level);
    pairing->order = (int8_t)order;
}

void mfs_choose_modal_levels(const mfs_leveller *c, int32_t i) {
    const mfs_scene *scene = c->scene;
    const mfs_form *form = &scene->particle[i].form;
    const double own = MODAL_OWN_RATE * sqrt(form->measures.thickness);
    mfs_basis *basis = &c->recipe->basis[i];
    bool capped = false, fitted = false;
    basis->top = (int8_t)(level_of_modes(c, form, basis->degree) +
                          (c->draft->refinement->pair_steps[i] > 1));
    basis->fit = (int8_t)fit_level_of_modes(c, form, basis->top, mfs_level_steps(c, i), 0);
    /* A series has no use for lower levels. */
    const int far = c->recipe->series ? basis->top
                                      : mfs_level_for(&c->modal, own + c->far_rate,
                                                      mfs_level_steps(c, i), &capped);
    mfs_on_all_routes(basis->far, MFS_MIN(basis->top, far));
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        choose_modal_pairing(c, own, i, pair);
        fitted |= c->recipe->pairing[pair].treatment == MFS_CORRECTED &&
                  c->recipe->pairing[pair].order == 0;
    }
    basis->pair_steps = c->draft->refinement->pair_steps[i];
    if (fitted)
        choose_shared_modes(c, form, basis);
}
