#include "sum/product.h"

#include "base/machine.h"

#include <string.h>

/* One product: strengths go down the levels, meet in the tree and in near pairs, and the values
 * come back up. */
typedef struct {
    const mfs_product *product;
    const mfs_plan *plan;
    const mfs_kernels *kernels;
    int order;
    mfs_route route;
    const double *given;
    double *x, *outputs;
} pass;

static size_t multipole_bytes(const mfs_plan *plan, const mfs_accuracy *finest) {
    return mfs_expansion_bytes(&plan->physics, finest->order,
                               finest->kernels->real_size);
}

static bool has_far_pairs(const mfs_scene *scene) {
    return scene->first[scene->count] < (int64_t)scene->count * (scene->count - 1);
}

double mfs_product_bytes(const mfs_plan *plan, const mfs_accuracy *finest) {
    return (double)plan->strengths * (double)finest->kernels->real_size +
           (double)plan->far_values * sizeof(double) +
           (double)plan->scene->tree.count * (double)multipole_bytes(plan, finest);
}

mfs_status mfs_product_prepare(mfs_product *product, const mfs_plan *plan,
                               const mfs_accuracy *finest) {
    *product = (mfs_product){.plan = plan};
    mfs_pool *pool = &product->pool;
    product->strengths = mfs_take(pool, plan->strengths, finest->kernels->real_size);
    if (!has_far_pairs(plan->scene))
        return pool->failed ? MFS_NO_MEMORY : MFS_OK;
    product->far_values = MFS_TAKE(pool, plan->far_values, double);
    product->amplitude = MFS_TAKE(pool, plan->scene->tree.count, float);
    product->multipoles = mfs_take(pool, plan->scene->tree.count, multipole_bytes(plan, finest));
    return mfs_harmonics_build(&product->tables, finest->order, pool);
}

static void *strengths_of(const pass *p, const mfs_slot *slot, int level) {
    return (char *)p->product->strengths +
           (size_t)mfs_strengths_at(p->plan, slot, p->route, level) * p->kernels->real_size;
}

/* The chunk's columns of what is given, or NULL. */
static const double *gather_given(const pass *p, const mfs_chunk *chunk, double *columns) {
    const size_t modes = (size_t)p->plan->physics.modes;
    for (int k = 0; k < chunk->count && p->given; k++)
        memcpy(columns + k * modes, p->given + p->plan->member[chunk->first + k] * modes,
               modes * sizeof(double));
    return p->given ? columns : NULL;
}

/* Two matrices that take turns to hold a chunk's fields on one level after another. */
static mfs_blocks on_level(const pass *p, const mfs_chunk *chunk, const mfs_points *points,
                           double *data) {
    return (mfs_blocks){points->images, mfs_width(&p->plan->physics, points) * points->count, chunk->count,
                        data};
}

static mfs_status send_chunk(void *context, const mfs_chunk *chunk) {
    const pass *p = context;
    const mfs_slot *first = mfs_chunk_slot(p->plan, chunk, 0);
    const mfs_response *response = first->response;
    const mfs_blocks x = mfs_chunk_unknowns(p->plan, chunk, p->x);
    mfs_blocks strengths = on_level(p, chunk, mfs_sources(response, first->top), NULL);
    const int64_t room = (int64_t)mfs_length(&strengths) * strengths.columns;
    mfs_pool scratch = {0};
    double *turns = MFS_TAKE(&scratch, 2 * room, double), given[MFS_MAX_MODES * chunk->count];
    if (scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
    strengths.data = turns;
    const mfs_status status =
        mfs_response_apply(response, &x, gather_given(p, chunk, given), &strengths, NULL);
    for (int l = first->top; l >= chunk->lowest[p->route]; l--) {
        const mfs_points *points = mfs_sources(response, l);
        if (l < first->top) {
            const mfs_blocks finer = strengths;
            strengths = on_level(p, chunk, points, turns + (first->top - l) % 2 * room);
            mfs_blocks_multiply("NN", 1, &response->body->level[l + 1]->down, &finer, 0, &strengths);
        }
        for (int k = 0; k < chunk->count; k++) {
            const mfs_slot *slot = mfs_chunk_slot(p->plan, chunk, k);
            if (slot->used[p->route] >> l & 1)
                mfs_unfold(mfs_width(&p->plan->physics, points), points, mfs_column(&strengths, k),
                           p->kernels->precision, strengths_of(p, slot, l));
        }
    }
    return mfs_release(&scratch, status);
}

static void expand_leaf(void *context, const mfs_node *leaf, void *multipole) {
    const pass *p = context;
    const mfs_slot *slot = &p->plan->slot[leaf->first];
    const mfs_particle *particle = &p->plan->scene->particle[leaf->first];
    p->kernels->expand(p->plan->physics.equation, &p->product->tables, p->order,
                       &mfs_sources(slot->response, slot->far[p->route])->cloud,
                       strengths_of(p, slot, slot->far[p->route]), &particle->rotation, particle->size,
                       multipole);
}

static void evaluate_leaf(void *context, const mfs_node *leaf, const void *local,
                          const int32_t *near, int64_t near_count) {
    (void)near, (void)near_count; /* the scene lists these */
    const pass *p = context;
    const mfs_slot *slot = &p->plan->slot[leaf->first];
    const mfs_points *points = mfs_targets(slot->response, slot->far[p->route]);
    const mfs_cloud *targets = &points->cloud;
    double *values = p->product->far_values + slot->far_values;
    memset(values, 0, (size_t)mfs_width(&p->plan->physics, points) * targets->stride * sizeof *values);
    p->kernels->evaluate(p->plan->physics.equation, &p->product->tables, p->order, local, targets,
                         &p->plan->scene->particle[leaf->first].rotation, values);
}

/* Adds to `folded` all that particle i receives on one level. */
static void receive(const pass *p, int32_t i, int level, double *folded) {
    const mfs_plan *plan = p->plan;
    const mfs_scene *scene = plan->scene;
    const mfs_slot *slot = &plan->slot[i];
    const mfs_points *targets = mfs_targets(slot->response, level);
    double values[mfs_width(&plan->physics, targets) * targets->cloud.stride];
    if (level == slot->far[p->route] && p->product->far_values)
        memcpy(values, p->product->far_values + slot->far_values, sizeof values);
    else
        memset(values, 0, sizeof values);
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        if (plan->pair_level[p->route][pair] != level)
            continue;
        const int32_t j = scene->neighbour[pair].other;
        const int their_level = plan->pair_level[p->route][mfs_reverse(scene, pair)];
        const mfs_frame frame = mfs_frame_between(&scene->particle[i], &scene->particle[j]);
        p->kernels->pairs(plan->physics.equation,
                          &mfs_sources(plan->slot[j].response, their_level)->cloud,
                          strengths_of(p, &plan->slot[j], their_level), &targets->cloud, &frame,
                          values);
    }
    mfs_fold_add(mfs_width(&plan->physics, targets), targets, values, folded);
}

static mfs_status receive_chunk(void *context, const mfs_chunk *chunk) {
    const pass *p = context;
    const mfs_slot *first = mfs_chunk_slot(p->plan, chunk, 0);
    const mfs_response *response = first->response;
    const mfs_blocks x = mfs_chunk_unknowns(p->plan, chunk, p->x);
    const int64_t room = (int64_t)mfs_length(&x) * x.columns;
    mfs_pool scratch = {0};
    double *turns = MFS_TAKE(&scratch, 2 * room, double);
    if (scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
    mfs_blocks values = on_level(p, chunk, mfs_targets(response, chunk->lowest[p->route]), turns);
    for (int l = chunk->lowest[p->route]; l <= first->top; l++) {
        if (l > chunk->lowest[p->route]) {
            const mfs_blocks coarser = values;
            values = on_level(p, chunk, mfs_targets(response, l),
                              turns + (l - chunk->lowest[p->route]) % 2 * room);
            mfs_blocks_multiply("TN", 1, &response->body->level[l]->down, &coarser, 0, &values);
        }
#pragma omp parallel for schedule(dynamic) if (chunk->shared && mfs_may_fork())
        for (int k = 0; k < chunk->count; k++)
            if (mfs_chunk_slot(p->plan, chunk, k)->used[p->route] >> l & 1)
                receive(p, p->plan->member[chunk->first + k], l, mfs_column(&values, k));
    }
    for (int64_t i = 0; i < room; i++)
        x.data[i] -= values.data[i];
    return mfs_release(&scratch, MFS_OK);
}

mfs_status mfs_product_apply(const mfs_product *product, const mfs_accuracy *accuracy,
                             const double *given, double *x) {
    const mfs_plan *plan = product->plan;
    pass p = {product, plan, accuracy->kernels, accuracy->order, accuracy->route, given, x, NULL};
    MFS_TRY(mfs_plan_each_chunk(plan, send_chunk, &p));
    if (product->far_values) {
        const mfs_far far = {.physics = plan->physics,
                             .kernels = accuracy->kernels,
                             .tables = &product->tables,
                             .sources = &plan->scene->tree,
                             .targets = &plan->scene->tree,
                             .limit = plan->scene->near_ratio,
                             .order = accuracy->order,
.error = accuracy->error,
.amplitude = product->amplitude,
                             .multipoles = product->multipoles,
                             .context = &p,
                             .expand = expand_leaf,
                             .evaluate = evaluate_leaf};
        mfs_far_gather(&far);
        MFS_TRY(mfs_far_spread(&far));
    }
    return mfs_plan_each_chunk(plan, receive_chunk, &p);
}

static mfs_status read_chunk(void *context, const mfs_chunk *chunk) {
    const pass *p = context;
    const size_t count = (size_t)p->plan->physics.outputs;
    const mfs_blocks x = mfs_chunk_unknowns(p->plan, chunk, p->x);
    double given[MFS_MAX_MODES * chunk->count], outputs[count * chunk->count];
    MFS_TRY(mfs_response_apply(mfs_chunk_slot(p->plan, chunk, 0)->response, &x,
                               gather_given(p, chunk, given), NULL, outputs));
    for (int k = 0; k < chunk->count; k++)
        memcpy(p->outputs + p->plan->member[chunk->first + k] * count, outputs + k * count,
               count * sizeof(double));
    return MFS_OK;
}

mfs_status mfs_read_outputs(const mfs_plan *plan, const double *given, const double *x,
                            double *outputs) {
    pass p = {.plan = plan, .given = given, .x = (double *)x, .outputs = outputs};
    return mfs_plan_each_chunk(plan, read_chunk, &p);
}
