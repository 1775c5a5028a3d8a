#include "base/chores.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    uint64_t name;
    int64_t rank;
} wish;

/* Comes before each result that is sent. */
typedef struct {
    uint64_t name, bytes;
} label;

typedef struct {
    mfs_team *team;
    mfs_chore *chores; /* in the order of their names */
    int64_t count;
    mfs_chore *own; /* those that this rank does; the last `lent` of them are for others too */
    int64_t lent, owned;
    void *wishes, *results; /* from malloc, as mfs_team_join needs */
} rota;

static int by_name(const void *a, const void *b) {
    const uint64_t x = ((const mfs_chore *)a)->name, y = ((const mfs_chore *)b)->name;
    return (x > y) - (x < y);
}

static int by_name_and_rank(const void *a, const void *b) {
    const wish *x = a, *y = b;
    return x->name != y->name ? (x->name > y->name) - (x->name < y->name)
                              : (x->rank > y->rank) - (x->rank < y->rank);
}

static mfs_chore *find(const rota *r, uint64_t name) {
    return bsearch(&(mfs_chore){.name = name}, r->chores, (size_t)r->count, sizeof *r->chores,
                   by_name);
}

/* Each chore goes to the least busy of the ranks that want it. */
static void assign(rota *r, const wish *wishes, int64_t count, bool shared, int64_t *load) {
    for (int64_t first = 0, end = 0; first < count; first = end) {
        int64_t rank = wishes[first].rank;
        for (; end < count && wishes[end].name == wishes[first].name; end++)
            rank = load[wishes[end].rank] < load[rank] ? wishes[end].rank : rank;
        if ((end - first > 1) != shared)
            continue;
        load[rank]++;
        if (rank == r->team->rank)
            r->own[r->owned++] = *find(r, wishes[first].name);
    }
}

static mfs_status divide(rota *r, mfs_pool *pool) {
    size_t size = (size_t)r->count * sizeof(wish);
    wish *wishes = r->wishes = malloc(size + 1);
    int64_t *load = MFS_TAKE(pool, r->team->size, int64_t);
    r->own = MFS_TAKE(pool, r->count, mfs_chore);
    if (!wishes || pool->failed)
        return MFS_NO_MEMORY;
    for (int64_t k = 0; k < r->count; k++)
        wishes[k] = (wish){r->chores[k].name, r->team->rank};
    MFS_TRY(mfs_team_join(r->team, &r->wishes, &size));
    const size_t count = size / sizeof(wish);
    qsort(r->wishes, count, sizeof(wish), by_name_and_rank);
    assign(r, r->wishes, (int64_t)count, false, load);
    r->lent = -r->owned;
    assign(r, r->wishes, (int64_t)count, true, load);
    r->lent += r->owned;
    return MFS_OK;
}

static mfs_status hand_round(rota *r) {
    const mfs_chore *end = r->own + r->owned, *first = end - r->lent;
    size_t size = 0;
    for (const mfs_chore *c = first; c < end; c++)
        size += sizeof(label) + c->bytes;
    char *next = r->results = malloc(size + 1);
    if (!next)
        return MFS_NO_MEMORY;
    for (const mfs_chore *c = first; c < end; next += sizeof(label) + c->bytes, c++) {
        memcpy(next, &(label){c->name, c->bytes}, sizeof(label));
        memcpy(next + sizeof(label), c->result, c->bytes);
    }
    MFS_TRY(mfs_team_join(r->team, &r->results, &size));
    label head;
    for (size_t at = 0; at < size; at += sizeof head + head.bytes) {
        memcpy(&head, (char *)r->results + at, sizeof head);
        const mfs_chore *wanted = find(r, head.name);
        if (wanted)
            memcpy(wanted->result, (char *)r->results + at + sizeof head, wanted->bytes);
    }
    return MFS_OK;
}

static mfs_status share(rota *r, mfs_chore_work *work, const void *context, mfs_pool *pool) {
    MFS_TRY(divide(r, pool));
    MFS_TRY(work(context, r->own, r->owned));
    return hand_round(r);
}

mfs_status mfs_do_chores(mfs_team *team, mfs_chore *chores, int64_t count, mfs_chore_work *work,
                         const void *context) {
    if (!team || !mfs_team_any(team, count > 0))
        return work(context, chores, count);
    qsort(chores, (size_t)count, sizeof *chores, by_name);
    rota r = {.team = team, .chores = chores, .count = count};
    mfs_pool pool = {0};
    const mfs_status status = share(&r, work, context, &pool);
    free(r.wishes);
    free(r.results);
    return mfs_release(&pool, status);
}
