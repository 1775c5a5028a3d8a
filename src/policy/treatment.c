#include "policy/treatment.h"

#include "base/sets.h"
#include "policy/echo.h"
#include "policy/rules.h"
#include "policy/whole.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* A whole solve is resolved if that costs at most so many seconds more, for its sharper estimate.
 */
static const double PATIENCE = 0.3;

/* Likewise for a whole fit in place of corrections, whose error of three bodies is hard to see
 * among few; and in place of those that need fits, whose modes take longer than is foreseen. */
static const double WHOLE_PATIENCE[2] = {3, 10};

/* The share of the tolerance to which one that only checks them works. */
static const double WITNESS_SHARE = 0.5;

/* Gaps that take long to resolve often take so many times longer than was foreseen. */
static const double RESOLVED_RISK = 3;

/* A whole fit takes over from a solve with so many times the tolerance, or from this degree. */
static const double FAR_OUT = 6;
enum { SLOW_DEGREE = 11 };

/* No fit of a pair promises less than this. A solve that asks for less works to ten times it, which
 * is quick, and says what it reached. */
static const double BEST_FIT[2] = {[MFS_LAPLACE] = 1e-5, [MFS_STOKES] = 9e-5};

/* Where a held gap leaves the flow less error than this, resolving it takes minutes, and may still
 * miss. It is then no way out for corrections that have missed. */
static const double BEST_SQUEEZE = 5e-8;

/* A check has so many times the points, where no link spares them. */
static const double CHECK_POINTS = 1.7;

/* The flow in a gap takes this many times the points that the outputs do. */
static const double FIELD_POINTS = 2.5;

/* A link to the wall has more rings, and takes so many times as long. */
static const double WALL_LINK = 4;

/* What the close pairs of a particle, or of a cluster, are predicted to take. */
typedef struct {
    float resolved, corrected; /* seconds; infinite where that cannot reach the tolerance */
    float points;              /* to resolve the hardest */
    float degree;              /* that the modes would need */
    float sides;               /* of close pairs */
    bool hard, fitted;         /* some pair converges slowly; some such is not of two spheres */
    bool beyond;               /* or would need more points than there are */
    bool unforeseen;           /* or cannot be linked, so that resolving it may take far longer */
    bool squeezed;             /* or is past BEST_SQUEEZE */
} forecast;

typedef struct {
    const mfs_aim *aim;
    const mfs_job *job;
    double tolerance;
    double degree; /* of the modes that the error of three bodies asks for */
    forecast *of;  /* each particle, and then each cluster at its first member */
    int32_t *cluster;
} survey;

static bool is_close(const mfs_scene *scene, int32_t i, int64_t pair) {
    const mfs_neighbour *n = &scene->neighbour[pair];
    return n->gap <
           MFS_CLOSE_GAP * MFS_MAX(scene->particle[i].size, scene->particle[n->other].size);
}

/* Of one particle, whose shape has so many copies. */
static double modes_seconds(const mfs_job *job, double degree, double copies) {
    return MODES_SECONDS * job->physics.potentials / 4 * pow(degree / 10, 3) +
           mfs_set_up_seconds(job, 2 * POINTS_PER_MODE * degree * degree) / copies;
}

static const mfs_foci *foci_of(const survey *s, int32_t i, mfs_foci *room) {
    return mfs_may_focus(s->aim) && mfs_find_foci(s->job, s->tolerance, i, room) > 0 ? room : NULL;
}

/* Each side of a pair bears half of its cost. */
static void add_pair(const survey *s, int32_t i, int64_t pair, const mfs_foci *foci, forecast *f) {
    const mfs_scene *scene = s->job->scene;
    const mfs_particle *own = &scene->particle[i],
                       *other = &scene->particle[scene->neighbour[pair].other];
    const double rate = mfs_pair_rate(scene, i, pair), width = s->job->physics.potentials / 4.0;
    const bool linked = mfs_can_link(scene, s->tolerance, i, pair),
               spheres = mfs_is_sphere(&own->form) && mfs_is_sphere(&other->form);
    const bool tabulated =
        spheres && !s->job->conditions->squirmers && !s->job->conditions->boundary_data;
    const double gain = foci ? mfs_foci_gain(foci) : 1,
                 sharp = foci     ? mfs_focused_rate(scene, s->tolerance, i, pair, foci)
                         : linked ? mfs_linked_rate(scene, s->tolerance, i, pair)
                                  : rate,
                 resolved_rate = (linked ? fmin(LINK_RATE, sharp) : sharp) / sqrt(gain);
    /* A gap between held surfaces magnifies an error in the flow that comes to it. */
    const bool stiff = s->job->physics.equation == MFS_STOKES && s->job->held[i] &&
                       s->job->held[scene->neighbour[pair].other];
    const double tolerance =
        s->tolerance *
        (stiff && linked ? fmin(1, scene->neighbour[pair].gap / fmin(own->size, other->size)) : 1);
    const double points =
        fmin(mfs_most_points(s->job), mfs_points_for(s->job, tolerance, &own->form, resolved_rate));
    const double link =
        !linked ? 0
        : mfs_pair_gap(scene, i, pair) < 0.999 * MFS_LEAST_LINKED_GAP * fmin(own->size, other->size)
            ? INFINITY
            : (mfs_pair_is_wall(scene, i, pair) ? 2 * WALL_LINK : 1) * LINK_SECONDS * width *
                  pow((STEP_DIGITS - log(tolerance)) / 10, 3);
    f->resolved +=
        (float)((PAIR_SECONDS * pow(points * width / 2500, 2) / fmin(1, resolved_rate) + link) / 2);
    f->points =
        fmaxf(f->points,
              (float)fmin(points, mfs_points_for(s->job, s->tolerance, &own->form, resolved_rate)));
    f->sides++;
    if (mfs_pair_is_rough(scene, i, pair))
        return;
    /* What a link passes on is weak, so it often needs fewer points than its rate says. */
    f->beyond |= !linked && mfs_points_for(s->job, s->tolerance, &own->form, resolved_rate) >
                                mfs_most_points(s->job);
    f->unforeseen |= !linked && rate < LINK_RATE;
    f->squeezed |= stiff && linked && tolerance < BEST_SQUEEZE;
    f->hard |= rate < LINK_RATE;
    f->fitted |= rate < LINK_RATE && !tabulated;
    if (!tabulated && rate < 2 * LINK_RATE)
        f->corrected += (float)(FIT_SECONDS * width * 1e-3 / s->tolerance / 2);
    else if (s->tolerance < LOOSE_TOLERANCE) /* the table does not serve turned modes */
        f->corrected += (float)(MODES_SECONDS * width * pow(s->degree / 10, 3));
}

/* The degree at which the echoes in particle i are within the tolerance, if each neighbour sends as
 * much as it would at the largest speed. */
static double degree_for_echoes(const survey *s, int32_t i) {
    const mfs_scene *scene = s->job->scene;
    const mfs_particle *own = &scene->particle[i];
    double degree = s->degree;
    for (int64_t a = scene->first[i]; a < scene->first[i + 1]; a++) {
        const double size = scene->particle[scene->neighbour[a].other].size;
        for (int64_t b = scene->first[i];
             b < scene->first[i + 1] && 2 * size < own->size && is_close(scene, i, a); b++) {
            if (a == b || !is_close(scene, i, b))
                continue;
            const mfs_perch source = mfs_perch_of(scene, i, a), target = mfs_perch_of(scene, i, b);
            while (degree <= MFS_MAX_DEGREE &&
                   size * mfs_echo_of(own, (int)degree, &source, &target).field > s->tolerance)
                degree *= 1.3;
        }
    }
    return degree;
}

/* A shape's set-up is shared by its copies, which are taken to be all if its neighbours are such.
 */
static forecast forecast_of(const survey *s, int32_t i) {
    const mfs_scene *scene = s->job->scene;
    forecast f = {0};
    mfs_foci room;
    const mfs_foci *foci = foci_of(s, i, &room);
    double copies = scene->count;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        if (!is_close(scene, i, pair))
            continue;
        add_pair(s, i, pair, foci, &f);
        copies = mfs_same_form(&scene->particle[i].form,
                               &scene->particle[scene->neighbour[pair].other].form)
                     ? copies
                     : 1 + scene->count / 30.0;
    }
    f.degree = (float)degree_for_echoes(s, i);
    const double degree = fmin(f.degree, MFS_MAX_DEGREE);
    f.resolved +=
        (float)(f.beyond
                    ? INFINITY
                    : mfs_set_up_seconds(s->job, f.points * (f.unforeseen ? CHECK_POINTS : 1)) /
                          (foci ? 1 : copies));
    f.corrected += (float)modes_seconds(s->job, degree, copies);
    return f;
}

/* Each rank joins its own pairs, and then all join what the others have found. */
static mfs_status find_clusters(const mfs_scene *scene, int32_t *cluster) {
    mfs_sets_begin(cluster, scene->count);
    for (int32_t i = scene->begin; i < scene->end; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            if (is_close(scene, i, pair))
                mfs_unite(cluster, i, scene->neighbour[pair].other);
    size_t size = (size_t)scene->count * sizeof *cluster;
    void *all = malloc(size);
    if (!all)
        return MFS_NO_MEMORY;
    memcpy(all, cluster, size);
    const mfs_status status = mfs_team_join(scene->team, &all, &size);
    for (size_t k = 0; k < size / sizeof *cluster; k++)
        mfs_unite(cluster, (int32_t)(k % (size_t)scene->count), ((int32_t *)all)[k]);
    for (int32_t i = 0; i < scene->count; i++)
        cluster[i] = mfs_root_of(cluster, i);
    free(all);
    return status;
}

static mfs_status forecast_all(survey *s, double closing) {
    const mfs_scene *scene = s->job->scene;
    /* Held spheres that close on each other have loads of the order of speed over gap. */
    s->degree =
        MFS_MODAL_STRIDE * mfs_usual_degree(s->tolerance * fmax(1, closing / exp(STIFF_DIGITS)));
#pragma omp parallel for schedule(dynamic, 64) if (scene->count > 64)
    for (int32_t i = scene->begin; i < scene->end; i++)
        s->of[i] = forecast_of(s, i);
    MFS_TRY(mfs_scene_share(scene, sizeof *s->of, s->of));
    for (int32_t i = 0; i < scene->count; i++) {
        forecast *sum = &s->of[s->cluster[i]];
        const forecast own = s->of[i];
        if (s->cluster[i] != i)
            *sum = (forecast){sum->resolved + own.resolved,
                              sum->corrected + own.corrected,
                              fmaxf(sum->points, own.points),
                              fmaxf(sum->degree, own.degree),
                              sum->sides + own.sides,
                              sum->hard || own.hard,
                              sum->fitted || own.fitted,
                              sum->beyond || own.beyond,
                              sum->unforeseen || own.unforeseen,
                              sum->squeezed || own.squeezed};
    }
    return MFS_OK;
}

/* A pair by itself has no error of three bodies. */
static bool can_correct(const survey *s, const forecast *f) {
    return f->hard &&
           (f->sides <= 2 || (s->degree < 0.7 * MFS_MAX_DEGREE && f->degree <= MFS_MAX_DEGREE)) &&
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
 * pair goes with them. */
static double decide(const survey *s, mfs_choice *choice) {
    const int32_t count = s->job->scene->count;
    const bool forced = is_forced_modal(s->aim) || is_forced_resolved(s->aim);
    double seconds[2] = {0}, total = 0;
    choice->switching[0] = choice->switching[1] = 0;
    bool any = false, must = false, patient = !s->aim->stepping;
    for (int32_t i = 0; i < count; i++) {
        const forecast *f = &s->of[i];
        if (s->cluster[i] != i || (f->hard && !can_correct(s, f) && isfinite(f->resolved)))
            continue;
        seconds[0] += f->resolved;
        seconds[1] += f->corrected;
        any |= f->hard;
        patient &= !f->unforeseen;
        must |= !isfinite(f->resolved);
    }
    const bool modal = must || (any && seconds[1] + PATIENCE * patient < seconds[0]);
    for (int32_t i = 0; i < count; i++) {
        const forecast *f = &s->of[s->cluster[i]];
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
        total += s->cluster[i] != i ? 0 : choice->modal[i] ? f->corrected : f->resolved;
    }
    return total;
}

static mfs_status check_forced(const survey *s) {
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
            forecast f = {0};
            mfs_foci room;
            add_pair(s, i, pair, foci_of(s, i, &room), &f);
            const int64_t a = scene->particle[i].index,
                          b = scene->particle[scene->neighbour[pair].other].index;
            if (resolved ? !isfinite(f.resolved) || f.beyond
                         : is_close(scene, i, pair) && mfs_pair_is_rough(scene, i, pair))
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

/* A hard pair has far more than the usual error, so its crowd is given no slack. */
static void choose_crowd(const survey *s, mfs_choice *choice) {
    const int32_t count = s->job->scene->count;
    bool hard = false;
    choice->crowd = count > MFS_FEW_PARTICLES && mfs_may_judge_check(s->aim) && !s->aim->reused &&
                    !mfs_wishes_plain(&s->aim->wishes) && s->aim->wishes.gmres_tolerance == 0;
    for (int32_t i = 0; i < count; i++) {
        choice->crowd &= !choice->modal[i] && !s->job->scene->particle[i].form.measures.rough;
        hard |= s->of[i].hard;
    }
    choice->slack = choice->crowd && !hard ? CROWD_SLACK : 1;
}

/* Two spheres by themselves, or one at a wall, have an exact correction. */
static bool is_lone_pair(const survey *s) {
    const mfs_scene *scene = s->job->scene;
    return scene->count + mfs_domain_mirrors(&scene->domain) == 2 &&
           !mfs_domain_repeats(&scene->domain) && !mfs_domain_echoes(&scene->domain) &&
           mfs_is_sphere(&scene->particle[0].form) &&
           mfs_is_sphere(&scene->particle[scene->count - 1].form);
}

/* The most that a whole fit may take, to come before treatments that are predicted to take so many
 * seconds. Near its rounding, a resolved solve is the surer. */
static double patience_for_whole(const survey *s, const mfs_choice *choice, double seconds) {
    bool corrected = false, fitted = false;
    for (int32_t i = 0; i < s->job->scene->count; i++) {
        corrected |= s->of[i].hard && choice->modal[i];
        fitted |= s->of[i].fitted && !mfs_is_round(&s->job->scene->particle[i], s->tolerance);
    }
    if (choice->tolerance > s->aim->wishes.tolerance)
        return INFINITY;
    if (corrected)
        return is_lone_pair(s) ? 0 : seconds + WHOLE_PATIENCE[fitted];
    return s->tolerance < LOOSE_TOLERANCE && !fitted ? seconds / RESOLVED_RISK
                                                     : RESOLVED_RISK * seconds - PATIENCE;
}

static void choose_whole(const survey *s, double seconds, mfs_choice *choice) {
    const mfs_wishes *wishes = &s->aim->wishes;
    const bool witness = wishes->close_pairs == MFS_CLOSE_PAIRS_CORRECTED && !is_lone_pair(s);
    bool close = false;
    for (int32_t i = 0; i < s->job->scene->count; i++)
        close |= s->of[i].sides > 0;
    const bool able =
        close && (wishes->close_pairs == MFS_CLOSE_PAIRS_AUTO || witness) &&
        (choice->tolerance > wishes->tolerance || wishes->tolerance >= MFS_BEST_WHOLE) &&
        !mfs_whole_obstacle(s->aim, s->job);
    choice->whole_tolerance =
        (witness ? WITNESS_SHARE : 1) *
        (wishes->tolerance < MFS_BEST_WHOLE ? 10 * MFS_BEST_WHOLE : wishes->tolerance);
    double own = able ? mfs_whole_forecast(s->job, choice->whole_tolerance) : INFINITY;
    own = wishes->time_limit > 0 && own > wishes->time_limit ? INFINITY : own;
    choice->witnessed = witness && own < WHOLE_PATIENCE[0];
    choice->whole_seconds = witness ? INFINITY : own;
    choice->whole = wishes->close_pairs == MFS_CLOSE_PAIRS_WHOLE ||
                    choice->whole_seconds < patience_for_whole(s, choice, seconds);
}

static mfs_status choose(survey *s, mfs_choice *choice) {
    const mfs_scene *scene = s->job->scene;
    const double closing = mfs_fastest_closing(s->job, s->tolerance),
                 limit = s->aim->wishes.time_limit, best = BEST_FIT[s->job->physics.equation];
    MFS_TRY(check_forced(s));
    MFS_TRY(find_clusters(scene, s->cluster));
    for (;;) {
        MFS_TRY(forecast_all(s, closing));
        const double seconds = decide(s, choice);
        bool hopeless = false;
        choice->visible = !is_forced_modal(s->aim) || s->aim->noise;
        for (int32_t i = 0; i < scene->count; i++) {
            const forecast *f = &s->of[s->cluster[i]];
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
    survey s = {
        aim, job, choice->tolerance, 0, MFS_TAKE(&scratch, count, forecast), choice->cluster};
    return mfs_release(&scratch, s.of && !pool->failed ? choose(&s, choice) : MFS_NO_MEMORY);
}

bool mfs_had_better_switch(const mfs_choice *choice, const mfs_job *job, const mfs_recipe *recipe,
                           int32_t i, double excess) {
    const mfs_basis *basis = &recipe->basis[i];
    if (isfinite(choice->whole_seconds) && (excess > FAR_OUT || basis->degree >= SLOW_DEGREE))
        return true;
    const double next = basis->degree ? modes_seconds(job, 1.5 * basis->degree, 1)
                                      : mfs_set_up_seconds(job, MFS_LEVEL_POINTS[basis->top]);
    const double other = choice->either[i] ? choice->switching[basis->degree > 0] : INFINITY;
    return other + PATIENCE < next || choice->whole_seconds < RESOLVED_RISK * next;
}
