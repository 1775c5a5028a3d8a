#include "response/prototype.h"

#include "base/error.h"
#include "response/fold.h"
#include "response/sphere_response.h"

#include <stdlib.h>

struct mfs_kept_fit {
    struct mfs_kept_fit *next;
    mfs_fit_rule rule;
    mfs_fit fit;
};

static bool same_rule(mfs_fit_rule a, mfs_fit_rule b) {
    return a.family == b.family && a.proxies == b.proxies && a.collocations == b.collocations &&
           a.depth == b.depth && a.fluxes == b.fluxes && a.damping.size == b.damping.size &&
           a.by_hand == b.by_hand;
}

static bool fit_is_held(const mfs_response *r) {
    return r->held || r->rule.degree > 0;
}

mfs_response *mfs_prototype_request(mfs_prototype *prototype, int level, int lowest,
                                    mfs_fit_rule rule, bool held, int64_t *serials) {
    if (level >= 0) {
        /* Unknowns on points pass through every level between two responses. Amplitudes do not. */
        const uint32_t others = prototype->style.modal ? 0 : prototype->wanted,
                       ends = others | 1U << level | 1U << lowest, first = ends & (~ends + 1),
                       range = (2U << ilogb(ends)) - first;
        prototype->wanted |= range;
        prototype->joined |= range - first;
    }
    mfs_response *r = prototype->responses;
    while (r && !(r->level == level && r->held == held && same_rule(r->rule, rule) &&
                  r->rule.degree == rule.degree))
        r = r->next;
    if (!r && (r = malloc(sizeof *r))) {
        *r = (mfs_response){.next = prototype->responses,
                            .prototype = prototype,
                            .serial = (*serials)++,
                            .level = level,
                            .rule = rule,
                            .held = held};
        prototype->responses = r;
    }
    return r;
}

double mfs_prototype_bytes(const mfs_prototype *prototype, double *transient) {
    const double entry = 8.0 * prototype->physics.potentials * prototype->physics.potentials /
                         prototype->form.measures.images;
    double bytes = 0;
    for (int l = 0; l < MFS_LEVELS; l++)
        if (prototype->wanted >> l & 1)
            bytes += 0.76 * entry * prototype->rule[l].count *
                         (prototype->rule[l].count + prototype->rule[l].checks) +
                     500.0 * prototype->rule[l].count;
    *transient = 0;
    for (const mfs_response *r = prototype->responses; r; r = r->next) {
        const double n = r->level < 0 ? 0 : prototype->rule[r->level].count;
        const double proxies = r->rule.proxies, collocations = r->rule.collocations;
        const double fit = (r->rule.family ? 8 : 1) * entry * proxies * (proxies + collocations);

        bytes += r->level < 0 ? fit : entry * n * n;
        if (!r->built)
            *transient = fmax(
                *transient,
                2 * fit + entry * (2 * n + (r->level < 0 ? 0 : prototype->rule[r->level].checks)) *
                              fmax(proxies, collocations));
    }
    return bytes;
}

static mfs_status need_fit(mfs_response *response) {
    mfs_prototype *prototype = response->prototype;
    struct mfs_kept_fit *kept = prototype->fits;
    while (kept &&
           !(kept->fit.held == fit_is_held(response) && same_rule(kept->rule, response->rule)))
        kept = kept->next;
    if (!kept) {
        if (!(kept = malloc(sizeof *kept)))
            return MFS_NO_MEMORY;
        *kept =
            (struct mfs_kept_fit){prototype->fits,
                                  response->rule,
                                  {.physics = prototype->physics, .held = fit_is_held(response)}};
        const mfs_status status = mfs_fit_build(&kept->fit, &prototype->form, response->rule);
        if (status != MFS_OK) {
            mfs_release(&kept->fit.pool, status);
            free(kept);
            return status;
        }
        prototype->fits = kept;
    }
    response->fit = &kept->fit;
    return MFS_OK;
}

static void forget_fit(mfs_response *r) {
    mfs_release(&r->fine_pool, MFS_OK);
    r->fine.data = NULL;
    r->fit = NULL;
}

void mfs_prototype_drop_fits(mfs_prototype *prototype) {
    for (struct mfs_kept_fit **link = &prototype->fits; *link;) {
        struct mfs_kept_fit *kept = *link;
        bool needed = false;
        for (const mfs_response *r = prototype->responses; r; r = r->next)
            needed |= r->fit == &kept->fit && (r->level < 0 || r->in.data);
        if (needed) {
            link = &kept->next;
            continue;
        }
        for (mfs_response *r = prototype->responses; r; r = r->next)
            if (r->fit == &kept->fit)
                forget_fit(r);
        *link = kept->next;
        mfs_release(&kept->fit.pool, MFS_OK);
        free(kept);
    }
}

/* The highest first, since lower ones can be had from it. */
static mfs_response *next_to_build(const mfs_prototype *prototype) {
    mfs_response *best = NULL;
    for (mfs_response *r = prototype->responses; r; r = r->next)
        best = !r->built && (!best || r->level > best->level) ? r : best;
    return best;
}

static mfs_status build_level(mfs_prototype *prototype, int l) {
    mfs_level *level = calloc(1, sizeof *level);
    if (!level)
        return MFS_NO_MEMORY;
    const mfs_status status =
        mfs_level_build(level, &prototype->physics, &prototype->form, prototype->rule[l]);
    if (status == MFS_OK) {
        prototype->level[l] = level;
        return MFS_OK;
    }
    mfs_release(&level->pool, status);
    free(level);
    return status;
}

static mfs_status join_levels(mfs_level *level, const mfs_level *coarser) {
    mfs_blocks down;
    level->pool.failed = false;
    MFS_TRY(mfs_level_transfer(coarser, &level->points, &level->pool, &down));
    level->down = down;
    return MFS_OK;
}

static mfs_status build_response(mfs_response *r) {
    const bool exact = mfs_is_exact_sphere(r);
    if (!exact)
        MFS_TRY(need_fit(r));
    if (r->level >= 0 && r->rule.degree > 0)
        MFS_TRY(mfs_prototype_need_thin(r->prototype, r->level));
    mfs_pool scratch = {0};
    if (r->level >= 0 && mfs_release(&scratch, (exact ? mfs_sphere_response : mfs_fold_response)(
                                                   r, &scratch)) != MFS_OK) {
        forget_fit(r);
        return mfs_release(&r->pool, MFS_NO_MEMORY);
    }
    r->proxies = exact ? r->rule.proxies : r->fit->proxy.cloud.count;
    r->collocations = exact ? r->rule.collocations : r->fit->collocation.cloud.count;
    r->unresolved = exact ? 0 : r->fit->galerkin.panels.unresolved;
    r->built = true;
    return MFS_OK;
}

mfs_status mfs_prototype_build(mfs_prototype *prototype) {
    for (int l = 0; l < MFS_LEVELS; l++) {
        if (prototype->wanted >> l & 1 && !prototype->level[l])
            MFS_TRY(build_level(prototype, l));
        if (prototype->joined >> l & 1 && !prototype->level[l]->down.data)
            MFS_TRY(join_levels(prototype->level[l], prototype->level[l - 1]));
    }
    for (mfs_response *r; (r = next_to_build(prototype));)
        MFS_TRY(build_response(r));
    return MFS_OK;
}

mfs_status mfs_prototype_need_thin(mfs_prototype *prototype, int l) {
    if (prototype->thin[l])
        return MFS_OK;
    mfs_level *thin = MFS_TAKE(&prototype->level[l]->pool, 1, mfs_level);
    MFS_TRY(
        thin ? mfs_level_thin(prototype->level[l], &prototype->form, prototype->thin_rule[l], thin)
             : MFS_NO_MEMORY);
    prototype->thin[l] = thin;
    return MFS_OK;
}

mfs_status mfs_response_open(mfs_response *r) {
    MFS_TRY(need_fit(r));
    mfs_pool scratch = {0};
    return r->level < 0 || r->in.data ? MFS_OK
                                      : mfs_release(&scratch, mfs_open_on_level(r, &scratch));
}

void mfs_prototype_cancel(mfs_prototype *prototype) {
    while (prototype->responses && !prototype->responses->built) { /* the newest come first */
        mfs_response *r = prototype->responses;
        prototype->responses = r->next;
        free(r);
    }
    for (int l = 0; l < MFS_LEVELS; l++) {
        const mfs_level *level = prototype->level[l];
        prototype->wanted &= ~((uint32_t)!level << l);
        prototype->joined &= ~((uint32_t)(!level || !level->down.data) << l);
    }
}

void mfs_prototype_release(mfs_prototype *prototype) {
    while (prototype->responses) {
        mfs_response *r = prototype->responses;
        prototype->responses = r->next;
        forget_fit(r);
        mfs_release(&r->pool, MFS_OK);
        free(r);
    }
    mfs_prototype_drop_fits(prototype);
    for (int l = 0; l < MFS_LEVELS; l++) {
        if (prototype->level[l])
            mfs_release(&prototype->level[l]->pool, MFS_OK);
        free(prototype->level[l]);
    }
}
