#include "scene/motion.h"

#include <string.h>

/* Lists reach this much farther than need be, over the larger size of a pair. */
static const double SKIN = 0.6;

mfs_status mfs_lists_build(mfs_lists *lists, const mfs_domain *domain,
                           const mfs_particle *particles, int32_t count, double near_ratio,
                           mfs_team *team, mfs_error *error) {
    lists->near_ratio = near_ratio;
    MFS_TRY(mfs_scene_sort(&lists->loose, domain, particles, count,
                           near_ratio / (1 + SKIN * near_ratio), error));
    return mfs_scene_list(&lists->loose, team, error);
}

/* Puts the particles in the lists' order and cells. Returns the motion that they all share. */
static vec3 place(mfs_scene *scene, const mfs_scene *loose, const mat3 *stretch,
                  const mfs_particle *particles) {
    vec3 drift = v3(0, 0, 0);
    for (int32_t i = 0; i < scene->count; i++) {
        mfs_particle *own = &scene->particle[i];
        *own = particles[loose->particle[i].index];
        own->centre = v3_scale(1 / scene->unit, own->centre);
        own->size /= scene->unit;
        if (scene->winding && loose->winding) {
            scene->winding[i] = m3_apply(stretch, loose->winding[i]);
            own->centre = v3_sub(own->centre, scene->winding[i]);
        } else { /* in a cell, they must also stay near their own */
            drift =
                v3_step(drift, 1.0 / scene->count, v3_sub(own->centre, loose->particle[i].centre));
        }
    }
    return mfs_domain_slide(&scene->domain, drift);
}

/* Each of a pair may use half of what the strain has left of the skin. */
static bool is_within_skin(const mfs_scene *scene, const mfs_scene *loose, const mat3 *stretch,
                           vec3 drift) {
    const double strain = mfs_domain_strain(&scene->domain);
    const double skin = SKIN - (strain > 0 ? strain * (1 + 1 / loose->near_ratio) : 0);
    for (int32_t i = 0; i < scene->count; i++) {
        const mfs_particle *own = &scene->particle[i];
        const vec3 listed = v3_add(m3_apply(stretch, loose->particle[i].centre), drift);
        if (!(v3_norm(v3_sub(own->centre, listed)) <= skin / 2 * own->size) ||
            !mfs_domain_holds(&scene->domain, own->centre))
            return false;
    }
    return true;
}

/* Fits a ball round the node's members again, about the same centre. */
static void refit(const mfs_scene *scene, const mat3 *stretch, vec3 drift, mfs_node *node) {
    const mfs_particle *member = scene->particle + node->first;
    const vec3 centre =
        node->child ? v3_add(m3_apply(stretch, node->ball.centre), drift) : member->centre;
    double radius = 0, core = 0;
    for (int32_t k = 0; k < node->count; k++) {
        const double distance = v3_norm(v3_sub(member[k].centre, centre));
        radius = MFS_MAX(radius, distance + member[k].size);
        core = MFS_MAX(core, distance + CORE * member[k].size);
    }
    node->ball =
        node->child ? mfs_ball_with_margin((mfs_ball){centre, radius}) : (mfs_ball){centre, radius};
    node->core = (float)core;
}

static void select_pairs(mfs_scene *scene, const mfs_scene *loose) {
    for (int32_t i = 0; i < scene->count; i++) {
        const mfs_ball own = {scene->particle[i].centre, scene->particle[i].size};
        int64_t count = scene->first[i];
        for (int64_t pair = loose->first[i]; pair < loose->first[i + 1]; pair++) {
            const mfs_neighbour *n = &loose->neighbour[pair];
            const mfs_ball other = {scene->particle[n->other].centre,
                                    scene->particle[n->other].size};
            scene->neighbour[count] = *n;
            count +=
                !mfs_balls_apart(&own, &scene->domain.image[n->image], &other, scene->near_ratio);
        }
        scene->first[i + 1] = count;
    }
}

mfs_status mfs_scene_follow(mfs_scene *scene, const mfs_lists *lists, const mfs_domain *domain,
                            const mfs_particle *particles, bool *served, mfs_error *error) {
    const mfs_scene *loose = &lists->loose;
    *scene = *loose;
    scene->pool = (mfs_pool){0};
    scene->near_ratio = lists->near_ratio;
    *served = false;
    if (loose->count == 0 ||
        !mfs_domain_follow(&scene->domain, domain, scene->unit, SKIN, &scene->pool))
        return scene->pool.failed ? MFS_NO_MEMORY : MFS_OK;
    scene->particle = mfs_take_unset(&scene->pool, scene->count, sizeof(mfs_particle));
    scene->winding = loose->winding ? MFS_TAKE(&scene->pool, scene->count, vec3) : NULL;
    scene->tree.node = mfs_take_unset(&scene->pool, scene->tree.count, sizeof(mfs_node));
    scene->first = MFS_TAKE(&scene->pool, scene->count + 1, int64_t);
    scene->neighbour =
        mfs_take_unset(&scene->pool, loose->first[loose->count], sizeof(mfs_neighbour));
    if (scene->pool.failed)
        return MFS_NO_MEMORY;
    const mat3 stretch = m3_inverse(m3_combine(1, m3_identity(), -1, scene->domain.strain));
    const vec3 drift = place(scene, loose, &stretch, particles);
    if (!is_within_skin(scene, loose, &stretch, drift))
        return MFS_OK;
    memcpy(scene->tree.node, loose->tree.node, (size_t)scene->tree.count * sizeof(mfs_node));
    for (int32_t at = 0; at < scene->tree.count; at++)
        refit(scene, &stretch, drift, &scene->tree.node[at]);
    const bool grown = mfs_domain_strain(&scene->domain) > 0 ||
                       scene->tree.node->ball.radius > loose->tree.node->ball.radius * (1 + 1e-6);
    if (grown &&
        !mfs_domain_lists_all(&scene->domain, scene->tree.node->ball.radius, scene->near_ratio))
        return MFS_OK;
    *served = true;
    select_pairs(scene, loose);
    return mfs_scene_measure(scene, error);
}
