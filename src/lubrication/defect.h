/* The rest of each correction, which is not stiff: what the pair's total load does to its relative
 * motion, the linear field that both sides get, and their moments. See pair.h. Arrays have a place
 * for every particle, in the lab's axes and the scene's lengths. */
#ifndef MFS_LUBRICATION_DEFECT_H
#define MFS_LUBRICATION_DEFECT_H

#include "lubrication/network.h"

typedef struct {
    int32_t particle[2]; /* the first is -1 for the wall */
    vec3 arm[2];         /* from each centre to the middle of the gap */
    mat3 axes;           /* from the lab's to the pair's */
    double size;         /* of side 1 */
    vec3 image;          /* the motion that the background gives side 0 against its original */
    int64_t pair;        /* its place in side 1's list */
    double parting[2]
                  [MFS_MAX_FREEDOMS]; /* as in pair.h, in the lab's axes; zero if it is not known */
    int64_t facts; /* of its fit, among those of the rank that owns side 1; or -1 */
    mfs_reduced reduced;
} mfs_defect;

/* The stiff part of the same pair. It drops any negative part, which can only be error. */
mfs_spring mfs_spring_of(const mfs_physics *physics, const mfs_defect *defect);

/* What the pairs answer to. `bias` is the factor of the slip and of the images' motions. */
typedef struct {
    double bias;
    const double *motion; /* NULL for none */
    const double *sent;   /* each particle's outputs as the coarse model has them, with its load */
} mfs_pair_state;

/* And what they add: loads that the particles need besides those of the springs; the coefficients
 * of an incoming field; and moments, unless that is NULL. */
typedef struct {
    double *load, *field, *moments;
} mfs_pair_effects;

/* Only the particles begin .. end - 1 are wanted. */
void mfs_add_defects(const mfs_physics *physics, const mfs_defect *defects, int64_t count,
                     int32_t begin, int32_t end, const mfs_pair_state *state,
                     const mfs_pair_effects *effects);

/* The size of a fit's error in this state, in the norm of the energy and the pair's own units. */
double mfs_defect_doubt(const mfs_physics *physics, const mfs_defect *defect,
                        const mfs_fit_facts *facts, const mfs_pair_state *state);

#endif
