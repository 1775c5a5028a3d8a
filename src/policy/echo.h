/* The error of three bodies that a higher degree is slow to show. A particle reflects the field of
 * one close neighbour onto another. Its modes carry the first terms of that series, and pair
 * corrections none of the rest. If both neighbours are small, their centres are near its surface,
 * and the series converges so slowly that two degrees may agree while both are wrong. */
#ifndef MFS_POLICY_ECHO_H
#define MFS_POLICY_ECHO_H

#include "scene/scene.h"

/* A neighbour as the particle sees it. */
typedef struct {
    vec3 place;   /* of its centre */
    double ratio; /* the particle's radius over that radius plus the centre's height above it */
} mfs_perch;

mfs_perch mfs_perch_of(const mfs_scene *scene, int32_t i, int64_t pair);

typedef struct {
    double field;      /* that is missed at one, for a unit source at the other */
    double wavenumber; /* by which each derivative multiplies that */
} mfs_echo;

/* The tail of Legendre's series past this degree, as if the particle were a sphere. */
mfs_echo mfs_echo_of(const mfs_particle *particle, int degree, const mfs_perch *a,
                     const mfs_perch *b);

#endif
