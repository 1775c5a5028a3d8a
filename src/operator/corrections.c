#include "operator/corrections.h"

#include "base/linalg.h"
#include "base/machine.h"
#include "base/random.h"
#include "geometry/ellipsoid.h"
#include "operator/close_pair.h"
#include "operator/load.h"
#include "problem/drive.h"

#include <stdlib.h>
#include <string.h>

static bool is_side_one(const mfs_plan *plan, int32_t i, int64_t pair) {
    const mfs_scene *scene = plan->scene;
    const int32_t j = scene->neighbour[pair].other;
    const mfs_particle *own = &scene->particle[i], *other = &scene->particle[j];
    if (own->size != other->size)
        return own->size < other->size;
    return i == j ? mfs_pair_leads(scene, i, pair) : own->index > other->index;
}

static bool is_site(const mfs_plan *plan, int32_t i, int64_t pair) {
    return plan->recipe.pairing[pair].treatment == MFS_CORRECTED && is_side_one(plan, i, pair);
}

static int64_t count_sites(const mfs_plan *plan) {
    int64_t count = 0;
    for (int32_t i = plan->scene->begin; i < plan->scene->end; i++)
        for (int64_t pair = plan->scene->first[i]; pair < plan->scene->first[i + 1]; pair++)
            count += is_site(plan, i, pair);
    return count;
}

double mfs_corrections_bytes(const mfs_plan *plan) {
    const double own = (double)count_sites(plan), all = mfs_team_sum(plan->scene->team, own);
    const double squares = 8; /* of the network and its iteration, for each particle */
    return own * (sizeof(mfs_site) + sizeof(mfs_defect) + 2 * sizeof(mfs_reduced)) +
           all * 2 * sizeof(mfs_spring) + squares * sizeof(mfs_square) * plan->scene->count;
}

static mfs_status find_slip(const void *context, int side, int count, const mfs_foot *feet,
                            vec3 *slip) {
    const mfs_site *s = context;
    const mat3 turn = s->own.physics.equation == MFS_STOKES ? s->axes : m3_identity();
    MFS_TRY(mfs_drive_at(s->job, s->particle[side], count, feet, slip));
    for (int k = 0; k < count; k++)
        slip[k] = v3_scale(-1, m3_apply(&turn, slip[k]));
    return MFS_OK;
}

/* Sets the pair in its own frame. `slips` has each particle's amplitudes, or is NULL. */
static void place(const mfs_plan *plan, double *const *slips, mfs_site *s) {
    const mfs_scene *scene = plan->scene;
    const int32_t i = s->particle[1];
    const bool wall = mfs_pair_is_wall(scene, i, s->pair), *held = s->job->held;
    const mfs_contact contact = mfs_pair_contact(scene, i, s->pair);
    const vec3 z = v3_scale(-1, contact.normal), x = v3_across(z);
    const double size = scene->particle[i].size;
    s->axes = (mat3){{x, v3_cross(z, x), z}};
    s->arm[0] = v3_step(contact.arm[1], contact.gap / 2, z);
    s->arm[1] = v3_step(contact.arm[0], wall ? -contact.gap : -contact.gap / 2, z);
    s->own = (mfs_close_pair){.physics = plan->physics,
                              .kernels = s->job->host->kernels[MFS_DOUBLE],
                              .first = wall,
                              .gap = contact.gap / size,
                              .radius = contact.radius / size,
                              .exacting = (held[i] && held[s->particle[0]]) ||
                                          plan->physics.equation == MFS_LAPLACE,
                              .slip = slips ? find_slip : NULL,
                              .context = s};
    s->spheres = true;
    int steps = 0;
    for (int side = wall; side < 2; side++) {
        const mfs_slot *slot = &plan->slot[s->particle[side]];
        mfs_particle *own = &s->own.particle[side];
        *own = scene->particle[s->particle[side]];
        own->size /= size;
        own->centre = v3_scale(-1 / size, m3_apply(&s->axes, s->arm[side]));
        own->rotation = m3_multiply(s->axes, own->rotation);
        s->own.modes[side] = slot->response->modes;
        s->own.shared[side] = slot->pair_response ? slot->pair_response->modes : NULL;
        s->own.slip_amplitudes[side] = slips ? slips[s->particle[side]] : NULL;
        s->spheres &= mfs_is_sphere(&own->form);
        steps = MFS_MAX(steps, plan->recipe.basis[s->particle[side]].pair_steps);
    }
    const bool free = !s->own.exacting && !held[i] && !held[s->particle[0]];
    s->error = (free ? FREE_FIT_SHARE : FIT_SHARE) * plan->recipe.pairs.error *
               exp(-SUM_STEP_DIGITS * steps);
}

static mfs_status list_sites(const mfs_job *job, const mfs_plan *plan, mfs_site *sites,
                             int64_t count, mfs_pool *scratch) {
    const mfs_scene *scene = plan->scene;
    const bool slipping = mfs_is_driven(job->conditions, job->physics.equation);
    double **slips = slipping ? MFS_TAKE(scratch, scene->count, double *) : NULL;
    mfs_site *next = sites;
    for (int32_t i = scene->begin; i < scene->end && !scratch->failed; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
            if (!is_site(plan, i, pair))
                continue;
            next->job = job;
            next->particle[0] = scene->neighbour[pair].other;
            next->particle[1] = i;
            next->pair = pair;
            for (int side = 0; side < 2 && slips; side++)
                if (!slips[next->particle[side]])
                    MFS_TRY(mfs_drive_amplitudes(job, plan, next->particle[side], scratch,
                                                 &slips[next->particle[side]]));
            next++;
        }
    if (scratch->failed)
        return MFS_NO_MEMORY;
#pragma omp parallel for schedule(dynamic, 64) if (count > 64)
    for (int64_t k = 0; k < count; k++)
        place(plan, slips, &sites[k]);
    return MFS_OK;
}

static int32_t *tally_of(int32_t tally[MFS_MAX_ORDER][MFS_MAX_ORDER], const mfs_close_pair *pair) {
    return &tally[pair->first ? 0 : pair->modes[0]->degree][pair->modes[1]->degree];
}

/* Spheres go to the table where enough of them have the same degrees to share its nodes. All others
 * get room for a fit. */
static mfs_status tabulate(const mfs_plan *plan, mfs_sphere_table *table, mfs_site *sites,
                           int64_t count, mfs_pool *scratch) {
    const mfs_pair_settings *settings = &plan->recipe.pairs;
    int32_t tally[MFS_MAX_ORDER][MFS_MAX_ORDER] = {0};
    for (const mfs_site *s = sites; s < sites + count; s++)
        *tally_of(tally, &s->own) += s->spheres;
    mfs_sphere_table_begin(table, settings->error);
    for (mfs_site *s = sites; s < sites + count; s++) {
        const bool shared =
            table->moving || *tally_of(tally, &s->own) > 3 * mfs_sphere_table_nodes(&s->own);
        s->fitted = NULL;
        if (s->spheres && settings->isotropic && !s->own.slip && shared)
            MFS_TRY(mfs_sphere_table_request(table, &s->own));
        else if (!(s->fitted = mfs_take_unset(scratch, 1, sizeof(mfs_fitted))))
            return MFS_NO_MEMORY;
    }
    return mfs_sphere_table_fill(table, plan->scene->team);
}

/* A name for the pair that no order of the particles changes. */
static uint64_t serial_of(const mfs_scene *scene, const mfs_site *s) {
    const vec3 cells =
        m3_apply(&scene->domain.dual, mfs_pair_shift(scene, s->particle[1], s->pair));
    uint64_t serial = mfs_hash((uint64_t)scene->particle[s->particle[0]].index << 32 |
                               (uint64_t)scene->particle[s->particle[1]].index);
    for (int c = 0; c < 3; c++)
        serial = mfs_hash(serial + (uint64_t)llround(cells.e[c]));
    return mfs_mirror_of(mfs_pair_image(scene, s->pair)) == 2 ? mfs_hash(serial) : serial;
}

/* `job` has the background, which moves an image against its particle. */
static void finish(const mfs_job *job, const mfs_plan *plan, const mfs_sphere_table *table,
                   const mfs_site *s, mfs_defect *d, mfs_reduced *correction) {
    const mfs_scene *scene = job->scene;
    const int32_t i = s->particle[1];
    const double share = plan->recipe.share[s->pair];
    const mat3 turn = m3_transpose(s->axes);
    d->particle[0] = s->own.first ? -1 : s->particle[0];
    d->particle[1] = i;
    memcpy(d->arm, s->arm, sizeof d->arm);
    d->axes = s->axes;
    d->size = scene->particle[i].size;
    d->image = mfs_image_motion(job, mfs_pair_shift(scene, i, s->pair));
    d->pair = s->pair - scene->first[i];
    memset(d->parting, 0, sizeof d->parting);
    if (!s->fitted) {
        mfs_sphere_table_read(table, &s->own, share, correction);
        return;
    }
    *correction = (mfs_reduced){0};
    mfs_reduced_add(correction, share, &s->fitted->reduced);
    for (int side = 0; side < 2; side++) {
        mfs_turn_freedoms(&plan->physics, &turn, s->fitted->facts.parting[side], d->parting[side]);
        v3_store(d->parting[side], v3_scale(d->size, v3_load(d->parting[side])));
    }
}

/* K^T K, in the lab's axes and the scene's lengths. */
static mfs_square resistance_of(const mfs_plan *plan, int32_t i) {
    const mfs_particle *particle = &plan->scene->particle[i];
    const mfs_modes *modes = plan->slot[i].response->modes;
    const mat3 back = m3_transpose(particle->rotation);
    const int n = plan->physics.freedoms, width = plan->physics.outputs;
    double own[MFS_MAX_FREEDOMS * MFS_MAX_FREEDOMS];
    mfs_square lab = {0};
    mfs_gemm("NT", n, n, modes->count, 1, modes->outputs, width, modes->outputs, width, 0, own, n);
    for (int j = 0; j < n; j++) {
        double motion[MFS_MAX_FREEDOMS] = {0}, load[MFS_MAX_FREEDOMS] = {0};
        motion[j] = j < 3 ? 1 : particle->size;
        mfs_turn_freedoms(&plan->physics, &back, motion, motion);
        for (int k = 0; k < n; k++)
            load[k] =
                mfs_dot(n, own + k * n, motion) * particle->size * (k < 3 ? 1 : particle->size);
        mfs_turn_freedoms(&plan->physics, &particle->rotation, load, lab.e[j]);
    }
    return lab;
}

/* Gives every rank all of an array of which each has `count` items, in `pool`. */
static mfs_status gather(mfs_team *team, mfs_pool *pool, size_t size, int64_t count, void **array) {
    if (!team)
        return MFS_OK;
    size_t bytes = (size_t)count * size;
    void *all = malloc(bytes + 1);
    if (!all)
        return MFS_NO_MEMORY;
    memcpy(all, *array, bytes);
    const mfs_status status = mfs_team_join(team, &all, &bytes);
    if (status == MFS_OK && (*array = mfs_take_unset(pool, (int64_t)bytes, 1)))
        memcpy(*array, all, bytes);
    free(all);
    return pool->failed ? MFS_NO_MEMORY : status;
}

/* What the owner of side 0 needs of another rank's pair. */
typedef struct {
    mfs_defect defect;
    mfs_reduced correction;
} parcel;

static bool crosses(const mfs_scene *scene, const mfs_defect *d) {
    return d->particle[0] >= 0 &&
           mfs_owns(scene, d->particle[0]) != mfs_owns(scene, d->particle[1]);
}

/* Appends the pairs that other ranks have with this one's particles. Both arrays have room for all
 * of those. */
static mfs_status swap_crossing(mfs_operator *op, mfs_reduced *corrections, mfs_pool *scratch) {
    const mfs_scene *scene = op->plan.scene;
    int64_t count = 0;
    parcel *own = mfs_take_unset(scratch, op->defect_count, sizeof *own);
    if (!own)
        return MFS_NO_MEMORY;
    for (int64_t k = 0; k < op->defect_count; k++)
        if (crosses(scene, &op->defects[k]))
            own[count++] = (parcel){op->defects[k], corrections[k]};
    void *all = own;
    MFS_TRY(gather(scene->team, scratch, sizeof *own, count, &all));
    count = (int64_t)mfs_team_sum(scene->team, (double)count);
    for (const parcel *p = all; p < (const parcel *)all + count; p++)
        if (mfs_owns(scene, p->defect.particle[0])) {
            corrections[op->defect_count] = p->correction;
            op->defects[op->defect_count++] = p->defect;
        }
    return MFS_OK;
}

static int64_t count_crossing(const mfs_plan *plan) {
    const mfs_scene *scene = plan->scene;
    int64_t count = 0;
    for (int64_t pair = scene->first[scene->begin]; pair < scene->first[scene->end] && scene->team;
         pair++)
        count += plan->recipe.pairing[pair].treatment == MFS_CORRECTED &&
                 !mfs_owns(scene, scene->neighbour[pair].other);
    return count;
}

static mfs_status join(const mfs_job *job, mfs_operator *op, const mfs_sphere_table *table,
                       const mfs_site *sites, int64_t count, mfs_pool *scratch) {
    const mfs_plan *plan = &op->plan;
    const mfs_scene *scene = plan->scene;
    mfs_pool *pool = &op->plan.pool;
    int64_t fitted = 0;
    for (const mfs_site *s = sites; s < sites + count; s++)
        fitted += s->fitted && !s->spheres;
    const int64_t room = count + count_crossing(plan);
    mfs_defect *defects = op->defects = mfs_take_unset(pool, room, sizeof *defects);
    mfs_spring *springs = mfs_take_unset(pool, count, sizeof *springs);
    mfs_square *resistance = MFS_TAKE(pool, scene->count, mfs_square);
    op->facts = mfs_take_unset(pool, fitted, sizeof *op->facts);
    mfs_reduced *corrections = mfs_take_unset(scratch, room, sizeof *corrections);
    if (pool->failed || scratch->failed)
        return MFS_NO_MEMORY;
    for (int64_t k = count - 1; k >= 0; k--) {
        defects[k].facts = sites[k].fitted && !sites[k].spheres ? --fitted : -1;
        if (defects[k].facts >= 0)
            op->facts[fitted] = sites[k].fitted->facts;
    }
#pragma omp parallel if (count > 64)
    {
#pragma omp for schedule(dynamic, 32) nowait
        for (int64_t k = 0; k < count; k++) {
            finish(job, plan, table, &sites[k], &defects[k], &corrections[k]);
            if (sites[k].own.modes[1]->degree == 1)
                mfs_keep_relative(&corrections[k]);
            springs[k] = mfs_spring_of(&plan->physics, &defects[k], &corrections[k]);
            springs[k].gap = sites[k].own.gap;
            springs[k].serial = serial_of(scene, &sites[k]);
        }
#pragma omp for schedule(dynamic, 32)
        for (int32_t i = scene->begin; i < scene->end; i++)
            if (plan->slot[i].response->modes)
                resistance[i] = resistance_of(plan, i);
    }
    void *all = springs;
    op->defect_count = count;
    MFS_TRY(gather(scene->team, pool, sizeof *springs, count, &all));
    if (scene->team)
        MFS_TRY(swap_crossing(op, corrections, scratch));
    MFS_TRY(mfs_scene_share(scene, sizeof *resistance, resistance));
    op->network = (mfs_network){.physics = plan->physics,
                                .kernels = job->host->kernels[MFS_DOUBLE],
                                .particles = scene->count,
                                .held = job->held,
                                .count = (int64_t)mfs_team_sum(scene->team, (double)count),
                                .spring = all,
                                .resistance = resistance};
    op->own_defects = (mfs_defect_set){.physics = plan->physics,
                                       .kernels = job->host->kernels[MFS_SINGLE],
                                       .particles = scene->count};
    MFS_TRY(mfs_pack_defects(&op->own_defects, op->defects, corrections, op->defect_count, pool));
    return mfs_network_factorise(&op->network, pool);
}

static mfs_status correct(const mfs_job *job, mfs_operator *op, mfs_caches *caches,
                          mfs_pool *scratch) {
    const mfs_plan *plan = &op->plan;
    const mfs_conditions *c = job->conditions;
    const mfs_conditions slip = {.boundary_data = c->boundary_data,
                                 .boundary_context = c->boundary_context,
                                 .squirmers = c->squirmers};
    mfs_job still = *job;
    still.conditions = &slip;
    const int64_t count = count_sites(plan);
    mfs_site *sites = mfs_take_unset(scratch, count, sizeof *sites);
    if (!sites)
        return MFS_NO_MEMORY;
    MFS_TRY(list_sites(&still, plan, sites, count, scratch));
    MFS_TRY(tabulate(plan, &caches->spheres, sites, count, scratch));
    MFS_TRY(mfs_fit_sites(plan, job, &caches->fitted, sites, count));
    return join(job, op, &caches->spheres, sites, count, scratch);
}

mfs_status mfs_correct_pairs(const mfs_job *job, mfs_operator *op, mfs_caches *caches) {
    mfs_pool scratch = {0};
    const mfs_status status = mfs_release(&scratch, correct(job, op, caches, &scratch));
    if (status != MFS_INACCURATE)
        return status;
    return mfs_fail(job->error, MFS_BAD_INPUT,
                    "two particles are too close for the flow in their gap to be found; "
                    "--shrink-to-gap D parts them");
}
