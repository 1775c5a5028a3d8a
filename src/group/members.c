/* The points of each member, and the strengths on them. */
#include "group/group.h"

#include "base/machine.h"

#include <string.h>

/* The step of a reflection's differences, over its depth. They are exact flows at any step. */
static const double DIFFERENCE = 1e-5;

/* A gap below this share of the smaller size is a seam. */
static const double SEAM_GAP = 0.05;

enum { MOST_SOURCES = 2500 };

/* What one member faces, and the entry of each in the scene's lists. */
typedef struct {
    mfs_grading rule;
    mfs_facing *facing;
    int64_t *pair;
    mfs_graded first; /* its sources, before it knows those of the others */
} outlook;

/* The smaller side has the finer sources, so it is the one that is reflected. */
static bool reflects(const mfs_scene *scene, int32_t i, int64_t pair) {
    const double own = scene->particle[i].size,
                 other = scene->particle[scene->neighbour[pair].other].size;
    return own == other ? mfs_pair_leads(scene, i, pair) : own < other;
}

/* The domain itself reflects a source in a wall. */
static mfs_facing facing_of(const mfs_scene *scene, int32_t i, int64_t pair) {
    const mfs_particle *own = &scene->particle[i], other = mfs_pair_other(scene, pair);
    const bool wall = mfs_pair_is_wall(scene, i, pair);
    const mfs_contact contact = mfs_pair_contact(scene, i, pair);
    const vec3 arm = v3_step(contact.arm[0], wall ? contact.gap : contact.gap / 2, contact.normal),
               middle = v3_scale(1 / own->size, m3_apply_transposed(&own->rotation, arm)),
               inward = m3_apply_transposed(&own->rotation, v3_scale(-1, contact.normal));
    return (mfs_facing){.form = wall ? NULL : &scene->particle[scene->neighbour[pair].other].form,
                        .frame = mfs_frame_between(own, &other),
                        .middle = {inward, -v3_dot(inward, middle)},
                        .contact = middle,
                        .gap = contact.gap / own->size,
                        .reflects = !wall && reflects(scene, i, pair)};
}

static mfs_status look_round(const mfs_group *g, int32_t i, mfs_pool *pool, outlook *o) {
    const mfs_scene *scene = g->job->scene;
    const mfs_particle *own = &scene->particle[i];
    const int64_t count = scene->first[i + 1] - scene->first[i];
    o->facing = MFS_TAKE(pool, count, mfs_facing);
    o->pair = MFS_TAKE(pool, count, int64_t);
    if (pool->failed)
        return MFS_NO_MEMORY;
    o->rule = (mfs_grading){.form = &own->form,
                            .facing = o->facing,
                            .reach = g->recipe->span[i].reach,
                            .flattest = g->recipe->span[i].flattest,
                            .density = g->recipe->density,
                            .most = MOST_SOURCES};
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
        if (mfs_image_faces(mfs_pair_image(scene, pair), scene->neighbour[pair].other == i) &&
            mfs_pair_gap(scene, i, pair) < o->rule.reach * own->size) {
            o->facing[o->rule.facings] = facing_of(scene, i, pair);
            o->pair[o->rule.facings++] = pair;
        }
    return MFS_OK;
}

/* Each member grades into a pool of its own, so that threads can share them. */
static mfs_status grade_all(mfs_group *g, outlook *outlooks, mfs_pool *pools) {
    const mfs_scene *scene = g->job->scene;
    int worst = MFS_OK;
#pragma omp parallel for schedule(dynamic) reduction(max : worst) if (mfs_may_fork())
    for (int32_t i = 0; i < scene->count; i++) {
        const int status = (int)mfs_grade(&outlooks[i].rule, &pools[i], &outlooks[i].first);
        worst = MFS_MAX(worst, status);
    }
    MFS_TRY((mfs_status)worst);
#pragma omp parallel for schedule(dynamic) reduction(max : worst) if (mfs_may_fork())
    for (int32_t i = 0; i < scene->count; i++) {
        outlook *o = &outlooks[i];
        for (int k = 0; k < o->rule.facings; k++)
            o->facing[k].graded =
                o->facing[k].form ? &outlooks[scene->neighbour[o->pair[k]].other].first : NULL;
        o->rule.surface = &g->member[i].span->surface;
        const int status = (int)mfs_grade(&o->rule, &pools[i], &g->member[i].graded);
        worst = MFS_MAX(worst, status);
    }
    return (mfs_status)worst;
}

/* With n the plane's normal, h the source's height, and W the gradient of the flow of a force n and
 * a flux -h with their place: a force f has the image -f + 2 h (f mirrored) . W, and a flux q has
 * q + 2 q n . W (Blake and Chwang, 1974). */
static void reflect(const mfs_physics *physics, const mfs_facing *f, vec3 source, vec3 *points,
                    mfs_reflection *r) {
    const double scale = f->frame.scale,
                 height = f->middle.height + v3_dot(f->middle.normal, source), h = scale * height;
    const vec3 n = m3_apply(&f->frame.rotation, f->middle.normal);
    points[0] = mfs_carry(&f->frame, v3_step(source, -2 * height, f->middle.normal));
    if (physics->equation == MFS_LAPLACE) {
        r->strength[0][0][0] = -scale;
        return;
    }
    for (int k = 0; k < 3; k++)
        points[1 + k] = v3_step(points[0], DIFFERENCE * h, m3_identity().row[k]);
    for (int c = 0; c < 4; c++) {
        const vec3 force =
            c < 3 ? v3_scale(scale, m3_transpose(f->frame.rotation).row[c]) : v3(0, 0, 0);
        const double flux = c < 3 ? 0 : scale * scale;
        const vec3 along = v3_step(v3_scale(2 * h, force), 2 * flux - 4 * h * v3_dot(force, n), n);
        v3_store(r->strength[c][0], v3_scale(-1, force));
        r->strength[c][0][3] = flux;
        for (int k = 0; k < 3; k++)
            for (int d = 0; d < 4; d++) {
                const double part = (d < 3 ? n.e[d] : -h) * along.e[k] / (DIFFERENCE * h);
                r->strength[c][1 + k][d] = part;
                r->strength[c][0][d] -= part;
            }
    }
}

static mfs_status place_sources(mfs_group *g, const outlook *outlooks) {
    const mfs_scene *scene = g->job->scene;
    const mfs_physics *physics = &g->job->physics;
    for (int32_t i = 0; i < scene->count; i++)
        g->member[i].shallow = g->member[i].graded.sources;
    for (int32_t i = 0; i < scene->count; i++) {
        mfs_member *m = &g->member[i];
        if (!(m->reflection = MFS_TAKE(&g->pool, m->graded.reflected, mfs_reflection)))
            return MFS_NO_MEMORY;
        for (int k = 0; k < m->graded.reflected; k++) {
            const int32_t host = scene->neighbour[outlooks[i].pair[m->graded.facing[k]]].other;
            m->reflection[k] = (mfs_reflection){.host = host, .first = g->member[host].shallow};
            g->member[host].shallow += mfs_stencil_count(physics);
        }
    }
    for (mfs_member *m = g->member; m < g->member + scene->count; m++) {
        const mfs_points *proxy = &m->span->proxy;
        MFS_TRY(mfs_points_begin(&m->sources, m->shallow + proxy->cloud.count, 1, &g->pool));
        memcpy(m->sources.point, m->graded.source, (size_t)m->graded.sources * sizeof(vec3));
        for (int k = 0; k < proxy->cloud.count; k++)
            m->sources.point[m->shallow + k] = mfs_point(proxy, k);
    }
    for (int32_t i = 0; i < scene->count; i++)
        for (int k = 0; k < g->member[i].graded.reflected; k++) {
            const mfs_graded *graded = &g->member[i].graded;
            mfs_reflection *r = &g->member[i].reflection[k];
            reflect(physics, &outlooks[i].facing[graded->facing[k]], graded->source[k],
                    g->member[r->host].sources.point + r->first, r);
        }
    return MFS_OK;
}

static bool is_seam(const mfs_group *g, const mfs_facing *f) {
    return mfs_group_has_far_field(g) && (f->reflects || !f->form) && f->gap < SEAM_GAP;
}

static mfs_status list_seams(mfs_group *g, const outlook *outlooks) {
    const mfs_scene *scene = g->job->scene;
    int most = 0;
    for (int32_t i = 0; i < scene->count; i++)
        most += outlooks[i].rule.facings;
    if (!(g->seam = MFS_TAKE(&g->pool, most, mfs_seam)))
        return MFS_NO_MEMORY;
    for (int32_t i = 0; i < scene->count; i++)
        for (int k = 0; k < outlooks[i].rule.facings; k++) {
            const mfs_facing *f = &outlooks[i].facing[k];
            if (!is_seam(g, f))
                continue;
            mfs_seam *seam = &g->seam[g->seams++];
            *seam = (mfs_seam){{i, f->form ? scene->neighbour[outlooks[i].pair[k]].other : -1},
                               .inward = f->middle.normal};
            for (int side = 0; side < 2 && seam->member[side] >= 0; side++) {
                mfs_member *m = &g->member[seam->member[side]];
                seam->probe[side] = m->graded.count + m->probes++;
            }
        }
    return MFS_OK;
}

static void place_probes(const mfs_group *g, const mfs_facing *f, const mfs_seam *seam) {
    const bool stokes = g->job->physics.equation == MFS_STOKES;
    const vec3 point[2] = {f->contact, mfs_carry(&f->frame, f->contact)},
               normal[2] = {seam->inward, m3_apply(&f->frame.rotation, seam->inward)};
    for (int side = 0; side < 2 && seam->member[side] >= 0; side++) {
        const mfs_member *m = &g->member[seam->member[side]];
        m->surface.point[seam->probe[side]] = point[side];
        m->weights[seam->probe[side]].row[0] =
            v3_scale(1 - 2 * side, stokes ? normal[side] : v3(1, 0, 0));
    }
}

static mfs_status place_collocation(mfs_group *g, int32_t i) {
    const mfs_physics *physics = &g->job->physics;
    const mfs_particle *own = &g->job->scene->particle[i];
    mfs_member *m = &g->member[i];
    const int count = m->graded.count;
    MFS_TRY(mfs_points_finish(&m->sources, &g->pool));
    m->sources.cloud.flux = physics->equation == MFS_STOKES;
    m->weights = MFS_TAKE(&g->pool, mfs_padded(count + m->probes), mat3);
    mfs_foot *feet = MFS_TAKE(&g->pool, count, mfs_foot);
    MFS_TRY(mfs_points_begin(&m->surface, count + m->probes, 1, &g->pool));
    for (int k = 0; k < count; k++) {
        const mat3 weights = mfs_energy_weights(physics->equation, own, &m->graded, k);
        m->weights[k] = physics->components == 3 ? m3_multiply(weights, own->rotation) : weights;
        feet[k] = m->graded.foot[k];
        m->surface.point[k] = feet[k].point;
    }
    m->graded = (mfs_graded){m->graded.sources, count, m->graded.reflected, .foot = feet};
    m->row = g->rows;
    m->column = g->columns;
    g->rows += physics->components * mfs_padded(m->surface.count);
    g->columns += m->span->count + physics->potentials * m->graded.sources;
    return MFS_OK;
}

/* Of all members with the form of this first one. */
static mfs_status find_spans(mfs_group *g, int32_t first, mfs_fit *fit) {
    const mfs_particle *particle = g->job->scene->particle;
    MFS_TRY(mfs_fit_build(fit, &particle[first].form, g->recipe->span[first].fit));
    mfs_span *span = NULL;
    for (int32_t i = first; i < g->job->scene->count; i++) {
        if (!mfs_same_form(&particle[i].form, &particle[first].form))
            continue;
        if (!span || mfs_span_is_private(g->job)) {
            span = MFS_TAKE(&g->pool, 1, mfs_span);
            MFS_TRY(span ? mfs_span_build(span, fit, g->job, i, &g->recipe->span[i], &g->pool)
                         : MFS_NO_MEMORY);
        }
        g->member[i].span = span;
    }
    return MFS_OK;
}

static mfs_status lay_out(mfs_group *g, outlook *outlooks, mfs_pool *pools) {
    const int32_t count = g->job->scene->count;
    for (int32_t i = 0; i < count; i++) {
        mfs_fit fit = {.physics = g->job->physics, .held = true};
        if (!g->member[i].span)
            MFS_TRY(mfs_release(&fit.pool, find_spans(g, i, &fit)));
        MFS_TRY(look_round(g, i, &pools[i], &outlooks[i]));
    }
    MFS_TRY(grade_all(g, outlooks, pools));
    MFS_TRY(place_sources(g, outlooks));
    MFS_TRY(list_seams(g, outlooks));
    for (int32_t i = 0; i < count; i++)
        MFS_TRY(place_collocation(g, i));
    const mfs_seam *seam = g->seam;
    for (const outlook *o = outlooks; o < outlooks + count; o++)
        for (const mfs_facing *f = o->facing; f < o->facing + o->rule.facings; f++)
            if (is_seam(g, f))
                place_probes(g, f, seam++);
    for (int32_t i = 0; i < count; i++)
        MFS_TRY(mfs_points_finish(&g->member[i].surface, &g->pool));
    return MFS_OK;
}

mfs_status mfs_group_lay_out(mfs_group *g) {
    const int32_t count = g->job->scene->count;
    mfs_pool scratch = {0}, *pools = MFS_TAKE(&scratch, count, mfs_pool);
    outlook *outlooks = MFS_TAKE(&scratch, count, outlook);
    g->member = MFS_TAKE(&g->pool, count, mfs_member);
    mfs_status status = g->member && !scratch.failed ? lay_out(g, outlooks, pools) : MFS_NO_MEMORY;
    for (int32_t i = 0; i < count && pools; i++)
        status = mfs_release(&pools[i], status);
    return mfs_release(&scratch, status);
}

void mfs_group_weigh(const mfs_group *g, const double *values, double *weighted) {
    const int components = g->job->physics.components;
    for (const mfs_member *m = g->member; m < g->member + g->job->scene->count; m++)
        for (int k = 0, stride = m->surface.cloud.stride; k < stride; k++) {
            vec3 u = v3(0, 0, 0);
            for (int c = 0; c < components; c++)
                u.e[c] = values[m->row + c * stride + k];
            for (int c = 0; c < components; c++)
                weighted[m->row + c * stride + k] = v3_dot(m->weights[k].row[c], u);
        }
}

double **mfs_group_take_strengths(const mfs_group *g, mfs_pool *pool) {
    double **strengths = MFS_TAKE(pool, g->job->scene->count, double *);
    for (int32_t i = 0; i < g->job->scene->count && strengths; i++)
        strengths[i] = MFS_TAKE(
            pool, (int64_t)g->job->physics.potentials * g->member[i].sources.cloud.stride, double);
    return strengths;
}

mfs_status mfs_member_strengths(const mfs_group *g, int32_t i, const double *fitted,
                                double *strengths) {
    const mfs_member *own = &g->member[i];
    const int width = g->job->physics.potentials, points = mfs_stencil_count(&g->job->physics);
    const ptrdiff_t stride = own->sources.cloud.stride;
    memset(strengths, 0, (size_t)(width * stride) * sizeof *strengths);
    for (int c = 0; c < width; c++)
        memcpy(strengths + c * stride, fitted + mfs_source_column(own, 0, c),
               (size_t)own->graded.sources * sizeof *fitted);
    for (const mfs_member *m = g->member; m < g->member + g->job->scene->count; m++)
        for (int k = 0; k < m->graded.reflected; k++) {
            const mfs_reflection *r = &m->reflection[k];
            for (int c = 0; c < width && r->host == i; c++)
                for (int at = 0; at < points * width; at++)
                    strengths[at % width * stride + r->first + at / width] +=
                        r->strength[c][at / width][at % width] * fitted[mfs_source_column(m, k, c)];
        }
    return mfs_span_strengths(own->span, fitted + own->column, stride, strengths + own->shallow);
}
