/* Where the field that comes to a resolved sphere is sharp, and whether its points should crowd
 * there. */
#include "policy/rules.h"

/* A focus is added unless the earlier ones give its place this share of the rate that it would. */
static const double COVERED = 0.75;

/* A singularity of an incoming field, in the receiver's frame. */
typedef struct {
    vec3 direction;
    double rate;
} spot;

typedef struct {
    const mfs_scene *scene;
    double tolerance;
    int32_t i;
    const mfs_foci *foci; /* may be NULL */
} receiver;

/* With foci, it is in terms of the widest spacing. */
static double rate_of(const receiver *r, spot s) {
    return r->foci ? s.rate * sqrt(mfs_foci_density(r->foci, mfs_foci_fold(r->foci, s.direction)))
                   : s.rate;
}

static spot sharper(const receiver *r, spot a, spot b) {
    return isfinite(a.rate) && rate_of(r, a) <= rate_of(r, b) ? a : b;
}

/* All that a sphere gets from the other of a linked pair is the field of that one's other links,
 * each of which lies between its centre and a contact. */
static spot spot_of_link(const receiver *r, int64_t pair) {
    const mfs_scene *scene = r->scene;
    const int32_t j = scene->neighbour[pair].other;
    const mfs_particle *own = &scene->particle[r->i], *theirs = &scene->particle[j];
    const vec3 d = v3_sub(mfs_pair_other(scene, pair).centre, own->centre);
    spot worst = {v3(0, 0, 1), INFINITY};
    for (int64_t other = scene->first[j]; other < scene->first[j + 1]; other++) {
        if (!mfs_may_be_close(scene, j, other) || other == mfs_reverse(scene, pair) ||
            !mfs_can_link(scene, r->tolerance, j, other))
            continue;
        vec3 axis = v3_unit(v3_sub(mfs_pair_other(scene, other).centre, theirs->centre));
        axis.e[2] *= mfs_pair_is_wall(scene, r->i, pair) ? -1 : 1;
        const vec3 x = v3_step(d, fmin(theirs->size, fmax(0, -v3_dot(d, axis))), axis);
        const spot next = {m3_apply_transposed(&own->rotation, v3_unit(x)),
                           log1p(ATTAINED_RATE * ATTAINED_RATE * (v3_norm(x) / own->size - 1))};
        worst = sharper(r, worst, next);
    }
    return worst;
}

static spot spot_of_pair(const receiver *r, int64_t pair) {
    if (mfs_can_link(r->scene, r->tolerance, r->i, pair))
        return spot_of_link(r, pair);
    const double rate = mfs_pair_rate(r->scene, r->i, pair);
    const vec3 normal =
        rate < FOCUS_REACH ? mfs_pair_contact(r->scene, r->i, pair).normal : v3(0, 0, 0);
    return (spot){m3_apply_transposed(&r->scene->particle[r->i].rotation, normal), rate};
}

double mfs_linked_rate(const mfs_scene *scene, double tolerance, int32_t i, int64_t pair) {
    return spot_of_link(&(receiver){scene, tolerance, i, NULL}, pair).rate;
}

double mfs_focused_rate(const mfs_scene *scene, double tolerance, int32_t i, int64_t pair,
                        const mfs_foci *foci) {
    const receiver r = {scene, tolerance, i, foci};
    return rate_of(&r, spot_of_pair(&r, pair));
}

static spot sharpest(const receiver *r) {
    spot worst = {v3(0, 0, 1), INFINITY};
    for (int64_t pair = r->scene->first[r->i]; pair < r->scene->first[r->i + 1]; pair++)
        if (mfs_may_be_close(r->scene, r->i, pair))
            worst = sharper(r, worst, spot_of_pair(r, pair));
    return worst;
}

/* Mirrors copy a focus on an axis only once, and one in a plane three times. So the first is put on
 * z, and the second toward x. */
static void add_focus(mfs_foci *foci, spot s) {
    if (foci->count < 2) {
        const vec3 z = foci->count ? m3_transpose(foci->axes).row[2] : s.direction,
                   y = v3_cross(z, s.direction),
                   across = v3_norm(y) > 1e-3 ? v3_unit(y) : v3_across(z);
        foci->axes = m3_transpose((mat3){{v3_cross(across, z), across, z}});
    }
    foci->point[foci->count] = mfs_foci_fold(foci, s.direction);
    foci->core[foci->count++] = FOCUS_CORE * s.rate;
}

double mfs_find_foci(const mfs_job *job, double tolerance, int32_t i, mfs_foci *foci) {
    const mfs_scene *scene = job->scene;
    const mfs_particle *own = &scene->particle[i];
    *foci = (mfs_foci){.axes = m3_identity(), .reach = FOCUS_REACH};
    if (!mfs_is_round(own, tolerance))
        return 0;
    const receiver r = {scene, tolerance, i, foci};
    spot s = sharpest(&r);
    const double even = mfs_points_for(job, tolerance, &own->form, fmin(LINK_RATE, s.rate));
    for (; rate_of(&r, s) < COVERED * FOCUS_REACH && foci->count < MFS_MOST_FOCI; s = sharpest(&r))
        add_focus(foci, s);
    if (foci->count == 0)
        return 0;
    /* Foci need a set-up of their own, where even points share one with all. */
    const double points = mfs_foci_gain(foci) * mfs_points_for(job, tolerance, &own->form,
                                                               fmin(LINK_RATE, rate_of(&r, s)));
    return points < mfs_most_points(job) &&
                   scene->count * mfs_set_up_seconds(job, points) < mfs_set_up_seconds(job, even)
               ? points
               : 0;
}
