/* Taking particles from the caller: checks, forms and the scene. */
#include "api/shapes.h"
#include "base/machine.h"
#include "scene/overlap.h"

#include <inttypes.h>

/* The list of all pairs alone is 1.6 GB here, and a product takes a day. */
enum { MOST_FOR_DIRECT = 10000 };

static mfs_status sort_scene(mfs_solver *solver, const mfs_domain *domain,
                             const mfs_particle *particles, int32_t count, mfs_scene *scene) {
    return mfs_scene_sort(scene, domain, particles, count, mfs_policy_near_ratio(&solver->wishes),
                          &solver->error);
}

/* Why a scene is built. */
typedef enum {
    FOR_A_CALLER, /* every overlap is then surveyed, for advice */
    AFRESH,
    FOR_A_STEP /* the lists are kept while they serve */
} purpose;

static mfs_status follow(mfs_solver *solver, const mfs_domain *domain,
                         const mfs_particle *particles, mfs_scene *scene, mfs_lists *lists) {
    bool served = false;
    MFS_TRY(mfs_scene_follow(scene, &solver->lists, domain, particles, &served, &solver->error));
    if (served)
        return MFS_OK;
    mfs_release(&scene->pool, MFS_OK);
    MFS_TRY(mfs_lists_build(lists, domain, particles, solver->count,
                            mfs_policy_near_ratio(&solver->wishes), solver->team, &solver->error));
    return mfs_scene_follow(scene, lists, domain, particles, &served, &solver->error);
}

static mfs_status build(mfs_solver *solver, const mfs_domain *domain, const mfs_particle *particles,
                        int32_t count, purpose why, mfs_scene *scene) {
    MFS_TRY(sort_scene(solver, domain, particles, count, scene));
    const mfs_status status = mfs_scene_build(scene, solver->team, &solver->error);
    if (status == MFS_BAD_INPUT && why == FOR_A_CALLER)
        mfs_refuse_overlaps(scene, &solver->error);
    return status;
}

/* Replaces the scene, but only if the new one is sound. */
static mfs_status build_scene(mfs_solver *solver, const mfs_domain *domain,
                              const mfs_particle *particles, int32_t count, purpose why) {
    if (solver->wishes.direct && count > MOST_FOR_DIRECT)
        return mfs_fail(&solver->error, MFS_BAD_INPUT,
                        "direct summation takes at most %d particles, not %d", MOST_FOR_DIRECT,
                        count);
    const double start = mfs_seconds();
    const mfs_threads saved = mfs_threads_enter(solver->host.threads);
    mfs_scene scene = {0};
    mfs_lists lists = {0};
    mfs_status status = mfs_team_settle(
        solver->team, mfs_reserve_threads() ? MFS_OK : MFS_NO_MEMORY, &solver->error);
    if (status == MFS_OK)
        status = why == FOR_A_STEP ? follow(solver, domain, particles, &scene, &lists)
                                   : build(solver, domain, particles, count, why, &scene);
    if (status == MFS_OK && !solver->conditions.squirmers)
        status = mfs_scene_unturn(&scene);
    status = mfs_team_settle(solver->team, status, &solver->error);
    mfs_threads_leave(saved);
    solver->scene_seconds += mfs_seconds() - start;
    if (status != MFS_OK)
        return mfs_release(&lists.loose.pool, mfs_release(&scene.pool, status));
    mfs_solver_thaw(solver);
    /* Foci serve one configuration, and would pile up. */
    if (mfs_team_any(solver->team, solver->caches[MFS_LAPLACE].store.foci ||
                                       solver->caches[MFS_STOKES].store.foci))
        mfs_solver_empty_caches(solver);
    mfs_release(&solver->scene.pool, MFS_OK);
    if (why != FOR_A_STEP || lists.loose.count > 0) {
        mfs_release(&solver->lists.loose.pool, MFS_OK);
        solver->lists = lists;
    }
    solver->scene = scene;
    solver->domain = *domain;
    return MFS_OK;
}

mfs_status mfs_solver_need_scene(mfs_solver *solver) {
    if (solver->count == 0)
        return mfs_fail(&solver->error, MFS_BAD_INPUT, "no particles have been set");
    if (solver->scene.near_ratio == mfs_policy_near_ratio(&solver->wishes) &&
        !(solver->scene.unturned && solver->conditions.squirmers))
        return MFS_OK;
    return build_scene(solver, &solver->domain, solver->particles, solver->count, AFRESH);
}

mfs_status mfs_solver_set_domain(mfs_solver *solver, const mfs_domain *domain) {
    if (solver->count > 0)
        return build_scene(solver, domain, solver->particles, solver->count, FOR_A_CALLER);
    solver->domain = *domain;
    return MFS_OK;
}

static mfs_status shrink(mfs_solver *solver, mfs_particle *particles, int32_t count,
                         double *ratios) {
    mfs_scene scene;
    mfs_status status = sort_scene(solver, &solver->domain, particles, count, &scene);
    if (status == MFS_OK)
        status = mfs_shrink_to_gap(&scene, solver->shrink_to_gap, ratios, &solver->error);
    for (int32_t i = 0; i < count; i++)
        particles[i].size *= ratios[i];
    return mfs_release(&scene.pool, status);
}

void mfs_solver_shrinkage(const mfs_solver *solver, double *ratios) {
    for (int32_t i = 0; solver && i < solver->count; i++)
        ratios[i] = solver->shrinkage[i];
}

/* Refuses a smooth shape that has no support function, beside a rough one. */
static mfs_status check_company(mfs_solver *solver, const mfs_particle *particles, int32_t count) {
    int32_t rough = 0;
    while (rough + 1 < count && !particles[rough].form.measures.rough)
        rough++;
    for (int32_t i = 0; i < count; i++)
        if (!mfs_forms_go_together(&particles[i].form, &particles[rough].form))
            return mfs_fail(
                mfs_blame(&solver->error, i, rough), MFS_BAD_INPUT,
                "particle %d is a torus or a smooth shape of your own, which cannot be among "
                "shapes that are not smooth, such as particle %d; give it as a mesh",
                i + 1, rough + 1);
    return MFS_OK;
}

/* With no axes, the shapes are the solver's own. */
static mfs_status replace(mfs_solver *solver, int32_t count, const mfs_description *d,
                          const mfs_domain *domain, purpose why, mfs_pool *pool) {
    const double *axes = d->axes;
    mfs_particle *particles = MFS_TAKE(pool, count, mfs_particle);
    mat3 *turn = MFS_TAKE(pool, count, mat3);
    double *quaternions = MFS_TAKE(pool, 4 * (int64_t)count, double);
    double *shrinkage = MFS_TAKE(pool, count, double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int64_t i = 0; i < count; i++) {
        particles[i] = axes ? (mfs_particle){.index = i} : solver->particles[i];
        if (axes)
            MFS_TRY(mfs_shape_particle(solver, &particles[i], d->shapes ? d->shapes[i] : NULL,
                                       axes + 3 * i, d->exponents ? d->exponents[i] : NAN));
        shrinkage[i] = axes ? 1 : solver->shrinkage[i];
        turn[i] = axes ? particles[i].rotation : solver->turn[i];
        MFS_TRY(mfs_place_particle(&particles[i], turn[i], d, &solver->error));
    }
    for (int64_t k = 0; k < 4 * (int64_t)count; k++)
        quaternions[k] = d->orientations ? d->orientations[k]
                         : axes          ? k % 4 == 0
                                         : solver->quaternions[k];
    MFS_TRY(axes ? check_company(solver, particles, count) : MFS_OK);
    if (axes && solver->shrink_to_gap > 0)
        MFS_TRY(shrink(solver, particles, count, shrinkage));
    MFS_TRY(build_scene(solver, domain, particles, count, why));
    const mfs_pool old = solver->pool;
    solver->pool = *pool;
    *pool = old;
    solver->count = count;
    solver->particles = particles;
    solver->turn = turn;
    solver->shrinkage = shrinkage;
    solver->quaternions = quaternions;
    solver->generation += axes != NULL;
    for (mfs_caches *caches = solver->caches; caches < solver->caches + 2; caches++)
        caches->catalogue.moving = caches->spheres.moving = true;
    if (!axes)
        return MFS_OK;
    mfs_solver_empty_caches(solver);
    MFS_TRY(mfs_solver_set_squirmers(solver, NULL));
    MFS_TRY(mfs_solver_set_spinning(solver, NULL));
    return mfs_solver_set_held(solver, NULL);
}

mfs_status mfs_solver_set_particles(mfs_solver *solver, int64_t count, const double *centres,
                                    const double *axes, const double *orientations) {
    return mfs_solver_set_shaped_particles(solver, count, centres, axes, orientations, NULL, NULL);
}

mfs_status mfs_solver_set_shaped_particles(mfs_solver *solver, int64_t count, const double *centres,
                                           const double *axes, const double *orientations,
                                           const char *const *shapes, const double *exponents) {
    MFS_TRY(mfs_solver_change(solver));
    if (count < 1 || count > MFS_MAX_PARTICLES)
        return mfs_fail(&solver->error, MFS_BAD_INPUT,
                        "there must be from 1 to %d particles, not %" PRId64, MFS_MAX_PARTICLES,
                        count);
    if (!centres || !axes)
        return mfs_fail(&solver->error, MFS_BAD_INPUT, "particles need centres and semi-axes");
    mfs_pool pool = {0};
    const mfs_status status = replace(
        solver, (int32_t)count, &(mfs_description){centres, orientations, axes, shapes, exponents},
        &solver->domain, FOR_A_CALLER, &pool);
    return mfs_team_settle(solver->team, mfs_release(&pool, status), &solver->error);
}

static mfs_status move(mfs_solver *solver, const double *centres, const double *orientations,
                       const mfs_domain *domain, purpose why) {
    if (!solver)
        return MFS_BAD_INPUT;
    MFS_TRY(mfs_solver_change(solver));
    if (solver->count == 0)
        return mfs_fail(&solver->error, MFS_BAD_INPUT, "no particles have been set");
    mfs_pool pool = {0};
    const mfs_status status =
        replace(solver, solver->count, &(mfs_description){centres, orientations, NULL, NULL, NULL},
                domain, why, &pool);
    return mfs_team_settle(solver->team, mfs_release(&pool, status), &solver->error);
}

mfs_status mfs_solver_move_particles(mfs_solver *solver, const double *centres,
                                     const double *orientations) {
    return move(solver, centres, orientations, solver ? &solver->domain : NULL, FOR_A_CALLER);
}

mfs_status mfs_solver_step_to(mfs_solver *solver, const mfs_domain *domain, const double *centres,
                              const double *orientations, bool anew) {
    return move(solver, centres, orientations, domain, anew ? AFRESH : FOR_A_STEP);
}
