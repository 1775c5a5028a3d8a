#include "dynamics/simulation.h"

#include "geometry/ellipsoid.h"
#include "geometry/gap.h"

#include <stdlib.h>

/* Contacts hold a gap this much over the least, to leave room for the curvature of a step. */
static const double MARGIN = 0.02;

static int64_t pair_key(const mfs_scene *scene, const int32_t particle[2]) {
    const int64_t a = scene->particle[particle[0]].index, b = scene->particle[particle[1]].index;
    return MFS_MIN(a, b) << 32 | MFS_MAX(a, b);
}

static int by_pair(const void *a, const void *b) {
    const int64_t x = ((const mfs_touch *)a)->pair, y = ((const mfs_touch *)b)->pair;
    return (x > y) - (x < y);
}

static bool is_held(const mfs_solver *solver, const mfs_particle *particle) {
    return solver->conditions.held && solver->conditions.held[particle->index];
}

/* A gap may close only so fast that it reaches the least at the end of the step. One that is within
 * the margin is opened again, but gently, or a short step would make a jolt of it. */
static mfs_constraint constrain(const mfs_simulation *sim, double step, int32_t i, int32_t j) {
    const mfs_scene *scene = &sim->solver->scene;
    const mfs_contact contact = mfs_contact_between(&scene->particle[i], &scene->particle[j]);
    const double room = contact.gap * scene->unit - (1 + MARGIN) * sim->min_gap;
    mfs_constraint c = {{i, j},
                        contact.normal,
                        {contact.arm[0], contact.arm[1]},
                        -room / (room > 0 ? step : fmax(step, 0.2 * sim->pace)),
                        0};
    const mfs_touch key = {pair_key(scene, c.particle), 0};
    const mfs_touch *before =
        sim->touch_count
            ? bsearch(&key, sim->touches, (size_t)sim->touch_count, sizeof key, by_pair)
            : NULL;
    c.force = before ? before->force : 0;
    return c;
}

mfs_status mfs_find_contacts(const mfs_simulation *sim, double step, mfs_constraint **constraints,
                             int64_t *count) {
    const mfs_solver *solver = sim->solver;
    const mfs_scene *scene = &solver->scene;
    int64_t capacity = 0;
    *constraints = NULL;
    *count = 0;
    for (int32_t i = 0; i < scene->count; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
            const mfs_neighbour *n = &scene->neighbour[pair];
            const mfs_particle *a = &scene->particle[i], *b = &scene->particle[n->other];
            if (n->other < i || !(mfs_owns(scene, i) || mfs_owns(scene, n->other)) ||
                n->gap > sim->min_gap / scene->unit * (1 + MARGIN) + 0.3 * fmin(a->size, b->size) ||
                (is_held(solver, a) && is_held(solver, b)))
                continue;
            mfs_constraint *grown = mfs_grow(*constraints, &capacity, *count + 1, sizeof *grown);
            if (!grown)
                return MFS_NO_MEMORY;
            (*constraints = grown)[(*count)++] = constrain(sim, step, i, n->other);
        }
    return MFS_OK;
}

/* Every rank keeps all, since a contact may belong to others next time. */
mfs_status mfs_keep_touches(mfs_simulation *sim, const mfs_constraint *constraints, int64_t count) {
    const mfs_scene *scene = &sim->solver->scene;
    mfs_touch *own = calloc((size_t)count + 1, sizeof *own);
    size_t size = 0;
    for (int64_t k = 0; k < count && own; k++)
        if (constraints[k].force > 0 && mfs_owns(scene, constraints[k].particle[0]))
            own[size++] =
                (mfs_touch){pair_key(scene, constraints[k].particle), constraints[k].force};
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
            const mfs_neighbour *n = &scene->neighbour[pair];
            if (n->other < i || n->gap > least * (1 + 1e-6)) /* the list's gaps are rounded */
                continue;
            const double gap =
                mfs_contact_between(&scene->particle[i], &scene->particle[n->other]).gap;
            key = gap < least ? pair_key(scene, (int32_t[]){i, n->other}) : key;
            least = fmin(least, gap);
        }
    const double overall = -mfs_team_most(scene->team, -least);
    key = mfs_team_least(scene->team, least == overall ? key : INT64_MAX);
    which[0] = key == INT64_MAX ? -1 : key >> 32;
    which[1] = key == INT64_MAX ? -1 : key & INT32_MAX;
    return overall * scene->unit;
}

double mfs_default_gap(const mfs_solver *solver) {
    double smallest = INFINITY, largest = 0;
    bool spheres = true;
    for (int32_t i = 0; i < solver->count; i++) {
        smallest = fmin(smallest, solver->particles[i].size);
        largest = fmax(largest, solver->particles[i].size);
        spheres &= mfs_is_sphere(&solver->particles[i].form);
    }
    int64_t pair[2];
    return fmin(spheres ? 0.01 * smallest : 0.1 * largest, mfs_least_gap(solver, pair));
}

/* Looks ever wider until it has seen a few neighbours. */
static double safe_step_of(const mfs_simulation *sim, int32_t i) {
    const mfs_scene *scene = &sim->solver->scene;
    const mfs_particle *a = &scene->particle[i];
    double step = INFINITY;
    int seen = 0;
    for (double reach = 2 * a->size; seen < MFS_MIN(4, scene->count); reach *= 2) {
        mfs_search search;
        mfs_search_begin(&search, &scene->tree, (mfs_ball){a->centre, reach}, 0.5);
        seen = 0;
        for (const mfs_node *leaf; (leaf = mfs_search_next(&search)); seen++) {
            const mfs_particle *b = &scene->particle[leaf->first];
            const vec3 d = v3_sub(b->centre, a->centre);
            const vec3 v =
                v3_sub(v3_load(sim->motion + 6 * a->index), v3_load(sim->motion + 6 * b->index));
            const double room =
                fmax(0, v3_norm(d) - a->size - b->size) + 0.5 * fmin(a->size, b->size);
            if (a != b && v3_dot(v, d) > 0)
                step = fmin(step, scene->unit * room * v3_norm(d) / v3_dot(v, d));
        }
    }
    return step;
}

double mfs_safe_step(const mfs_simulation *sim) {
    double step = INFINITY;
    for (int32_t i = sim->solver->scene.begin; i < sim->solver->scene.end; i++)
        step = fmin(step, safe_step_of(sim, i));
    return -mfs_team_most(sim->solver->team, -step);
}
