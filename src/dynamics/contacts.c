#include "dynamics/contacts.h"

#include "geometry/ellipsoid.h"

#include <stdlib.h>

/* Contacts hold a gap this much over the least, to leave room for the curvature of a step. */
static const double MARGIN = 0.02;

/* The share of the pace in which a gap within that margin is opened. */
static const double GENTLE = 0.2;

/* The share of that margin which a contact that is left open may use up in a step. */
static const double LEEWAY = 0.2;

/* Pairs are watched from this far beyond the least gap, over the smaller size. */
static const double WATCHED = 0.3;

/* In one step, two particles whose bounding balls meet may move against each other by this share of
 * the sum of their thicknesses, the least gap, and so many times their own gap. Stages are at most
 * half a step apart and each keeps most of the least gap, so they cannot touch between two. */
static const double SAFE_SHARE = 0.3, SAFE_GAPS = 2;

static int64_t pair_key(const mfs_scene *scene, int32_t i, int64_t pair) {
    const int64_t a = scene->particle[i].index,
                  b = scene->particle[scene->neighbour[pair].other].index;
    return MFS_MIN(a, b) << 32 | MFS_MAX(a, b);
}

static int by_pair(const void *a, const void *b) {
    const int64_t x = ((const mfs_touch *)a)->pair, y = ((const mfs_touch *)b)->pair;
    return (x > y) - (x < y);
}

static double watched_gap(const mfs_simulation *sim, const mfs_particle *a, const mfs_particle *b) {
    return sim->min_gap / sim->solver->scene.unit * (1 + MARGIN) + WATCHED * fmin(a->size, b->size);
}

static mfs_particle at_start(const mfs_simulation *sim, mfs_particle own) {
    const int64_t at = 3 * own.index, turn = 3 * sim->count + 4 * own.index;
    const mat3 back = m3_multiply(m3_from_quaternion(sim->state + turn),
                                  m3_transpose(m3_from_quaternion(sim->trial + turn)));
    own.centre = v3_step(own.centre, 1 / sim->solver->scene.unit,
                         v3_sub(v3_load(sim->state + at), v3_load(sim->trial + at)));
    own.rotation = m3_multiply(back, own.rotation);
    return own;
}

/* An inner stage leaves the curved path, and its own gap would spoil the order of the step. */
static double gap_at_start(const mfs_simulation *sim, int32_t i, int64_t pair, vec3 arm) {
    const mfs_scene *scene = &sim->solver->scene;
    const mfs_particle own = at_start(sim, scene->particle[i]),
                       other = at_start(sim, scene->particle[scene->neighbour[pair].other]);
    mfs_image image = *mfs_pair_image(scene, pair);
    image.shift =
        v3_step(image.shift, -sim->within,
                m3_apply(&sim->solver->conditions.gradient, mfs_pair_shift(scene, i, pair)));
    mfs_contact contacts[MFS_MOST_CONTACTS];
    const int count =
        mfs_image_contacts(&image, &own, &other, watched_gap(sim, &own, &other), contacts);
    int same = 0;
    for (int k = 1; k < count; k++)
        same = v3_square(v3_sub(contacts[k].arm[0], arm)) <
                       v3_square(v3_sub(contacts[same].arm[0], arm))
                   ? k
                   : same;
    return contacts[same].gap;
}

/* What a gap has beyond its margin. That of an inner stage stays between the start's and what the
 * fastest closing would leave of it, so that a contact sets in smoothly. */
static double room_of(const mfs_simulation *sim, double step, int32_t i, int64_t pair,
                      const mfs_contact *contact) {
    const double unit = sim->solver->scene.unit, least = (1 + MARGIN) * sim->min_gap;
    const double own = contact->gap * unit - least;
    if (sim->within == 0)
        return own;
    const double first = gap_at_start(sim, i, pair, contact->arm[0]) * unit - least;
    return fmin(first, fmax(own, first * exp(-sim->within / step)));
}

/* A gap may close only so fast that it reaches the least at the end of the step. One that is within
 * the margin is opened again, but gently, or a short step would make a jolt of it. So slow an
 * opening can be lost in the error of the solve, and each attempt that fails makes it brisker. */
static mfs_constraint constrain(const mfs_simulation *sim, double step, int32_t i, int64_t pair,
                                mfs_contact contact) {
    const mfs_scene *scene = &sim->solver->scene;
    const bool wall = mfs_pair_is_wall(scene, i, pair);
    const double room = room_of(sim, step, i, pair, &contact);
    const vec3 image = m3_apply(&sim->solver->conditions.gradient,
                                v3_scale(scene->unit, mfs_pair_shift(scene, i, pair)));
    const double gentle = ldexp(GENTLE * sim->pace, -2 * sim->squeezes);
    const double radius = 1 / (1 / contact.bluntness[0] + (wall ? 0 : 1 / contact.bluntness[1]));
    mfs_constraint c = {
        .particle = {i, wall ? -1 : scene->neighbour[pair].other},
        .name = pair_key(scene, i, pair),
        .normal = contact.normal,
        .arm = {contact.arm[0], contact.arm[1]},
        .bound = -room / (room > 0 ? step : fmax(step, gentle)) - v3_dot(contact.normal, image),
        .leeway = LEEWAY * MARGIN * sim->min_gap / step,
        .stiffness =
            0.75 * pow(fmin(radius, scene->particle[i].size), 2) / contact.gap}; /* Reynolds's */
    const mfs_touch key = {c.name, 0};
    const mfs_touch *before =
        sim->touch_count
            ? bsearch(&key, sim->touches, (size_t)sim->touch_count, sizeof key, by_pair)
            : NULL;
    c.force = before ? before->force : 0;
    return c;
}

static mfs_status add_contacts(mfs_simulation *sim, double step, int32_t i, int64_t pair,
                               int64_t *capacity) {
    const mfs_scene *scene = &sim->solver->scene;
    const mfs_particle *a = &scene->particle[i],
                       *b = &scene->particle[scene->neighbour[pair].other];
    if ((mfs_is_held(sim, a->index) && mfs_is_held(sim, b->index)) ||
        mfs_pair_gap(scene, i, pair) > watched_gap(sim, a, b))
        return MFS_OK;
    mfs_contact found[MFS_MOST_CONTACTS];
    const int count =
        mfs_image_contacts(mfs_pair_image(scene, pair), a, b, watched_gap(sim, a, b), found);
    mfs_constraints *all = &sim->contacts;
    mfs_constraint *grown = mfs_grow(all->list, capacity, all->count + count, sizeof *grown);
    if (!grown)
        return MFS_NO_MEMORY;
    all->list = grown;
    for (int k = 0; k < count; k++) {
        grown[all->count] = constrain(sim, step, i, pair, found[k]);
        grown[all->count++].force /= count;
    }
    return MFS_OK;
}

mfs_status mfs_find_contacts(mfs_simulation *sim, double step) {
    const mfs_scene *scene = &sim->solver->scene;
    int64_t capacity = 0;
    free(sim->contacts.list);
    sim->contacts = (mfs_constraints){0};
    for (int32_t i = 0; i < scene->count; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            if (mfs_pair_leads(scene, i, pair) &&
                (mfs_owns(scene, i) || mfs_owns(scene, scene->neighbour[pair].other)))
                MFS_TRY(add_contacts(sim, step, i, pair, &capacity));
    sim->contacts.any = mfs_team_any(scene->team, sim->contacts.count > 0);
    return MFS_OK;
}

/* Every rank keeps all, since a contact may belong to others next time. */
mfs_status mfs_keep_touches(mfs_simulation *sim) {
    const mfs_constraint *constraints = sim->contacts.list;
    const int64_t count = sim->contacts.count;
    const mfs_scene *scene = &sim->solver->scene;
    mfs_touch *own = calloc((size_t)count + 1, sizeof *own);
    size_t size = 0;
    for (int64_t k = 0; k < count && own; k++)
        if (constraints[k].force > 0 && mfs_owns(scene, constraints[k].particle[0]))
            own[size++] = (mfs_touch){constraints[k].name, constraints[k].force};
    void *all = own;
    size *= sizeof *own;
    const mfs_status status = own ? mfs_team_join(scene->team, &all, &size) : MFS_NO_MEMORY;
    free(sim->touches);
    sim->touches = all;
    sim->touch_count = (int64_t)(size / sizeof *own);
    if (status == MFS_OK)
        qsort(all, (size_t)sim->touch_count, sizeof *own, by_pair);
    return status;
}

double mfs_least_gap(const mfs_solver *solver, int64_t which[2]) {
    const mfs_scene *scene = &solver->scene;
    double least = INFINITY;
    int64_t key = INT64_MAX;
    for (int32_t i = scene->begin; i < scene->end; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
            if (!mfs_pair_leads(scene, i, pair) ||
                mfs_pair_gap(scene, i, pair) > least * (1 + 1e-6)) /* the list's gaps are rounded */
                continue;
            const double gap = mfs_pair_contact(scene, i, pair).gap;
            key = gap < least ? pair_key(scene, i, pair) : key;
            least = fmin(least, gap);
        }
    const double overall = -mfs_team_most(scene->team, -least);
    key = mfs_team_least(scene->team, least == overall ? key : INT64_MAX);
    which[0] = key == INT64_MAX ? -1 : key >> 32;
    which[1] = key == INT64_MAX ? -1 : key & INT32_MAX;
    return overall * scene->unit;
}

/* Neighbours are listed only within about the smaller size, so no gap may be more than that. A hard
 * gap changes an equilibrium, so thermal motion has a small one for every shape. */
double mfs_default_gap(const mfs_simulation *sim) {
    const mfs_solver *solver = sim->solver;
    double smallest = INFINITY, largest = 0;
    bool spheres = true;
    for (int32_t i = 0; i < solver->count; i++) {
        smallest = fmin(smallest, solver->particles[i].size);
        largest = fmax(largest, solver->particles[i].size);
        spheres &= mfs_is_sphere(&solver->particles[i].form);
    }
    int64_t pair[2];
    return fmin(spheres || sim->temperature > 0 ? 0.01 * smallest : fmin(0.1 * largest, smallest),
                mfs_least_gap(solver, pair));
}

typedef struct {
    const mfs_simulation *sim;
    const double *before, *after;
    double time;
    vec3 drift; /* the mean of the displacements, less the background's */
} passage;

/* In the scene's lengths. */
static vec3 displacement(const passage *p, int32_t i) {
    const mfs_scene *scene = &p->sim->solver->scene;
    const int64_t at = 3 * scene->particle[i].index;
    return v3_scale(1 / scene->unit, v3_sub(v3_load(p->after + at), v3_load(p->before + at)));
}

static vec3 carried(const passage *p, vec3 x) {
    return v3_scale(p->time, m3_apply(&p->sim->solver->conditions.gradient, x));
}

/* How far turning has moved a surface. */
static double sweep(const passage *p, const mfs_particle *own) {
    const int64_t at = 3 * p->sim->count + 4 * own->index;
    const double chord =
        hypot(p->after[at] - p->before[at],
              v3_norm(v3_sub(v3_load(p->after + at + 1), v3_load(p->before + at + 1))));
    return mfs_is_sphere(&own->form) ? 0 : 2 * chord * own->size;
}

/* 0 for two that are not neighbours. */
static double listed_gap(const mfs_scene *scene, int32_t i, int32_t j, const mfs_image *image) {
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
        if (scene->neighbour[pair].other == j && mfs_pair_image(scene, pair) == image)
            return mfs_pair_gap(scene, i, pair);
    return 0;
}

static double crossing_of_pair(const passage *p, int32_t i, int32_t j, const mfs_image *image) {
    const mfs_scene *scene = &p->sim->solver->scene;
    const mfs_particle *a = &scene->particle[i], *b = &scene->particle[j];
    const vec3 shift = scene->winding
                           ? v3_add(image->shift, v3_sub(scene->winding[i], scene->winding[j]))
                           : image->shift;
    const vec3 now = mfs_separation(image, a->centre, b->centre);
    const vec3 moved =
        v3_sub(v3_sub(displacement(p, i), mfs_mirror(displacement(p, j), 4 * image->mirrored)),
               carried(p, shift));
    const double back = fmin(1, fmax(0, v3_dot(now, moved) / (v3_square(moved) + 1e-300)));
    if (v3_norm(v3_step(now, -back, moved)) > a->size + b->size)
        return 0;
    const double least = p->sim->min_gap / scene->unit;
    const double room =
        SAFE_SHARE * (a->size * a->form.measures.thickness + b->size * b->form.measures.thickness) +
        least + SAFE_GAPS * fmax(least, listed_gap(scene, i, j, image));
    const double outside = fmax(0, v3_norm(v3_sub(now, moved)) - a->size - b->size);
    return (v3_norm(moved) + sweep(p, a) + sweep(p, b)) / (room + outside);
}

/* Of two particles that have met, the faster finds the slower. */
static double crossing_of(const passage *p, int32_t i) {
    const mfs_scene *scene = &p->sim->solver->scene;
    const mfs_particle *own = &scene->particle[i];
    const vec3 peculiar =
        v3_sub(v3_sub(displacement(p, i), carried(p, mfs_true_centre(scene, i))), p->drift);
    double strain = 0, most = 0;
    for (int c = 0; c < 3; c++)
        strain += v3_norm(carried(p, m3_identity().row[c]));
    mfs_search search;
    mfs_search_begin(
        &search, &scene->tree, &scene->domain,
        (mfs_ball){own->centre, (own->size + 2 * v3_norm(peculiar)) * (1 + 2 * strain)}, 0.9);
    for (const mfs_node *leaf; (leaf = mfs_search_next(&search));) {
        const mfs_image *image = &scene->domain.image[search.image];
        if (leaf->first == i ? search.image > 0 : !image->mirrored)
            most = fmax(most, crossing_of_pair(p, i, leaf->first, image));
    }
    return most;
}

double mfs_crossing(const mfs_simulation *sim, const double *before, const double *after,
                    double time) {
    const mfs_scene *scene = &sim->solver->scene;
    passage p = {sim, before, after, time, {{0}}};
    for (int32_t i = 0; i < scene->count; i++)
        p.drift = v3_step(p.drift, 1.0 / scene->count,
                          v3_sub(displacement(&p, i), carried(&p, mfs_true_centre(scene, i))));
    p.drift = mfs_domain_slide(&scene->domain, p.drift);
    double most = 0;
#pragma omp parallel for schedule(dynamic, 64) reduction(max : most) if (scene->count > 200)
    for (int32_t i = scene->begin; i < scene->end; i++)
        most = fmax(most, crossing_of(&p, i));
    return mfs_team_most(scene->team, most);
}
