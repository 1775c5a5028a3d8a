#include "policy/forecast.h"

#include "base/sets.h"
#include "policy/echo.h"
#include "policy/rules.h"

#include <stdlib.h>
#include <string.h>

/* Where a held gap leaves the flow less error than this, resolving it takes minutes, and may still
 * miss. It is then no way out for corrections that have missed. */
static const double BEST_SQUEEZE = 5e-8;

/* A check has so many times the points, where no link spares them. */
static const double CHECK_POINTS = 1.7;

/* A link to the wall has more rings, and takes so many times as long. */
static const double WALL_LINK = 4;

static bool is_close(const mfs_scene *scene, int32_t i, int64_t pair) {
    const mfs_neighbour *n = &scene->neighbour[pair];
    return n->gap <
           MFS_CLOSE_GAP * MFS_MAX(scene->particle[i].size, scene->particle[n->other].size);
}

double mfs_modes_seconds(const mfs_job *job, double degree, double copies) {
    return MODES_SECONDS * job->physics.potentials / 4 * pow(degree / 10, 3) +
           mfs_set_up_seconds(job, 2 * POINTS_PER_MODE * degree * degree) / copies;
}

static const mfs_foci *foci_of(const mfs_survey *s, int32_t i, mfs_foci *room) {
    return mfs_may_focus(s->aim) && mfs_find_foci(s->job, s->tolerance, i, room) > 0 ? room : NULL;
}

/* Each side of a pair bears half of its cost. */
static void add_pair(const mfs_survey *s, int32_t i, int64_t pair, const mfs_foci *foci,
                     mfs_forecast *f) {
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
static double degree_for_echoes(const mfs_survey *s, int32_t i) {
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
static mfs_forecast forecast_of(const mfs_survey *s, int32_t i) {
    const mfs_scene *scene = s->job->scene;
    mfs_forecast f = {0};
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
    f.corrected += (float)mfs_modes_seconds(s->job, degree, copies);
    return f;
}

/* Each rank joins its own pairs, and then all join what the others have found. */
mfs_status mfs_find_clusters(const mfs_scene *scene, int32_t *cluster) {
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

mfs_status mfs_forecast_all(mfs_survey *s, double closing) {
    const mfs_scene *scene = s->job->scene;
    /* Held spheres that close on each other have loads of the order of speed over gap. */
    s->degree =
        MFS_MODAL_STRIDE * mfs_usual_degree(s->tolerance * fmax(1, closing / exp(STIFF_DIGITS)));
#pragma omp parallel for schedule(dynamic, 64) if (scene->count > 64)
    for (int32_t i = scene->begin; i < scene->end; i++)
        s->of[i] = forecast_of(s, i);
    MFS_TRY(mfs_scene_share(scene, sizeof *s->of, s->of));
    for (int32_t i = 0; i < scene->count; i++) {
        mfs_forecast *sum = &s->of[s->cluster[i]];
        const mfs_forecast own = s->of[i];
        if (s->cluster[i] != i)
            *sum = (mfs_forecast){sum->resolved + own.resolved,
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

bool mfs_cannot_resolve(const mfs_survey *s, int32_t i, int64_t pair) {
    mfs_forecast f = {0};
    mfs_foci room;
    add_pair(s, i, pair, foci_of(s, i, &room), &f);
    return !isfinite(f.resolved) || f.beyond;
}

bool mfs_cannot_correct(const mfs_scene *scene, int32_t i, int64_t pair) {
    return is_close(scene, i, pair) && mfs_pair_is_rough(scene, i, pair);
}
