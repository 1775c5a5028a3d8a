/* What the choice of levels shares, for particles with modes and without. */
#ifndef MFS_POLICY_LEVELS_H
#define MFS_POLICY_LEVELS_H

#include "policy/demand.h"

#include <string.h>

typedef struct {
    const mfs_draft *draft;
    const mfs_scene *scene;
    mfs_recipe *recipe;
    const uint8_t *steps;
    bool many_shapes;
    double far_rate, closing;
    mfs_demand demand, modal;     /* for a form with mirrors */
    mfs_demand rough[MFS_ROUTES]; /* from MFS_ROUGH on */
} mfs_leveller;

/* The steps that a particle's levels take. With modes, they take one in each stride. */
static inline int mfs_level_steps(const mfs_leveller *c, int32_t i) {
    const int stride = c->recipe->basis[i].degree ? MFS_MODAL_STRIDE : 1;
    return (c->steps[i] + stride - 1) / stride;
}

static inline void mfs_on_all_routes(int8_t levels[MFS_ROUTES], int level) {
    memset(levels, level, MFS_ROUTES);
}

/* Sets the basis of a particle with modes, and its side of each pairing. */
void mfs_choose_modal_levels(const mfs_leveller *c, int32_t i);

#endif
