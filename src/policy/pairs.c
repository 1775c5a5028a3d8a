/* The degree of each particle's modes, and the treatment of each pair. */
#include "policy/rules.h"

/* A correction fades over this last share of its reach, so that the mobility stays smooth. */
static const double FADE = 0.15;

/* A link takes the wall for a huge sphere, whose curvature or rounding would show below this. */
static const double BEST_WALL_LINK = 1e-6;

/* Ellipsoids that are round to this share of the tolerance may be linked as spheres with their true
 * gap. */
static const double ROUND_SHARE = 0.03;

/* The highest degree that a first solve takes. */
enum { HIGHEST_FIRST_DEGREE = 6 };

/* How far a particle is from its bounding sphere. */
static double roundness_error(const mfs_particle *particle) {
    return particle->form.kind == &mfs_ellipsoid
               ? particle->size * (1 - particle->form.parameter[0])
               : INFINITY;
}

bool mfs_is_round(const mfs_particle *particle, double tolerance) {
    return roundness_error(particle) <= ROUND_SHARE * tolerance * particle->size;
}

bool mfs_can_link(const mfs_scene *scene, double tolerance, int32_t i, int64_t pair) {
    const mfs_particle *a = &scene->particle[i],
                       *b = &scene->particle[scene->neighbour[pair].other];
    const mfs_image *image = mfs_pair_image(scene, pair);
    if (roundness_error(a) + roundness_error(b) > ROUND_SHARE * tolerance * fmin(a->size, b->size))
        return false;
    const double gap = v3_norm(mfs_separation(image, a->centre, b->centre)) - (a->size + b->size);
    return mfs_image_rate(fmax(a->size, b->size), fmin(a->size, b->size), fmax(0, gap)) <
               LINK_RATE &&
           (!image->mirrored || (mfs_pair_is_wall(scene, i, pair) && tolerance >= BEST_WALL_LINK));
}

double mfs_fastest_closing(const mfs_job *job, double tolerance) {
    const mfs_scene *scene = job->scene;
    if (!job->any_held || job->physics.equation != MFS_STOKES)
        return 0;
    double most = 0;
    for (int32_t i = scene->begin; i < scene->end; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
            const int32_t j = scene->neighbour[pair].other;
            if (!job->held[i] || !job->held[j] || !mfs_can_link(scene, tolerance, i, pair))
                continue;
            const mfs_particle own = scene->particle[i], other = mfs_pair_other(scene, pair);
            const vec3 relative = v3_step(
                m3_apply(&own.rotation, v3_load(job->given + (int64_t)MFS_MAX_FREEDOMS * i)),
                -1.0 * !mfs_pair_is_wall(scene, i, pair),
                m3_apply(&other.rotation, v3_load(job->given + (int64_t)MFS_MAX_FREEDOMS * j)));
            const double speed = fabs(v3_dot(relative, v3_unit(v3_sub(other.centre, own.centre))));
            most = fmax(most, speed * fmin(own.size, other.size) / mfs_pair_gap(scene, i, pair));
        }
    return mfs_team_most(scene->team, most);
}

double mfs_squeeze_of(const mfs_job *job, double tolerance, int32_t i) {
    const mfs_scene *scene = job->scene;
    double most = 1;
    if (job->physics.equation != MFS_STOKES || !job->held[i])
        return most;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        const int32_t j = scene->neighbour[pair].other;
        if (job->held[j] && mfs_may_be_close(scene, i, pair) &&
            mfs_can_link(scene, tolerance, i, pair))
            most = fmax(most, fmin(scene->particle[i].size, scene->particle[j].size) /
                                  mfs_pair_gap(scene, i, pair));
    }
    return most;
}

double mfs_usual_degree(double tolerance) {
    return cbrt(FIRST_DEGREE_TOLERANCE / tolerance);
}

/* A step about doubles the modes: 1, 2, 3, 4, 6, 8, 11, 15, 20. */
static int next_degree(int degree) {
    return (4 * degree + 2) / 3;
}

/* What one contact leaves unresolved comes to a focus at the opposite pole, with the sign of the
 * degree's parity. So in a chain or a lattice, only degrees of unlike parity show it. With 5 for 4,
 * each stride from degree 2 changes the parity. */
static int alternating(int degree) {
    return degree == 4 ? 5 : degree;
}

static int degree_after(int degree, int steps) {
    for (; steps > 0 && degree <= 2 * MFS_MAX_DEGREE; steps--)
        degree = next_degree(degree);
    return degree;
}

/* Whether any other particle, or an image, would come to an equal sphere at a lower rate. */
static bool has_neighbour_within(const mfs_scene *scene, int32_t i, double rate) {
    const mfs_particle *own = &scene->particle[i];
    mfs_search search;
    mfs_search_begin(&search, &scene->tree, &scene->domain, (mfs_ball){own->centre, own->size},
                     1 / (2 * cosh(rate / ATTAINED_RATE) - 1));
    for (const mfs_node *leaf; (leaf = mfs_search_next(&search));)
        if (leaf->first != i || search.image != 0)
            return true;
    return false;
}

/* `rate` is the least of particle i's near pairs. If it has none, the far ones decide. */
static bool suffices(const mfs_draft *d, int32_t i, double rate, int degree) {
    const mfs_scene *scene = d->job->scene;
    const double digits = -log(d->refinement->tolerance);
    return scene->first[i + 1] > scene->first[i]
               ? 2 * rate * degree > digits
               : !has_neighbour_within(scene, i, digits / (2 * (degree + 1)));
}

/* The steps from degree 1. A particle with no close neighbour needs no more than its own rate asks.
 */
static int first_steps(const mfs_draft *d, int usual, int32_t i) {
    const mfs_scene *scene = d->job->scene;
    bool thin = !mfs_is_compact(&scene->particle[i].form);
    double rate = INFINITY;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        if (usual >= MFS_MODAL_STRIDE)
            rate = fmin(rate, mfs_pair_rate(scene, i, pair));
        thin |= mfs_may_be_close(scene, i, pair) &&
                !mfs_is_compact(&scene->particle[scene->neighbour[pair].other].form);
    }
    int steps =
        usual + (usual < 3 && thin); /* a thin rim converges late, on both sides of its gap */
    while (steps >= MFS_MODAL_STRIDE + thin &&
           suffices(d, i, rate, degree_after(1, steps - MFS_MODAL_STRIDE)))
        steps -= MFS_MODAL_STRIDE;
    return steps;
}

static mfs_status choose_degrees(const mfs_draft *d) {
    const mfs_scene *scene = d->job->scene;
    const int fixed = d->aim->wishes.degree;
    int usual = 0, highest = 0;
    while (degree_after(1, usual) <
           fmin(HIGHEST_FIRST_DEGREE, mfs_usual_degree(d->refinement->tolerance)))
        usual++;
    usual -= mfs_may_take_three_degrees(d->aim) && scene->count <= MFS_FEW_ERRORS
                 ? MFS_MIN(MFS_MAX(0, usual - 1), MFS_MODAL_STRIDE)
                 : 0;
    for (int32_t i = scene->begin; i < scene->end; i++) {
        if (!d->refinement->modal[i])
            continue;
        const int steps = d->refinement->steps[i];
        const int degree = fixed ? MFS_MIN(degree_after(fixed, steps), next_degree(MFS_MAX_DEGREE))
                                 : degree_after(1, first_steps(d, usual, i) + steps);
        d->recipe->basis[i].degree =
            (uint8_t)(fixed || d->aim->stepping ? degree : alternating(degree));
        while (degree_after(degree, d->limits->steps_left[i] + 1) <= MFS_MAX_DEGREE)
            d->limits->steps_left[i]++;
        highest = MFS_MAX(highest, degree);
    }
    d->limits->exhausted = mfs_team_any(scene->team, !fixed && highest > MFS_MAX_DEGREE);
    return mfs_scene_share(scene, sizeof(mfs_basis), d->recipe->basis);
}

double mfs_highest_degree(const mfs_draft *d) {
    int degree = 0;
    for (int32_t i = 0; i < d->job->scene->count && d->recipe->modal; i++)
        degree = MFS_MAX(degree, d->recipe->basis[i].degree);
    return degree;
}

/* Without its correction, a pair's error is about exp(-2 rate (degree + 1)). It is corrected while
 * that is over the error of three bodies, which falls as a power of the degree. `reach` has the
 * rate at which they are equal, for each degree. */
static float share_of(const mfs_draft *d, const double *reach, int32_t i, int64_t pair) {
    const mfs_scene *scene = d->job->scene;
    const int32_t j = scene->neighbour[pair].other;
    if (!mfs_may_be_close(scene, i, pair) || !d->refinement->modal[i] || !d->refinement->modal[j] ||
        mfs_pair_is_rough(scene, i, pair) ||
        (mfs_pair_image(scene, pair)->mirrored && !mfs_pair_is_wall(scene, i, pair)))
        return 0;
    const double x =
        fmin(mfs_pair_rate(scene, i, pair) / reach[d->recipe->basis[i].degree],
             mfs_pair_rate(scene, j, mfs_reverse(scene, pair)) / reach[d->recipe->basis[j].degree]);
    const double t = fmax(0, fmin(1, (1 - x) / FADE));
    return (float)(t * t * (3 - 2 * t));
}

mfs_status mfs_draft_pairs(const mfs_draft *d) {
    const mfs_scene *scene = d->job->scene;
    mfs_recipe *recipe = d->recipe;
    if (recipe->modal)
        MFS_TRY(choose_degrees(d));
    if (d->limits->exhausted || mfs_wishes_plain(&d->aim->wishes) || d->aim->tied)
        return MFS_OK;
    /* A tight tolerance is met only where pairs are the main error, so corrections then reach
     * farther. They do for held particles too, whose squeeze converges late. */
    const double beyond =
        fmax(0, log(2.5 * LOOSE_TOLERANCE / d->refinement->tolerance)) + recipe->stiff;
    double reach[MFS_MAX_ORDER];
    for (int degree = 1; degree < MFS_MAX_ORDER && recipe->modal; degree++)
        reach[degree] = (beyond + CORRECTED_REACH * log(degree + 1.3)) / (degree + 1);
#pragma omp parallel for schedule(dynamic, 64) if (scene->count > 64)
    for (int32_t i = 0; i < scene->count; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
            const bool modal =
                d->refinement->modal[i] || d->refinement->modal[scene->neighbour[pair].other];
            if (modal && mfs_ring_of(scene, i) <= MFS_HALO)
                recipe->share[pair] = share_of(d, reach, i, pair);
            recipe->pairing[pair].treatment =
                modal ? recipe->share[pair] > 0 ? MFS_CORRECTED : MFS_PLAIN
                : mfs_can_link(scene, d->refinement->tolerance, i, pair) ? MFS_LINKED
                                                                         : MFS_PLAIN;
        }
    return MFS_OK;
}
