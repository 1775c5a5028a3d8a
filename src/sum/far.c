#include "sum/far.h"

#include "base/machine.h"
#include "domain/wall.h"
#include "sum/traversal.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

/* A node's local expansion, and the source nodes that it leaves to its children. */
typedef struct inheritance {
    const mfs_node *node;
    mfs_source_list sources;
    int heirs; /* children that have not read it yet */
    double local[];
} inheritance;

static size_t expansion_bytes(const mfs_far *far) {
    return mfs_expansion_bytes(&far->physics, far->order, far->kernels->real_size);
}

static void *multipole_of(const mfs_far *far, int32_t node) {
    return mfs_far_multipole(far, mfs_far_place(far, node, false));
}

/* Subtrees of at most this many members are one thread's work. */
static int32_t grain(int32_t members) {
    return MFS_MAX(4, members / (32 * mfs_thread_count()));
}

static mfs_transfer transfer_to(const mfs_ball *to, const mfs_ball *from, const void *expansion,
                                int order) {
    return (mfs_transfer){expansion, v3_sub(to->centre, from->centre), from->radius, order, order,
                          0};
}

/* Fixes the gauge of a new expansion, and finds its amplitude: the least A such that the terms of
 * degree n are within A (core / radius)^n. */
static void finish(const mfs_far *far, int32_t at, bool mirrored) {
    const mfs_node *node = &far->sources->node[at];
    void *multipole = mfs_far_multipole(far, mfs_far_place(far, at, mirrored));
    if (far->physics.equation == MFS_STOKES)
        far->kernels->fix_gauge(far->tables, far->order, multipole);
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
    far->amplitude[mfs_far_place(far, at, mirrored)] = (float)sqrt(largest);
}

static void reflect_all(const mfs_far *far) {
#pragma omp parallel for schedule(dynamic, 64) if (mfs_may_fork())
    for (int32_t at = 0; at < far->sources->count; at++) {
        if (mfs_place_of(far->part, at) < 0)
            continue;
        const mfs_ball *ball = &far->sources->node[at].ball;
        mfs_reflect_multipole(far->physics.equation, far->kernels->precision, far->order,
                              ball->centre.e[2] / ball->radius, multipole_of(far, at),
                              mfs_far_multipole(far, mfs_far_place(far, at, true)));
        finish(far, at, true);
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
    finish(far, at, false);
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
        finish(up->far, at, false);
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

/* Starts the root's local expansion with the images that are too remote to be listed. */
static mfs_status add_remote(const mfs_far *far, const mfs_source_list *roots, inheritance *own) {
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
    mfs_traversal *workspaces;
} downward;

static bool is_wanted(const downward *down, int32_t at) {
    return mfs_node_meets(&down->targets->node[at], down->begin, down->end);
}

/* A node with no parent starts from the source nodes `roots`. */
static void spread(const downward *down, int32_t at, inheritance *parent, mfs_source_list roots) {
    const mfs_far *far = down->far;
    const mfs_node *node = &down->targets->node[at];
    if (!is_wanted(down, at))
        return;
    mfs_traversal *work = &down->workspaces[omp_get_thread_num()];
    inheritance *own = calloc(1, sizeof *own + expansion_bytes(far));
    work->failed |= !own;
    if (own) {
        own->node = node;
        own->heirs =
            node->child ? is_wanted(down, node->child) + is_wanted(down, node->child + 1) : 1;
        work->failed |= !parent && add_remote(far, &roots, own) != MFS_OK;
        if (mfs_traverse(far, node, parent ? &parent->sources : &roots, work, &own->sources))
            far->kernels->translate(far->physics.equation, far->tables, MFS_MULTIPOLE_TO_LOCAL,
                                    work->sorted, work->count, node->ball.radius, own->local);
        else
            work->failed = true;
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
    mfs_source_list all = {.count = (int64_t)count * far->domain->image_count};
    all.node = MFS_TAKE(&pool, all.count, mfs_source);
    down->workspaces = MFS_TAKE(&pool, threads, mfs_traversal);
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
        mfs_traversal_release(&down->workspaces[t]);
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
    return (mfs_bytes){far->amplitude + mfs_far_place(far, node, false), sizeof(float)};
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
