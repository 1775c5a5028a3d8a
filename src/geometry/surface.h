/* A form's surface, for code that must not know how it is charted. */
#ifndef MFS_GEOMETRY_SURFACE_H
#define MFS_GEOMETRY_SURFACE_H

#include "geometry/form.h"

/* Patches cover the surface without overlap. Each is a smooth image of the square from -1 to 1, and
 * is small enough that its middle and the middles of its sides tell its extent. */
int mfs_patch_count(const mfs_form *form);
vec3 mfs_patch_point(const mfs_form *form, int patch, double u, double v);

/* Node k of a quadrature rule of 2 rings^2 nodes, and its share of the area. */
mfs_foot mfs_surface_node(const mfs_form *form, int rings, int k, double *area);

/* Point (i, j) of a square grid that covers the surface with its edges joined. */
vec3 mfs_outline_point(const mfs_form *form, int side, int i, int j);

#endif
