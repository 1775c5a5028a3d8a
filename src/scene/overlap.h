/* Particles that overlap or are too close, as other programs' snapshots have them. Both calls need
 * only a sorted scene, and every rank does all the work. */
#ifndef MFS_SCENE_OVERLAP_H
#define MFS_SCENE_OVERLAP_H

#include "scene/scene.h"

/* Fails with how many pairs touch, the deepest overlap, and the remedy. */
mfs_status mfs_refuse_overlaps(const mfs_scene *scene, mfs_error *error);

/* Shrinks the scene's particles about their centres, just enough to leave `gap`, in the caller's
 * units. The two of a pair shrink in the same ratio. Writes each ratio, in the caller's order. */
mfs_status mfs_shrink_to_gap(mfs_scene *scene, double gap, double *ratios, mfs_error *error);

#endif
