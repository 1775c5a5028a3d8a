#include "lubrication/table.h"

#include "base/chores.h"
#include "base/machine.h"
#include "base/random.h"
#include "lubrication/spheres.h"

#include <stdlib.h>

enum { GAP_NODES = 4, RATIO_NODES = 4, STENCIL = GAP_NODES * RATIO_NODES };

/* The size of side 0 and the gap are in steps of their logarithms. Degrees of 0 are the exact pair,
 * and any others its correction. */
typedef struct {
    int16_t size, gap;
    uint8_t degree[2];
    bool wall, exacting;
} key;

struct mfs_sphere_node {
    key key;
    const mfs_close_pair *example; /* one that has its modes; NULL once it is built */
    mfs_reduced reduced;
};

static uint64_t bits_of(key k) {
    return (uint64_t)(uint16_t)k.size << 48 | (uint64_t)(uint16_t)k.gap << 32 |
           (uint64_t)k.degree[0] << 16 | (uint64_t)k.degree[1] << 8 | 2U * k.wall | k.exacting;
}

static struct mfs_sphere_node **slot_of(const mfs_sphere_table *table, key k) {
    uint64_t at = mfs_hash(bits_of(k));
    for (;; at++) {
        struct mfs_sphere_node **slot = &table->slot[at & (uint64_t)(table->capacity - 1)];
        if (!*slot || bits_of((*slot)->key) == bits_of(k))
            return slot;
    }
}

/* Each step leaves about a tenth of the error in what grows as one over the gap, or as the cube of
 * the size. */
void mfs_sphere_table_begin(mfs_sphere_table *table, double error) {
    if (table->error == error)
        return;
    mfs_sphere_table_release(table);
    table->error = error;
    table->gap_step = 1.4 * pow(error, 1.0 / GAP_NODES);
    table->size_step = 0.9 * pow(error, 1.0 / RATIO_NODES);
}

static bool is_unequal(const mfs_close_pair *pair) {
    return !pair->first && pair->particle[0].size != 1;
}

int mfs_sphere_table_nodes(const mfs_close_pair *pair) {
    return is_unequal(pair) ? STENCIL : GAP_NODES;
}

/* Lagrange's weights of the n whole numbers round x. Returns the first of those. */
static int lagrange(int n, double x, double *weight) {
    const int first = (int)floor(x) - (n - 1) / 2;
    for (int k = 0; k < n; k++) {
        weight[k] = 1;
        for (int j = 0; j < n; j++)
            weight[k] *= j == k ? 1 : (x - first - j) / (k - j);
    }
    return first;
}

/* Returns the number of nodes. */
static int find_stencil(const mfs_sphere_table *table, const mfs_close_pair *pair,
                        key keys[STENCIL], double weights[STENCIL]) {
    const int sizes = is_unequal(pair) ? RATIO_NODES : 1;
    double by_gap[GAP_NODES], by_size[RATIO_NODES] = {1};
    const int gap = lagrange(GAP_NODES, log(pair->gap) / table->gap_step, by_gap),
              size = sizes > 1 ? lagrange(RATIO_NODES,
                                          log(pair->particle[0].size) / table->size_step, by_size)
                               : 0;
    for (int k = 0; k < sizes * GAP_NODES; k++) {
        keys[k] = (key){
            (int16_t)(size + k / GAP_NODES),
            (int16_t)(gap + k % GAP_NODES),
            {(uint8_t)(pair->first ? 0 : pair->modes[0]->degree), (uint8_t)pair->modes[1]->degree},
            pair->first,
            pair->exacting};
        weights[k] = by_size[k / GAP_NODES] * by_gap[k % GAP_NODES];
    }
    return sizes * GAP_NODES;
}

static key exact_of(key k) {
    k.degree[0] = k.degree[1] = 0;
    return k;
}

static mfs_status enlarge(mfs_sphere_table *table) {
    mfs_sphere_table larger = {.capacity = MFS_MAX(64, 2 * table->capacity)};
    if (!(larger.slot = calloc((size_t)larger.capacity, sizeof(struct mfs_sphere_node *))))
        return MFS_NO_MEMORY;
    for (int64_t k = 0; k < table->capacity; k++)
        if (table->slot[k])
            *slot_of(&larger, table->slot[k]->key) = table->slot[k];
    free((void *)table->slot);
    table->slot = larger.slot;
    table->capacity = larger.capacity;
    return MFS_OK;
}

static mfs_status add_node(mfs_sphere_table *table, key k, const mfs_close_pair *example) {
    if (2 * table->count >= table->capacity)
        MFS_TRY(enlarge(table));
    struct mfs_sphere_node **slot = slot_of(table, k);
    if (*slot)
        return MFS_OK;
    if (!(*slot = MFS_TAKE(&table->pool, 1, struct mfs_sphere_node)))
        return MFS_NO_MEMORY;
    (*slot)->key = k;
    (*slot)->example = example;
    table->count++;
    table->unfilled = true;
    return k.degree[1] > 0 ? add_node(table, exact_of(k), example) : MFS_OK;
}

mfs_status mfs_sphere_table_request(mfs_sphere_table *table, const mfs_close_pair *pair) {
    key keys[STENCIL];
    double weights[STENCIL];
    for (int k = find_stencil(table, pair, keys, weights) - 1; k >= 0; k--)
        MFS_TRY(add_node(table, keys[k], pair));
    return MFS_OK;
}

static mfs_status build_node(const mfs_sphere_table *table, struct mfs_sphere_node *node) {
    mfs_close_pair pair = *node->example;
    pair.gap = exp(table->gap_step * node->key.gap);
    pair.particle[0].size = exp(table->size_step * node->key.size);
    for (int side = pair.first; side < 2; side++)
        pair.particle[side].centre =
            v3(0, 0, (2 * side - 1) * (pair.particle[side].size + pair.gap / (2 - pair.first)));
    if (node->key.degree[1] == 0)
        return mfs_exact_spheres(&pair, table->error, &node->reduced);
    mfs_reduced coarse;
    MFS_TRY(mfs_coarse_spheres(&pair, &coarse));
    node->reduced = (*slot_of(table, exact_of(node->key)))->reduced;
    mfs_reduced_add(&node->reduced, -1, &coarse);
    return MFS_OK;
}

static mfs_status build_nodes(const void *table, const mfs_chore *chores, int64_t count) {
    int worst = MFS_OK;
#pragma omp parallel for schedule(dynamic) reduction(max : worst) if (count > 1 && mfs_may_fork())
    for (int64_t k = 0; k < count; k++) {
        const int status = (int)build_node(table, chores[k].item);
        worst = MFS_MAX(worst, status);
    }
    return (mfs_status)worst;
}

/* The exact pairs, and then the corrections, which need them. */
static mfs_status fill(const mfs_sphere_table *table, mfs_team *team, mfs_pool *scratch) {
    mfs_chore *chores = MFS_TAKE(scratch, table->count, mfs_chore);
    for (int corrections = 0; corrections < 2 && chores; corrections++) {
        int64_t count = 0;
        for (int64_t k = 0; k < table->capacity; k++) {
            struct mfs_sphere_node *node = table->slot[k];
            if (node && node->example && (node->key.degree[1] > 0) == corrections)
                chores[count++] =
                    (mfs_chore){bits_of(node->key), node, &node->reduced, sizeof node->reduced};
        }
        MFS_TRY(mfs_do_chores(team, chores, count, build_nodes, table));
        for (int64_t k = 0; k < count; k++)
            ((struct mfs_sphere_node *)chores[k].item)->example = NULL;
    }
    return MFS_OK;
}

mfs_status mfs_sphere_table_fill(mfs_sphere_table *table, mfs_team *team) {
    if (!mfs_team_any(team, table->unfilled))
        return MFS_OK;
    mfs_pool scratch = {0};
    const mfs_status status = mfs_release(&scratch, fill(table, team, &scratch));
    table->unfilled = false;
    if (status != MFS_OK)
        mfs_sphere_table_release(table);
    return status;
}

void mfs_sphere_table_read(const mfs_sphere_table *table, const mfs_close_pair *pair, double share,
                           mfs_reduced *correction) {
    key keys[STENCIL];
    double weights[STENCIL];
    *correction = (mfs_reduced){0};
    for (int k = find_stencil(table, pair, keys, weights) - 1; k >= 0; k--)
        mfs_reduced_add(correction, share * weights[k], &(*slot_of(table, keys[k]))->reduced);
}

void mfs_sphere_table_release(mfs_sphere_table *table) {
    free((void *)table->slot);
    mfs_release(&table->pool, MFS_OK);
    *table = (mfs_sphere_table){.moving = table->moving};
}
