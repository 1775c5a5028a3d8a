/* The half-space z > 0, over a wall with no slip or at zero potential. */
#ifndef MFS_DOMAIN_WALL_H
#define MFS_DOMAIN_WALL_H

#include "domain/domain.h"

mfs_domain mfs_wall(void);

/* The multipole expansion of the field that the wall reflects, in the mirrored ball, from that of
 * the sources. `height` is that of their ball's centre, over its radius. */
void mfs_reflect_multipole(mfs_equation equation, mfs_precision precision, int order, double height,
                           const void *multipole, void *reflection);

#endif
