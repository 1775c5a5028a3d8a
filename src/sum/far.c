#include "sum/far.h"

#include "base/machine.h"
#include "domain/wall.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    mfs_source *node;
    int64_t count, capacity;
} node_list;

/* One thread's scratch. No task is switched while it is in use. */
typedef struct {
    mfs_transfer *found, *sorted;
    int64_t count, found_capacity, sorted_capacity;
    bool failed;
    char own_cache_line[64];
} workspace;

/* A node's local expansion, and the source nodes that it leaves to its children. */
typedef struct inheritance {
    const mfs_node *node;
    node_list sources;
    int heirs; /* children that have not read it yet */
    double local[];
} inheritance;

static size_t expansion_bytes(const mfs_far *far) {
    return mfs_expansion_bytes(&far->physics, far->order, far->kernels->real_size);
}

static int64_t place_of(const mfs_far *far, int32_t node, bool mirrored) {
    return mfs_place_of(far->part, node) + (int64_t)mirrored * far->part->places;
}

static void *multipole_at(const mfs_far *far, int64_t place) {
    return (char *)far->multipoles + (size_t)place * expansion_bytes(far);
}

static void *multipole_of(const mfs_far *far, int32_t node) {
    return multipole_at(far, place_of(far, node, false));
}

/* Subtrees of at most this many members are one thread's work. */
static int32_t grain(int32_t members) {
    return MFS_MAX(4, members / (32 * mfs_thread_count()));
}

static mfs_transfer transfer_to(const mfs_ball *to, const mfs_ball *from, const void *expansion,
                                int order) {
    return (mfs_transfer){expansion, v3_sub(to->centre, from->centre), from->radius, order, 0};
}

/* The least A such that the terms of degree n are within A (core / radius)^n. */
static void measure(const mfs_far *far, int32_t at, bool mirrored) {
    const mfs_node *node = &far->sources->node[at];
    const void *multipole = multipole_at(far, place_of(far, at, mirrored));
    const int width = far->physics.potentials;
    const double growth = pow(node->ball.radius / node->core, 2);
    double largest = 0, scale = 1;
    for (int n = 0; n <= far->order; n++, scale *= growth) {
        double square = 0;
        for (int k = width * n * n; k < width * (n + 1) * (n + 1); k++) {
            const double term = far->kernels->precision == MFS_SINGLE
                                    ? ((const float *)multipole)[k]
                                    : ((const double *)multipole)[k];
            square += term * term;
        }
        largest = MFS_MAX(largest, square * scale);
    }
    far->amplitude[place_of(far, at, mirrored)] = (float)sqrt(largest);
}

static void reflect_all(const mfs_far *far) {
#pragma omp parallel for schedule(dynamic, 64) if (mfs_may_fork())
    for (int32_t at = 0; at < far->sources->count; at++) {
        if (mfs_place_of(far->part, at) < 0)
            continue;
        const mfs_ball *ball = &far->sources->node[at].ball;
        mfs_reflect_multipole(far->physics.equation, far->kernels->precision, far->order,
                              ball->centre.e[2] / ball->radius, multipole_of(far, at),
                              multipole_at(far, place_of(far, at, true)));
        measure(far, at, true);
    }
}

static void merge_children(const mfs_far *far, int32_t at) {
    const mfs_node *nodes = far->sources->node, *node = &nodes[at];
    mfs_transfer children[2];
    for (int k = 0; k < 2; k++)
        children[k] = transfer_to(&node->ball, &nodes[node->child + k].ball,
                                  multipole_of(far, node->child + k), far->order);
    memset(multipole_of(far, at), 0, expansion_bytes(far));
    far->kernels->translate(far->physics.equation, far->tables, MFS_MULTIPOLE_TO_MULTIPOLE,
                            children, 2, node->ball.radius, multipole_of(far, at));
    measure(far, at, false);
}

typedef struct {
    const mfs_far *far;
    mfs_expand_leaf *expand;
    void *context;
    int32_t grain;
} upward;

/* Forms the multipole expansions below `at`, except in subtrees of at most `done` members. */
static void gather(const upward *up, int32_t at, int32_t done) {
    const mfs_node *node = &up->far->sources->node[at];
    if (node->count <= done)
        return;
    if (node->child) {
        gather(up, node->child, done);
        gather(up, node->child + 1, done);
        merge_children(up->far, at);
    } else {
        up->expand(up->context, node, multipole_of(up->far, at));
        measure(up->far, at, false);
    }
}

static void gather_subtrees(const upward *up, int32_t at) {
    const mfs_node *node = &up->far->sources->node[at];
    if (node->count <= up->grain) {
#pragma omp task
        gather(up, at, 0);
    } else if (node->child) {
        gather_subtrees(up, node->child);
        gather_subtrees(up, node->child + 1);
    }
}

void mfs_far_gather(const mfs_far *far, mfs_expand_leaf *expand, void *context) {
    const mfs_part *part = far->part;
    const upward up = {far, expand, context, grain(part->places / 2)};
#pragma omp parallel if (mfs_may_fork())
    {
#pragma omp single
        for (int32_t k = 0; k < part->root_count; k++)
            gather_subtrees(&up, part->root[k]);
#pragma omp single
        for (int32_t k = 0; k < part->root_count; k++)
            gather(&up, part->root[k], up.grain);
    }
}

static void keep_node(node_list *list, mfs_source node, workspace *work) {
    mfs_source *grown = list->count < list->capacity ? list->node
                                                     : mfs_grow(list->node, &list->capacity,
                                                                list->count + 64, sizeof *grown);
    work->failed |= !grown;
    if (grown)
        (list->node = grown)[list->count++] = node;
}

static void keep_transfer(workspace *work, mfs_transfer transfer) {
    mfs_transfer *grown =
        work->count < work->found_capacity
            ? work->found
            : mfs_grow(work->found, &work->found_capacity, work->count + 1, sizeof *grown);
    work->failed |= !grown;
    if (grown)
        (work->found = grown)[work->count++] = transfer;
}

/* Within 0.005, from the bits of a positive float. */
static float rough_log2(float x) {
    int32_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    const float fraction = (float)(bits & 0x7fffff) * 0x1p-23F;
    return (float)((bits >> 23) - 127) + fraction + 0.346F * fraction * (1 - fraction);
}

/* The order that brings a source's field to a target within the error, or one over the highest. */
static int order_needed(const mfs_far *far, const mfs_node *target, const mfs_node *source,
                        vec3 offset, float amplitude) {
    const float distance = sqrtf((float)v3_square(offset));
    const float ratio =
        MFS_MAX(target->core, source->core) / (distance - MFS_MIN(target->core, source->core));
    /* Stokes flow is a gradient of its expansion, which costs an order. */
    const float digits = far->error > 0 ? rough_log2(amplitude / (distance * (float)far->error) + 1)
                                        : (float)far->order * -rough_log2((float)far->limit);
    const int order =
        (int)MFS_MIN(digits / -rough_log2(ratio), 99.0F) + (far->physics.equation == MFS_STOKES);
    return MFS_MIN(MFS_MAX(order, 1), far->order + 1);
}

/* Each source is translated now, opened if it is the larger, or left to the target's children. */
static void sort_out(const mfs_far *far, const node_list *sources, inheritance *own,
                     workspace *work) {
    const mfs_node *target = own->node;
    work->count = 0;
    for (int64_t next = 0; next < sources->count; next++) {
        int32_t stack[MFS_TREE_DEPTH + 1];
        const mfs_image *image = &far->domain->image[sources->node[next].image];
        stack[0] = sources->node[next].node;
        for (int pending = 1; pending > 0;) {
            const int32_t at = stack[--pending];
            const mfs_node *source = &far->sources->node[at];
            const vec3 offset = mfs_separation(image, target->ball.centre, source->ball.centre);
            const int64_t place = place_of(far, at, image->mirrored);
            const bool apart = mfs_balls_apart(&target->ball, image, &source->ball, far->limit);
            const int order =
                apart ? order_needed(far, target, source, offset, far->amplitude[place]) : 0;
            const bool opens = source->child && mfs_place_of(far->part, source->child) >= 0;
            if (apart && (order <= far->order || !(opens || target->child))) {
                keep_transfer(work,
                              (mfs_transfer){multipole_at(far, place), offset, source->ball.radius,
                                             MFS_MIN(order, far->order), 0});
            } else if (opens && (!target->child || source->ball.radius > target->ball.radius)) {
                stack[pending++] = source->child + 1;
                stack[pending++] = source->child;
            } else {
                keep_node(&own->sources, (mfs_source){at, sources->node[next].image}, work);
            }
        }
    }
}

static void translate_found(const mfs_far *far, inheritance *own, workspace *work) {
    mfs_transfer *sorted =
        mfs_grow(work->sorted, &work->sorted_capacity, work->count, sizeof *sorted);
    work->failed |= !sorted;
    if (!sorted)
        return;
    work->sorted = sorted;
    int64_t start[MFS_MAX_ORDER + 2] = {0}; /* a counting sort, highest order first */
    for (int64_t i = 0; i < work->count; i++)
        start[MFS_MAX_ORDER + 1 - work->found[i].order]++;
    for (int k = 0; k <= MFS_MAX_ORDER; k++)
        start[k + 1] += start[k];
    for (int64_t i = 0; i < work->count; i++)
        sorted[start[MFS_MAX_ORDER - work->found[i].order]++] = work->found[i];
    far->kernels->translate(far->physics.equation, far->tables, MFS_MULTIPOLE_TO_LOCAL, sorted,
                            work->count, own->node->ball.radius, own->local);
}

/* Starts the root's local expansion with the images that are too remote to be listed. */
static mfs_status add_remote(const mfs_far *far, const node_list *roots, inheritance *own) {
    const mfs_domain *domain = far->domain;
    if (!domain->kind || !domain->kind->add_remote)
        return MFS_OK;
    const int count = mfs_terms(far->order) * far->physics.potentials;
    double terms[2][count];
    memset(terms, 0, sizeof terms);
    for (int64_t k = 0; k < roots->count && roots->node[k].image == 0; k++) {
        const mfs_ball *from = &far->sources->node[roots->node[k].node].ball,
                       *to = &own->node->ball;
        mfs_widen(far->kernels->precision, count, multipole_of(far, roots->node[k].node), terms[0]);
        MFS_TRY(domain->kind->add_remote(domain,
                                         &(mfs_remote_sum){far->physics.equation,
                                                           far->exact,
                                                           far->tables,
                                                           far->order,
                                                           {from->centre, from->radius, terms[0]},
                                                           {to->centre, to->radius, terms[1]}}));
    }
    mfs_narrow(far->kernels->precision, count, terms[1], own->local);
    return MFS_OK;
}

static void leave(inheritance *parent) {
    int heirs = 0;
#pragma omp atomic capture seq_cst
    heirs = --parent->heirs;
    if (heirs == 0) {
        free(parent->sources.node);
        free(parent);
    }
}

typedef struct {
    const mfs_far *far;
    const mfs_tree *targets;
    mfs_evaluate_leaf *evaluate;
    void *context;
    int32_t begin, end; /* the members that are wanted */
    workspace *workspaces;
} downward;

static bool is_wanted(const downward *down, int32_t at) {
    return mfs_node_meets(&down->targets->node[at], down->begin, down->end);
}

/* A node with no parent starts from the source nodes `roots`. */
static void spread(const downward *down, int32_t at, inheritance *parent, node_list roots) {
    const mfs_far *far = down->far;
    const mfs_node *node = &down->targets->node[at];
    if (!is_wanted(down, at))
        return;
    workspace *work = &down->workspaces[omp_get_thread_num()];
    inheritance *own = calloc(1, sizeof *own + expansion_bytes(far));
    work->failed |= !own;
    if (own) {
        own->node = node;
        own->heirs =
            node->child ? is_wanted(down, node->child) + is_wanted(down, node->child + 1) : 1;
        work->failed |= !parent && add_remote(far, &roots, own) != MFS_OK;
        sort_out(far, parent ? &parent->sources : &roots, own, work);
        translate_found(far, own, work);
    }
    if (own && parent) {
        const mfs_transfer inherited =
            transfer_to(&node->ball, &parent->node->ball, parent->local, far->order);
        far->kernels->translate(far->physics.equation, far->tables, MFS_LOCAL_TO_LOCAL, &inherited,
                                1, node->ball.radius, own->local);
    }
    if (parent)
        leave(parent);
    if (own && !node->child) {
        down->evaluate(down->context, node, own->local, own->sources.node, own->sources.count);
        leave(own);
    } else if (own) {
#pragma omp task if (node->count > grain(down->end - down->begin))
        spread(down, node->child, own, roots);
        spread(down, node->child + 1, own, roots);
    }
}

/* From every image of these source nodes. */
static mfs_status spread_all(downward *down, const int32_t *roots, int32_t count) {
    const mfs_far *far = down->far;
    const int threads = mfs_thread_count();
    mfs_pool pool = {0};
    node_list all = {.count = (int64_t)count * far->domain->image_count};
    all.node = MFS_TAKE(&pool, all.count, mfs_source);
    down->workspaces = MFS_TAKE(&pool, threads, workspace);
    if (pool.failed)
        return mfs_release(&pool, MFS_NO_MEMORY);
    for (int64_t k = 0; k < all.count; k++)
        all.node[k] = (mfs_source){roots[k % count], (int32_t)(k / count)};
    if (far->domain->walled)
        reflect_all(far);
#pragma omp parallel if (mfs_may_fork())
#pragma omp single
    spread(down, 0, NULL, all);
    bool failed = false;
    for (int t = 0; t < threads; t++) {
        failed |= down->workspaces[t].failed;
        free(down->workspaces[t].found);
        free(down->workspaces[t].sorted);
    }
    return mfs_release(&pool, failed ? MFS_NO_MEMORY : MFS_OK);
}

mfs_status mfs_far_spread(const mfs_far *far, const mfs_tree *targets, mfs_evaluate_leaf *evaluate,
                          void *context) {
    return spread_all(&(downward){far, targets, evaluate, context, 0, targets->node->count, NULL},
                      far->part->root, far->part->root_count);
}

static mfs_bytes locate_multipole(const void *far, int32_t node) {
    return (mfs_bytes){multipole_of(far, node), expansion_bytes(far)};
}

static mfs_bytes locate_amplitude(const void *context, int32_t node) {
    const mfs_far *far = context;
    return (mfs_bytes){far->amplitude + place_of(far, node, false), sizeof(float)};
}

mfs_status mfs_far_interact(const mfs_far *far, int32_t begin, int32_t end,
                            mfs_evaluate_leaf *evaluate, void *context) {
    MFS_TRY(mfs_exchange_fetch(&far->part->nodes, locate_multipole, far));
    MFS_TRY(mfs_exchange_fetch(&far->part->nodes, locate_amplitude, far));
    for (int32_t k = 0; k < far->part->joint_count; k++)
        merge_children(far, far->part->joint[k]);
    return spread_all(&(downward){far, far->sources, evaluate, context, begin, end, NULL},
                      &(int32_t){0}, 1);
}
