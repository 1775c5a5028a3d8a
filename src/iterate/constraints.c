#include "iterate/constraints.h"

/* A contact weighs in GMRES's norm about as much as a particle's points do. */
static const double WEIGHT = 10;

/* The force of a unit unknown, which opens a lone pair at about a rate of 1 / WEIGHT. */
static double force_unit(const mfs_job *job, const mfs_constraint *c) {
    double mobility = 0;
    for (int s = 0; s < 2; s++)
        mobility += job->held[c->particle[s]] ? 0 : 1 / job->scene->particle[c->particle[s]].size;
    return 1 / (WEIGHT * mobility);
}

void mfs_constraints_load(const mfs_job *job, double *unknowns, bool *closed) {
    for (int64_t k = 0; k < job->extras.constraint_count; k++) {
        const mfs_constraint *c = &job->extras.constraints[k];
        closed[k] = c->force > 0;
        unknowns[k] = closed[k] ? c->force / job->unit / force_unit(job, c) : 0;
    }
}

void mfs_constraints_store(const mfs_job *job, const double *unknowns) {
    for (int64_t k = 0; k < job->extras.constraint_count; k++)
        job->extras.constraints[k].force =
            unknowns[k] * job->unit * force_unit(job, &job->extras.constraints[k]);
}

void mfs_constraints_push(const mfs_job *job, const double *unknowns, double *given) {
    for (int64_t k = 0; k < 2 * job->extras.constraint_count; k++) {
        const mfs_constraint *c = &job->extras.constraints[k / 2];
        const int32_t i = c->particle[k % 2];
        const mfs_particle *particle = &job->scene->particle[i];
        if (job->held[i] || !mfs_owns(job->scene, i))
            continue;
        const vec3 force = v3_scale(
            (k % 2 ? 1 : -1) * unknowns[k / 2] * force_unit(job, c) / particle->size, c->normal);
        const vec3 load[2] = {force, v3_cross(v3_scale(1 / particle->size, c->arm[k % 2]), force)};
        for (int part = 0; part < 2; part++) {
            double *own = given + 6 * (int64_t)i + 3 * part;
            v3_store(own,
                     v3_add(v3_load(own), m3_apply_transposed(&particle->rotation, load[part])));
        }
    }
}

/* The rate of opening, less the bound. */
static double excess(const mfs_job *job, const mfs_constraint *c, const double *outputs,
                     bool whole) {
    double rate = whole ? -c->bound / job->unit : 0;
    for (int s = 0; s < 2; s++)
        if (whole || !job->held[c->particle[s]])
            rate += (s ? 1 : -1) *
                    v3_dot(c->normal, mfs_job_motion(job, outputs, c->particle[s], c->arm[s]));
    return rate;
}

void mfs_constraints_apply(const mfs_job *job, const bool *closed, const double *outputs,
                           bool whole, double *unknowns) {
    /* The slight give keeps the system regular where contacts are more than the motions they bar.
     */
    for (int64_t k = 0; k < job->extras.constraint_count; k++)
        if (closed[k])
            unknowns[k] = WEIGHT * excess(job, &job->extras.constraints[k], outputs, whole) +
                          0.01 * job->settings->tolerance * unknowns[k];
}

bool mfs_constraints_revise(const mfs_job *job, const double *outputs, double slack, bool may_open,
                            double *unknowns, bool *closed) {
    bool changed = false;
    for (int64_t k = 0; k < job->extras.constraint_count; k++) {
        const bool wrong = closed[k]
                               ? may_open && unknowns[k] < -WEIGHT * slack
                               : excess(job, &job->extras.constraints[k], outputs, true) < -slack;
        closed[k] ^= wrong;
        unknowns[k] *= closed[k];
        changed |= wrong;
    }
    return job->extras.constrained && mfs_team_any(job->scene->team, changed);
}
