/* The true distance between two particles. */
#ifndef MFS_GEOMETRY_GAP_H
#define MFS_GEOMETRY_GAP_H

#include "geometry/form.h"

typedef struct {
    double gap;  /* not positive if they touch, overlap or are nested; then the rest is unset */
    vec3 normal; /* from the first toward the second */
    vec3 arm[2]; /* the closest points, each from its particle's centre */
    double bluntness[2]; /* the geometric mean of the radii of curvature there */
} mfs_contact;

mfs_contact mfs_contact_between(const mfs_particle *first, const mfs_particle *second);

/* Every place where the gap is least among its surroundings and at most `within`; the closest
 * comes first, however wide it is. Returns their number, which is 1 for two convex particles. */
enum { MFS_MOST_CONTACTS = 12 };
int mfs_contacts_between(const mfs_particle *first, const mfs_particle *second, double within,
                         mfs_contact contacts[MFS_MOST_CONTACTS]);

/* What those call unless both are ellipsoids. */
int mfs_contacts_general(const mfs_particle *first, const mfs_particle *second, double within,
                         mfs_contact contacts[MFS_MOST_CONTACTS]);

/* The symmetric matrix that maps the unit ball onto an ellipsoid, in the lab frame. */
mat3 mfs_stretch(const mfs_particle *ellipsoid);

/* Whether two ellipsoids with centres `offset` apart are clear of each other; quicker than their
 * gap. */
bool mfs_ellipsoids_apart(const mfs_particle *first, const mfs_particle *second, vec3 offset);

#endif
