#include "dynamics/bounce.h"

#include "base/linalg.h"

#include <stdlib.h>
#include <string.h>

/* Pairs are listed up to this gap, over the larger size. */
static const double REACH = 0.8;

/* After this many sweeps, a particle that is still too close stays where it was. */
enum { MOST_SWEEPS = 40 };

/* In the caller's order and units. */
struct mfs_hard_pair {
    int64_t particle[2]; /* the same twice for the wall */
    mfs_image image;
    mfs_contact contact;
    vec3 parting[2][2]; /* each side's displacement and rotation vector, for a unit of gap */
};

static int sides_of(const struct mfs_hard_pair *p) {
    return p->image.mirrored ? 1 : 2;
}

/* A pair that has no exact fit parts as its particles would alone. */
static void part_alone(const mfs_network *net, int32_t i, vec3 force, vec3 arm, vec3 parting[2]) {
    mfs_square resistance = net->resistance[i];
    double motion[MFS_MAX_FREEDOMS];
    v3_store(motion, force);
    v3_store(motion + 3, v3_cross(arm, force));
    mfs_solve_positive(MFS_MAX_FREEDOMS, 1, resistance.e[0], motion);
    parting[0] = v3_load(motion);
    parting[1] = v3_load(motion + 3);
}

/* Against a side that is held, the other makes all of the relative motion. */
static void part_as_fitted(const mfs_defect *fit, int side, bool against_held, vec3 parting[2]) {
    const double *own = fit->parting[side], *other = fit->parting[1 - side];
    parting[1] = v3_step(v3_load(own + 3), -against_held, v3_load(other + 3));
    parting[0] = v3_sub(v3_step(v3_load(own), -against_held, v3_load(other)),
                        v3_cross(parting[1], fit->arm[side]));
}

/* `fit_of` has the correction of each pair in its side 1's list, or NULL. */
static struct mfs_hard_pair hard_pair(const mfs_operator *op, const mfs_defect *const *fit_of,
                                      int32_t i, int64_t pair) {
    const mfs_scene *scene = op->plan.scene;
    const mfs_network *net = &op->network;
    const int32_t ends[2] = {i, scene->neighbour[pair].other};
    const mfs_defect *fit = fit_of[pair] ? fit_of[pair] : fit_of[mfs_reverse(scene, pair)];
    struct mfs_hard_pair p = {{scene->particle[i].index, scene->particle[ends[1]].index},
                              {v3_scale(scene->unit, mfs_pair_shift(scene, i, pair)),
                               mfs_pair_is_wall(scene, i, pair), 0},
                              .contact = mfs_pair_contact(scene, i, pair)};
    double opening = 0;
    for (int side = 0; side < sides_of(&p); side++) {
        const vec3 force = v3_scale(2 * side - 1, p.contact.normal), arm = p.contact.arm[side];
        vec3 *parting = p.parting[side];
        if (net->held[ends[side]])
            continue;
        if (fit)
            part_as_fitted(fit, fit_of[pair] ? 1 - side : side, net->held[ends[1 - side]], parting);
        else
            part_alone(net, ends[side], force, arm, parting);
        opening += v3_dot(force, v3_add(parting[0], v3_cross(parting[1], arm)));
    }
    p.contact.gap *= scene->unit;
    for (int side = 0; side < 2; side++) {
        const double scale = opening > 0 ? 1 / opening : 0;
        p.contact.arm[side] = v3_scale(scene->unit, p.contact.arm[side]);
        p.parting[side][0] = v3_scale(scale, p.parting[side][0]);
        p.parting[side][1] = v3_scale(scale / scene->unit, p.parting[side][1]);
    }
    return p;
}

static void index_fits(const mfs_operator *op, const mfs_defect **fit_of) {
    for (const mfs_defect *fit = op->defects; fit < op->defects + op->network.count; fit++)
        if (mfs_ring_of(op->plan.scene, fit->particle[1]) <= MFS_HALO &&
            v3_square(v3_load(fit->parting[1])) > 0)
            fit_of[op->plan.scene->first[fit->particle[1]] + fit->pair] = fit;
}

mfs_status mfs_find_hard_pairs(const mfs_simulation *sim, mfs_hard_pairs *pairs) {
    const mfs_operator *op = &sim->solver->last.at.answer.op;
    const mfs_scene *scene = op->plan.scene;
    const mfs_defect **fit_of =
        calloc((size_t)scene->first[scene->count] + 1, sizeof(const mfs_defect *));
    const size_t most = (size_t)(scene->first[scene->end] - scene->first[scene->begin] + 1);
    struct mfs_hard_pair *own = fit_of ? malloc(most * sizeof *own) : NULL;
    size_t size = 0;
    if (own)
        index_fits(op, fit_of);
    for (int32_t i = scene->begin; i < scene->end && own; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
            const double larger =
                fmax(scene->particle[i].size, scene->particle[scene->neighbour[pair].other].size);
            if (mfs_pair_leads(scene, i, pair) &&
                mfs_pair_gap(scene, i, pair) <= sim->min_gap / scene->unit + REACH * larger)
                own[size++] = hard_pair(op, fit_of, i, pair);
        }
    free((void *)fit_of);
    void *all = own;
    size *= sizeof *own;
    const mfs_status status = own ? mfs_team_join(scene->team, &all, &size) : MFS_NO_MEMORY;
    free(pairs->pair);
    *pairs = (mfs_hard_pairs){(int64_t)(size / sizeof *own), all};
    return status;
}

typedef struct {
    mfs_simulation *sim;
    double time;
    double *move; /* of each particle: a displacement and a rotation vector */
    bool *stays;
} step;

static void apply_move(const step *s, int64_t i) {
    mfs_simulation *sim = s->sim;
    double *q = memcpy(sim->trial + 3 * sim->count + 4 * i, sim->state + 3 * sim->count + 4 * i,
                       4 * sizeof *q);
    v3_store(sim->trial + 3 * i, v3_add(v3_load(sim->state + 3 * i), v3_load(s->move + 6 * i)));
    mfs_turn_quaternion(q, v3_load(s->move + 6 * i + 3));
}

static mfs_particle moved(const step *s, int64_t i) {
    const mfs_simulation *sim = s->sim;
    mfs_particle particle = sim->solver->particles[i];
    particle.centre = v3_load(sim->trial + 3 * i);
    particle.rotation =
        m3_multiply(m3_from_quaternion(sim->trial + 3 * sim->count + 4 * i), sim->solver->turn[i]);
    return particle;
}

/* How far the pair would end within the least gap. An overlap has no gap, so its depth is judged
 * from the motion along the normal. So is a pair that has passed right through. */
static double shortfall(const step *s, const struct mfs_hard_pair *p) {
    mfs_image image = p->image;
    const vec3 carried =
        v3_scale(s->time, m3_apply(&s->sim->solver->conditions.gradient, image.shift));
    image.shift = v3_add(image.shift, carried);
    double linear = p->contact.gap + v3_dot(p->contact.normal, carried), travel = v3_norm(carried);
    for (int side = 0; side < sides_of(p); side++) {
        const double *move = s->move + 6 * p->particle[side];
        linear += (2 * side - 1) *
                  v3_dot(p->contact.normal,
                         v3_add(v3_load(move), v3_cross(v3_load(move + 3), p->contact.arm[side])));
        travel += v3_norm(v3_load(move)) +
                  v3_norm(v3_load(move + 3)) * s->sim->solver->particles[p->particle[side]].size;
    }
    if (p->contact.gap - travel > s->sim->min_gap)
        return 0;
    const mfs_particle a = moved(s, p->particle[0]), b = moved(s, p->particle[1]);
    const mfs_contact now = mfs_image_contact(&image, &a, &b);
    if (now.gap > 0 && v3_dot(now.normal, p->contact.normal) > 0 &&
        (!image.mirrored || a.centre.e[2] > 0))
        return s->sim->min_gap - now.gap;
    return s->sim->min_gap - fmin(linear, -0.01 * travel);
}

static void push_apart(const step *s, const struct mfs_hard_pair *p, double distance) {
    for (int side = 0; side < sides_of(p); side++) {
        for (int part = 0; part < 2; part++) {
            double *own = s->move + 6 * p->particle[side] + 3 * part;
            v3_store(own, v3_step(v3_load(own), distance, p->parting[side][part]));
        }
        apply_move(s, p->particle[side]);
    }
}

/* It still goes with the background's gradient, or a sheared box would run into it. */
static bool stay(const step *s, int64_t i) {
    if (s->stays[i] || mfs_is_held(s->sim, i))
        return false;
    const vec3 carried = mfs_domain_carriage(&s->sim->domain, &s->sim->solver->conditions.gradient,
                                             v3_load(s->sim->state + 3 * i));
    v3_store(s->move + 6 * i, v3_scale(s->time, carried));
    v3_store(s->move + 6 * i + 3, v3(0, 0, 0));
    apply_move(s, i);
    return s->stays[i] = true;
}

static void bounce(const step *s, const mfs_hard_pairs *pairs) {
    for (int64_t k = 0; k < 6 * s->sim->count; k++)
        s->move[k] = s->time * s->sim->motion[k];
    for (int64_t i = 0; i < s->sim->count; i++)
        apply_move(s, i);
    bool changed = true;
    for (int sweep = 0; changed; sweep++) {
        changed = false;
        for (int64_t k = 0; k < pairs->count; k++) {
            const struct mfs_hard_pair *p = &pairs->pair[k];
            const double depth = shortfall(s, p);
            if (depth <= 1e-12 * s->sim->min_gap)
                continue;
            if (sweep < MOST_SWEEPS)
                push_apart(s, p, 2 * depth);
            for (int side = 0; side < 2; side++)
                changed |= sweep < MOST_SWEEPS || stay(s, p->particle[side]);
        }
    }
}

mfs_status mfs_move_with_bounces(mfs_simulation *sim, const mfs_hard_pairs *pairs, double time) {
    mfs_pool pool = {0};
    const step s = {sim, time, MFS_TAKE(&pool, 6 * sim->count, double),
                    MFS_TAKE(&pool, sim->count, bool)};
    if (!pool.failed)
        bounce(&s, pairs);
    return mfs_release(&pool, MFS_OK);
}
