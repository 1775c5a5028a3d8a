#include "policy/treatment.h"

#include "policy/forecast.h"
#include "policy/rules.h"
#include "policy/whole.h"

/* A whole solve is resolved if that costs at most so many seconds more, for its sharper estimate.
 */
static const double PATIENCE = 0.3;

/* Likewise for a whole fit in place of corrections, whose error of three bodies is hard to see
 * among few; and in place of those that need fits, whose modes take longer than is foreseen. */
static const double WHOLE_PATIENCE[2] = {3, 10};

/* And resolved gaps that take so many more give way to corrections that may fail. */
static const double WORTH_A_TRY = 1;

/* The share of the tolerance to which one that only checks them works. */
static const double WITNESS_SHARE = 0.5;

/* A whole fit that is not among the largest takes over from this degree. */
enum { SLOW_DEGREE = 11 };

/* No fit of a pair promises less than this. A solve that asks for less works to ten times it, which
 * is quick, and says what it reached. */
static const double BEST_FIT[2] = {[MFS_LAPLACE] = 1e-5, [MFS_STOKES] = 9e-5};

/* The flow in a gap takes this many times the points that the outputs do. */
static const double FIELD_POINTS = 2.5;

/* A pair by itself has no error of three bodies. The forecast of echoes is for the worst loads, so
 * a single solve still tries corrections that it rules out, where resolved gaps would take longer.
 */
static bool can_correct(const mfs_survey *s, const mfs_forecast *f) {
    const bool echoes =
        f->degree > MFS_MAX_DEGREE && !(s->aim->once && f->resolved > f->corrected + WORTH_A_TRY);
    return f->hard && (f->sides <= 2 || (s->degree < 0.7 * MFS_MAX_DEGREE && !echoes)) &&
           (!f->fitted || s->tolerance >= BEST_FIT[s->job->physics.equation]);
}

static bool is_forced_modal(const mfs_aim *aim) {
    return aim->noise || aim->wishes.degree > 0 ||
           aim->wishes.close_pairs == MFS_CLOSE_PAIRS_CORRECTED;
}

static bool is_forced_resolved(const mfs_aim *aim) {
    return aim->wishes.close_pairs == MFS_CLOSE_PAIRS_RESOLVED ||
           (!is_forced_modal(aim) &&
            (mfs_wishes_plain(&aim->wishes) || aim->wishes.gmres_tolerance > 0));
}

/* Returns the predicted seconds. Resolved gaps slow the iteration for all particles, so those that
 * have the choice all take the same, and take modes if any others must. A particle with no hard
 * pair goes with them. With `resolve`, none takes modes by choice. */
static double decide(const mfs_survey *s, bool resolve, mfs_choice *choice) {
    const int32_t count = s->job->scene->count;
    const bool forced = is_forced_modal(s->aim) || is_forced_resolved(s->aim);
    double seconds[2] = {0}, total = 0;
    choice->switching[0] = choice->switching[1] = choice->seconds[0] = choice->seconds[1] = 0;
    bool any = false, must = false, patient = !s->aim->stepping;
    for (int32_t i = 0; i < count; i++) {
        const mfs_forecast *f = &s->of[i];
        if (s->cluster[i] != i || (f->hard && !can_correct(s, f) && isfinite(f->resolved)))
            continue;
        seconds[0] += f->resolved;
        seconds[1] += f->corrected;
        any |= f->hard;
        patient &= !f->unforeseen;
        must |= !isfinite(f->resolved);
    }
    const bool modal = must || (any && !resolve && seconds[1] + PATIENCE * patient < seconds[0]);
    for (int32_t i = 0; i < count; i++) {
        const mfs_forecast *f = &s->of[s->cluster[i]];
        choice->modal[i] = forced
                               ? is_forced_modal(s->aim)
                               : modal && (!f->hard || can_correct(s, f) || !isfinite(f->resolved));
        choice->either[i] =
            !forced && isfinite(f->resolved) && (choice->modal[i] ? !f->squeezed : f->hard);
        if (s->cluster[i] == i && (choice->modal[i] || f->hard))
            choice->switching[choice->modal[i]] += !choice->either[i]  ? INFINITY
                                                   : choice->modal[i]  ? f->resolved
                                                   : can_correct(s, f) ? f->corrected
                                                                       : INFINITY;
        choice->seconds[0] += s->cluster[i] == i ? f->resolved : 0;
        choice->seconds[1] += s->cluster[i] == i ? f->corrected : 0;
        total += s->cluster[i] != i ? 0 : choice->modal[i] ? f->corrected : f->resolved;
    }
    return total;
}

static mfs_status check_forced(const mfs_survey *s) {
    const mfs_wishes *wishes = &s->aim->wishes;
    const mfs_scene *scene = s->job->scene;
    if (is_forced_modal(s->aim) &&
        (mfs_wishes_plain(wishes) || wishes->close_pairs == MFS_CLOSE_PAIRS_RESOLVED))
        return mfs_fail(s->job->error, MFS_BAD_INPUT,
                        "%s the fast summation, and cannot go with resolved pairs or with points "
                        "that are set by hand",
                        s->aim->noise ? "thermal noise needs"
                                      : "corrected pairs and a fixed degree need");
    if (wishes->close_pairs == MFS_CLOSE_PAIRS_WHOLE) {
        const char *obstacle = mfs_whole_obstacle(s->aim, s->job);
        return obstacle ? mfs_fail(s->job->error, MFS_BAD_INPUT, "a whole fit %s", obstacle)
                        : MFS_OK;
    }
    int64_t culprit = INT64_MAX;
    const bool resolved = wishes->close_pairs == MFS_CLOSE_PAIRS_RESOLVED;
    for (int32_t i = scene->begin; i < scene->end && wishes->close_pairs != MFS_CLOSE_PAIRS_AUTO;
         i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
            const int64_t a = scene->particle[i].index,
                          b = scene->particle[scene->neighbour[pair].other].index;
            if (resolved ? mfs_cannot_resolve(s, i, pair) : mfs_cannot_correct(scene, i, pair))
                culprit = MFS_MIN(culprit, MFS_MIN(a, b) << 32 | MFS_MAX(a, b));
        }
    if ((culprit = mfs_team_least(scene->team, culprit)) == INT64_MAX)
        return MFS_OK;
    char name[MFS_PAIR_NAME];
    const int64_t pair[2] = {culprit >> 32, culprit & INT32_MAX};
    return mfs_fail(mfs_blame(s->job->error, pair[0], pair[1]), MFS_BAD_INPUT,
                    resolved ? "%s are too close to be resolved at this tolerance; --close-pairs "
                               "auto would correct them"
                             : "%s cannot be corrected, since a shape is not smooth; --close-pairs "
                               "auto would resolve them",
                    mfs_name_pair(&scene->domain, pair, name));
}

/* A hard pair has far more than the usual error, so its crowd is given no slack. The recipes count
 * on an answer that grows with the crowd, but in a very large one the worst error keeps up. */
static void choose_crowd(const mfs_survey *s, mfs_choice *choice) {
    const int32_t count = s->job->scene->count;
    bool hard = false;
    choice->crowd = count > MFS_FEW_PARTICLES && mfs_may_judge_check(s->aim) && !s->aim->reused &&
                    !mfs_wishes_plain(&s->aim->wishes) && s->aim->wishes.gmres_tolerance == 0;
    for (int32_t i = 0; i < count; i++) {
        choice->crowd &= !choice->modal[i] && !s->job->scene->particle[i].form.measures.rough;
        hard |= s->of[i].hard;
    }
    choice->slack = choice->crowd && !hard
                        ? CROWD_SLACK * pow(fmin(1, LARGE_CROWD / count), COLLECTIVE_POWER)
                        : 1;
}

/* Two spheres by themselves, or one at a wall, have an exact correction. */
static bool is_lone_pair(const mfs_survey *s) {
    const mfs_scene *scene = s->job->scene;
    return scene->count + mfs_domain_mirrors(&scene->domain) == 2 &&
           !mfs_domain_repeats(&scene->domain) && !mfs_domain_echoes(&scene->domain) &&
           mfs_is_sphere(&scene->particle[0].form) &&
           mfs_is_sphere(&scene->particle[scene->count - 1].form);
}

static bool needs_fits(const mfs_survey *s) {
    bool fitted = false;
    for (int32_t i = 0; i < s->job->scene->count; i++)
        fitted |= s->of[i].fitted && !mfs_is_round(&s->job->scene->particle[i], s->tolerance);
    return fitted;
}

/* Corrections and whole fits converge slowly at a rim. So a thin shape's take about this many times
 * longer than is foreseen. */
static double risk_of_fits(const mfs_form *form) {
    return mfs_is_compact(form) ? 1 : RESOLVED_RISK * mfs_flatness(&form->measures);
}

/* The most that a whole fit may take, to come before resolved gaps. Near its rounding, those are
 * the surer. */
static double patience_over_resolved(const mfs_survey *s, const mfs_choice *choice) {
    double risk = 1;
    for (int32_t i = 0; i < s->job->scene->count; i++)
        risk = fmax(risk, risk_of_fits(&s->job->scene->particle[i].form));
    return s->tolerance < LOOSE_TOLERANCE && !needs_fits(s)
               ? choice->seconds[0] / RESOLVED_RISK
               : RESOLVED_RISK * choice->seconds[0] / risk - PATIENCE;
}

/* Puts a whole fit before the treatments that are predicted to take so many seconds, if it is quick
 * enough. Resolved gaps may have lost to corrections, and still be quicker than that fit. */
static void order_whole(const mfs_survey *s, double seconds, mfs_choice *choice) {
    const double own = choice->whole_seconds;
    bool corrected = false;
    for (int32_t i = 0; i < s->job->scene->count; i++)
        corrected |= s->of[i].hard && choice->modal[i];
    if (choice->tolerance > s->aim->wishes.tolerance) {
        choice->whole = isfinite(own);
    } else if (corrected && s->job->scene->count > MFS_FEW_ERRORS) {
        choice->whole = own < seconds;
    } else if (!corrected || (!is_lone_pair(s) && own < seconds + WHOLE_PATIENCE[needs_fits(s)])) {
        choice->whole = own < patience_over_resolved(s, choice);
        if (corrected && !choice->whole)
            decide(s, true, choice);
    }
}

static void choose_whole(const mfs_survey *s, double seconds, mfs_choice *choice) {
    const mfs_wishes *wishes = &s->aim->wishes;
    const bool witness = wishes->close_pairs == MFS_CLOSE_PAIRS_CORRECTED && !is_lone_pair(s);
    bool close = false;
    choice->linkable = true;
    for (int32_t i = 0; i < s->job->scene->count; i++) {
        close |= s->of[i].sides > 0;
        choice->linkable &= !s->of[i].unforeseen;
    }
    const bool able =
        close && (wishes->close_pairs == MFS_CLOSE_PAIRS_AUTO || witness) &&
        (choice->tolerance > wishes->tolerance || wishes->tolerance >= MFS_BEST_WHOLE) &&
        !mfs_whole_obstacle(s->aim, s->job);
    choice->whole_tolerance =
        (witness ? WITNESS_SHARE : 1) *
        (wishes->tolerance < MFS_BEST_WHOLE ? 10 * MFS_BEST_WHOLE : wishes->tolerance);
    double own = able ? mfs_whole_forecast(s->job, choice->whole_tolerance) : INFINITY;
    own = wishes->time_limit > 0 && own > wishes->time_limit ? INFINITY : own;
    choice->witnessed =
        witness && s->job->scene->count <= MFS_FEW_ERRORS && own < WHOLE_PATIENCE[0];
    choice->whole_seconds = witness ? INFINITY : own;
    order_whole(s, seconds, choice);
    choice->whole |= wishes->close_pairs == MFS_CLOSE_PAIRS_WHOLE;
}

static mfs_status choose(mfs_survey *s, mfs_choice *choice) {
    const mfs_scene *scene = s->job->scene;
    const double closing = mfs_fastest_closing(s->job, s->tolerance),
                 limit = s->aim->wishes.time_limit, best = BEST_FIT[s->job->physics.equation];
    MFS_TRY(check_forced(s));
    MFS_TRY(mfs_find_clusters(scene, s->cluster));
    for (;;) {
        MFS_TRY(mfs_forecast_all(s, closing));
        const double seconds = decide(s, false, choice);
        bool hopeless = false;
        choice->visible = !is_forced_modal(s->aim) || s->aim->noise;
        for (int32_t i = 0; i < scene->count; i++) {
            const mfs_forecast *f = &s->of[s->cluster[i]];
            hopeless |= choice->modal[i] && f->fitted && s->tolerance < best;
            choice->visible &=
                isfinite(f->resolved) && FIELD_POINTS * f->points <= mfs_most_points(s->job);
        }
        choose_crowd(s, choice);
        if (!hopeless && !(limit > 0 && seconds > limit / 2 && s->tolerance < 0.01)) {
            choose_whole(s, seconds, choice);
            return MFS_OK;
        }
        choice->hurried = !hopeless;
        choice->tolerance = s->tolerance = hopeless ? 10 * best : 3 * s->tolerance;
    }
}

mfs_status mfs_choose_treatments(const mfs_aim *aim, const mfs_job *job, mfs_pool *pool,
                                 mfs_choice *choice) {
    const int32_t count = job->scene->count;
    *choice = (mfs_choice){.modal = MFS_TAKE(pool, count, bool),
                           .either = MFS_TAKE(pool, count, bool),
                           .cluster = MFS_TAKE(pool, count, int32_t),
                           .tolerance = aim->wishes.tolerance};
    mfs_pool scratch = {0};
    mfs_survey s = {
        aim, job, choice->tolerance, 0, MFS_TAKE(&scratch, count, mfs_forecast), choice->cluster};
    return mfs_release(&scratch, s.of && !pool->failed ? choose(&s, choice) : MFS_NO_MEMORY);
}

bool mfs_had_better_switch(const mfs_choice *choice, const mfs_job *job, const mfs_recipe *recipe,
                           int32_t i, double excess) {
    const mfs_basis *basis = &recipe->basis[i];
    if ((isfinite(choice->whole_seconds) && excess > FAR_OUT) ||
        (choice->whole_seconds < MFS_MOST_WHOLE_SECONDS && basis->degree >= SLOW_DEGREE))
        return true;
    const double next = basis->degree ? mfs_modes_seconds(job, 1.5 * basis->degree, 1)
                                      : mfs_set_up_seconds(job, MFS_LEVEL_POINTS[basis->top]);
    const double other = choice->either[i] ? choice->switching[basis->degree > 0] : INFINITY;
    const double risk = basis->degree ? 1 : risk_of_fits(&job->scene->particle[i].form);
    return risk * other + PATIENCE < next || risk * choice->whole_seconds < RESOLVED_RISK * next;
}
