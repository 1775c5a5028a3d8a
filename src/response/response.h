/* The operators of one form at unit size, which serve every turned or resized copy of it, and their
 * products with vectors. */
#ifndef MFS_RESPONSE_RESPONSE_H
#define MFS_RESPONSE_RESPONSE_H

#include "response/fit.h"
#include "response/modes.h"

enum { MFS_LEVELS = 24 }; /* numbered from the coarsest */

/* A body's answer to an incoming field x and to what it is given, g:
 *
 *     strengths = matrix x + loading g,    outputs = readout^T x + self g.
 *
 * On a level these are formed once, by folding in a fit. With modes, x holds their amplitudes. With
 * no level, x is on the collocation points, the strengths are on the proxy points, and the fit is
 * applied in its factors. */
typedef struct mfs_response {
    struct mfs_response *next;
    struct mfs_prototype *prototype;
    int64_t serial; /* in order of request, over the whole store */
    int level;      /* or -1 */
    mfs_fit_rule rule;
    int proxies, collocations; /* as sampled, which may be more than the rule asks */
    double unresolved;         /* see panels.h */
    bool held, built;
    mfs_fit *fit;     /* the body's; may be NULL on a level */
    mfs_modes *modes; /* NULL unless the rule has a degree; the fit is then a held one */
    mfs_blocks matrix, loading, readout;
    mfs_blocks fine; /* the first two, to the proxy points; kept with the fit, unless with modes */
    mfs_blocks in, out; /* level to collocation points, and proxy points to level; on demand */
    double self[MFS_MAX_OUTPUTS * MFS_MAX_FREEDOMS];
    mfs_pool pool, fine_pool;
} mfs_response;

/* What a prototype's levels are made for. */
typedef struct {
    bool modal;       /* modes need other levels */
    bool rough;       /* the normal equations will do */
    double digits;    /* of the fields that they carry */
    double clearance; /* round a rough form, over its size, in which no neighbour lies */
} mfs_level_style;

typedef struct mfs_prototype {
    mfs_physics physics;
    mfs_form form;
    mfs_level_style style;
    mfs_level_rule rule[MFS_LEVELS];
    mfs_level *level[MFS_LEVELS];         /* NULL until built */
    mfs_level_rule thin_rule[MFS_LEVELS]; /* for the levels of linked spheres; see links.h */
    mfs_level *thin[MFS_LEVELS];
    uint32_t wanted, joined; /* bit l: level l is asked for; and so is its way down */
    mfs_response *responses;
    struct mfs_kept_fit *fits;
} mfs_prototype;

/* Where the strengths and the incoming values of a response's body lie on a level. */
static inline const mfs_points *mfs_sources(const mfs_response *response, int level) {
    return response->level < 0 ? &response->fit->proxy : &response->prototype->level[level]->points;
}

static inline const mfs_points *mfs_targets(const mfs_response *response, int level) {
    return response->level < 0 ? &response->fit->collocation : mfs_sources(response, level);
}

/* An opened response's answer to columns of incoming values on its collocation points, which are
 * destroyed: strengths on the proxy points, and outputs unless that is NULL. */
mfs_status mfs_response_fit(const mfs_response *response, const mfs_blocks *incoming,
                            const double *given, const mfs_blocks *strengths, double *outputs);

/* The same strengths from columns x on the level, while the response has `fine`. */
void mfs_response_refine(const mfs_response *response, const mfs_blocks *x, const double *given,
                         const mfs_blocks *strengths);

/* A matrix times columns, where one of the two may be of a single block. */
void mfs_multiply_any(const mfs_blocks *matrix, const mfs_blocks *x, double beta,
                      const mfs_blocks *y);

/* For columns x of incoming values and `given` (freedoms by columns, or NULL). Either result may be
 * NULL. `outputs` is physics.outputs by columns. */
mfs_status mfs_response_apply(const mfs_response *response, const mfs_blocks *x,
                              const double *given, const mfs_blocks *strengths, double *outputs);

/* The first few of those outputs, for one body with modes. */
void mfs_modal_outputs(const mfs_response *response, int count, const double *x,
                       const double *given, double *outputs);

#endif
