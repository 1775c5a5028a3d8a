#include "base/exchange.h"

#include <string.h>

static mfs_status swap(mfs_team *team, const void *out, const int64_t *to, void *in,
                       const int64_t *from) {
    MFS_TRY(mfs_team_check(team));
    team->transport->swap(team, out, to, in, from);
    team->sent += (double)to[team->size];
    return MFS_OK;
}

/* Tells each rank how many items are wanted of it, and then which. */
static mfs_status ask(mfs_exchange *e, mfs_pool *pool, mfs_pool *scratch) {
    const int ranks = e->team->size;
    int64_t *counts = MFS_TAKE(scratch, ranks, int64_t),
            *to = MFS_TAKE(scratch, ranks + 1, int64_t),
            *from = MFS_TAKE(scratch, ranks + 1, int64_t);
    if (scratch->failed)
        return MFS_NO_MEMORY;
    for (int r = 0; r < ranks; r++) {
        counts[r] = e->wanted.first[r + 1] - e->wanted.first[r];
        to[r + 1] = to[r] + (int64_t)sizeof *counts;
    }
    MFS_TRY(swap(e->team, counts, to, e->lent.first + 1, to));
    for (int r = 1; r <= ranks; r++) {
        e->lent.first[r] += e->lent.first[r - 1];
        to[r] = e->wanted.first[r] * (int64_t)sizeof(int32_t);
        from[r] = e->lent.first[r] * (int64_t)sizeof(int32_t);
    }
    e->lent.item = MFS_TAKE(pool, e->lent.first[ranks], int32_t);
    return pool->failed ? MFS_NO_MEMORY : swap(e->team, e->wanted.item, to, e->lent.item, from);
}

mfs_status mfs_exchange_plan(mfs_exchange *e, mfs_team *team, const int *owner, int32_t count,
                             mfs_pool *pool) {
    *e = (mfs_exchange){.team = team};
    int64_t *first = e->wanted.first = MFS_TAKE(pool, team->size + 2, int64_t);
    e->lent.first = MFS_TAKE(pool, team->size + 1, int64_t);
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int32_t k = 0; k < count; k++) /* a counting sort */
        first[owner[k] + 2] += owner[k] >= 0;
    for (int r = 0; r < team->size; r++)
        first[r + 2] += first[r + 1];
    if (!(e->wanted.item = MFS_TAKE(pool, first[team->size + 1], int32_t)))
        return MFS_NO_MEMORY;
    for (int32_t k = 0; k < count; k++)
        if (owner[k] >= 0)
            e->wanted.item[first[owner[k] + 1]++] = k;
    mfs_pool scratch = {0};
    return mfs_release(&scratch, ask(e, pool, &scratch));
}

typedef struct {
    mfs_team *team;
    const mfs_item_lists *out, *in;
    mfs_locate *locate;
    const void *context;
    bool add; /* as doubles */
} shipment;

static int64_t *find_offsets(const shipment *s, const mfs_item_lists *lists, mfs_pool *pool) {
    int64_t *offset = MFS_TAKE(pool, s->team->size + 1, int64_t);
    for (int r = 0; r < s->team->size && offset; r++) {
        offset[r + 1] = offset[r];
        for (int64_t k = lists->first[r]; k < lists->first[r + 1]; k++)
            offset[r + 1] += (int64_t)s->locate(s->context, lists->item[k]).size;
    }
    return offset;
}

static mfs_status ship(const shipment *s, mfs_pool *pool) {
    const int ranks = s->team->size;
    const int64_t *to = find_offsets(s, s->out, pool), *from = find_offsets(s, s->in, pool);
    char *out = to ? MFS_TAKE(pool, to[ranks], char) : NULL;
    char *in = from ? MFS_TAKE(pool, from[ranks], char) : NULL;
    if (!out || !in)
        return MFS_NO_MEMORY;
    size_t at = 0;
    for (int64_t k = 0; k < s->out->first[ranks]; k++) {
        const mfs_bytes item = s->locate(s->context, s->out->item[k]);
        if (item.size > 0)
            memcpy(out + at, item.data, item.size);
        at += item.size;
    }
    MFS_TRY(swap(s->team, out, to, in, from));
    for (int64_t k = 0; k < s->in->first[ranks]; k++) {
        const mfs_bytes item = s->locate(s->context, s->in->item[k]);
        for (size_t c = 0; s->add && c < item.size / sizeof(double); c++)
            ((double *)item.data)[c] += ((const double *)in)[c];
        if (!s->add && item.size > 0)
            memcpy(item.data, in, item.size);
        in += item.size;
    }
    return MFS_OK;
}

static mfs_status run(shipment s) {
    mfs_pool pool = {0};
    return s.team ? mfs_release(&pool, ship(&s, &pool)) : MFS_OK;
}

mfs_status mfs_exchange_fetch(const mfs_exchange *e, mfs_locate *locate, const void *context) {
    return run((shipment){e->team, &e->lent, &e->wanted, locate, context, false});
}

static mfs_bytes locate_row(const void *context, int32_t item) {
    const mfs_bytes *first = context;
    return (mfs_bytes){(char *)first->data + (size_t)item * first->size, first->size};
}

mfs_status mfs_exchange_fetch_rows(const mfs_exchange *e, int width, double *array) {
    return mfs_exchange_fetch(e, locate_row, &(mfs_bytes){array, (size_t)width * sizeof *array});
}

mfs_status mfs_exchange_add_rows(const mfs_exchange *e, int width, double *array) {
    const mfs_bytes first = {array, (size_t)width * sizeof *array};
    return run((shipment){e->team, &e->wanted, &e->lent, locate_row, &first, true});
}
