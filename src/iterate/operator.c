#include "iterate/operator.h"

#include "discretise/rules.h"
#include "iterate/constraints.h"
#include "problem/drive.h"

#include <string.h>

/* The error that the corrections' own iteration leaves, over the tolerance. GMRES takes the
 * operator to be linear, and a plan that is frozen must be. */
static const double NETWORK_SHARE = 2e-3, LINEAR_NETWORK_SHARE = 1e-5;

static bool is_neutral(const mfs_job *job) {
    return job->scene->domain.periodic && job->physics.equation == MFS_LAPLACE;
}

static bool changes_loads(const mfs_operator *op) {
    return op->job->extras.constrained || op->plan->network.count > 0 || is_neutral(op->job);
}

static mfs_status read_outputs(mfs_operator *op, const double *x, double *outputs) {
    MFS_TRY(mfs_product_read(&op->product, op->finest.kernels, op->load.given ? &op->load : NULL, x,
                             outputs));
    op->loudness = mfs_job_loudness(op->job, outputs, op->load.given);
    mfs_job_weigh(op->job, outputs);
    return MFS_OK;
}

/* ---- Corrected pairs. Their network has spins and torques that are not weighted. ---- */

static void find_motions(const mfs_operator *op, const double *outputs) {
    const mfs_job *job = op->job;
    const int64_t n = job->physics.modes;
    for (int32_t i = job->scene->begin; i < job->scene->end; i++) {
        const mfs_particle *particle = &job->scene->particle[i];
        double *own = op->motion + i * n;
        if (job->held[i])
            mfs_turn_modes(&job->physics, &particle->rotation, op->given + i * n, own);
        else
            memcpy(own, outputs + (int64_t)i * job->physics.outputs, (size_t)n * sizeof *own);
        for (int k = 3; k < n; k++)
            own[k] /= particle->size;
    }
}

static mfs_status add_corrections(mfs_operator *op, bool whole, const double *x, double *outputs) {
    const mfs_job *job = op->job;
    const mfs_scene *scene = job->scene;
    const int64_t n = job->physics.modes, width = job->physics.outputs;
    find_motions(op, outputs);
    MFS_TRY(mfs_scene_share(scene, (size_t)n * sizeof *op->motion, op->motion));
    const double tolerance =
        job->settings->tolerance * (job->settings->linear ? LINEAR_NETWORK_SHARE : NETWORK_SHARE);
    const mfs_status status =
        mfs_network_relax(&op->plan->network, whole, tolerance, op->motion, op->extra);
    op->stalled |= status == MFS_INACCURATE;
    MFS_TRY(mfs_has_answer(status) ? MFS_OK : status);
    for (int32_t i = scene->begin; i < scene->end; i++)
        mfs_job_add_load(job, i, op->extra + i * n, op->given);
    MFS_TRY(read_outputs(op, x, outputs));
    memset(op->extra, 0, (size_t)(scene->count * width) * sizeof *op->extra);
    mfs_network_exert(&op->plan->network, whole, op->motion, op->extra);
    for (int32_t i = scene->begin; i < scene->end; i++)
        for (int64_t k = job->held[i] ? 0 : n; k < width; k++)
            outputs[i * width + k] +=
                op->extra[i * width + k] / (k >= 3 && k < n ? scene->particle[i].size : 1);
    return MFS_OK;
}

static mfs_status respond(mfs_operator *op, bool whole, const double *x, double *outputs) {
    const mfs_job *job = op->job;
    const int64_t n = job->physics.modes;
    for (int64_t k = job->scene->begin * n; k < job->scene->end * n; k++)
        op->given[k] = op->pushed[k] - (job->held[k / n] ? op->gauge : 0);
    MFS_TRY(read_outputs(op, x, outputs));
    return op->plan->network.count > 0 ? add_corrections(op, whole, x, outputs) : MFS_OK;
}

/* ---- A box fixes potentials only up to a constant, the gauge. Where some are given, it is the one
 * that leaves no net charge. Otherwise it makes their mean, less the applied potential, zero. ----
 */

static double net_charge(const mfs_operator *op, const double *outputs) {
    const mfs_job *job = op->job;
    double charge = 0;
    for (int32_t i = job->scene->begin; i < job->scene->end; i++)
        charge += job->held[i] ? outputs[(int64_t)i * job->physics.outputs]
                               : op->pushed[i] * job->scene->particle[i].size;
    return mfs_team_sum(job->scene->team, charge);
}

static double mean_potential(const mfs_job *job, bool whole, const double *outputs) {
    double sum = 0;
    for (int32_t i = job->scene->begin; i < job->scene->end; i++)
        sum += outputs[(int64_t)i * job->physics.outputs] -
               whole * mfs_image_motion(job, mfs_true_centre(job->scene, i)).e[0] / job->unit;
    return mfs_team_sum(job->scene->team, sum) / job->scene->count;
}

static mfs_status fix_gauge(mfs_operator *op, bool whole, const double *x, double *outputs) {
    const mfs_job *job = op->job;
    op->gauge = job->any_held ? net_charge(op, outputs) / op->screened_charge
                              : -mean_potential(job, whole, outputs);
    if (job->any_held)
        MFS_TRY(respond(op, whole, x, outputs));
    for (int32_t i = job->scene->begin; i < job->scene->end; i++)
        outputs[(int64_t)i * job->physics.outputs] += job->held[i] ? 0 : op->gauge;
    return MFS_OK;
}

static mfs_status find_screened_charge(mfs_operator *op, mfs_pool *scratch) {
    const double *zero = MFS_TAKE(scratch, op->plan->unknowns, double);
    double *outputs =
        MFS_TAKE(scratch, (int64_t)op->job->scene->count * op->job->physics.outputs, double);
    if (scratch->failed)
        return MFS_NO_MEMORY;
    op->load.given = op->given;
    op->gauge = -1;
    MFS_TRY(respond(op, false, zero, outputs));
    op->screened_charge = net_charge(op, outputs);
    return MFS_OK;
}

/* ---- The operator ---- */

mfs_status mfs_operator_prepare(mfs_operator *op, const mfs_job *job, const mfs_plan *plan,
                                mfs_accuracy finest, mfs_pool *keep) {
    *op = (mfs_operator){.job = job, .plan = plan, .finest = finest};
    const mfs_accuracy widest = mfs_rule_widest(plan, finest);
    MFS_TRY(mfs_product_prepare(&op->product, plan, &widest));
    const int64_t count = changes_loads(op) ? job->scene->count : 0;
    op->closed = MFS_TAKE(&op->product.pool, job->extras.constraint_count, bool);
    op->motion = MFS_TAKE(&op->product.pool, count * job->physics.modes, double);
    op->extra = MFS_TAKE(&op->product.pool, count * job->physics.outputs, double);
    op->pushed = MFS_TAKE(keep, count * job->physics.modes, double);
    op->given = MFS_TAKE(keep, count * job->physics.modes, double);
    if (op->product.pool.failed || keep->failed)
        return MFS_NO_MEMORY;
    mfs_pool scratch = {0};
    return is_neutral(job) && job->any_held
               ? mfs_release(&scratch, find_screened_charge(op, &scratch))
               : MFS_OK;
}

mfs_status mfs_operator_respond(mfs_operator *op, const mfs_load *load, const double *x,
                                double *outputs) {
    const mfs_job *job = op->job;
    const int64_t n = job->physics.modes;
    op->load = load ? *load : (mfs_load){0};
    op->gauge = 0;
    if (!changes_loads(op))
        return read_outputs(op, x, outputs);
    for (int64_t k = job->scene->begin * n; k < job->scene->end * n; k++)
        op->pushed[k] = load ? load->given[k] : 0;
    mfs_constraints_push(job, x + op->plan->unknowns, op->pushed);
    op->load.given = op->given;
    MFS_TRY(respond(op, load != NULL, x, outputs));
    if (is_neutral(job))
        MFS_TRY(fix_gauge(op, load != NULL, x, outputs));
    if (!job->extras.constrained)
        return MFS_OK;
    return mfs_exchange_fetch_rows(&job->scene->part.halo, job->physics.outputs, outputs);
}

vec3 mfs_operator_net_load(const mfs_operator *op, const double *outputs) {
    if (!op->job->scene->domain.kind)
        return v3(0, 0, 0);
    return mfs_job_net_load(op->job, outputs, changes_loads(op) ? op->pushed : op->load.given);
}

mfs_status mfs_operator_apply(const mfs_operator *op, const mfs_accuracy *accuracy, bool whole,
                              const double *outputs, double *x) {
    mfs_constraints_apply(op->job, op->closed, outputs, whole, x + op->plan->unknowns);
    return mfs_product_apply(&op->product, accuracy, op->load.given ? &op->load : NULL, x);
}
