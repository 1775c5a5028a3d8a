#include "resolved/catalogue.h"

#include "base/chores.h"
#include "base/linalg.h"
#include "base/random.h"

#include <stdlib.h>
#include <string.h>

/* Gaps are interpolated over a factor of e^SPAN. */
static const double SPAN = 1.5, FIRST_GAP = 0.17;

/* Up to this many gaps in a span each get a matrix of their own. More would be slow to read from
 * memory, so their sums are taken in each product. */
enum { FEW_GAPS = 8 };

struct mfs_kept_spindle {
    struct mfs_kept_spindle *next;
    mfs_spindle spindle;
};

struct mfs_kept_span {
    struct mfs_kept_span *next;
    mfs_link like;
    mfs_blocks node[MFS_MOST_NODES];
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
    return (int)fmin(MFS_MOST_NODES, 1.5 + 0.33 * link->rule.digits);
}

static double node_place(int k, int count) {
    return (1 - cos(MFS_PI * (k + 0.5) / count)) / 2;
}

enum { KEY = 9 };
typedef struct {
    double e[KEY];
} span_key;

static span_key key_of(const mfs_link *l) {
    const mfs_spindle_rule *first = &l->spindle[0]->rule, *second = &l->spindle[1]->rule;
    return (span_key){{l->rule.ratio, l->rule.digits,
                       l->rule.held[0] + 2 * l->rule.held[1] + 4 * l->rule.wall, first->rings,
                       first->around, first->reach, second->reach, first->damping,
                       floor(place_of(l))}};
}

/* Orders links so that those of one span are together. 0 if they share one. */
static int compare_spans(const mfs_link *a, const mfs_link *b) {
    const span_key x = key_of(a), y = key_of(b);
    for (int i = 0; i < KEY; i++)
        if (x.e[i] != y.e[i])
            return x.e[i] < y.e[i] ? -1 : 1;
    return 0;
}

static uint64_t name_of(const mfs_link *link, int node) {
    const span_key key = key_of(link);
    uint64_t name = mfs_hash((uint64_t)node), bits[KEY];
    memcpy(bits, key.e, sizeof bits);
    for (int i = 0; i < KEY; i++)
        name = mfs_hash(name + bits[i]);
    return name;
}

static int compare_operators(const void *x, const void *y) {
    const mfs_link *a = x, *b = y;
    const int spans = compare_spans(a, b);
    return spans ? spans : (a->rule.gap > b->rule.gap) - (a->rule.gap < b->rule.gap);
}

static int compare_links(const void *x, const void *y) {
    const mfs_link *a = x, *b = y;
    const int operators = compare_operators(a, b);
    return operators ? operators : (a->half[0] > b->half[0]) - (a->half[0] < b->half[0]);
}

void mfs_sort_links(mfs_link *links, int64_t count) {
    qsort(links, (size_t)count, sizeof *links, compare_links);
}

static int64_t span_length(const mfs_link *links, int64_t count) {
    int64_t length = 1;
    while (length < count && compare_spans(links, links + length) == 0)
        length++;
    return length;
}

double mfs_catalogue_bytes(const mfs_physics *physics, const mfs_link *links, int64_t count) {
    double bytes = 0;
    for (int64_t first = 0, length = 0; first < count; first += length) {
        const mfs_link *link = links + first;
        length = span_length(link, count - first);
        bytes += (double)MFS_MIN(length, FEW_GAPS + node_count(link)) * 4 *
                 link->spindle[0]->rule.around * pow(mfs_link_side(physics, link->spindle), 2);
    }
    return bytes;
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

static void interpolate(const struct mfs_kept_span *span, mfs_link *link) {
    const int count = link->nodes = node_count(link);
    const double place = place_of(link) - floor(place_of(link));
    link->node = span->node;
    for (int k = 0; k < count; k++) {
        link->weight[k] = 1;
        for (int j = 0; j < count; j++)
            link->weight[k] *= j == k ? 1
                                      : (place - node_place(j, count)) /
                                            (node_place(k, count) - node_place(j, count));
    }
}

typedef struct {
    mfs_catalogue *catalogue;
    mfs_team *team;
    const mfs_physics *physics;
    const mfs_link_list *earlier;
    double alike;
    mfs_pool *pool;
} filling;

static const mfs_link *find_earlier(const mfs_link_list *earlier, const mfs_link *link) {
    return earlier->count == 0 ? NULL
                               : bsearch(link, earlier->link, (size_t)earlier->count, sizeof *link,
                                         compare_operators);
}

/* From the span, or if that is NULL from an earlier link or the pair itself. */
static mfs_status give_own_matrix(const filling *f, const struct mfs_kept_span *span,
                                  mfs_link *link) {
    mfs_blocks *own = MFS_TAKE(f->pool, 1, mfs_blocks);
    if (own)
        *own = take_matrix(f->physics, link, f->pool);
    if (!own || f->pool->failed)
        return MFS_NO_MEMORY;
    if (span)
        interpolate(span, link);
    const mfs_link *known = span ? link : find_earlier(f->earlier, link);
    if (!known)
        MFS_TRY(mfs_link_matrix(f->physics, link->rule, link->spindle, own));
    for (int k = 0; known && k < known->nodes; k++)
        mfs_subtract((int64_t)mfs_length(own) * own->columns, -known->weight[k],
                     known->node[k].data, own->data);
    link->node = own;
    link->weight[0] = link->nodes = 1;
    return MFS_OK;
}

static int64_t count_gaps(const filling *f, const mfs_link *links, int64_t count) {
    int64_t gaps = 1;
    for (int64_t k = 1, first = 0; k < count; k++)
        if (links[k].rule.gap > links[first].rule.gap * (1 + f->alike)) {
            first = k;
            gaps++;
        }
    return gaps;
}

static mfs_status fill_nodes(const void *physics, const mfs_chore *chores, int64_t count) {
    for (const mfs_chore *c = chores; c < chores + count; c++) {
        const struct mfs_kept_span *span = c->item;
        const mfs_link *like = &span->like;
        int k = 0;
        while (span->node[k].data != c->result)
            k++;
        mfs_pair_rule rule = like->rule;
        rule.gap =
            FIRST_GAP * exp(-SPAN * (floor(place_of(like)) + node_place(k, node_count(like))));
        MFS_TRY(mfs_link_matrix(physics, rule, like->spindle, &span->node[k]));
    }
    return MFS_OK;
}

/* Those that are missing, and would pay. They enter the catalogue only once they are filled. */
static mfs_status add_spans(const filling *f, mfs_link_list links, mfs_pool *scratch) {
    mfs_catalogue *catalogue = f->catalogue;
    struct mfs_kept_span *newest = catalogue->spans;
    mfs_chore *chores = MFS_TAKE(scratch, MFS_MOST_NODES * links.count, mfs_chore);
    int64_t count = 0;
    for (int64_t first = 0, length = 0; first < links.count && chores; first += length) {
        const mfs_link *link = links.link + first;
        length = span_length(link, links.count - first);
        if (find_span(catalogue, link) ||
            (!catalogue->moving && count_gaps(f, link, length) <= node_count(link)))
            continue;
        struct mfs_kept_span *span = MFS_TAKE(&catalogue->pool, 1, struct mfs_kept_span);
        if (!span)
            return MFS_NO_MEMORY;
        *span = (struct mfs_kept_span){.next = newest, .like = *link};
        newest = span;
        for (int k = 0; k < node_count(link); k++) {
            const mfs_blocks m = span->node[k] = take_matrix(f->physics, link, &catalogue->pool);
            chores[count++] = (mfs_chore){name_of(link, k), span, m.data,
                                          (size_t)mfs_length(&m) * m.columns * sizeof *m.data};
        }
    }
    if (!chores || catalogue->pool.failed)
        return MFS_NO_MEMORY;
    MFS_TRY(mfs_do_chores(f->team, chores, count, fill_nodes, f->physics));
    catalogue->spans = newest;
    return MFS_OK;
}

static mfs_status fill_span(const filling *f, mfs_link *links, int64_t count) {
    const struct mfs_kept_span *span = find_span(f->catalogue, links);
    const int64_t gaps = count_gaps(f, links, count);
    for (mfs_link *link = links, *first = links; link < links + count; link++) {
        if (span && gaps > FEW_GAPS) {
            interpolate(span, link);
        } else if (link == links || link->rule.gap > first->rule.gap * (1 + f->alike)) {
            MFS_TRY(give_own_matrix(f, span, first = link));
        } else {
            link->node = first->node;
            link->weight[0] = link->nodes = 1;
        }
    }
    return MFS_OK;
}

mfs_status mfs_catalogue_fill(mfs_catalogue *catalogue, mfs_team *team, const mfs_physics *physics,
                              mfs_link_list links, mfs_link_list earlier, double alike,
                              mfs_pool *pool) {
    const filling f = {catalogue, team, physics, &earlier, alike, pool};
    mfs_pool scratch = {0};
    MFS_TRY(mfs_release(&scratch, add_spans(&f, links, &scratch)));
    for (int64_t first = 0, length = 0; first < links.count; first += length) {
        length = span_length(links.link + first, links.count - first);
        MFS_TRY(fill_span(&f, links.link + first, length));
    }
    return MFS_OK;
}
