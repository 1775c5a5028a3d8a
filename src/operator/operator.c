#include "operator/operator.h"

#include "base/linalg.h"
#include "base/machine.h"
#include "far/remote.h"
#include "lubrication/graded.h"
#include "operator/corrections.h"
#include "operator/halves.h"
#include "sum/series.h"

#include <string.h>

void mfs_caches_empty(mfs_caches *caches) {
    mfs_store_release(&caches->store);
    mfs_release(&caches->catalogue.pool, MFS_OK);
    mfs_sphere_table_release(&caches->spheres);
    mfs_pair_memory_release(&caches->fitted);
    *caches = (mfs_caches){.era = caches->era + 1};
}

static mfs_status request(mfs_plan *plan, int32_t i, bool held, mfs_prototype *prototype,
                          mfs_store *store) {
    const mfs_recipe *recipe = &plan->recipe;
    const mfs_basis *basis = &recipe->basis[i];
    mfs_slot *slot = &plan->slot[i];
    *slot = (mfs_slot){.top = basis->top};
    memcpy(slot->far, basis->far, sizeof slot->far);
    mfs_fit_rule rule = mfs_rule_fit(prototype, recipe->by_hand, basis->fit, basis->decay);
    rule.degree = basis->degree;
    slot->response = mfs_prototype_request(prototype, recipe->direct ? -1 : slot->top,
                                           slot->far[MFS_ROUGHEST], rule, held, &store->serials);
    if (!slot->response || basis->pair_degree == 0)
        return slot->response ? MFS_OK : MFS_NO_MEMORY;
    rule = mfs_rule_fit(prototype, (mfs_by_hand){0}, basis->pair_fit, recipe->pairs.decay);
    rule.degree = basis->pair_degree;
    slot->pair_response = mfs_prototype_request(prototype, basis->pair_top, basis->pair_top, rule,
                                                held, &store->serials);
    return slot->pair_response ? MFS_OK : MFS_NO_MEMORY;
}

static bool is_like_last(const mfs_plan *plan, const bool *held, int32_t i) {
    return i > 0 && held[i] == held[i - 1] && !plan->recipe.foci[i] && !plan->recipe.foci[i - 1] &&
           mfs_same_basis(&plan->recipe.basis[i], &plan->recipe.basis[i - 1]) &&
           mfs_same_form(&plan->scene->particle[i].form, &plan->scene->particle[i - 1].form);
}

/* Every rank goes through all particles, so that each prototype takes its form from the same one.
 */
static mfs_status request_responses(mfs_plan *plan, const bool *held, mfs_store *store) {
    const mfs_scene *scene = plan->scene;
    for (int32_t i = 0; i < scene->count; i++) {
        if (is_like_last(plan, held, i) && plan->slot[i - 1].response) {
            plan->slot[i] = plan->slot[i - 1];
            continue;
        }
        const mfs_basis *basis = &plan->recipe.basis[i];
        const mfs_level_style style = plan->recipe.style[basis->degree > 0];
        mfs_prototype *prototype =
            plan->recipe.foci[i]
                ? mfs_store_find_focused(store, &plan->physics, plan->recipe.foci[i], style)
                : mfs_store_find(store, &plan->physics, &scene->particle[i].form, basis->bits,
                                 style);
        if (!prototype)
            return MFS_NO_MEMORY;
        if (mfs_ring_of(scene, i) <= MFS_HALO)
            MFS_TRY(request(plan, i, held[i], prototype, store));
    }
    return MFS_OK;
}

mfs_status mfs_operator_plan(mfs_operator *op, const mfs_job *job, mfs_recipe recipe,
                             mfs_caches *caches) {
    *op = (mfs_operator){.spinning = job->spin != NULL};
    MFS_TRY(mfs_plan_begin(&op->plan, job->scene, &job->physics, recipe));
    MFS_TRY(request_responses(&op->plan, job->held, &caches->store));
    MFS_TRY(mfs_list_halves(&op->plan, job->held, &caches->catalogue));
    /* Without levels the sizes come from the fits, so the rest waits until those are built. */
    return recipe.direct ? MFS_OK : mfs_plan_lay_out(&op->plan);
}

double mfs_operator_bytes(const mfs_operator *op, const mfs_caches *caches) {
    const mfs_plan *plan = &op->plan;
    const mfs_scene *scene = plan->scene;
    const double each_particle =
        2 * (sizeof(mfs_particle) + sizeof(mfs_node) + sizeof(mfs_slot) + sizeof(mfs_basis));
    const double each_pair = sizeof(mfs_neighbour) + 2 * sizeof(mfs_pairing);
    return each_particle * scene->count + each_pair * (double)scene->first[scene->count] +
           mfs_store_bytes(&caches->store) + mfs_product_bytes(plan, &plan->recipe.sums) +
           (plan->recipe.modal ? mfs_corrections_bytes(plan) : 0);
}

static mfs_status find_tables(mfs_plan *plan, mfs_caches *caches) {
    mfs_sphere_state spheres;
    mfs_spheres_measure(&spheres, plan, sizeof(double));
    const int order =
        MFS_MAX(spheres.order, MFS_MAX(plan->recipe.sums.order, plan->recipe.field.order));
    if (!caches->tables[order]) {
        mfs_harmonics *tables = MFS_TAKE(&caches->catalogue.pool, 1, mfs_harmonics);
        MFS_TRY(tables ? mfs_harmonics_build(tables, order, &caches->catalogue.pool)
                       : MFS_NO_MEMORY);
        caches->tables[order] = tables;
    }
    plan->tables = caches->tables[order];
    return MFS_OK;
}

static mfs_status prepare_far_field(mfs_plan *plan) {
    if (mfs_domain_echoes(&plan->scene->domain)) {
        plan->slit = mfs_take_unset(&plan->pool, 1, sizeof(mfs_slit));
        MFS_TRY(plan->slit
                    ? mfs_slit_prepare(plan->slit, &plan->scene->domain, plan->physics.equation,
                                       mfs_region_of(plan->scene->particle, plan->scene->count),
                                       plan->recipe.sums.error, &plan->pool)
                    : MFS_NO_MEMORY);
    }
    for (int route = 0; route < MFS_ROUTES; route++) {
        const mfs_mesh_rule *rule = &plan->recipe.mesh[route];
        if (rule->order == 0)
            continue;
        if (!(plan->mesh[route] = mfs_take_unset(&plan->pool, 1, sizeof(mfs_far_mesh))))
            return MFS_NO_MEMORY;
        MFS_TRY(mfs_mesh_prepare(plan->mesh[route], plan->scene, plan->physics.equation, rule,
                                 &plan->pool));
    }
    if (plan->mesh[MFS_FULL] || !mfs_domain_repeats(&plan->scene->domain))
        return MFS_OK;
    plan->remote = mfs_remote_prepare(plan->scene, plan->recipe.sums.order, &plan->pool);
    return plan->remote ? MFS_OK : MFS_NO_MEMORY;
}

mfs_status mfs_operator_build(mfs_operator *op, const mfs_operator *coarser, const mfs_job *job,
                              mfs_caches *caches) {
    mfs_plan *plan = &op->plan;
    const int64_t count = caches->store.count, batch = 16 * (int64_t)mfs_thread_count();
    for (int64_t first = 0; first < count; first += batch) {
        MFS_TRY(mfs_tell(job->host, "setting up", (double)first / (double)count));
        MFS_TRY(mfs_store_build(&caches->store, first, MFS_MIN(count, first + batch)));
    }
    MFS_TRY(mfs_build_links(plan, coarser ? &coarser->plan : NULL, &caches->catalogue));
    if (plan->recipe.modal)
        MFS_TRY(mfs_correct_pairs(job, op, caches));
    if (plan->recipe.series)
        MFS_TRY(mfs_series_prepare(plan));
    MFS_TRY(mfs_plan_shortcuts(plan));
    MFS_TRY(find_tables(plan, caches));
    MFS_TRY(prepare_far_field(plan));
    return plan->recipe.direct ? mfs_plan_lay_out(plan) : MFS_OK;
}

static void add_field(const mfs_plan *plan, int32_t i, double factor, const double *field,
                      double *x) {
    const mfs_particle *particle = &plan->scene->particle[i];
    const mfs_modes *modes = plan->slot[i].response->modes;
    const mat3 back = m3_transpose(particle->rotation);
    const int width = plan->physics.outputs;
    double own[MFS_MAX_OUTPUTS];
    memcpy(own, field, (size_t)width * sizeof *own);
    mfs_turn_fields(&plan->physics, &back, own);
    mfs_scale_outputs(&plan->physics, width, factor, factor * particle->size, own);
    if (modes)
        mfs_add_linear_field(modes, own, x + plan->slot[i].unknowns);
}

void mfs_operator_add_fields(const mfs_operator *op, double factor, const mfs_pair_effects *effects,
                             double *x) {
    const mfs_scene *scene = op->plan.scene;
    MFS_SHARED_LOOP(scene->count > 200, static,
                    for (int32_t i = scene->begin; i < scene->end; i++)
                        add_field(&op->plan, i, factor, effects->row[i].field, x));
}

int32_t mfs_operator_beyond(const mfs_operator *op) {
    const mfs_network *net = &op->network; /* whose first pair is the closest */
    return net->count > 0 && net->spring->gap < MFS_LEAST_FITTED_GAP
               ? net->spring->particle[1]
               : mfs_link_too_close(&op->plan);
}

void mfs_operator_release(mfs_operator *op) {
    mfs_plan_release(&op->plan);
    *op = (mfs_operator){0};
}
