/* The right-hand side of the equations of motion: one mobility solve, with contacts. */
#include "dynamics/simulation.h"

#include "base/machine.h"

#include <stdlib.h>
#include <string.h>

mfs_status mfs_place(mfs_simulation *sim, const double *state) {
    sim->fresh = false;
    return mfs_solver_move_particles(sim->solver, state, state + 3 * sim->count);
}

static bool is_held(const mfs_simulation *sim, int64_t i) {
    return sim->solver->conditions.held && sim->solver->conditions.held[i];
}

static mfs_status find_given(mfs_simulation *sim, const double *state, double time) {
    memcpy(sim->given, sim->loads, 6 * (size_t)sim->count * sizeof(double));
    for (int64_t i = 0; i < sim->count; i++) {
        double *own = sim->given + 6 * i;
        if (is_held(sim, i))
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
    if (checked && mfs_has_answer(status))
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
    mfs_extras extras = {.recall = &sim->recall, .unchecked = !checked};
    mfs_status status = mfs_find_contacts(sim, step, &extras.constraints, &extras.constraint_count);
    extras.constrained =
        status == MFS_OK && mfs_team_any(solver->team, extras.constraint_count > 0);
    if (status == MFS_OK)
        status = mfs_solver_run(solver, &solver->scene, &solver->conditions, &extras, MFS_MOBILITY,
                                sim->given, sim->motion);
    status = note_outcome(sim, status, time, checked);
    if (status == MFS_OK)
        status = mfs_keep_touches(sim, extras.constraints, extras.constraint_count);
    else
        mfs_recall_release(&sim->recall); /* the solver has dropped the bodies that it points to */
    sim->crowded = extras.constrained;
    free(extras.constraints);
    return status;
}

mfs_status mfs_find_rate(mfs_simulation *sim, const double *state, double time, double step,
                         bool checked, double *rate) {
    const double start = mfs_seconds();
    MFS_TRY(find_given(sim, state, time));
    MFS_TRY(solve(sim, time, step, checked));
    for (int64_t i = 0; i < sim->count; i++) {
        double *motion = sim->motion + 6 * i, *turning = rate + 3 * sim->count + 4 * i;
        if (is_held(sim, i))
            memcpy(motion, sim->given + 6 * i, 6 * sizeof *motion);
        const double *q = state + 3 * sim->count + 4 * i;
        const vec3 half = v3_scale(0.5, v3_load(motion + 3));
        v3_store(rate + 3 * i, v3_load(motion));
        turning[0] = -v3_dot(half, v3_load(q + 1));
        v3_store(turning + 1, v3_step(v3_cross(half, v3_load(q + 1)), q[0], half));
    }
    sim->report.solves++;
    sim->report.solve_seconds += mfs_seconds() - start;
    sim->report.contacts = sim->touch_count;
    return MFS_OK;
}

double mfs_find_pace(const mfs_simulation *sim) {
    vec3 drift = v3(0, 0, 0);
    for (int64_t i = 0; i < sim->count; i++)
        drift = v3_step(drift, 1.0 / (double)sim->count, v3_load(sim->motion + 6 * i));
    double fastest = 1e-300;
    for (int64_t i = 0; i < sim->count; i++) {
        const double speed =
            v3_norm(v3_sub(v3_load(sim->motion + 6 * i), drift)) + 0.1 * v3_norm(drift);
        fastest = fmax(fastest, speed / sim->solver->particles[i].size +
                                    v3_norm(v3_load(sim->motion + 6 * i + 3)));
    }
    return 1 / fastest;
}

/* Nothing is carried over but the clock, so a run that resumes here repeats an unbroken one. */
mfs_status mfs_refresh(mfs_simulation *sim) {
    if (sim->fresh && sim->solver->solution.job.scene)
        return MFS_OK;
    mfs_recall_release(&sim->recall);
    sim->touch_count = 0;
    MFS_TRY(mfs_place(sim, sim->state));
    if (sim->min_gap == 0)
        sim->min_gap = mfs_default_gap(sim->solver);
    int64_t pair[2];
    sim->report.least_gap = fmin(sim->report.least_gap, mfs_least_gap(sim->solver, pair));
    if (sim->step ==
        0) { /* the first: no time scale is known until the particles are seen to move */
        sim->pace = INFINITY;
        MFS_TRY(mfs_find_rate(sim, sim->state, sim->time, 1e-200, false, sim->rate[0]));
        sim->pace = mfs_find_pace(sim);
        sim->step = 0.5 * cbrt(sim->solver->settings.tolerance) * sim->pace;
        mfs_recall_release(&sim->recall);
        sim->touch_count = 0;
    }
    sim->rate_step = sim->fixed_step > 0 ? sim->fixed_step : sim->step;
    MFS_TRY(mfs_find_rate(sim, sim->state, sim->time, sim->rate_step, true, sim->rate[0]));
    sim->fresh = true;
    return MFS_OK;
}
