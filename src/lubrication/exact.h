/* A close pair of any shapes, resolved: both sides in one least-squares fit of the modes and of
 * graded sources. */
#ifndef MFS_LUBRICATION_EXACT_H
#define MFS_LUBRICATION_EXACT_H

#include "lubrication/pair.h"

/* Aims at this relative error in the resistance; the facts say what it reached. */
mfs_status mfs_exact_pair(const mfs_close_pair *pair, double error, mfs_reduced *reduced,
                          mfs_fit_facts *facts);

#endif
