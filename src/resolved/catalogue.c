#include "resolved/catalogue.h"

#include "base/error.h"
#include "base/machine.h"

#include <stdlib.h>

/* Gaps are interpolated over a factor of e^SPAN. */
static const double SPAN = 1.5, FIRST_GAP = 0.17;
enum { MOST_NODES = 12 };

struct mfs_kept_spindle {
    struct mfs_kept_spindle *next;
    mfs_spindle spindle;
};

struct mfs_kept_span {
    struct mfs_kept_span *next;
    mfs_link like;
    mfs_blocks node[MOST_NODES];
};

const mfs_spindle *mfs_catalogue_spindle(mfs_catalogue *catalogue, const mfs_physics *physics,
                                         mfs_spindle_rule rule) {
    for (const struct mfs_kept_spindle *k = catalogue->spindles; k; k = k->next) {
        const mfs_spindle_rule *r = &k->spindle.rule;
        if (r->side == rule.side && r->rings == rule.rings && r->around == rule.around &&
            r->reach == rule.reach && r->damping == rule.damping)
            return &k->spindle;
    }
    struct mfs_kept_spindle *kept = MFS_TAKE(&catalogue->pool, 1, struct mfs_kept_spindle);
    if (!kept || mfs_spindle_build(&kept->spindle, physics, rule, &catalogue->pool) != MFS_OK)
        return NULL;
    kept->next = catalogue->spindles;
    catalogue->spindles = kept;
    return &kept->spindle;
}

/* The gap, in spans below the first. Its whole part names the span. */
static double place_of(const mfs_link *link) {
    return log(FIRST_GAP / link->rule.gap) / SPAN;
}

static int node_count(const mfs_link *link) {
    return (int)fmin(MOST_NODES, 1.5 + 0.33 * link->rule.digits);
}

static double node_place(int k, int count) {
    return (1 - cos(MFS_PI * (k + 0.5) / count)) / 2;
}

/* Orders links so that those of one span are together. 0 if they share one. */
static int compare_spans(const mfs_link *a, const mfs_link *b) {
    const mfs_link *both[2] = {a, b};
    double key[2][9];
    for (int k = 0; k < 2; k++) {
        const mfs_link *l = both[k];
        const mfs_spindle_rule *first = &l->spindle[0]->rule, *second = &l->spindle[1]->rule;
        const double own[9] = {
            l->rule.ratio, l->rule.digits, l->rule.held[0] + 2 * l->rule.held[1] + 4 * l->rule.wall,
            first->rings,  first->around,  first->reach,
            second->reach, first->damping, floor(place_of(l))};
        for (int i = 0; i < 9; i++)
            key[k][i] = own[i];
    }
    for (int i = 0; i < 9; i++)
        if (key[0][i] != key[1][i])
            return key[0][i] < key[1][i] ? -1 : 1;
    return 0;
}

static int compare_links(const void *x, const void *y) {
    const mfs_link *a = *(mfs_link *const *)x, *b = *(mfs_link *const *)y;
    const int spans = compare_spans(a, b);
    return spans ? spans : (a->rule.gap > b->rule.gap) - (a->rule.gap < b->rule.gap);
}

static mfs_blocks take_matrix(const mfs_physics *physics, const mfs_link *link, mfs_pool *pool) {
    const int side = mfs_link_side(physics, link->spindle);
    return mfs_blocks_take(pool, link->spindle[0]->rule.around / 2, side, side);
}

static struct mfs_kept_span *find_span(const mfs_catalogue *catalogue, const mfs_link *link) {
    struct mfs_kept_span *span = catalogue->spans;
    while (span && compare_spans(&span->like, link) != 0)
        span = span->next;
    return span;
}

static struct mfs_kept_span *add_span(mfs_catalogue *catalogue, const mfs_physics *physics,
                                      const mfs_link *link) {
    struct mfs_kept_span *span = MFS_TAKE(&catalogue->pool, 1, struct mfs_kept_span);
    for (int k = 0; k < node_count(link) && span; k++) {
        mfs_pair_rule rule = link->rule;
        rule.gap =
            FIRST_GAP * exp(-SPAN * (floor(place_of(link)) + node_place(k, node_count(link))));
        span->node[k] = take_matrix(physics, link, &catalogue->pool);
        if (catalogue->pool.failed ||
            mfs_link_matrix(physics, rule, link->spindle, &span->node[k]) != MFS_OK)
            return NULL;
    }
    if (span) {
        span->like = *link;
        span->next = catalogue->spans;
        catalogue->spans = span;
    }
    return span;
}

static void interpolate(const struct mfs_kept_span *span, const mfs_link *link) {
    const int count = node_count(link), length = mfs_length(&link->matrix) * link->matrix.columns;
    const double place = place_of(link) - floor(place_of(link));
    for (int k = 0; k < count; k++) {
        double weight = 1;
        for (int j = 0; j < count; j++)
            weight *= j == k ? 1
                             : (place - node_place(j, count)) /
                                   (node_place(k, count) - node_place(j, count));
        for (int i = 0; i < length; i++)
            link->matrix.data[i] += weight * span->node[k].data[i];
    }
}

/* For sorted links of one span. `distinct` is room for as many. */
static mfs_status fill_span(mfs_catalogue *catalogue, const mfs_physics *physics,
                            mfs_link *const *links, int64_t count, double alike,
                            mfs_link **distinct, mfs_pool *pool) {
    int64_t kinds = 0;
    for (int64_t k = 0; k < count; k++) {
        if (kinds == 0 || links[k]->rule.gap > distinct[kinds - 1]->rule.gap * (1 + alike))
            (distinct[kinds++] = links[k])->matrix = take_matrix(physics, links[k], pool);
        links[k]->matrix = distinct[kinds - 1]->matrix;
    }
    if (pool->failed)
        return MFS_NO_MEMORY;
    const struct mfs_kept_span *span = find_span(catalogue, *links);
    if (!span && (catalogue->moving || kinds > node_count(*links)) &&
        !(span = add_span(catalogue, physics, *links)))
        return MFS_NO_MEMORY;
    for (int64_t k = 0; k < kinds && !span; k++)
        MFS_TRY(mfs_link_matrix(physics, distinct[k]->rule, distinct[k]->spindle,
                                &distinct[k]->matrix));
#pragma omp parallel for if (kinds > 1 && mfs_may_fork())
    for (int64_t k = 0; k < (span ? kinds : 0); k++)
        interpolate(span, distinct[k]);
    return MFS_OK;
}

mfs_status mfs_catalogue_fill(mfs_catalogue *catalogue, const mfs_physics *physics, mfs_link *links,
                              int64_t count, double alike, mfs_pool *pool) {
    mfs_pool scratch = {0};
    mfs_link **order = MFS_TAKE(&scratch, 2 * count, mfs_link *);
    if (!order)
        return MFS_NO_MEMORY;
    for (int64_t k = 0; k < count; k++)
        order[k] = &links[k];
    qsort(order, (size_t)count, sizeof(mfs_link *), compare_links);
    mfs_status status = MFS_OK;
    for (int64_t first = 0, last = 0; first < count && status == MFS_OK; first = last) {
        while (last < count && compare_spans(order[first], order[last]) == 0)
            last++;
        status =
            fill_span(catalogue, physics, order + first, last - first, alike, order + count, pool);
    }
    return mfs_release(&scratch, status);
}
