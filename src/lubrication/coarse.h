/* A close pair as the coarse model has it, on the same points as the product. */
#ifndef MFS_LUBRICATION_COARSE_H
#define MFS_LUBRICATION_COARSE_H

#include "lubrication/pair.h"

mfs_status mfs_coarse_pair(const mfs_close_pair *pair, mfs_reduced *reduced);

#endif
