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

/* All of a particle's outputs in turned axes; and the coefficients of a sum of output fields, which
 * are their duals. */
static inline void mfs_turn_outputs(const mfs_physics *physics, const mat3 *turn, double *outputs) {
    mfs_turn_freedoms(physics, turn, outputs, outputs);
    mfs_turn_moments(physics, turn, outputs + physics->freedoms);
}

static inline void mfs_turn_fields(const mfs_physics *physics, const mat3 *turn, double *fields) {
    static const int twice[3] = {7, 8, 10};
    for (int k = 0; k < 3 && physics->equation == MFS_STOKES; k++)
        fields[twice[k]] /= 2;
    mfs_turn_outputs(physics, turn, fields);
    for (int k = 0; k < 3 && physics->equation == MFS_STOKES; k++)
        fields[twice[k]] *= 2;
}

/* Outputs about a point, taken instead about the origin from which that is at d. */
static inline void mfs_shift_outputs(const mfs_physics *physics, vec3 d, double *o) {
    if (physics->equation == MFS_LAPLACE) {
        v3_store(o + 1, v3_step(v3_load(o + 1), o[0], d));
        return;
    }
    const vec3 f = v3_load(o), along = v3_times(d, f);
    const double third = v3_dot(d, f) / 3;
    v3_store(o + 3, v3_add(v3_load(o + 3), v3_cross(d, f)));
    o[6] += third - along.e[0];
    o[7] -= (d.e[0] * f.e[1] + d.e[1] * f.e[0]) / 2;
    o[8] -= (d.e[0] * f.e[2] + d.e[2] * f.e[0]) / 2;
    o[9] += third - along.e[1];
    o[10] -= (d.e[1] * f.e[2] + d.e[2] * f.e[1]) / 2;
    o[11] += third - along.e[2];
}

/* The transpose: the coefficients of a field about the origin, taken instead about d. */
static inline void mfs_shift_fields(const mfs_physics *physics, vec3 d, double *c) {
    if (physics->equation == MFS_LAPLACE) {
        c[0] += v3_dot(v3_load(c + 1), d);
        return;
    }
    const double third = (c[6] + c[9] + c[11]) / 3;
    const mat3 strain = {{v3(third - c[6], -c[7] / 2, -c[8] / 2),
                          v3(-c[7] / 2, third - c[9], -c[10] / 2),
                          v3(-c[8] / 2, -c[10] / 2, third - c[11])}};
    v3_store(c, v3_add(v3_add(v3_load(c), v3_cross(v3_load(c + 3), d)), m3_apply(&strain, d)));
}

/* Multiplies the first `count` of either by one factor for a force, charge or constant, and by
 * another for all that has a length more. */
static inline void mfs_scale_outputs(const mfs_physics *physics, int count, double first,
                                     double rest, double *outputs) {
    for (int k = 0; k < count; k++)
        outputs[k] *= k < physics->components ? first : rest;
}

#endif
