#include "group/span.h"

#include "base/linalg.h"
#include "base/machine.h"
#include "problem/drive.h"

#include <string.h>

/* The polynomials and the slip are so many times as strong as all else, so they are kept whole. */
static const double FAVOUR = 300;

/* The incoming fields on the collocation points, and their principal combinations in each block. */
typedef struct {
    const mfs_fit *fit;
    mfs_blocks fields, vectors;
    double *energy; /* of each of those, rising in each block */
    mfs_pool pool;
} candidates;

static void rescale(const mfs_blocks *fields, int column, double length) {
    double *own = mfs_column(fields, column);
    const double now = sqrt(mfs_dot(mfs_length(fields), own, own));
    for (int k = 0; k < mfs_length(fields) && now > 0; k++)
        own[k] *= length / now;
}

static int monomial_count(int degree) {
    return (degree + 1) * (degree + 2) * (degree + 3) / 6;
}

/* Each monomial along each axis, from this column on. */
static void list_monomials(const candidates *c, int degree, int column, double *plain) {
    const mfs_points *surface = &c->fit->collocation;
    const int components = c->fit->physics.components, side = degree + 1;
    const size_t stride = (size_t)surface->cloud.stride;
    for (int k = 0; k < side * side * side * components; k++) {
        const int power[3] = {k % side, k / side % side, k / side / side % side};
        if (power[0] + power[1] + power[2] > degree)
            continue;
        double *along = (double *)memset(plain, 0, 3 * stride * sizeof *plain) +
                        k / (side * side * side) * stride;
        for (int i = 0; i < surface->cloud.count; i++) {
            const vec3 x = mfs_point(surface, i);
            along[i] = 1;
            for (int axis = 0; axis < 3; axis++)
                for (int n = 0; n < power[axis]; n++)
                    along[i] *= x.e[axis];
        }
        mfs_fold_add(components, surface, plain, mfs_column(&c->fields, column++));
    }
}

static mfs_status list_fields(candidates *c, const mfs_job *job, int32_t i,
                              const mfs_span_rule *rule) {
    const mfs_physics *physics = &job->physics;
    const mfs_form *form = &job->scene->particle[i].form;
    const mfs_points *surface = &c->fit->collocation;
    mfs_pool *pool = &c->pool;
    mfs_points round;
    MFS_TRY(
        form->kind->sample(form, (mfs_sampling){rule->round, rule->height, false}, pool, &round));
    const int first = physics->components * round.count,
              last = first + physics->components * monomial_count(rule->degree);
    double *plain = MFS_TAKE(pool, 3 * surface->cloud.stride, double);
    c->fields = mfs_fields_take(pool, physics, surface, last + 1);
    if (pool->failed)
        return MFS_NO_MEMORY;
    const int64_t length = mfs_length(&c->fields);
    mfs_green_blocks(physics, surface, &round, &c->fields);
    list_monomials(c, rule->degree, first, plain);
    if (mfs_span_is_private(job))
        MFS_TRY(mfs_drive_fold(job, i, surface, pool, mfs_column(&c->fields, last)));
    const double strength = sqrt(mfs_dot(length * first, c->fields.data, c->fields.data));
    for (int k = first; k <= last; k++)
        rescale(&c->fields, k, FAVOUR * strength);
    return MFS_OK;
}

/* In the norm of the energy, a point counts as its spacing. */
static void rank_block(const candidates *c, int block, double *room) {
    const mfs_points *surface = &c->fit->collocation;
    const int n = c->fields.columns, rows = c->fields.rows;
    double *weighted = room, *gram = room + (ptrdiff_t)rows * n, weight[surface->count];
    for (int k = 0; k < surface->count; k++)
        weight[k] = sqrt(sqrt(v3_norm(surface->normal[k])));
    for (ptrdiff_t j = 0; j < n; j++)
        for (int k = 0; k < rows; k++)
            weighted[j * rows + k] =
                weight[k % surface->count] * mfs_block_column(&c->fields, block, (int)j)[k];
    mfs_gram_add(n, rows, 1, weighted, rows, gram, n);
    mfs_eigenvectors(n, gram, c->energy + (ptrdiff_t)block * n, gram + (ptrdiff_t)n * n);
    for (ptrdiff_t j = 0; j < n; j++)
        for (int k = 0; k < n; k++)
            mfs_block_column(&c->vectors, block, n - 1 - (int)j)[k] =
                gram[j * n + k] / sqrt(fmax(1e-300, c->energy[block * n + j]));
}

static mfs_status rank(candidates *c) {
    const int64_t n = c->fields.columns, blocks = c->fields.count,
                  each = (c->fields.rows + n + MFS_EIGEN_WORK) * n;
    mfs_pool *pool = &c->pool;
    double *room = MFS_TAKE(pool, blocks * each, double);
    c->energy = MFS_TAKE(pool, blocks * n, double);
    c->vectors = mfs_blocks_take(pool, (int)blocks, (int)n, (int)n);
    if (pool->failed)
        return MFS_NO_MEMORY;
    MFS_SHARED_LOOP(blocks > 1, static,
                    for (int b = 0; b < blocks; b++) rank_block(c, b, room + b * each));
    return MFS_OK;
}

/* Returns the most that any block takes. */
static int choose(const candidates *c, int wanted, mfs_span *span) {
    const ptrdiff_t n = c->fields.columns;
    int taken[8] = {0}, widest = 0;
    for (int k = 0; k < wanted; k++) {
        int best = 0;
        double most = 0;
        for (int b = 0; b < c->fields.count; b++) {
            const double next = taken[b] < n ? c->energy[(b + 1) * n - 1 - taken[b]] : 0;
            best = next > most ? b : best;
            most = fmax(most, next);
        }
        taken[best] += most > 0;
        widest = MFS_MAX(widest, taken[best]);
    }
    for (int b = 0; b < c->fields.count; b++)
        span->count = span->first[b + 1] = span->first[b] + taken[b];
    return widest;
}

static mfs_status answer(candidates *c, int widest, mfs_span *span, mfs_pool *pool) {
    const mfs_fit *fit = c->fit;
    const mfs_blocks vectors = mfs_columns(&c->vectors, 0, widest),
                     data = mfs_fields_take(&c->pool, &fit->physics, &fit->collocation, widest);
    span->strengths = mfs_fields_take(pool, &fit->physics, &fit->proxy, widest);
    MFS_TRY(c->pool.failed
                ? MFS_NO_MEMORY
                : mfs_points_begin(&span->proxy, fit->proxy.count, fit->proxy.images, pool));
    memcpy(span->proxy.point, fit->proxy.point, (size_t)fit->proxy.count * sizeof(vec3));
    MFS_TRY(mfs_points_finish(&span->proxy, pool));
    span->proxy.cloud.flux = fit->proxy.cloud.flux;
    mfs_blocks_multiply("NN", 1, &c->fields, &vectors, 0, &data);
    MFS_TRY(mfs_lsq_solve(&fit->inverse, &data, &span->strengths));
    const int components = fit->physics.components, length = mfs_length(&span->strengths);
    span->loads = MFS_TAKE(pool, components * span->count, double);
    for (int b = 0; b < data.count && span->loads; b++)
        mfs_gemm("TN", components, span->first[b + 1] - span->first[b], span->strengths.rows, 1,
                 mfs_block(&fit->moments, b), length, mfs_block(&span->strengths, b), length, 0,
                 span->loads + (ptrdiff_t)components * span->first[b], components);
    return span->loads ? MFS_OK : MFS_NO_MEMORY;
}

static mfs_status build(candidates *c, mfs_span *span, const mfs_job *job, int32_t i,
                        const mfs_span_rule *rule, mfs_pool *pool) {
    const mfs_form *form = &job->scene->particle[i].form;
    MFS_TRY(list_fields(c, job, i, rule));
    MFS_TRY(rank(c));
    MFS_TRY(answer(c, choose(c, rule->count, span), span, pool));
    return form->kind->sample(form, (mfs_sampling){rule->surface, 0, true}, pool, &span->surface);
}

mfs_status mfs_span_build(mfs_span *span, const mfs_fit *fit, const mfs_job *job, int32_t i,
                          const mfs_span_rule *rule, mfs_pool *pool) {
    candidates c = {.fit = fit};
    *span = (mfs_span){0};
    return mfs_release(&c.pool, build(&c, span, job, i, rule, pool));
}

void mfs_span_fields(const mfs_span *span, int height, const double *green, double *fields) {
    const mfs_blocks *s = &span->strengths;
    for (int b = 0; b < s->count; b++)
        mfs_gemm("NN", height, span->first[b + 1] - span->first[b], s->rows, 1,
                 green + (ptrdiff_t)b * s->rows * height, height, mfs_block(s, b), mfs_length(s), 0,
                 fields + (ptrdiff_t)span->first[b] * height, height);
}

mfs_status mfs_span_strengths(const mfs_span *span, const double *amplitudes, ptrdiff_t stride,
                              double *strengths) {
    const mfs_blocks *s = &span->strengths;
    const mfs_cloud *cloud = &span->proxy.cloud;
    const int width = mfs_length(s) / cloud->count;
    mfs_pool pool = {0};
    double *folded = MFS_TAKE(&pool, mfs_length(s), double),
           *plain = MFS_TAKE(&pool, width * cloud->stride, double);
    if (pool.failed)
        return mfs_release(&pool, MFS_NO_MEMORY);
    for (int b = 0; b < s->count; b++)
        for (int k = span->first[b]; k < span->first[b + 1]; k++)
            mfs_subtract(s->rows, -amplitudes[k], mfs_block_column(s, b, k - span->first[b]),
                         folded + (ptrdiff_t)b * s->rows);
    mfs_unfold(width, &span->proxy, folded, MFS_DOUBLE, plain);
    for (ptrdiff_t c = 0; c < width; c++)
        memcpy(strengths + c * stride, plain + c * cloud->stride,
               (size_t)cloud->count * sizeof *plain);
    return mfs_release(&pool, MFS_OK);
}
