#include "iterate/constraints.h"

/* A contact weighs in GMRES's norm about as much as a particle's points do. */
static const double WEIGHT = 10;

/* The force of a unit unknown, which opens a lone pair at about a rate of 1 / WEIGHT. */
static double force_unit(const mfs_job *job, const mfs_constraint *c) {
    double mobility = 0;
    for (int s = 0; s < 2; s++)
        mobility += c->particle[s] < 0 || job->held[c->particle[s]]
                        ? 0
                        : 1 / job->scene->particle[c->particle[s]].size;
    return (1 / mobility + c->stiffness) / WEIGHT;
}

void mfs_constraints_load(const mfs_job *job, const mfs_constraints *all, double *unknowns,
                          bool *closed) {
    for (int64_t k = 0; k < all->count; k++) {
        const mfs_constraint *c = &all->list[k];
        closed[k] = c->force > 0;
        unknowns[k] = closed[k] ? c->force / job->unit / force_unit(job, c) : 0;
    }
}

void mfs_constraints_store(const mfs_job *job, const mfs_constraints *all, const double *unknowns) {
    for (int64_t k = 0; k < all->count; k++)
        all->list[k].force = unknowns[k] * job->unit * force_unit(job, &all->list[k]);
}

void mfs_constraints_push(const mfs_job *job, const mfs_constraints *all, const double *unknowns,
                          double *given) {
    for (int64_t k = 0; k < 2 * all->count; k++) {
        const mfs_constraint *c = &all->list[k / 2];
        const int32_t i = c->particle[k % 2];
        if (!mfs_owns(job->scene, i))
            continue;
        const vec3 force =
            v3_scale((k % 2 ? 1 : -1) * unknowns[k / 2] * force_unit(job, c), c->normal);
        double load[6];
        v3_store(load, force);
        v3_store(load + 3, v3_cross(c->arm[k % 2], force));
        mfs_job_add_load(job, i, load, given + (int64_t)i * job->physics.freedoms);
    }
}

/* The rate of opening, less the bound. */
static double excess(const mfs_job *job, const mfs_constraint *c, const double *outputs,
                     bool whole) {
    double rate = whole ? -c->bound / job->unit : 0;
    for (int s = 0; s < 2; s++)
        if (c->particle[s] >= 0 && (whole || !job->held[c->particle[s]]))
            rate += (s ? 1 : -1) *
                    v3_dot(c->normal, mfs_job_motion(job, outputs, c->particle[s], c->arm[s]));
    return rate;
}

void mfs_constraints_apply(const mfs_job *job, const mfs_constraints *all, const bool *closed,
                           const double *outputs, bool whole, double give, double *unknowns) {

    for (int64_t k = 0; k < all->count; k++)
        if (closed[k])
            unknowns[k] = WEIGHT * excess(job, &all->list[k], outputs, whole) + give * unknowns[k];
}

bool mfs_constraints_revise(const mfs_job *job, const mfs_constraints *all, const double *outputs,
                            double slack, bool cautious, double *unknowns, bool *closed) {
    if (!all->any)
        return false;
    bool closing = false;
    double pull = 0;
    for (int64_t k = 0; k < all->count; k++) {
        pull = closed[k] ? fmax(pull, -unknowns[k]) : pull;
        const mfs_constraint *c = &all->list[k];
        if (!closed[k] && excess(job, c, outputs, true) < -fmin(slack, c->leeway / job->unit)) {
            closed[k] = closing = true;
            unknowns[k] = 0;
        }
    }
    closing = mfs_team_any(job->scene->team, closing);
    pull = mfs_team_most(job->scene->team, pull);
    const double allowed = !cautious ? WEIGHT * slack
                           : closing ? INFINITY
                                     : fmax(WEIGHT * slack, 0.999 * pull);
    for (int64_t k = 0; k < all->count; k++) {
        closed[k] &= unknowns[k] >= -allowed;
        unknowns[k] *= closed[k];
    }
    return closing || pull > allowed;
}
