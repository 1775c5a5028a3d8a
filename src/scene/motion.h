/* A scene that moves. Its order, its tree's branches, its images, the ranks' stretches and a list
 * of every pair that could become near are found once, with a skin. They serve each later scene
 * until some particle has crossed that skin. */
#ifndef MFS_SCENE_MOTION_H
#define MFS_SCENE_MOTION_H

#include "scene/scene.h"

/* A scene whose near pairs are those within the skin, with no gaps. A zeroed one serves nothing. */
typedef struct {
    mfs_scene loose;
    double near_ratio; /* of the scenes that it serves */
} mfs_lists;

/* Collective, as is the next. Release lists->loose.pool in any case. */
mfs_status mfs_lists_build(mfs_lists *lists, const mfs_domain *domain,
                           const mfs_particle *particles, int32_t count, double near_ratio,
                           mfs_team *team, mfs_error *error);

/* Builds the scene of the same particles as they are now, which borrows from the lists. Does
 * nothing but clear `served` if they have moved too far. Release the scene's pool in any case. */
mfs_status mfs_scene_follow(mfs_scene *scene, const mfs_lists *lists, const mfs_domain *domain,
                            const mfs_particle *particles, bool *served, mfs_error *error);

#endif
