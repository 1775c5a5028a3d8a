/* The paper's own points for spheres and ellipsoids: spherical designs, or a grid of rings, with
 * the proxy surface a constant depth along the normal. They have no mirror symmetry or weights. */
#ifndef MFS_GEOMETRY_PAPER_POINTS_H
#define MFS_GEOMETRY_PAPER_POINTS_H

#include "geometry/form.h"

/* The least N_v whose grid has `count` points or more, and the points that a grid has. */
int mfs_rings_for(int count);
int mfs_ring_grid_size(int rings);

mfs_status mfs_paper_points(const mfs_form *ellipsoid, mfs_point_family family, int count,
                            double depth, mfs_pool *pool, mfs_points *points);

/* An even number of unit vectors, in opposite pairs, whose mean is exact for polynomials up to
 * this degree. */
int mfs_design_degree(int count);
mfs_status mfs_spherical_design(int count, vec3 *points);

#endif
