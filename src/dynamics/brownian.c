/* Fixman's midpoint scheme (1978). Random loads F of covariance 2 kT R / dt are drawn at the start
 * of a step. They carry the particles half way, and the step is taken with the mobility there. That
 * mobility is correlated with F in just the way that gives the drift kT div M, its rotational part
 * included. */
#include "base/random.h"
#include "dynamics/bounce.h"
#include "dynamics/contacts.h"
#include "dynamics/integrators.h"
#include "dynamics/rates.h"
#include "iterate/thermal.h"

#include <stdlib.h>
#include <string.h>

/* The default step is the least of three. In the first, a lone particle diffuses by DIFFUSED of its
 * thickness along each axis. In the second, its loads' work over that distance is WORK times kT.
 * The third is a share of the pace. docs/validation.md has what they keep.
 */
static const double DIFFUSED = 0.1, WORK = 0.4, PACE_SHARE = 0.05;

enum { CHECK_EVERY = 50 /* steps */, MOST_HALVINGS = 12 };

static double advised_step(const mfs_simulation *sim) {
    const double energy = sim->temperature, drag = 6 * MFS_PI * sim->solver->medium[MFS_STOKES];
    double step = PACE_SHARE * sim->pace;
    for (int64_t i = 0; i < sim->count; i++) {
        const mfs_particle *own = &sim->solver->particles[i];
        const double thickness = own->size * own->form.measures.thickness;
        const double force = v3_norm(v3_load(sim->given + 6 * i)) +
                             v3_norm(v3_load(sim->given + 6 * i + 3)) / own->size;
        const double distance = fmin(DIFFUSED * thickness, WORK * energy / force);
        /* Where the loads outrun the noise, the pace is limit enough. */
        const double diffusing = pow(fmax(distance, DIFFUSED * DIFFUSED * thickness), 2) * drag *
                                 thickness / (2 * energy);
        step = mfs_is_held(sim, i) ? step : fmin(step, diffusing);
    }
    return step;
}

/* The noise reaches every motion, so the discretisation is settled on random loads. */
static mfs_status check(mfs_simulation *sim) {
    uint64_t state = 0;
    for (int64_t k = 0; k < 6 * sim->count; k++) {
        const double size = sim->solver->particles[k / 6].size,
                     force = 10 * sim->temperature / size;
        sim->given[k] =
            mfs_is_held(sim, k / 6) ? 0 : mfs_normal(&state) * force * (k % 6 < 3 ? 1 : size);
    }
    return mfs_check_motion(sim, sim->time);
}

static mfs_status start(mfs_simulation *sim) {

    MFS_TRY(check(sim));
    MFS_TRY(mfs_find_given(sim, sim->state, sim->time));
    MFS_TRY(mfs_find_motion(sim, sim->time));
    sim->pace = mfs_find_pace(sim);
    sim->report.advised_step = advised_step(sim);
    sim->step = sim->fixed_step > 0 ? sim->fixed_step
                : sim->step > 0     ? sim->step
                                    : sim->report.advised_step;
    return MFS_OK;
}

/* The noise is a function of the seed and the time, so a run that resumes draws the same. */
static mfs_status draw(mfs_simulation *sim, double step, int attempt) {
    mfs_solver *solver = sim->solver;
    uint64_t key = 0;
    memcpy(&key, &sim->time, sizeof key);
    key = mfs_hash(mfs_hash(mfs_hash(sim->seed) + key) + (uint64_t)attempt);
    const mfs_refiner *r = &solver->last;
    MFS_TRY(mfs_thermal_loads(&r->job, &r->at.answer.op, key, sim->thermal));
    for (int64_t k = 0; k < 6 * sim->count; k++)
        sim->thermal[k] *= mfs_is_held(sim, k / 6) ? 0 : sqrt(2 * sim->temperature / step);
    return MFS_OK;
}

static mfs_status find_loads(mfs_simulation *sim, const double *state, double time) {
    MFS_TRY(mfs_find_given(sim, state, time));
    for (int64_t k = 0; k < 6 * sim->count; k++)
        sim->given[k] += sim->thermal[k];
    return MFS_OK;
}

/* Leaves `sound` false if particles overlap, which a step must be far too long to do. */
static mfs_status move(mfs_simulation *sim, const mfs_hard_pairs *pairs, double time, bool *sound) {
    MFS_TRY(mfs_move_with_bounces(sim, pairs, time));
    const mfs_status status = mfs_place(sim, sim->trial, sim->time + time);
    *sound = status == MFS_OK;
    return status == MFS_BAD_INPUT && mfs_solver_culprit(sim->solver, 0) >= 0 ? MFS_OK : status;
}

/* One step, from the state that was placed. The noise and the first solve share an operator. */
static mfs_status try_step(mfs_simulation *sim, mfs_hard_pairs *pairs, double step, int attempt,
                           bool *sound) {
    const double middle = sim->time + sim->midpoint * step;
    MFS_TRY(mfs_prepare(sim, sim->time));
    MFS_TRY(draw(sim, step, attempt));
    MFS_TRY(find_loads(sim, sim->state, sim->time));
    MFS_TRY(mfs_predict_motion(sim, sim->time));
    MFS_TRY(mfs_find_hard_pairs(sim, pairs));
    MFS_TRY(move(sim, pairs, sim->midpoint * step, sound));
    if (!*sound)
        return MFS_OK;
    MFS_TRY(mfs_prepare(sim, middle));
    MFS_TRY(find_loads(sim, sim->trial, middle));
    MFS_TRY(mfs_find_motion(sim, middle));
    return move(sim, pairs, step, sound);
}

static mfs_status take_step(mfs_simulation *sim, mfs_hard_pairs *pairs, double end) {
    double step = mfs_next_step(sim, end);
    bool sound = false;
    for (int attempt = 0;; attempt++, step /= 2) {
        MFS_TRY(try_step(sim, pairs, step, attempt, &sound));
        if (sound)
            break;
        if (attempt == MOST_HALVINGS)
            return MFS_BAD_INPUT; /* with the message that names the pair */
        sim->report.rejected_steps++;
        MFS_TRY(mfs_place(sim, sim->state, sim->time));
    }
    int64_t pair[2];
    memcpy(sim->state, sim->trial, MFS_STATE_WIDTH * (size_t)sim->count * sizeof(double));
    sim->time = step > 0.75 * (end - sim->time) ? end : sim->time + step;
    sim->report.steps++;
    sim->report.least_gap = fmin(sim->report.least_gap, mfs_least_gap(sim->solver, pair));
    return mfs_tell_time(sim);
}

static mfs_status step_to(mfs_simulation *sim, double end) {
    mfs_hard_pairs pairs = {0};
    mfs_status status = MFS_OK;
    for (int64_t k = 1; sim->time < end && status == MFS_OK; k++) {
        status = take_step(sim, &pairs, end);
        if (status == MFS_OK && k % CHECK_EVERY == 0 && sim->time < end)
            status = check(sim);
    }
    free(pairs.pair);
    return status;
}

const mfs_integrator mfs_brownian = {start, step_to};
