#include "lubrication/graded.h"

#include "domain/domain.h"
#include "geometry/surface.h"
#include "tuning/constants.h"

#include <stdlib.h>

/* Collocation points are added this many times as far out as sources. */
static const double SURFACE_REACH = 1.5;

/* The mirror image of a source must be this share of its depth inside the other side. */
static const double IMAGE_DEPTH = 0.9;

/* A source stays within this share of the least radius of curvature, and of the thickness. */
static const double DEEPEST = 0.8;

/* Two surfaces that are close along a line or over a face could ask for any number of sources. A
 * side may have so many times the squared density, or so many unknowns. Past both, the density
 * falls by steps to 1, and then they are graded as if the gap were wider. */
enum { MOST_SOURCES = 70, MOST_UNKNOWNS = 1300, CANDIDATES_PER_SOURCE = 60 };
static const double THINNING = 0.85;

typedef struct {
    mfs_foot foot;
    double gap, length; /* g and l */
    double scale;       /* l, or less where the surface is sharp or the body thin */
    double depth;       /* of a source */
    double detail;      /* the scale, or that of the other side's sources if it is less */
} site;

typedef struct {
    const mfs_close_pair *pair;
    int side;
    const mfs_form *form;
    mfs_frame to_other;
    double thickness, least_gap, narrowest;
    vec3 contact;
    const mfs_graded *other;            /* with its sources; NULL if they are not known yet */
    double spacing;                     /* of the sources, over l */
    double source_reach, surface_reach; /* the longest l that gets sources, or more points */
    site *site;
    int count, most;
} grader;

/* The other surface's height below x, and its normal there. Each projection bounds that height. */
static double other_at(const grader *g, vec3 x, vec3 *normal) {
    if (g->pair->first == 1) {
        const mfs_plane wall = mfs_wall_seen_by(&g->pair->particle[1]);
        *normal = wall.normal;
        return wall.height + v3_dot(wall.normal, x);
    }
    const mfs_form *form = &g->pair->particle[1 - g->side].form;
    const vec3 y = mfs_carry(&g->to_other, x);
    const mfs_foot first = form->kind->project(form, y);
    const double height = v3_dot(v3_sub(y, first.point), first.normal);
    const mfs_foot second = form->kind->project(form, v3_step(y, -height, first.normal));
    *normal = m3_apply_transposed(&g->to_other.rotation, first.normal);
    return fmax(height, v3_dot(v3_sub(y, second.point), second.normal)) / g->to_other.scale;
}

static double largest_eigenvalue(double k[2][2]) {
    const double half = (k[0][0] - k[1][1]) / 2, mixed = (k[0][1] + k[1][0]) / 2;
    return (k[0][0] + k[1][1]) / 2 + sqrt(half * half + mixed * mixed);
}

static double distance_to_sources(const grader *g, vec3 x) {
    if (!g->other)
        return INFINITY;
    const vec3 y = mfs_carry(&g->to_other, x);
    double least = INFINITY;
    for (int k = 0; k < g->other->sources; k++)
        least = MFS_MIN(least, v3_square(v3_sub(g->other->source[k], y)));
    return sqrt(least) / g->to_other.scale;
}

/* The singularities lie on a sheet under the valley of the gap, so a source is l deep there, and
 * goes down more steeply to either side. By a sharp rim, sqrt(2 g / kappa) falls below the gap, but
 * the neighbour's field varies no faster than that. Collocation points must resolve the other
 * side's sources too, or the fit errs between them, where its residual cannot see. */
static site site_at(const grader *g, mfs_foot foot) {
    const double h = 1e-5, flattest = 0.25;
    vec3 tangent[2] = {v3_across(foot.normal)}, facing, turned;
    tangent[1] = v3_cross(foot.normal, tangent[0]);
    const double gap = fmax(g->least_gap, other_at(g, foot.point, &facing));
    double own[2][2], both[2][2];
    for (int k = 0; k < 2; k++) {
        const vec3 x = v3_step(foot.point, h, tangent[k]);
        const vec3 normal = g->form->kind->project(g->form, x).normal;
        other_at(g, x, &turned);
        for (int l = 0; l < 2; l++) {
            own[k][l] = v3_dot(normal, tangent[l]) / h;
            both[k][l] = own[k][l] + v3_dot(v3_sub(turned, facing), tangent[l]) / h;
        }
    }
    const double kappa = fmax(flattest, largest_eigenvalue(both)),
                 slope = v3_square(v3_cross(facing, foot.normal));
    const double radius = 1 / fmax(flattest, largest_eigenvalue(own));
    const double length = fmin(fmax(sqrt(2 * gap / kappa), STEEPNESS * gap),
                               hypot(g->narrowest, v3_norm(v3_sub(foot.point, g->contact))));
    const double valley =
        fmin(length, sqrt(2 * fmax(g->least_gap, gap - slope / (2 * kappa)) / kappa));
    const double sharp = 1 / (1 + length / radius);
    const double depth = fmin(sharp * (valley + STEEPNESS * (length - valley)),
                              DEEPEST * fmin(g->thickness, radius));
    const double scale = fmin(sharp * length, depth);
    return (site){foot,   gap,
                  length, scale,
                  depth,  fmin(scale, COLLOCATION_SHARE * distance_to_sources(g, foot.point))};
}

/* Halves a rectangle of a patch across its longer side, until it is well under the spacing. */
static void subdivide(grader *g, int patch, double u, double v, double half_u, double half_v) {
    const mfs_form *form = g->form;
    const vec3 x = mfs_patch_point(form, patch, u, v);
    const double along = v3_norm(v3_sub(mfs_patch_point(form, patch, u + half_u, v), x)) +
                         v3_norm(v3_sub(mfs_patch_point(form, patch, u - half_u, v), x));
    const double across = 2 * v3_norm(v3_sub(mfs_patch_point(form, patch, u, v + half_v), x));
    const site here = site_at(g, form->kind->project(form, x));
    if (here.length - hypot(along, across) > g->surface_reach || g->count > g->most)
        return;
    if (fmax(along, across) < 0.6 * COLLOCATION_SHARE * g->spacing * here.detail) {
        if (here.length < g->surface_reach)
            g->site[g->count++] = here;
        return;
    }
    const double step_u = along > across ? half_u / 2 : 0, step_v = along > across ? 0 : half_v / 2;
    for (int sign = -1; sign <= 1; sign += 2)
        subdivide(g, patch, u + sign * step_u, v + sign * step_v, half_u - step_u, half_v - step_v);
}

static int by_length(const void *a, const void *b) {
    const double x = ((const site *)a)->length, y = ((const site *)b)->length;
    return (x > y) - (x < y);
}

/* The latest points are the likeliest to be near. */
static bool is_clear(const vec3 *points, int count, vec3 x, double distance) {
    while (count-- > 0)
        if (v3_square(v3_sub(points[count], x)) < distance * distance)
            return false;
    return true;
}

static bool is_reflected(const grader *g, vec3 y, double depth) {
    const mfs_particle *own = &g->pair->particle[1], *other = &g->pair->particle[0];
    if (g->side == 0 || g->pair->first == 1)
        return g->side == 1;
    const vec3 image = mfs_mirror(v3_add(own->centre, mfs_arm(own, y)), 4);
    return image.e[2] < 0 &&
           other->size * mfs_height(&other->form, mfs_to_form(other, image)) < -IMAGE_DEPTH * depth;
}

/* False if there would be too many. */
static bool place_sources(grader *g, int most, mfs_graded *out) {
    g->narrowest = INFINITY;
    g->narrowest = site_at(g, g->form->kind->project(g->form, g->contact)).length;
    g->count = out->sources = out->reflected = 0;
    for (int patch = 0; patch < mfs_patch_count(g->form); patch++)
        subdivide(g, patch, 0, 0, 1, 1);
    if (g->count > g->most)
        return false;
    qsort(g->site, (size_t)g->count, sizeof *g->site, by_length);
    for (const site *s = g->site; s < g->site + g->count && s->length < g->source_reach; s++) {
        const vec3 y = v3_step(s->foot.point, -s->depth, s->foot.normal);
        if (!is_clear(out->source, out->sources, y, g->spacing * s->scale) ||
            mfs_height(g->form, y) > -0.5 * s->depth)
            continue;
        if (out->sources == most)
            return false;
        out->source[out->sources++] = y;
        if (is_reflected(g, y, s->depth)) {
            out->source[out->sources - 1] = out->source[out->reflected];
            out->source[out->reflected++] = y;
        }
    }
    return true;
}

static mfs_status place_collocation(const grader *g, mfs_pool *pool, mfs_graded *out) {
    const mfs_points *surface = &g->pair->shared[g->side]->surface;
    const int most = surface->cloud.count + g->count;
    vec3 *taken = MFS_TAKE(pool, most, vec3);
    out->foot = MFS_TAKE(pool, most, mfs_foot);
    out->spacing = MFS_TAKE(pool, most, double);
    out->gap = MFS_TAKE(pool, most, double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int k = 0; k < most; k++) {
        const bool shared = k < surface->cloud.count;
        const site s = shared ? site_at(g, g->form->kind->project(g->form, mfs_point(surface, k)))
                              : g->site[k - surface->cloud.count];
        const double apart = COLLOCATION_SHARE * g->spacing * s.detail;
        if (!shared && !is_clear(taken, out->count, s.foot.point, apart))
            continue;
        taken[out->count] = s.foot.point;
        out->foot[out->count] = s.foot;
        out->gap[out->count] = s.gap;
        out->spacing[out->count++] =
            shared ? fmin(apart, sqrt(v3_norm(mfs_normal_at(surface, k)))) : apart;
    }
    return MFS_OK;
}

static mfs_status grade_side(const mfs_close_pair *pair, int side, double density, mfs_pool *pool,
                             const mfs_graded *other, mfs_graded *graded) {
    const mfs_particle *own = &pair->particle[side];
    const mfs_measures measures = own->form.measures;
    const int degree = pair->shared[side]->degree;
    const int most =
        MFS_MAX((int)(MOST_SOURCES * density * density), MOST_UNKNOWNS / pair->physics.potentials);
    const double resolution = sqrt(measures.area) / (degree + 1);
    grader g = {.pair = pair,
                .side = side,
                .form = &own->form,
                .contact =
                    mfs_to_form(own, v3(0, 0, (2 * side - 1) * pair->gap / (2 - pair->first))),
                .other = other,
                .thickness = measures.thickness,
                .least_gap = pair->gap / own->size,
                .most = CANDIDATES_PER_SOURCE * most};
    if (pair->first == 0)
        g.to_other = mfs_frame_between(own, &pair->particle[1 - side]);
    *graded = (mfs_graded){.source = MFS_TAKE(pool, most, vec3)};
    g.site = mfs_take_unset(pool, g.most + 1, sizeof(site));
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (;;) {
        g.spacing = 1 / density;
        g.source_reach = resolution * SOURCE_REACH * density;
        g.surface_reach = SURFACE_REACH * g.source_reach;
        if (place_sources(&g, most, graded))
            break;
        g.least_gap *= density > 1 ? 1 : 2;
        density = fmax(1, THINNING * density);
    }
    graded->widening = g.least_gap * own->size / pair->gap;
    return place_collocation(&g, pool, graded);
}

mfs_status mfs_grade_pair(const mfs_close_pair *pair, double density, mfs_pool *pool,
                          mfs_graded graded[2]) {
    MFS_TRY(grade_side(pair, 1, density, pool, NULL, &graded[1]));
    if (pair->first == 1)
        return MFS_OK;
    MFS_TRY(grade_side(pair, 0, density, pool, &graded[1], &graded[0]));
    /* Side 1 is the smaller, so only a thin side 0 has the finer sources. */
    return mfs_is_compact(&pair->particle[0].form)
               ? MFS_OK
               : grade_side(pair, 1, density, pool, &graded[0], &graded[1]);
}
