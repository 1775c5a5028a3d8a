#include "operator/close_pair.h"

#include "base/machine.h"
#include "lubrication/coarse.h"
#include "lubrication/exact.h"
#include "lubrication/spheres.h"

/* Pairs that a thread fits between two calls of the progress callback. */
enum { BATCH = 16 };

typedef struct {
    mfs_site *site;
    mfs_fitted exact;
    bool known; /* that is */
    mfs_status status;
} fitting;

/* Of its correction, or of the exact pair alone, which recipes of any degree share. */
static mfs_pair_name name_of(const mfs_plan *plan, const mfs_site *s, bool exact) {
    mfs_pair_name name = {.slip = s->own.slip != NULL, .exact = exact};
    for (int side = s->own.first; side < 2; side++) {
        const mfs_slot *slot = &plan->slot[s->particle[side]];
        name.particle[side] = s->own.particle[side].index + 1;
        name.response[side] =
            exact ? s->spheres ? 0 : slot->pair_response->serial : slot->response->serial;
        name.steps = MFS_MAX(name.steps, plan->recipe.basis[s->particle[side]].pair_steps);
    }
    name.steps = 2 * name.steps + s->own.exacting;
    return name;
}

static bool recall(const mfs_plan *plan, mfs_pair_memory *memory, mfs_site *s) {
    const mfs_pair_name name = name_of(plan, s, false);
    double twist = 0;
    if (!mfs_pair_recall(memory, &name, &s->own, plan->recipe.pairs.drift, s->fitted, &twist))
        return false;
    const vec3 x = s->axes.row[0], y = s->axes.row[1];
    s->axes.row[0] = v3_step(v3_scale(cos(twist), x), sin(twist), y);
    s->axes.row[1] = v3_step(v3_scale(cos(twist), y), -sin(twist), x);
    return true;
}

static mfs_status fit(const mfs_pair_settings *settings, fitting *f) {
    const mfs_site *s = f->site;
    if (!f->known)
        MFS_TRY(s->spheres ? mfs_exact_spheres(&s->own, settings->error, &f->exact.reduced)
                           : mfs_exact_pair(&s->own, s->error, &f->exact.reduced, &f->exact.facts));
    mfs_reduced coarse;
    const mfs_status status =
        (s->spheres && settings->isotropic && !s->own.slip ? mfs_coarse_spheres
                                                           : mfs_coarse_pair)(&s->own, &coarse);
    if (status == MFS_INACCURATE) { /* it is not definite, and nothing is known of the error */
        *s->fitted = (mfs_fitted){.facts.doubt = INFINITY};
        return MFS_OK;
    }
    MFS_TRY(status);
    *s->fitted = f->exact;
    mfs_reduced_add(&s->fitted->reduced, -1, &coarse);
    return MFS_OK;
}

static mfs_status fit_batch(const mfs_plan *plan, const mfs_job *job, mfs_pair_memory *memory,
                            fitting *batch, int count) {
    /* Callbacks stay on this thread. */
    MFS_SHARED_LOOP(count > 1 && !job->conditions->boundary_data, dynamic,
                    for (int k = 0; k < count; k++) batch[k].status =
                        fit(&plan->recipe.pairs, &batch[k]));
    for (const fitting *f = batch; f < batch + count; f++) {
        MFS_TRY(f->status);
        const mfs_pair_name name = name_of(plan, f->site, false),
                            exact = name_of(plan, f->site, true);
        MFS_TRY(mfs_pair_keep(memory, &name, &f->site->own, f->site->fitted));
        if (!f->known)
            MFS_TRY(mfs_pair_keep(memory, &exact, &f->site->own, &f->exact));
    }
    return MFS_OK;
}

static mfs_status fit_all(const mfs_plan *plan, const mfs_job *job, mfs_pair_memory *memory,
                          mfs_site *sites, int64_t count, mfs_pool *pool) {
    const int room = BATCH * mfs_thread_count();
    fitting *batch = mfs_take_unset(pool, room, sizeof *batch);
    int waiting = 0;
    for (int64_t k = 0; k < count && batch; k++) {
        mfs_site *s = &sites[k];
        if (s->fitted && !recall(plan, memory, s)) {
            const mfs_pair_name exact = name_of(plan, s, true);
            fitting *f = &batch[waiting++];
            *f = (fitting){.site = s};
            f->known = mfs_pair_recall(memory, &exact, &s->own, 0, &f->exact, &(double){0});
        }
        if (waiting < (k + 1 < count ? room : 1))
            continue;
        MFS_TRY(mfs_tell(job->host, "setting up", (double)k / (double)count));
        MFS_TRY(fit_batch(plan, job, memory, batch, waiting));
        waiting = 0;
    }
    return MFS_OK;
}

mfs_status mfs_fit_sites(const mfs_plan *plan, const mfs_job *job, mfs_pair_memory *memory,
                         mfs_site *sites, int64_t count) {
    mfs_pool pool = {0};
    const mfs_status status = mfs_release(&pool, fit_all(plan, job, memory, sites, count, &pool));
    mfs_pair_memory_sort(memory);
    return status;
}
