#include "field/fields.h"

#include "field/probe.h"
#include "field/samples.h"
#include "problem/drive.h"

/* With more points than this, the error is estimated on those close to a surface, where it is
 * largest, and on a sample of the rest. */
enum { FEW_POINTS = 20000, SAMPLE_EVERY = 37 };
static const double CLOSE = 0.15;

typedef struct {
    mfs_job *job;
    int32_t count;
    const double *points;
    int32_t
        *owner; /* of each point: the nearest particle; or for a far sample, one in its direction */
    float *height; /* above that one */
    double *values;
} request;

/* Some of the points that are outside. */
typedef struct {
    const request *request;
    int32_t *index, *owner;
    double *background; /* in the job's units */
    mfs_probe probe;
    mfs_samples samples;
} selection;

static vec3 point_of(const request *r, int64_t k) {
    return v3_scale(1 / r->job->scene->unit, v3_load(r->points + 3 * k));
}

/* What each of the four values is in the caller's units, when it is 1 in the job's. */
static double unit_of(const mfs_job *job, int c) {
    if (job->physics.equation == MFS_STOKES)
        return c < 3 ? job->unit : job->unit * job->medium / job->scene->unit;
    return c < 3 ? job->unit / job->scene->unit : job->unit;
}

static bool is_sampled(const request *r, int32_t k) {
    return r->count <= FEW_POINTS || r->height[k] < CLOSE || k % SAMPLE_EVERY == 0;
}

static void locate(const request *r, int32_t k) {
    const mfs_scene *scene = r->job->scene;
    const vec3 x = v3_sub(point_of(r, k), mfs_domain_winding(&scene->domain, point_of(r, k)));
    if (!mfs_domain_holds(&scene->domain, x)) {
        r->height[k] = -INFINITY;
        return;
    }
    mfs_search search;
    mfs_search_begin(&search, &scene->tree, &scene->domain, (mfs_ball){x, 0}, 0.75);
    r->height[k] = INFINITY;
    for (const mfs_node *leaf; (leaf = mfs_search_next(&search));) {
        const mfs_particle image =
            mfs_image_of(&scene->domain.image[search.image], &scene->particle[leaf->first]);
        const float height = (float)mfs_probe_height(&image, x);
        r->owner[k] = height < r->height[k] ? leaf->first : r->owner[k];
        r->height[k] = fminf(r->height[k], height);
    }
    const mfs_node *node = scene->tree.node;
    while (r->height[k] == INFINITY && is_sampled(r, k) && node->child) {
        node = &scene->tree.node[node->child];
        node += v3_norm(v3_sub(x, node[1].ball.centre)) - node[1].ball.radius <
                v3_norm(v3_sub(x, node[0].ball.centre)) - node[0].ball.radius;
        r->owner[k] = node->first;
    }
}

/* A point on a surface, to rounding, is outside. */
static bool is_inside(const request *r, int32_t k) {
    return r->height[k] < -1e-9F;
}

static mfs_status add_background(selection *s, int32_t count, mfs_pool *scratch) {
    const mfs_job *job = s->request->job;
    double *points = MFS_TAKE(scratch, 3 * (int64_t)count, double);
    mat3 *gradient = MFS_TAKE(scratch, job->physics.equation == MFS_LAPLACE ? count : 0, mat3);
    if (scratch->failed)
        return MFS_NO_MEMORY;
    for (int64_t k = 0; k < count; k++)
        v3_store(points + 3 * k, v3_load(s->request->points + 3 * (int64_t)s->index[k]));
    MFS_TRY(mfs_background_at(job, count, points, s->background));
    if (job->physics.equation == MFS_LAPLACE)
        MFS_TRY(mfs_background_gradient(job, count, points, job->scene->unit, gradient));
    for (int64_t k = 0; k < 4 * (int64_t)count; k++) {
        if (job->physics.equation == MFS_LAPLACE && k % 4 < 3)
            s->background[k] = -gradient[k / 4].row[k % 4].e[0];
        s->background[k] /= unit_of(job, (int)(k % 4));
    }
    return MFS_OK;
}

static mfs_status select_points(selection *s, const request *r, bool all, mfs_pool *pool) {
    *s = (selection){
        r, MFS_TAKE(pool, r->count, int32_t), MFS_TAKE(pool, r->count, int32_t), NULL, {0}, {0}};
    int32_t count = 0;
    for (int32_t k = 0; k < r->count && !pool->failed; k++)
        if (!is_inside(r, k) && (all || is_sampled(r, k))) {
            s->index[count] = k;
            s->owner[count++] = r->owner[k];
        }
    s->background = MFS_TAKE(pool, r->job->driven ? 4 * (int64_t)count : 0, double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    MFS_TRY(mfs_probe_begin(&s->probe, r->job, count));
    for (int32_t k = 0; k < count; k++)
        s->probe.point[k].centre = point_of(r, s->index[k]);
    mfs_pool scratch = {0};
    if (r->job->driven)
        MFS_TRY(mfs_release(&scratch, add_background(s, count, &scratch)));
    return mfs_probe_sort(&s->probe);
}

static mfs_status observe(void *context, const mfs_stage *stage, const double *coarser,
                          double *values) {
    const selection *s = context;
    MFS_TRY(mfs_probe_measure(&s->probe, stage, mfs_samples_scale(&s->samples, coarser), values));
    for (int64_t k = 0; k < 4 * (int64_t)s->probe.count && s->request->job->driven; k++)
        values[k] += s->background[k];
    return MFS_OK;
}

static void compare(const void *context, const double *coarser, const double *finer, float *error) {
    mfs_samples_compare(&((const selection *)context)->samples, coarser, finer, error);
}

/* A field can vanish at every point asked for, by symmetry. It then counts against a share of what
 * the strongest particle would make at the distance of the nearest point. On a wall, the velocity
 * or the potential is known to vanish, and counts against the whole. */
static void find_least(const selection *s, const mfs_refiner *refiner, double least[2]) {
    const mfs_job *job = s->request->job;
    const double reach = fmax(mfs_job_reach(job, refiner->at.answer.solution.outputs), 0);
    double distance = INFINITY;
    bool on_walls = true;
    for (int32_t k = 0; k < s->probe.count; k++) {
        const vec3 x = s->probe.point[k].centre;
        distance = fmin(distance, v3_norm(v3_sub(x, job->scene->particle[s->owner[k]].centre)));
        on_walls &= mfs_domain_clearance(&job->scene->domain, x) < 1e-9;
    }
    const double decay = 1 / fmax(1, distance);
    const bool stokes = job->physics.equation == MFS_STOKES;
    least[!stokes] = (on_walls ? 1 : 0.01) * reach * decay;
    least[stokes] = 0.01 * reach * decay * decay;
}

static void write_values(const selection *s, const double *values) {
    for (int64_t k = 0; k < 4 * (int64_t)s->probe.count; k++)
        s->request->values[4 * (int64_t)s->index[k / 4] + k % 4] =
            values[k] * unit_of(s->request->job, (int)(k % 4));
}

/* Where the copy of a point's particle that holds it has its centre. */
static vec3 centre_round(const request *r, int32_t k) {
    const mfs_scene *scene = r->job->scene;
    const vec3 winding = mfs_domain_winding(&scene->domain, point_of(r, k)),
               x = v3_sub(point_of(r, k), winding);
    mfs_particle image = scene->particle[r->owner[k]];
    for (int32_t n = 1; n < scene->domain.image_count && mfs_probe_height(&image, x) >= 0; n++)
        image = mfs_image_of(&scene->domain.image[n], &scene->particle[r->owner[k]]);
    return v3_add(image.centre, winding);
}

/* The wall counts as one more particle, at rest. */
static void write_inside(const request *r, const double *outputs, int64_t *inside) {
    const mfs_job *job = r->job;
    const bool stokes = job->physics.equation == MFS_STOKES;
    for (int32_t k = 0; k < r->count; k++) {
        const bool wall = r->height[k] == -INFINITY;
        const int32_t i = r->owner[k];
        if (inside)
            inside[k] = wall              ? job->scene->count
                        : is_inside(r, k) ? job->scene->particle[i].index
                                          : -1;
        if (!is_inside(r, k))
            continue;
        vec3 own = v3(0, 0, 0);
        if (!wall) {
            const vec3 centre = centre_round(r, k);
            own =
                v3_step(mfs_image_motion(job, v3_sub(centre, mfs_true_centre(job->scene, i))),
                        job->unit, mfs_job_motion(job, outputs, i, v3_sub(point_of(r, k), centre)));
        }
        v3_store(r->values + 4 * (int64_t)k, stokes ? own : v3(0, 0, 0));
        r->values[4 * (int64_t)k + 3] = stokes ? 0 : own.e[0];
    }
}

static mfs_status evaluate(mfs_refiner *refiner, request *r, int64_t *inside, selection s[2],
                           mfs_pool *pool) {
    MFS_TRY(mfs_resolve_gaps(refiner));
    r->owner = MFS_TAKE(pool, r->count, int32_t);
    r->height = MFS_TAKE(pool, r->count, float);
    double *values = MFS_TAKE(pool, 4 * (int64_t)r->count, double);
    if (pool->failed)
        return MFS_NO_MEMORY;
#pragma omp parallel for schedule(dynamic, 512)
    for (int32_t k = 0; k < r->count; k++)
        locate(r, k);
    const bool stokes = r->job->physics.equation == MFS_STOKES;
    const bool few = r->count <= FEW_POINTS;
    MFS_TRY(select_points(&s[0], r, false, pool));
    s[0].samples = (mfs_samples){s[0].probe.count, s[0].owner, {0}, {!stokes, stokes}};
    find_least(&s[0], refiner, s[0].samples.least);
    const mfs_observer observer = {4 * s[0].samples.count, &s[0], observe, compare, values};
    const mfs_status status = mfs_refine_for_fields(
        refiner, &observer, mfs_probe_unresolved(&s[0].probe, &refiner->at.answer.op));
    if (!mfs_has_answer(status))
        return status;
    if (!few) {
        MFS_TRY(select_points(&s[1], r, true, pool));
        s[1].samples = s[0].samples; /* for the scale */
        MFS_TRY(observe(&s[1], &refiner->at.answer, values, values));
    }
    write_values(&s[!few], values);
    write_inside(r, refiner->at.answer.solution.outputs, inside);
    return status;
}

mfs_status mfs_find_fields(mfs_refiner *refiner, int32_t count, const double *points,
                           double *values, int64_t *inside) {
    request r = {&refiner->job, count, points, NULL, NULL, values};
    mfs_pool pool = {0};
    selection s[2] = {{0}, {0}};
    const mfs_status status = mfs_release(&pool, evaluate(refiner, &r, inside, s, &pool));
    mfs_release(&s[0].probe.pool, MFS_OK);
    mfs_release(&s[1].probe.pool, MFS_OK);
    return status;
}
