#include "dynamics/rates.h"

#include "base/machine.h"
#include "domain/box.h"
#include "dynamics/contacts.h"

#include <stdlib.h>
#include <string.h>

mfs_status mfs_place(mfs_simulation *sim, const double *state, double time) {
    mfs_solver *solver = sim->solver;
    mfs_domain domain = sim->domain;
    sim->fresh = false;
    if (domain.periodic &&
        mfs_box(&domain, mfs_carry_cell(domain.cell, solver->conditions.gradient, time),
                &solver->error) != MFS_OK)
        return mfs_fail(&solver->error, MFS_BAD_INPUT,
                        "at time %.6g, the flow has stretched the box past the aspect ratio %g; "
                        "only a simple shear along a lattice vector can go on for ever",
                        time, MFS_MAX_BOX_ASPECT);
    return mfs_solver_step_to(solver, &domain, state, state + 3 * sim->count);
}

mfs_status mfs_find_given(mfs_simulation *sim, const double *state, double time) {
    memcpy(sim->given, sim->loads, 6 * (size_t)sim->count * sizeof(double));
    for (int64_t i = 0; i < sim->count; i++) {
        double *own = sim->given + 6 * i;
        if (mfs_is_held(sim, i))
            continue;
        const vec3 arm = mfs_arm(&sim->solver->particles[i], sim->centroid[i]);
        v3_store(own, v3_add(v3_load(own), sim->weight[i]));
        v3_store(own + 3, v3_add(v3_load(own + 3), v3_cross(arm, sim->weight[i])));
    }
    if (sim->forces &&
        sim->forces(sim->forces_context, time, state, state + 3 * sim->count, sim->given))
        return mfs_fail(&sim->solver->error, MFS_CANCELLED, "the callback for the forces failed");
    return MFS_OK;
}

/* A missed tolerance does not end the run; the worst is reported when the advance is over. */
static mfs_status note_outcome(mfs_simulation *sim, mfs_status status, double time, bool checked) {
    mfs_solver *solver = sim->solver;
    if ((checked && status == MFS_OK) || status == MFS_INACCURATE)
        sim->report.error_estimate =
            fmax(sim->report.error_estimate, solver->report.error_estimate);
    if (status != MFS_INACCURATE)
        return status;
    if (solver->report.error_estimate > sim->missed_by) {
        sim->missed_by = solver->report.error_estimate;
        sim->miss = solver->error;
        mfs_fail(&sim->miss, status, "at time %.6g, %.900s", time, solver->error.text);
    }
    return MFS_OK;
}

static mfs_status solve(mfs_simulation *sim, double time, double step, bool checked) {
    mfs_solver *solver = sim->solver;
    mfs_extras extras = {
        .recall = &sim->recall, .unchecked = !checked, .modal = sim->temperature > 0};
    mfs_status status =
        extras.modal ? MFS_OK
                     : mfs_find_contacts(sim, step, &extras.constraints, &extras.constraint_count);
    extras.constrained =
        status == MFS_OK && mfs_team_any(solver->team, extras.constraint_count > 0);
    if (status == MFS_OK)
        status = mfs_solver_run(solver,
                                &(mfs_request){MFS_MOBILITY, &solver->conditions, sim->given,
                                               &solver->solution, sim->motion, .extras = extras});
    status = note_outcome(sim, status, time, checked);
    if (status == MFS_OK)
        status = mfs_keep_touches(sim, extras.constraints, extras.constraint_count);
    else
        mfs_recall_release(&sim->recall); /* the solver has dropped the bodies that it points to */
    sim->crowded = extras.constrained;
    free(extras.constraints);
    return status;
}

mfs_status mfs_find_motion(mfs_simulation *sim, double time, double step, bool checked) {
    const double start = mfs_seconds();
    MFS_TRY(solve(sim, time, step, checked));
    for (int64_t i = 0; i < sim->count; i++)
        if (mfs_is_held(sim, i))
            memcpy(sim->motion + 6 * i, sim->given + 6 * i, 6 * sizeof *sim->motion);
    sim->report.solves++;
    sim->report.solve_seconds += mfs_seconds() - start;
    sim->report.contacts = sim->touch_count;
    return MFS_OK;
}

mfs_status mfs_find_rate(mfs_simulation *sim, const double *state, double time, double step,
                         bool checked, double *rate) {
    MFS_TRY(mfs_find_given(sim, state, time));
    MFS_TRY(mfs_find_motion(sim, time, step, checked));
    for (int64_t i = 0; i < sim->count; i++) {
        double *motion = sim->motion + 6 * i, *turning = rate + 3 * sim->count + 4 * i;
        const double *q = state + 3 * sim->count + 4 * i;
        const vec3 half = v3_scale(0.5, v3_load(motion + 3));
        v3_store(rate + 3 * i, v3_load(motion));
        turning[0] = -v3_dot(half, v3_load(q + 1));
        v3_store(turning + 1, v3_step(v3_cross(half, v3_load(q + 1)), q[0], half));
    }
    return MFS_OK;
}

/* In a box, the flow's share of a speed goes with where the particle is said to be, so it is left
 * out. */
static vec3 velocity_of(const mfs_simulation *sim, int64_t i) {
    const mfs_solver *solver = sim->solver;
    return v3_step(v3_load(sim->motion + 6 * i), -solver->domain.periodic,
                   m3_apply(&solver->conditions.gradient, solver->particles[i].centre));
}

double mfs_find_pace(const mfs_simulation *sim) {
    vec3 drift = v3(0, 0, 0);
    for (int64_t i = 0; i < sim->count; i++)
        drift = v3_step(drift, 1.0 / (double)sim->count, velocity_of(sim, i));
    double fastest = 1e-300;
    for (int64_t i = 0; i < sim->count; i++) {
        const double speed = v3_norm(v3_sub(velocity_of(sim, i), drift)) + 0.1 * v3_norm(drift);
        fastest = fmax(fastest, speed / sim->solver->particles[i].size +
                                    v3_norm(v3_load(sim->motion + 6 * i + 3)));
    }
    return 1 / fastest;
}
