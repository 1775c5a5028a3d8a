#include "lubrication/graded.h"

#include "domain/domain.h"
#include "geometry/surface.h"
#include "tuning/constants.h"

#include <stdlib.h>

/* Collocation points are added this many times as far out as sources. */
static const double SURFACE_REACH = 1.5;

/* The mirror image of a source must be this share of its depth inside the other side. */
static const double IMAGE_DEPTH = 0.9;

/* No curvature is taken as less. */
static const double FLATTEST = 0.25;

/* A source stays within this share of the least radius of curvature, and of the thickness. */
static const double DEEPEST = 0.8;

/* Two surfaces that are close along a line or over a face could ask for any number of sources. A
 * side may have so many times the squared density, or so many unknowns. Past both, the density
 * falls by steps to 1, and then they are graded as if the gap were wider. */
enum { MOST_SOURCES = 70, MOST_UNKNOWNS = 1300, CANDIDATES_PER_SOURCE = 60 };
static const double THINNING = 0.85;

typedef struct {
    mfs_foot foot;
    int facing;         /* that has the least l */
    double gap, length; /* g, as it counts in the energy, and l */
    double scale;       /* l, or less where the surface is sharp or the body thin */
    double depth;       /* of a source */
    double detail;      /* the scale, or that of the others' sources if it is less */
} site;

typedef struct {
    const mfs_grading *rule;
    const mfs_form *form;
    double *narrowest;    /* l at each contact */
    double spacing;       /* of the sources, over l */
    double surface_reach; /* the longest l that gets more points */
    site *site;
    int count, most;
} grader;

/* The other surface's height below x, and its normal there. Each projection bounds that height. */
static double other_at(const mfs_facing *f, vec3 x, vec3 *normal) {
    if (!f->form) {
        *normal = f->middle.normal;
        return f->middle.height + v3_dot(f->middle.normal, x);
    }
    const vec3 y = mfs_carry(&f->frame, x);
    const mfs_foot first = f->form->kind->project(f->form, y);
    const double height = v3_dot(v3_sub(y, first.point), first.normal);
    const mfs_foot second = f->form->kind->project(f->form, v3_step(y, -height, first.normal));
    *normal = m3_apply_transposed(&f->frame.rotation, first.normal);
    return fmax(height, v3_dot(v3_sub(y, second.point), second.normal)) / f->frame.scale;
}

/* The height of x over the other's bounding ball. */
static double least_height(const mfs_facing *f, vec3 x) {
    return f->form ? (v3_norm(mfs_carry(&f->frame, x)) - 1) / f->frame.scale : 0;
}

static double largest_eigenvalue(double k[2][2]) {
    const double half = (k[0][0] - k[1][1]) / 2, mixed = (k[0][1] + k[1][0]) / 2;
    return (k[0][0] + k[1][1]) / 2 + sqrt(half * half + mixed * mixed);
}

static double distance_to_sources(const mfs_facing *f, vec3 x) {
    const vec3 y = mfs_carry(&f->frame, x);
    double least = INFINITY;
    for (int k = 0; k < f->graded->sources; k++)
        least = MFS_MIN(least, v3_square(v3_sub(f->graded->source[k], y)));
    return sqrt(least) / f->frame.scale;
}

/* The singularities lie on a sheet under the valley of the gap, so a source is l deep there, and
 * goes down more steeply to either side. By a sharp rim, sqrt(2 g / kappa) falls below the gap, but
 * the neighbour's field varies no faster than that. */
static site site_toward(const grader *g, int which, mfs_foot foot) {
    const mfs_facing *f = &g->rule->facing[which];
    const double h = 1e-5;
    vec3 tangent[2] = {v3_across(foot.normal)}, facing, turned;
    tangent[1] = v3_cross(foot.normal, tangent[0]);
    const double gap = fmax(f->gap, other_at(f, foot.point, &facing));
    double own[2][2], both[2][2];
    for (int k = 0; k < 2; k++) {
        const vec3 x = v3_step(foot.point, h, tangent[k]);
        const vec3 normal = g->form->kind->project(g->form, x).normal;
        other_at(f, x, &turned);
        for (int l = 0; l < 2; l++) {
            own[k][l] = v3_dot(normal, tangent[l]) / h;
            both[k][l] = own[k][l] + v3_dot(v3_sub(turned, facing), tangent[l]) / h;
        }
    }
    const double kappa = fmax(g->rule->flattest, largest_eigenvalue(both)),
                 slope = v3_square(v3_cross(facing, foot.normal));
    const double radius = 1 / fmax(FLATTEST, largest_eigenvalue(own));
    const double length = fmin(fmax(sqrt(2 * gap / kappa), STEEPNESS * gap),
                               hypot(g->narrowest[which], v3_norm(v3_sub(foot.point, f->contact))));
    const double valley = fmin(length, sqrt(2 * fmax(f->gap, gap - slope / (2 * kappa)) / kappa));
    const double sharp = 1 / (1 + length / radius);
    const double depth = fmin(sharp * (valley + STEEPNESS * (length - valley)),
                              DEEPEST * fmin(g->form->measures.thickness, radius));
    const double scale = fmin(sharp * length, depth);
    /* Errors in a gap that is flatter than it is graded for vary more slowly, and so weigh more. */
    const double flat = sqrt(kappa / fmax(FLATTEST, largest_eigenvalue(both)));
    return (site){foot, which, gap / flat, length, scale, depth, scale};
}

/* Collocation points must resolve the others' sources too, or the fit errs between them, where its
 * residual cannot see. */
static site site_at(const grader *g, mfs_foot foot) {
    const mfs_facing *facing = g->rule->facing;
    site best = {foot, 0, INFINITY, INFINITY, INFINITY, INFINITY, INFINITY};
    double gap = INFINITY;
    for (int k = 0; k < g->rule->facings; k++) {
        if (least_height(&facing[k], foot.point) > best.length)
            continue;
        const site next = site_toward(g, k, foot);
        gap = fmin(gap, next.gap);
        best = next.length < best.length ? next : best;
    }
    best.gap = gap;
    for (const mfs_facing *f = facing; f < facing + g->rule->facings; f++)
        if (f->graded && COLLOCATION_SHARE * least_height(f, foot.point) < best.detail)
            best.detail = fmin(best.detail, COLLOCATION_SHARE * distance_to_sources(f, foot.point));
    return best;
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

static bool is_reflected(const mfs_facing *f, vec3 y, double depth) {
    if (!f->reflects || !f->form)
        return f->reflects;
    const double height = f->middle.height + v3_dot(f->middle.normal, y);
    const vec3 image = mfs_carry(&f->frame, v3_step(y, -2 * height, f->middle.normal));
    return height > 0 && mfs_height(f->form, image) < -IMAGE_DEPTH * depth * f->frame.scale;
}

/* False if there would be too many. */
static bool place_sources(grader *g, mfs_graded *out) {
    for (int k = 0; k < g->rule->facings; k++) {
        const mfs_foot foot = g->form->kind->project(g->form, g->rule->facing[k].contact);
        g->narrowest[k] = INFINITY;
        g->narrowest[k] = site_toward(g, k, foot).length;
    }
    for (int patch = 0; patch < mfs_patch_count(g->form); patch++)
        subdivide(g, patch, 0, 0, 1, 1);
    if (g->count > g->most)
        return false;
    qsort(g->site, (size_t)g->count, sizeof *g->site, by_length);
    for (const site *s = g->site; s < g->site + g->count && s->length < g->rule->reach; s++) {
        const vec3 y = v3_step(s->foot.point, -s->depth, s->foot.normal);
        if (!is_clear(out->source, out->sources, y, g->spacing * s->scale) ||
            mfs_height(g->form, y) > -0.5 * s->depth)
            continue;
        if (out->sources == g->rule->most)
            return false;
        out->source[out->sources++] = y;
        if (is_reflected(&g->rule->facing[s->facing], y, s->depth)) {
            out->source[out->sources - 1] = out->source[out->reflected];
            out->facing[out->reflected] = s->facing;
            out->source[out->reflected++] = y;
        }
    }
    return true;
}

static mfs_status place_collocation(const grader *g, mfs_pool *pool, mfs_graded *out) {
    const mfs_points *surface = g->rule->surface;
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

mfs_status mfs_grade(const mfs_grading *rule, mfs_pool *pool, mfs_graded *graded) {
    mfs_pool scratch = {0};
    const int most = CANDIDATES_PER_SOURCE * rule->most;
    grader g = {.rule = rule,
                .form = rule->form,
                .narrowest = MFS_TAKE(&scratch, rule->facings, double),
                .spacing = 1 / rule->density,
                .surface_reach = (rule->surface ? SURFACE_REACH : 1) * rule->reach,
                .site = mfs_take_unset(&scratch, most + 1, sizeof(site)),
                .most = most};
    *graded = (mfs_graded){.facing = MFS_TAKE(pool, rule->most, int),
                           .source = MFS_TAKE(pool, rule->most, vec3),
                           .widening = 1};
    return mfs_release(&scratch, pool->failed || scratch.failed ? MFS_NO_MEMORY
                                 : !place_sources(&g, graded)   ? MFS_INACCURATE
                                 : rule->surface ? place_collocation(&g, pool, graded)
                                                 : MFS_OK);
}

static mfs_status grade_side(const mfs_close_pair *pair, int side, double density, mfs_pool *pool,
                             const mfs_graded *other, mfs_graded *graded) {
    const mfs_particle *own = &pair->particle[side];
    mfs_facing facing = {
        .middle = mfs_wall_seen_by(own),
        .contact = mfs_to_form(own, v3(0, 0, (2 * side - 1) * pair->gap / (2 - pair->first))),
        .gap = pair->gap / own->size,
        .reflects = side == 1,
        .graded = other};
    if (pair->first == 0) {
        facing.form = &pair->particle[1 - side].form;
        facing.frame = mfs_frame_between(own, &pair->particle[1 - side]);
    }
    mfs_grading rule = {
        &own->form,
        &facing,
        1,
        SOURCE_REACH * density * sqrt(own->form.measures.area) / (pair->shared[side]->degree + 1),
        FLATTEST,
        density,
        MFS_MAX((int)(MOST_SOURCES * density * density), MOST_UNKNOWNS / pair->physics.potentials),
        &pair->shared[side]->surface};
    mfs_status status = MFS_OK;
    while ((status = mfs_grade(&rule, pool, graded)) == MFS_INACCURATE) {
        facing.gap *= rule.density > 1 ? 1 : 2;
        const double thinning = fmax(THINNING, 1 / rule.density);
        rule.density = fmax(1, THINNING * rule.density);
        rule.reach *= thinning;
    }
    graded->widening = facing.gap * own->size / pair->gap;
    return status;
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

/* The energy of an error u over a patch of side s goes as s u^2 in the open. In a gap g it gains
 * s^2 / g for a tangential one, and s^4 / g^3 for a normal one. */
mat3 mfs_energy_weights(mfs_equation equation, const mfs_particle *particle,
                        const mfs_graded *graded, int k) {
    const double s = graded->spacing[k] * particle->size,
                 ratio = graded->spacing[k] / graded->gap[k];
    const double tangential =
                     sqrt(s * (OPEN_ENERGY +
                               (equation == MFS_STOKES ? SHEAR_ENERGY : FIELD_ENERGY) * ratio)),
                 normal = sqrt(s * (OPEN_ENERGY + SQUEEZE_ENERGY * ratio * ratio * ratio));
    const vec3 n = m3_apply(&particle->rotation, graded->foot[k].normal), t = v3_across(n);
    if (equation == MFS_LAPLACE)
        return m3_diagonal(v3(tangential, 0, 0));
    return (mat3){
        {v3_scale(normal, n), v3_scale(tangential, t), v3_scale(tangential, v3_cross(n, t))}};
}
