#include "adapt/marking.h"

#include "adapt/estimate.h"
#include "geometry/ellipsoid.h"

#include <string.h>

/* A particle is refined if its error is over this share of the goal. A step in the degree of the
 * modes costs more than one in the levels, so fewer particles take it. */
static const double MARK = 0.5, MARK_MODAL = 0.7;

/* A fit's estimate of itself scatters by a factor of two or three. So where there are too few for
 * that to even out, a third look takes a finer fit from this share on, and sees the true change.
 * The faces of blunt shapes err alike, so it does not even out among those at all. */
static const double MARK_FIT = 0.3;

/* For the load that a held particle takes from a squeeze, it scatters by up to six. */
static const double MARK_HELD_FIT = 0.12;

/* The estimate of a particle that is left behind stays cautious. So where steps are cheap, among
 * few particles with this many to spare, the share is lower. */
static const double MARK_CHEAP = 0.08;
enum { SPARE_STEPS = 5 };

/* The true error of a crowd is about this share of its estimate. */
static const double USUAL_SHARE = 0.3;

void mfs_mark_all(mfs_refiner *r) {
    for (int32_t i = 0; i < r->job.scene->count; i++) {
        r->at.ahead[i] = r->at.modal[i] ? MFS_MODAL_STRIDE : 1;
        r->at.steps[i] += r->at.ahead[i];
        r->at.carried[i] = 0;
    }
}

static bool matters(const mfs_refiner *r, int32_t i) {
    const bool cheap = r->job.scene->count <= MFS_FEW_PARTICLES && !r->observed &&
                       r->at.check.limits.steps_left[i] > SPARE_STEPS;
    const double square = pow(r->at.error[i], 2) - pow(r->at.pair_doubt[i], 2);
    return sqrt(fmax(0, square)) > mfs_goal(r) * (r->at.modal[i] ? MARK_MODAL
                                                  : cheap        ? MARK_CHEAP
                                                                 : MARK);
}

/* With `third`, so does any that is not far below the worst. */
static bool wants_modes(const mfs_refiner *r, bool third, int32_t i) {
    return matters(r, i) || (third && r->at.error[i] > r->at.estimate / 20);
}

/* What corrections leave is the error of three bodies, so both sides of a close pair take a step.
 */
static int modal_steps(const mfs_refiner *r, bool third, int32_t i) {
    const mfs_scene *scene = r->job.scene;
    const mfs_stage *check = &r->at.check;
    bool again = wants_modes(r, third, i);
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
        again |= check->op.plan.recipe.pairing[pair].treatment == MFS_CORRECTED &&
                 wants_modes(r, third, scene->neighbour[pair].other);
    const bool costly = check->limits.steps_left[i] <= MFS_MODAL_STRIDE &&
                        r->at.estimate < 2 * mfs_goal(r); /* the last step would cost most of all */
    return again ? MFS_MAX(MFS_MIN(costly ? 1 : MFS_MODAL_STRIDE, check->limits.steps_left[i]),
                           matters(r, i) && r->at.error[i] > mfs_goal(r))
                 : 0;
}

/* A particle that is far out takes several steps, and then a single one to check them. For fields
 * most are far out, and all take the same, since each count of steps has a fit to be set up. A
 * field converges at half the rate of the outputs. In a crowd, the difference that these steps make
 * is the error before them, so they must be enough for the share of it that may be left. */
static int resolved_steps(const mfs_refiner *r, int32_t i) {
    const double excess = log(r->at.error[r->observed ? r->at.worst : i] / mfs_goal(r));
    const double left = r->observed ? LEFT_BY_A_STEP : LEFT_IN_A_CROWD;
    const double wanted = r->choice.crowd ? ceil(log1p(USUAL_SHARE * exp(excess)) / -log(left))
                          : r->at.ahead[i] > 1
                              ? 1
                              : round(excess / STEP_DIGITS * (r->observed ? 2 : 1));
    const int steps = matters(r, i) ? (int)fmax(1, fmin(4, wanted)) : 0;
    return MFS_MIN(steps, MFS_MAX(1, r->at.check.limits.steps_left[i] - 2));
}

static bool is_doubtful(const mfs_refiner *r, int32_t i) {
    const bool squeezed = r->job.held[i] && r->job.physics.equation == MFS_STOKES;
    return r->at.pair_doubt[i] > (squeezed ? MARK_HELD_FIT : MARK_FIT) * mfs_goal(r);
}

bool mfs_has_doubtful_fit(const mfs_refiner *r) {
    const mfs_scene *scene = r->job.scene;
    bool any = false;
    for (int32_t i = scene->begin; i < scene->end; i++)
        any |= is_doubtful(r, i) && (scene->count <= MFS_FEW_PARTICLES ||
                                     scene->particle[i].form.kind != &mfs_ellipsoid);
    return mfs_may_take_three_degrees(&r->aim) && mfs_team_any(scene->team, any);
}

mfs_status mfs_mark_worst(mfs_refiner *r, bool third) {
    const mfs_scene *scene = r->job.scene;
    mfs_attempt *at = &r->at;
    for (int32_t i = scene->begin; i < scene->end; i++) {
        at->ahead[i] =
            (uint8_t)(at->modal[i] ? modal_steps(r, third && at->few, i) : resolved_steps(r, i));
        at->steps[i] += at->ahead[i];
        at->pair_steps[i] +=
            (third ? is_doubtful(r, i) : at->pair_doubt[i] > MARK_MODAL * mfs_goal(r)) &&
            at->pair_steps[i] < MFS_MOST_PAIR_STEPS;
        /* The modes converge as a power, so a smaller difference than that allows is an accident,
         * unless it happens twice.
         */
        const double unseen = at->ahead[i] == 0 ? 1
                              : !at->modal[i]
                                  ? 0
                                  : pow(LEFT_BY_A_STRIDE, (double)at->ahead[i] / MFS_MODAL_STRIDE);
        const double error = mfs_error_of_check(r, i);
        const bool outweighed = at->ahead[i] >= MFS_MODAL_STRIDE && error < 1.01 * at->carried[i];
        at->carried[i] = outweighed ? 0 : (float)(unseen * error);
    }
    MFS_TRY(mfs_scene_share(scene, sizeof *at->pair_steps, at->pair_steps));
    MFS_TRY(mfs_scene_share(scene, sizeof *at->ahead, at->ahead));
    return mfs_scene_share(scene, sizeof *at->steps, at->steps);
}

bool mfs_mark_evenly(mfs_refiner *r) {
    const mfs_scene *scene = r->job.scene;
    mfs_attempt *at = &r->at;
    if (!r->aim.stepping || r->observed || memchr(at->modal, false, (size_t)scene->count))
        return false;
    bool modes = false, fits = false, room = true;
    for (int32_t i = scene->begin; i < scene->end; i++) {
        const bool missed = at->error[i] > mfs_goal(r),
                   doubtful = at->pair_doubt[i] > MARK_MODAL * at->error[i];
        fits |= missed && doubtful;
        modes |= missed && !doubtful;
        room &= at->check.limits.steps_left[i] > 0 && at->pair_steps[i] < MFS_MOST_PAIR_STEPS;
    }
    if (mfs_team_any(scene->team, !room))
        return false;
    modes = mfs_team_any(scene->team, modes);
    fits = mfs_team_any(scene->team, fits);
    for (int32_t i = 0; i < scene->count; i++) {
        at->steps[i] += modes - at->ahead[i];
        at->pair_steps[i] += fits;
    }
    return true;
}
