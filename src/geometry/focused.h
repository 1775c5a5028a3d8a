/* A sphere whose points crowd toward a few places, its foci. A much smaller neighbour makes a field
 * that is sharp only there, so the count of points goes with the logarithm of the size ratio, and
 * not with its square. The points keep three mirror planes, which are turned to suit the foci. */
#ifndef MFS_GEOMETRY_FOCUSED_H
#define MFS_GEOMETRY_FOCUSED_H

#include "geometry/form.h"

enum { MFS_MOST_FOCI = 8 };

/* At a distance d from a focus, the points have 1 + reach^2 / (core^2 + d^2) times the density that
 * they have far from all. */
typedef struct {
    mat3 axes; /* of the mirrors, as columns in the form's frame */
    double reach;
    int count;
    vec3 point[MFS_MOST_FOCI]; /* in the positive octant of those axes */
    double core[MFS_MOST_FOCI];
} mfs_foci;

/* From the form's frame to that octant. */
vec3 mfs_foci_fold(const mfs_foci *foci, vec3 x);

/* That factor at a point of the octant, and its mean. */
double mfs_foci_density(const mfs_foci *foci, vec3 x);
double mfs_foci_gain(const mfs_foci *foci);

bool mfs_same_foci(const mfs_foci *a, const mfs_foci *b);

/* It borrows the foci. Its area is that of a sphere with as many points at the least density, and
 * an offset shrinks with their spacing. */
mfs_form mfs_focused_form(const mfs_foci *foci);

#endif
