#include "operator/corrections.h"

#include "base/linalg.h"
#include "base/machine.h"
#include "geometry/ellipsoid.h"
#include "lubrication/coarse.h"
#include "lubrication/exact.h"
#include "operator/load.h"
#include "problem/drive.h"

#include <stdlib.h>
#include <string.h>

/* The share of the tolerance that the exact fits aim to leave. */
static const double FIT_SHARE = 0.25;

/* Pairs that are fitted between two calls of the progress callback. */
enum { BATCH = 32 };

typedef struct {
    const mfs_job
        *job; /* with no background, since only slip moves one surface against the other */
    int32_t particle[2];
    int64_t pair; /* in side 1's list */
    mat3 axes;    /* from the lab's to the pair's */
    vec3 arm[2];
    mfs_close_pair own;
    mfs_pair_name name, exact_name;
    mfs_reduced correction;
    mfs_reduced exact;
    double weight; /* of an error in its resistance, in the answer */
    bool tabulated, known, fitted;
} entry;

static bool is_side_one(const mfs_plan *plan, int32_t i, int64_t pair) {
    const mfs_scene *scene = plan->scene;
    const int32_t j = scene->neighbour[pair].other;
    const mfs_particle *own = &scene->particle[i], *other = &scene->particle[j];
    if (own->size != other->size)
        return own->size < other->size;
    return i == j ? mfs_pair_leads(scene, i, pair) : own->index > other->index;
}

static int64_t count_pairs(const mfs_plan *plan) {
    int64_t count = 0;
    for (int32_t i = plan->scene->begin; i < plan->scene->end; i++)
        for (int64_t pair = plan->scene->first[i]; pair < plan->scene->first[i + 1]; pair++)
            count += plan->recipe.share[pair] > 0 && is_side_one(plan, i, pair);
    return count;
}

double mfs_corrections_bytes(const mfs_plan *plan) {
    const double own = (double)count_pairs(plan), all = mfs_team_sum(plan->scene->team, own);
    const double copies = 2.3; /* as it is gathered, as it is kept, and its spring */
    const double squares = 5;  /* of the network and its iteration, for each particle */
    return own * sizeof(entry) + copies * all * sizeof(mfs_correction) +
           squares * sizeof(mfs_square) * plan->scene->count;
}

static mfs_status find_slip(const void *context, int side, int count, const mfs_foot *feet,
                            vec3 *slip) {
    const entry *e = context;
    const mat3 turn = e->own.physics.equation == MFS_STOKES ? e->axes : m3_identity();
    MFS_TRY(mfs_drive_at(e->job, e->particle[side], count, feet, slip));
    for (int k = 0; k < count; k++)
        slip[k] = v3_scale(-1, m3_apply(&turn, slip[k]));
    return MFS_OK;
}

static void place(const mfs_plan *plan, double *const *slips, entry *e) {
    const mfs_scene *scene = plan->scene;
    const int32_t i = e->particle[1];
    const bool wall = mfs_pair_is_wall(scene, i, e->pair);
    const mfs_particle sides[2] = {mfs_pair_other(scene, e->pair), scene->particle[i]};
    const mfs_contact contact = mfs_pair_contact(scene, i, e->pair);
    const vec3 z = v3_scale(-1, contact.normal), x = v3_across(z);
    e->axes = (mat3){{x, v3_cross(z, x), z}};
    e->arm[0] = v3_step(contact.arm[1], contact.gap / 2, z);
    e->arm[1] = v3_step(contact.arm[0], wall ? -contact.gap : -contact.gap / 2, z);
    e->own = (mfs_close_pair){.physics = plan->physics,
                              .kernels = e->job->host->kernels[MFS_DOUBLE],
                              .first = wall,
                              .gap = contact.gap / sides[1].size,
                              .exacting = e->job->any_held || plan->physics.equation == MFS_LAPLACE,
                              .slip = slips ? find_slip : NULL,
                              .context = e};
    e->name.slip = e->exact_name.slip = slips != NULL;
    e->exact_name.exact = true;
    e->tabulated = !slips;
    for (int side = wall; side < 2; side++) {
        const mfs_response *response = plan->slot[e->particle[side]].response;
        mfs_particle *own = &e->own.particle[side];
        *own = sides[side];
        own->size /= sides[1].size;
        own->centre = v3_scale(-1 / sides[1].size, m3_apply(&e->axes, e->arm[side]));
        own->rotation = m3_multiply(e->axes, own->rotation);
        const mfs_response *shared = plan->slot[e->particle[side]].pair_response;
        e->own.shared[side] = shared->modes;
        e->exact_name.response[side] = shared->serial;
        e->own.modes[side] = response->modes;
        e->own.slip_amplitudes[side] = slips ? slips[e->particle[side]] : NULL;
        e->name.particle[side] = e->exact_name.particle[side] = own->index + 1;
        e->name.response[side] = response->serial;
        e->tabulated &= mfs_is_sphere(&own->form);
    }
}

/* Between held particles, a gap's load goes as the square of the size over the gap, and the largest
 * sets the scale. The motions of a packing show about a fifth of an error in its gaps. A gap's
 * capacitance is never stiff, so its error shows whole. */
static void weigh_pairs(const mfs_job *job, entry *entries, int64_t count) {
    const double free = job->physics.equation == MFS_LAPLACE ? 1
                        : job->conditions->moments           ? 0.3
                                                             : 0.2;
    double stiffest = 0;
    for (entry *e = entries; e < entries + count; e++) {
        const bool held =
            job->held[e->particle[1]] && (e->own.first == 1 || job->held[e->particle[0]]);
        e->weight = held * job->scene->particle[e->particle[1]].size *
                    (job->physics.equation == MFS_STOKES ? 1 / e->own.gap : 1);
        stiffest = fmax(stiffest, e->weight);
    }
    stiffest = mfs_team_most(job->scene->team, stiffest);
    for (entry *e = entries; e < entries + count; e++)
        e->weight = e->weight > 0 ? fmax(free, fmin(1, 3 * e->weight / stiffest)) : free;
}

static mfs_status list_pairs(const mfs_job *job, const mfs_plan *plan, entry *entries,
                             int64_t count, mfs_pool *scratch) {
    const mfs_scene *scene = plan->scene;
    const bool slipping = mfs_is_driven(job->conditions, job->physics.equation);
    double **slips = slipping ? MFS_TAKE(scratch, scene->count, double *) : NULL;
    entry *next = entries;
    for (int32_t i = scene->begin; i < scene->end && !scratch->failed; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
            if (plan->recipe.share[pair] == 0 || !is_side_one(plan, i, pair))
                continue;
            *next =
                (entry){.job = job, .particle = {scene->neighbour[pair].other, i}, .pair = pair};
            for (int side = 0; side < 2 && slips; side++)
                if (!slips[next->particle[side]])
                    MFS_TRY(mfs_drive_amplitudes(job, plan, next->particle[side], scratch,
                                                 &slips[next->particle[side]]));
            next++;
        }
    if (scratch->failed)
        return MFS_NO_MEMORY;
#pragma omp parallel for schedule(dynamic, 16)
    for (int64_t k = 0; k < count; k++)
        place(plan, slips, &entries[k]);
    return MFS_OK;
}

/* A sphere's coarse model depends a little on its orientation. Where that would show, the table
 * holds only the exact pair, and each coarse one is solved as it lies. */
static mfs_status tabulate(const mfs_job *job, const mfs_pair_settings *rule, mfs_caches *caches,
                           entry *entries, int64_t count, mfs_pool *scratch) {
    const mfs_close_pair **pairs = MFS_TAKE(scratch, count, const mfs_close_pair *);
    mfs_reduced **corrections = MFS_TAKE(scratch, count, mfs_reduced *);
    if (scratch->failed)
        return MFS_NO_MEMORY;
    const bool whole = rule->isotropic;
    int64_t spheres = 0;
    for (entry *e = entries; e < entries + count; e++)
        if (e->tabulated) {
            e->own.exacting = job->any_held || !whole;
            pairs[spheres] = &e->own;
            corrections[spheres++] = whole ? &e->correction : &e->exact;
            e->known = whole;
            e->fitted = true;
        }
    return mfs_sphere_corrections(&caches->spheres, rule->error, whole, spheres, pairs,
                                  corrections);
}

static mfs_status fit_pair(entry *e, double error) {
    mfs_reduced coarse;
    if (!e->fitted)
        MFS_TRY(mfs_exact_pair(&e->own, FIT_SHARE * error / e->weight, &e->exact));
    e->correction = e->exact;
    const mfs_status status = mfs_coarse_pair(&e->own, &coarse);
    if (status == MFS_INACCURATE) { /* it is not definite, and nothing is known of the error */
        e->correction = (mfs_reduced){.doubt = 1 / e->weight};
        return MFS_OK;
    }
    MFS_TRY(status);
    mfs_reduced_add(&e->correction, -1, &coarse);
    return MFS_OK;
}

static void recall(mfs_pair_memory *memory, double drift, entry *e) {
    double twist = 0;
    e->known =
        e->known || mfs_pair_recall(memory, &e->name, &e->own, drift, &e->correction, &twist);
    double none = 0;
    e->fitted = e->fitted || (!e->known && mfs_pair_recall(memory, &e->exact_name, &e->own, 0,
                                                           &e->exact, &none));
    const vec3 x = e->axes.row[0], y = e->axes.row[1];
    e->axes.row[0] = v3_step(v3_scale(cos(twist), x), sin(twist), y);
    e->axes.row[1] = v3_step(v3_scale(cos(twist), y), -sin(twist), x);
}

static mfs_status fit_pairs(const mfs_job *job, const mfs_pair_settings *rule, mfs_caches *caches,
                            entry *entries, int64_t count, mfs_pool *scratch) {
    entry **wanted = MFS_TAKE(scratch, count, entry *);
    int64_t total = 0;
    for (entry *e = entries; e < entries + count && wanted; e++) {
        recall(&caches->fitted, rule->drift, e);
        wanted[total] = e;
        total += !e->known;
    }
    const int64_t batch = BATCH * (int64_t)mfs_thread_count();
    for (int64_t first = 0; first < total; first += batch) {
        MFS_TRY(mfs_tell(job->host, "setting up", (double)first / (double)total));
        const int64_t last = MFS_MIN(total, first + batch);
        int worst = MFS_OK;
        /* Callbacks stay on this thread. */
#pragma omp parallel for schedule(dynamic)                                                         \
    reduction(max                                                                                  \
              : worst) if (total > 1 && !job->conditions->boundary_data && mfs_may_fork())
        for (int64_t k = first; k < last; k++) {
            const int status = worst <= MFS_OK ? (int)fit_pair(wanted[k], rule->error) : worst;
            worst = MFS_MAX(worst, status);
        }
        MFS_TRY((mfs_status)worst);
    }
    for (int64_t k = 0; k < total; k++) {
        const entry *e = wanted[k];
        MFS_TRY(mfs_pair_keep(&caches->fitted, &e->name, &e->own, &e->correction));
        if (!e->fitted)
            MFS_TRY(mfs_pair_keep(&caches->fitted, &e->exact_name, &e->own, &e->exact));
    }
    mfs_pair_memory_sort(&caches->fitted);
    return wanted ? MFS_OK : MFS_NO_MEMORY;
}

/* From the pair's axes and lengths to the lab's and the scene's, for one column. */
static void to_lab(const mfs_physics *physics, const mat3 *turn, double size, double *column) {
    for (int k = 0; k < MFS_REDUCED_ROWS; k++)
        column[k] *= k < MFS_MIN(physics->freedoms, 3) ? size : size * size;
    mfs_turn_freedoms(physics, turn, column, column);
    for (int side = 0; side < 2; side++)
        mfs_turn_moments(physics, turn, column + MFS_MAX_FREEDOMS * (1 + side));
}

/* A linear flow that vanishes on the wall is to the pair a slip of its opposite. By reciprocity,
 * its loads are the moments of the forces in each rigid motion. */
static void add_shear_at_wall(const mfs_job *job, double size, entry *e) {
    const mat3 g = m3_conjugate(e->axes, job->conditions->gradient);
    const double u = g.row[0].e[2], v = g.row[1].e[2];
    const vec3 centre = e->own.particle[1].centre;
    for (int k = 0; k < MFS_MAX_FREEDOMS; k++) {
        const double *load = e->correction.e[k], *stresslet = load + 2 * MFS_MAX_FREEDOMS;
        const double strain = (u * (load[0] * centre.e[2] + load[2] * centre.e[0]) +
                               v * (load[1] * centre.e[2] + load[2] * centre.e[1])) /
                                  2 -
                              u * stresslet[2] - v * stresslet[4];
        e->correction.e[MFS_MAX_FREEDOMS][k] -=
            size * job->scene->unit * (strain + (u * load[4] - v * load[3]) / 2);
    }
}

/* `job` has the background, which moves an image against its particle. */
static mfs_correction finish(const mfs_job *job, const mfs_plan *plan, entry *e) {
    const mfs_physics *physics = &job->physics;
    const mfs_scene *scene = job->scene;
    const int32_t i = e->particle[1];
    const double size = scene->particle[i].size, share = plan->recipe.share[e->pair];
    const mat3 turn = m3_transpose(e->axes);
    mfs_correction c = {{e->own.first ? -1 : e->particle[0], i},
                        {e->arm[0], e->arm[1]},
                        e->own.gap,
                        (int64_t)i << 32 | (e->pair - scene->first[i]),
                        {.doubt = e->weight * e->correction.doubt}};
    if (e->own.first == 1 && physics->equation == MFS_STOKES)
        add_shear_at_wall(job, size, e);
    mfs_reduced_make_positive(physics, &e->correction);
    const vec3 image = mfs_image_motion(job, mfs_pair_shift(scene, i, e->pair));
    for (int j = 0; j < MFS_REDUCED_COLUMNS; j++) {
        double unit[MFS_MAX_FREEDOMS] = {0}, w[MFS_REDUCED_COLUMNS] = {0};
        if (j < physics->freedoms)
            unit[j] = j < 3 ? 1 : size;
        else if (j == MFS_MAX_FREEDOMS)
            v3_store(unit, v3_scale(-1, image));
        mfs_turn_freedoms(physics, &e->axes, unit, w);
        w[MFS_MAX_FREEDOMS] = j == MFS_MAX_FREEDOMS;
        for (int k = 0; k < MFS_REDUCED_COLUMNS; k++)
            for (int row = 0; row < MFS_REDUCED_ROWS; row++)
                c.reduced.e[j][row] += share * w[k] * e->correction.e[k][row];
        to_lab(physics, &turn, size, c.reduced.e[j]);
    }
    for (int side = 0; side < 2; side++) {
        double *parting = c.reduced.parting[side];
        mfs_turn_freedoms(physics, &turn, e->correction.parting[side], parting);
        v3_store(parting, v3_scale(size, v3_load(parting)));
    }
    return c;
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
        for (int k = 0; k < n * n; k++)
            load[k % n] +=
                own[k] * motion[k / n] * particle->size * (k % n < 3 ? 1 : particle->size);
        mfs_turn_freedoms(&plan->physics, &particle->rotation, load, lab.e[j]);
    }
    return lab;
}

static mfs_status join(const mfs_job *job, mfs_plan *plan, entry *entries, int64_t count,
                       mfs_network *net) {
    const mfs_scene *scene = plan->scene;
    mfs_pool *pool = &plan->pool;
    *net = (mfs_network){.physics = plan->physics,
                         .particles = scene->count,
                         .held = job->held,
                         .resistance = MFS_TAKE(pool, scene->count, mfs_square)};
    size_t size = (size_t)count * sizeof *net->pair;
    void *all = pool->failed ? NULL : malloc(size + 1);
    if (!all)
        return MFS_NO_MEMORY;
#pragma omp parallel for schedule(dynamic, 16)
    for (int64_t k = 0; k < count; k++)
        ((mfs_correction *)all)[k] = finish(job, plan, &entries[k]);
#pragma omp parallel for
    for (int32_t i = scene->begin; i < scene->end; i++)
        if (plan->slot[i].response->modes)
            net->resistance[i] = resistance_of(plan, i);
    const mfs_status status = mfs_team_join(scene->team, &all, &size);
    net->count = (int64_t)(size / sizeof *net->pair);
    if (status == MFS_OK && (net->pair = MFS_TAKE(pool, net->count, mfs_correction)))
        memcpy(net->pair, all, size);
    free(all);
    MFS_TRY(status);
    MFS_TRY(net->pair ? mfs_scene_share(scene, sizeof *net->resistance, net->resistance)
                      : MFS_NO_MEMORY);
    return mfs_network_factorise(net, pool);
}

static mfs_status correct(const mfs_job *job, mfs_plan *plan, mfs_caches *caches, mfs_network *net,
                          mfs_pool *scratch) {
    const mfs_conditions *c = job->conditions;
    const mfs_conditions slip = {.boundary_data = c->boundary_data,
                                 .boundary_context = c->boundary_context,
                                 .squirmers = c->squirmers};
    mfs_job still = *job;
    still.conditions = &slip;
    const int64_t count = count_pairs(plan);
    entry *entries = MFS_TAKE(scratch, count, entry);
    if (!entries)
        return MFS_NO_MEMORY;
    MFS_TRY(list_pairs(&still, plan, entries, count, scratch));
    weigh_pairs(job, entries, count);
    MFS_TRY(tabulate(job, &plan->recipe.pairs, caches, entries, count, scratch));
    MFS_TRY(fit_pairs(job, &plan->recipe.pairs, caches, entries, count, scratch));
    return join(job, plan, entries, count, net);
}

mfs_status mfs_correct_pairs(const mfs_job *job, mfs_plan *plan, mfs_caches *caches,
                             mfs_network *net) {
    mfs_pool scratch = {0};
    const mfs_status status = mfs_release(&scratch, correct(job, plan, caches, net, &scratch));
    if (status != MFS_INACCURATE)
        return status;
    return mfs_fail(job->error, MFS_BAD_INPUT,
                    "two particles are too close for the flow in their gap to be found; "
                    "--shrink-to-gap D (shrink_to_gap) parts them");
}
