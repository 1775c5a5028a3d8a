#include "lubrication/spheres.h"

#include "base/error.h"
#include "base/machine.h"
#include "lubrication/coarse.h"
#include "resolved/pair.h"

#include <stdlib.h>
#include <string.h>

/* The wall is a held sphere this much larger, which changes a resistance by about its inverse. */
static const double WALL_RADIUS = 3e6;

/* Nor is it more than this times the gap, past which rounding spoils the rings. */
static const double WALL_OVER_GAP = 1e9;

/* Digits (base e) of the rings beyond the error's; the error estimate does not see these. They
 * leave about a fiftieth of it in the squeeze of two spheres. With more, they leave a tenth at the
 * wall. */
static const double EXACTING_DIGITS = 6, WALL_DIGITS = 1.8;

/* Those for free particles, whose motion shows little of an error in a stiff gap. */
static const double FREE_DIGITS = 4.5;

/* The force in a narrow gap is a small difference of velocities over it. Each e-fold below NARROW
 * takes this many more digits to keep that share, against lubrication theory. */
static const double NARROW = 0.01, SQUEEZE_DIGITS = 1.1;

enum { GAP_NODES = 6, RATIO_NODES = 4, STENCIL = GAP_NODES * RATIO_NODES, AROUND = 8 };

/* Compared as bytes. Degrees of 0 are the exact pair, and a size of 0 is the wall. */
typedef struct {
    double degree[2], size, gap; /* the size of side 0, and the gap, over that of side 1 */
    double exacting;
} key;

struct mfs_sphere_node {
    key key;
    const mfs_close_pair *example; /* one that has its modes; NULL once it is built */
    mfs_reduced reduced;
};

static mfs_close_pair pair_at(const mfs_close_pair *example, key k) {
    mfs_close_pair pair = *example;
    pair.gap = k.gap;
    pair.exacting = k.exacting != 0;
    for (int side = pair.first; side < 2; side++) {
        mfs_particle *own = &pair.particle[side];
        pair.modes[side] = pair.modes[side]->axial;
        own->size = side ? 1 : k.size;
        own->rotation = m3_identity();
        own->centre = v3(0, 0, (2 * side - 1) * (own->size + k.gap / (2 - pair.first)));
    }
    return pair;
}

/* ---- The exact pair ---- */

static mfs_status read_case(const mfs_close_pair *pair, const mfs_pair *rings,
                            const mfs_blocks *moved, int which, mfs_pair_outputs *outputs,
                            mfs_pool *pool) {
    const mfs_physics *physics = &pair->physics;
    const mfs_blocks mixture = mfs_blocks_take(pool, moved->count, MFS_PAIR_EXTRA, 2),
                     field = mfs_blocks_take(pool, moved->count, moved->rows, 2);
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int side = pair->first; side < 2; side++) {
        double motion[MFS_MAX_FREEDOMS];
        mfs_case_motion(pair, side, which, motion);
        mfs_freedoms_to_extra(
            physics, motion, &(mfs_ring_layout){.step = mixture.rows, .twin = mfs_length(&mixture)},
            mixture.data + 2 * side);
    }
    mfs_blocks_multiply("NN", 1, moved, &mixture, 0, &field);
    for (int side = pair->first; side < 2; side++) {
        mfs_points points;
        MFS_TRY(mfs_ring_points(&rings->proxy[side], AROUND, false, pool, &points));
        const mfs_ring_layout layout = {&rings->proxy[side], AROUND,      points.count,
                                        physics->potentials, field.count, field.rows,
                                        mfs_length(&field)};
        double strengths[physics->potentials * points.count];
        mfs_ring_synthesise(&layout, field.data + mfs_pair_column(rings, side), strengths);
        mfs_add_outputs(physics, points.point, points.count, strengths, points.count,
                        outputs->e[side][which]);
    }
    return MFS_OK;
}

static mfs_status solve_exact(const mfs_close_pair *pair, double error, mfs_reduced *reduced,
                              mfs_pool *pool) {
    const double large =
        pair->first ? fmin(WALL_RADIUS, WALL_OVER_GAP * pair->gap) : pair->particle[0].size;
    const double extra = pair->exacting ? EXACTING_DIGITS + WALL_DIGITS * pair->first +
                                              SQUEEZE_DIGITS * fmax(0, log(NARROW / pair->gap))
                                        : FREE_DIGITS;
    const mfs_pair_rule rule = {1 / large, pair->gap / large, {true, true}, extra - log(error)};
    const int waves = pair->physics.equation == MFS_STOKES ? 2 : 1;
    mfs_pair *rings = MFS_TAKE(pool, 1, mfs_pair);
    MFS_TRY(rings ? mfs_pair_prepare(rings, &pair->physics, rule, waves, pool) : MFS_NO_MEMORY);
    const mfs_blocks moved =
        mfs_blocks_take(pool, waves, mfs_pair_column(rings, 2), MFS_PAIR_EXTRA);
    MFS_TRY(pool->failed ? MFS_NO_MEMORY : mfs_pair_move(rings, &moved));
    mfs_pair_outputs outputs = {0};
    for (int which = 0; which < 2 * pair->physics.freedoms; which++)
        MFS_TRY(read_case(pair, rings, &moved, which, &outputs, pool));
    mfs_pair_reduce(pair, &outputs, reduced);
    return MFS_OK;
}

/* ---- The table ---- */

static int by_key(const void *a, const void *b) {
    return memcmp(a, b, sizeof(key));
}

typedef struct {
    int count;
    key key[2 * STENCIL];
    double weight[2 * STENCIL];
} stencil;

static int degree_of(const mfs_close_pair *pair, int side) {
    return side < pair->first ? 0 : pair->modes[side]->degree;
}

/* Lagrange's weight of node k, among n whole numbers round x. Writes that node. */
static double lagrange(int n, int k, double x, double *node) {
    const double first = floor(x) - (n - 2) / 2.0;
    double weight = 1;
    for (int j = 0; j < n; j++)
        weight *= j == k ? 1 : (x - first - j) / (k - j);
    *node = first + k;
    return weight;
}

/* Adds the exact pair, or takes away the coarse one. Each spacing leaves about a fiftieth of the
 * error. */
static void add_stencil(const mfs_close_pair *pair, double error, bool coarse, bool interpolate,
                        stencil *s) {
    const double size = pair->first ? 0 : pair->particle[0].size;
    const double gap_step = 1.6 * pow(error, 1.0 / GAP_NODES),
                 size_step = 0.9 * pow(error, 1.0 / RATIO_NODES);
    for (int k = 0; k < (interpolate ? STENCIL : 1); k++) {
        key at = {{coarse * degree_of(pair, 0), coarse * degree_of(pair, 1)},
                  size,
                  pair->gap,
                  !coarse && pair->exacting};
        double weight = coarse ? -1 : 1;
        if (interpolate) {
            weight *= lagrange(GAP_NODES, k % GAP_NODES, log(pair->gap) / gap_step, &at.gap) *
                      lagrange(RATIO_NODES, k / GAP_NODES, pair->first ? 0 : log(size) / size_step,
                               &at.size);
            at.gap = exp(gap_step * at.gap);
            at.size = pair->first ? 0 : exp(size_step * at.size);
        }
        s->key[s->count] = at;
        s->weight[s->count] = weight;
        s->count += weight != 0;
    }
}

/* How many pairs there are of each two degrees, and of all together. */
typedef struct {
    int32_t of_degrees[MFS_MAX_ORDER][MFS_MAX_ORDER];
    bool coarse; /* the coarse pairs are wanted too */
    int64_t all;
    int64_t few; /* so many cost less by themselves than the nodes round them would */
} census;

static void find_stencil(const mfs_close_pair *pair, double error, const census *c, stencil *s) {
    s->count = 0;
    add_stencil(pair, error, false, c->all > c->few, s);
    if (c->coarse)
        add_stencil(pair, error, true,
                    c->of_degrees[degree_of(pair, 0)][degree_of(pair, 1)] > c->few, s);
}

static struct mfs_sphere_node *find_node(const mfs_sphere_table *table, const key *k) {
    return table->count ? bsearch(k, table->node, (size_t)table->count, sizeof *table->node, by_key)
                        : NULL;
}

static mfs_status request(mfs_sphere_table *table, const mfs_close_pair *pair, const stencil *s) {
    for (int k = 0; k < s->count; k++) {
        if (find_node(table, &s->key[k]))
            continue;
        struct mfs_sphere_node *grown =
            mfs_grow(table->node, &table->capacity, table->count + 1, sizeof *grown);
        if (!grown)
            return MFS_NO_MEMORY;
        table->node = grown;
        int64_t at = table->count++;
        for (; at > 0 && by_key(&grown[at - 1].key, &s->key[k]) > 0; at--)
            grown[at] = grown[at - 1];
        grown[at] = (struct mfs_sphere_node){.key = s->key[k], .example = pair};
    }
    return MFS_OK;
}

static mfs_status build_nodes(mfs_sphere_table *table, double error) {
    int worst = MFS_OK;
#pragma omp parallel for schedule(dynamic) reduction(max : worst) if (mfs_may_fork())
    for (int64_t k = 0; k < table->count; k++) {
        struct mfs_sphere_node *node = &table->node[k];
        if (!node->example)
            continue;
        const mfs_close_pair pair = pair_at(node->example, node->key);
        mfs_pool pool = {0};
        const mfs_status status =
            node->key.degree[1] > 0
                ? mfs_coarse_pair(&pair, &node->reduced)
                : mfs_release(&pool, solve_exact(&pair, error, &node->reduced, &pool));
        worst = MFS_MAX(worst, (int)status);
        node->example = NULL;
    }
    return (mfs_status)worst;
}

static void take_census(const mfs_sphere_table *table, int64_t count,
                        const mfs_close_pair *const *pairs, census *c) {
    bool unequal = false;
    for (int64_t k = 0; k < count; k++) {
        c->of_degrees[degree_of(pairs[k], 0)][degree_of(pairs[k], 1)]++;
        unequal |= !pairs[k]->first && pairs[k]->particle[0].size != 1;
    }
    c->all = count;
    c->few = table->moving ? 0 : 2 * (unequal ? STENCIL : GAP_NODES);
}

static mfs_status fill(mfs_sphere_table *table, double error, int64_t count,
                       const mfs_close_pair *const *pairs, const census *c) {
    stencil s;
    for (int64_t k = 0; k < count; k++) {
        find_stencil(pairs[k], error, c, &s);
        MFS_TRY(request(table, pairs[k], &s));
    }
    return build_nodes(table, error);
}

mfs_status mfs_sphere_corrections(mfs_sphere_table *table, double error, bool coarse, int64_t count,
                                  const mfs_close_pair *const *pairs,
                                  mfs_reduced *const *corrections) {
    if (table->error != error)
        mfs_sphere_table_release(table);
    table->error = error;
    census c = {.coarse = coarse};
    take_census(table, count, pairs, &c);
    const mfs_status status = fill(table, error, count, pairs, &c);
    if (status != MFS_OK) {
        mfs_sphere_table_release(table);
        return status;
    }
#pragma omp parallel for if (count > 100 && mfs_may_fork())
    for (int64_t k = 0; k < count; k++) {
        stencil s;
        find_stencil(pairs[k], error, &c, &s);
        *corrections[k] = (mfs_reduced){0};
        for (int j = 0; j < s.count; j++)
            mfs_reduced_add(corrections[k], s.weight[j], &find_node(table, &s.key[j])->reduced);
    }
    return MFS_OK;
}

void mfs_sphere_table_release(mfs_sphere_table *table) {
    free(table->node);
    *table = (mfs_sphere_table){.moving = table->moving};
}
