/* All that differs between Laplace and Stokes, outside the kernels themselves.
 *
 * Inside the library the Green's functions carry no constant: 1/r for Laplace, and
 * I/r + r r^T/r^3 for Stokes. A strength is a charge or force over `green` times the medium. */
#ifndef MFS_KERNEL_PHYSICS_H
#define MFS_KERNEL_PHYSICS_H

#include "base/vec.h"

typedef enum { MFS_LAPLACE, MFS_STOKES } mfs_equation;

enum { MFS_MAX_FREEDOMS = 6, MFS_MAX_OUTPUTS = 12 };

typedef struct {
    mfs_equation equation;
    int components; /* of a strength or a value: 1 or 3 */
    int freedoms;   /* rigid motions: a constant, or three translations and three rotations */
    int outputs;    /* the freedoms, then the dipole (x y z) or stresslet (xx xy xz yy yz zz) */
    int potentials; /* harmonic functions in an expansion: 1 or 4 */
    double green;   /* 4 pi or 8 pi */
} mfs_physics;

static inline mfs_physics mfs_physics_of(mfs_equation equation) {
    return equation == MFS_STOKES ? (mfs_physics){MFS_STOKES, 3, 6, 12, 4, 8 * MFS_PI}
                                  : (mfs_physics){MFS_LAPLACE, 1, 1, 4, 1, 4 * MFS_PI};
}

/* The value at x of the field whose product with the strengths gives an output. The first
 * `freedoms` of them are the columns of the paper's K. A Laplace value is in e[0]. */
static inline vec3 mfs_output_field(const mfs_physics *physics, int output, vec3 x) {
    static const int first[6] = {0, 0, 0, 1, 1, 2}, second[6] = {0, 1, 2, 1, 2, 2};
    vec3 value = v3(0, 0, 0);
    if (physics->equation == MFS_LAPLACE)
        return v3(output == 0 ? 1 : x.e[output - 1], 0, 0);
    if (output < 6) {
        value.e[output % 3] = 1;
        return output < 3 ? value : v3_cross(value, x);
    }
    /* The stresslet is the traceless symmetric moment of the force on the body: minus ours. */
    const int i = first[output - 6], j = second[output - 6];
    value.e[i] -= x.e[j] / 2;
    value.e[j] -= x.e[i] / 2;
    return i == j ? v3_step(value, 1.0 / 3, x) : value;
}

/* A motion or a load, and then a stresslet or a dipole, in turned axes. */
static inline void mfs_turn_freedoms(const mfs_physics *physics, const mat3 *turn,
                                     const double *freedoms, double *turned) {
    turned[0] = freedoms[0];
    for (int k = 0; k + 3 <= physics->freedoms; k += 3)
        v3_store(turned + k, m3_apply(turn, v3_load(freedoms + k)));
}

static inline void mfs_turn_moments(const mfs_physics *physics, const mat3 *rotation, double *m) {
    if (physics->equation == MFS_LAPLACE) {
        v3_store(m, m3_apply(rotation, v3_load(m)));
        return;
    }
    const mat3 s = m3_conjugate(
        *rotation, (mat3){{v3(m[0], m[1], m[2]), v3(m[1], m[3], m[4]), v3(m[2], m[4], m[5])}});
    v3_store(m, s.row[0]);
    v3_store(m + 3, v3(s.row[1].e[1], s.row[1].e[2], s.row[2].e[2]));
}

#endif
