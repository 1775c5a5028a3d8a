#include "iterate/system.h"

#include "base/linalg.h"
#include "problem/drive.h"

#include <string.h>

static bool changes_loads(const mfs_system *s) {
    return s->contacts->any || s->op->network.count > 0 || s->op->spinning ||
           mfs_job_is_neutral(s->job);
}

static mfs_status read_outputs(mfs_system *s, const double *x, double *outputs) {
    const mfs_recipe *recipe = &s->op->plan.recipe;
    MFS_TRY(mfs_product_read(&s->product, (s->rough ? recipe->rough : &recipe->sums)->precision,
                             s->load.given ? &s->load : NULL, x, outputs));
    s->loudness = mfs_job_loudness(s->job, outputs, s->load.given);
    mfs_job_weigh(s->job, outputs);
    return MFS_OK;
}

/* ---- Corrected pairs. Their network has spins and torques that are not weighted. ---- */

static void find_motions(const mfs_system *s, const double *outputs) {
    const mfs_job *job = s->job;
    const int64_t n = job->physics.freedoms;
    for (int32_t i = job->scene->begin; i < job->scene->end; i++) {
        const mfs_particle *particle = &job->scene->particle[i];
        double *own = s->motion + i * n;
        if (job->held[i])
            mfs_turn_freedoms(&job->physics, &particle->rotation, s->given + i * n, own);
        else
            memcpy(own, outputs + (int64_t)i * job->physics.outputs, (size_t)n * sizeof *own);
        for (int k = 3; k < n; k++)
            own[k] /= particle->size;
    }
}

static mfs_status find_sent(const mfs_system *s, const double *outputs) {
    const mfs_job *job = s->job;
    const int64_t n = job->physics.freedoms, width = job->physics.outputs;
    for (int32_t i = job->scene->begin; i < job->scene->end; i++) {
        const mfs_particle *particle = &job->scene->particle[i];
        const double size = job->held[i] ? 1 : particle->size;
        double *own = memcpy(s->sent + i * width, outputs + i * width, (size_t)width * sizeof *own);
        if (!job->held[i])
            mfs_turn_freedoms(&job->physics, &particle->rotation, s->given + i * n, own);
        mfs_scale_outputs(&job->physics, (int)n, size, size * particle->size, own);
    }
    return mfs_scene_share(job->scene, (size_t)width * sizeof *s->sent, s->sent);
}

/* What the pairs add to the outputs: the loads of held particles, and all moments. */
static void add_exerted(const mfs_system *s, double bias, double *outputs) {
    const mfs_job *job = s->job;
    const int64_t n = job->physics.freedoms, width = job->physics.outputs;
    if (job->any_held)
        mfs_network_exert(&s->op->network, bias, s->motion, s->extra, s->network_room);
    for (int32_t i = job->scene->begin; i < job->scene->end; i++) {
        const mfs_effect_row *own = &s->effects.row[i];
        for (int64_t k = 0; k < n && job->held[i]; k++)
            outputs[i * width + k] +=
                (own->load[k] + s->extra[i * n + k]) / (k < 3 ? 1 : job->scene->particle[i].size);
        mfs_subtract(width - n, -1, own->moments, outputs + i * width + n);
    }
}

static mfs_status add_corrections(mfs_system *s, bool whole, const double *x, double *outputs) {
    const mfs_job *job = s->job;
    const mfs_scene *scene = job->scene;
    const int64_t n = job->physics.freedoms;
    find_motions(s, outputs);
    MFS_TRY(mfs_scene_share(scene, (size_t)n * sizeof *s->motion, s->motion));
    const double bias = whole / job->unit;
    const mfs_status status = mfs_network_relax(&s->op->network, bias, s->stopping->network,
                                                s->motion, s->extra, s->network_room);
    s->stalled |= status == MFS_INACCURATE;
    MFS_TRY(mfs_has_answer(status) ? MFS_OK : status);
    for (int32_t i = scene->begin; i < scene->end; i++)
        mfs_job_add_load(job, i, s->extra + i * n, s->given + i * n);
    MFS_TRY(read_outputs(s, x, outputs));
    MFS_TRY(find_sent(s, outputs));
    /* Moments that are not judged are wanted only of the solution. */
    const bool moments = whole ? mfs_finds_moments(job->conditions) : job->conditions->moments;
    mfs_find_effects(&s->op->own_defects, &(mfs_pair_state){bias, s->motion, s->sent}, moments,
                     &s->effects);
    add_exerted(s, bias, outputs);
    return MFS_OK;
}

/* Puts the torque of each particle that is given its spin in the place of the spin that it has. */
static void exchange_spins(mfs_system *s, const double *x, double *outputs) {
    const mfs_job *job = s->job;
    for (int64_t i = job->scene->begin; i < job->scene->end; i++) {
        const mfs_particle *own = &job->scene->particle[i];
        const double *torque = x + s->op->plan.unknowns + 6 * (i - job->scene->begin) + 3;
        double *output = outputs + i * job->physics.outputs + 3;
        if (!mfs_job_spins(job, i))
            continue;
        s->spin[i] = v3_load(output);
        v3_store(output, v3_step(mfs_arm(own, v3_load(torque)), 1 / own->size,
                                 v3_load(s->effects.row[i].load + 3)));
    }
}

static mfs_status respond(mfs_system *s, bool whole, const double *x, double *outputs) {
    const mfs_job *job = s->job;
    const int64_t n = job->physics.freedoms;
    for (int64_t i = job->scene->begin; i < job->scene->end; i++)
        for (int64_t k = i * n; k < (i + 1) * n; k++)
            s->given[k] = s->pushed[k] - (job->held[i] ? s->gauge : 0);
    mfs_subtract(mfs_system_length(s->op) - s->op->plan.unknowns, -1, x + s->op->plan.unknowns,
                 s->given + job->scene->begin * n);
    MFS_TRY(read_outputs(s, x, outputs));
    return s->op->network.count > 0 ? add_corrections(s, whole, x, outputs) : MFS_OK;
}

/* ---- A box fixes potentials only up to a constant, the gauge. Where some are given, it is the one
 * that leaves no net charge. Otherwise it makes their mean, less the applied potential, zero. ----
 */

static double net_charge(const mfs_system *s, const double *outputs) {
    const mfs_job *job = s->job;
    double charge = 0;
    for (int32_t i = job->scene->begin; i < job->scene->end; i++)
        charge += job->held[i] ? outputs[(int64_t)i * job->physics.outputs]
                               : s->pushed[i] * job->scene->particle[i].size;
    return mfs_team_sum(job->scene->team, charge);
}

static double mean_potential(const mfs_job *job, bool whole, const double *outputs) {
    double sum = 0;
    for (int32_t i = job->scene->begin; i < job->scene->end; i++)
        sum += outputs[(int64_t)i * job->physics.outputs] -
               whole * mfs_image_motion(job, mfs_true_centre(job->scene, i)).e[0] / job->unit;
    return mfs_team_sum(job->scene->team, sum) / job->scene->count;
}

static mfs_status fix_gauge(mfs_system *s, bool whole, const double *x, double *outputs) {
    const mfs_job *job = s->job;
    s->gauge = job->any_held ? net_charge(s, outputs) / s->screened_charge
                             : -mean_potential(job, whole, outputs);
    if (job->any_held)
        MFS_TRY(respond(s, whole, x, outputs));
    for (int32_t i = job->scene->begin; i < job->scene->end; i++)
        outputs[(int64_t)i * job->physics.outputs] += job->held[i] ? 0 : s->gauge;
    return MFS_OK;
}

static mfs_status find_screened_charge(mfs_system *s, mfs_pool *scratch) {
    const double *zero = MFS_TAKE(scratch, mfs_system_length(s->op), double);
    double *outputs =
        MFS_TAKE(scratch, (int64_t)s->job->scene->count * s->job->physics.outputs, double);
    if (scratch->failed)
        return MFS_NO_MEMORY;
    s->load.given = s->given;
    s->gauge = -1;
    MFS_TRY(respond(s, false, zero, outputs));
    s->screened_charge = net_charge(s, outputs);
    return MFS_OK;
}

/* ---- The system ---- */

mfs_status mfs_system_begin(mfs_system *s, mfs_pool *keep) {
    const mfs_job *job = s->job;
    MFS_TRY(mfs_product_prepare(&s->product, &s->op->plan, job->host->kernels,
                                &s->op->plan.recipe.sums));
    const int64_t count = changes_loads(s) ? job->scene->count : 0;
    s->spin = MFS_TAKE(&s->product.pool, job->spin ? count : 0, vec3);
    s->sent = MFS_TAKE(keep, count * job->physics.outputs, double);
    s->effects = mfs_take_effects(count, &s->product.pool);
    s->network_room = MFS_TAKE(&s->product.pool, mfs_network_room(&s->op->network), double);
    s->motion = MFS_TAKE(keep, count * job->physics.freedoms, double);
    s->extra = MFS_TAKE(&s->product.pool, count * job->physics.outputs, double);
    s->pushed = MFS_TAKE(keep, count * job->physics.freedoms, double);
    s->given = MFS_TAKE(keep, count * job->physics.freedoms, double);
    if (s->product.pool.failed || keep->failed)
        return MFS_NO_MEMORY;
    mfs_pool scratch = {0};
    return mfs_job_is_neutral(job) && job->any_held
               ? mfs_release(&scratch, find_screened_charge(s, &scratch))
               : MFS_OK;
}

mfs_status mfs_system_respond(mfs_system *s, const mfs_load *load, const double *x,
                              double *outputs) {
    const mfs_job *job = s->job;
    const int64_t n = job->physics.freedoms;
    s->load = load ? *load : (mfs_load){0};
    s->gauge = 0;
    s->rough = !load && s->stopping->graded;
    if (!changes_loads(s))
        return read_outputs(s, x, outputs);
    for (int64_t k = job->scene->begin * n; k < job->scene->end * n; k++)
        s->pushed[k] = load ? load->given[k] : 0;
    mfs_constraints_push(job, s->contacts, x + mfs_system_length(s->op), s->pushed);
    s->load.given = s->given;
    MFS_TRY(respond(s, load != NULL, x, outputs));
    if (mfs_job_is_neutral(job))
        MFS_TRY(fix_gauge(s, load != NULL, x, outputs));
    if (job->spin)
        exchange_spins(s, x, outputs);
    if (!s->contacts->any)
        return MFS_OK;
    return mfs_exchange_fetch_rows(&job->scene->partition.halo, job->physics.outputs, outputs);
}

mfs_status mfs_system_apply(const mfs_system *s, const mfs_sums *sums, bool whole,
                            const double *outputs, double *x) {
    mfs_constraints_apply(s->job, s->contacts, outputs, whole, mfs_contact_give(s->stopping),
                          x + mfs_system_length(s->op));
    MFS_TRY(mfs_product_apply(&s->product, sums, s->load.given ? &s->load : NULL, x));
    const mfs_job *job = s->job;
    if (s->op->network.count > 0)
        mfs_operator_add_fields(s->op, -1, &s->effects, x);
    const int64_t n = job->physics.freedoms;
    for (int32_t i = job->scene->begin;
         i < job->scene->end && mfs_system_length(s->op) > s->op->plan.unknowns; i++) {
        double *own = x + s->op->plan.unknowns + (i - job->scene->begin) * n;
        mfs_job_add_load(job, i, s->effects.row[i].load, own);
        if (mfs_job_spins(job, i))
            v3_store(own + 3, m3_apply_transposed(&job->scene->particle[i].rotation,
                                                  v3_step(s->spin[i], -1.0 * whole, job->spin[i])));
    }
    return MFS_OK;
}
