/* The field that a plane wall reflects. Part of variant.c.
 *
 * Let v be the flow of the mirrored sources, z the height and n the wall's normal. Blake's image is
 * -v + 2 (chi n - z grad chi), where chi is the potential of a charge f . n and a dipole h f + q n
 * at each mirrored source, a depth h below the wall (Gimbutas, Greengard and Veerapaneni, 2015). A
 * grounded wall reflects a potential with the opposite sign. */
#ifndef MFS_KERNEL_REFLECTIONS_H
#define MFS_KERNEL_REFLECTIONS_H

#include "kernel/pairs.h"

/* Sums over sources. `scalar` is half of v's pressure. */
typedef struct {
    triple v, gradient;
    vec scalar, chi;
} reflection;

INLINE triple splat_triple(real x, real y, real z) {
    return (triple){splat(x), splat(y), splat(z)};
}

/* a + s b */
INLINE triple step(triple a, vec s, triple b) {
    return (triple){a.x + s * b.x, a.y + s * b.y, a.z + s * b.z};
}

/* `f` is the force, and then the flux. */
INLINE void add_mirrored(separation s, const real f[4], const real n[3], real depth,
                         reflection *sum) {
    const real charge = f[0] * n[0] + f[1] * n[1] + f[2] * n[2];
    const triple dipole = splat_triple(depth * f[0] + f[3] * n[0], depth * f[1] + f[3] * n[1],
                                       depth * f[2] + f[3] * n[2]);
    const vec square = s.inverse * s.inverse, along = dot(dipole, s.r) * square;
    add_source(VELOCITY_AND_PRESSURE, s, f, 1, f[3], &sum->v, &sum->scalar);
    sum->chi += s.inverse * (charge + along);
    sum->gradient =
        step(sum->gradient, s.inverse * square, step(dipole, -(charge + 3 * along), s.r));
}

/* The velocity at height z, and half the pressure. */
INLINE triple reflected(const reflection *sum, const real n[3], vec z, vec *scalar) {
    const triple normal = splat_triple(n[0], n[1], n[2]), minus = {-sum->v.x, -sum->v.y, -sum->v.z};
    *scalar = -sum->scalar - 2 * dot(normal, sum->gradient);
    return step(step(minus, 2 * sum->chi, normal), -2 * z, sum->gradient);
}

static void reflect_flow(const meeting *m, const mfs_plane *wall, double *values) {
    const real n[3] = {(real)wall->normal.e[0], (real)wall->normal.e[1], (real)wall->normal.e[2]};
    const real *y = m->sources->xyz[PRECISION], *f = m->strengths, height = (real)wall->height;
    const ptrdiff_t s = m->sources->stride;
    const int stride = m->targets->stride;
    for (int i = 0; i < m->targets->count; i += LANES) {
        const triple x = target_at(m, i);
        reflection sum = {0};
        for (ptrdiff_t j = 0; j < m->sources->count; j++) {
            const real own[4] = {f[j], f[s + j], f[2 * s + j],
                                 m->sources->flux != 0 ? f[3 * s + j] : 0};
            const real depth = -(height + n[0] * y[j] + n[1] * y[s + j] + n[2] * y[2 * s + j]);
            add_mirrored(separate(x, y + j, s), own, n, depth, &sum);
        }
        vec scalar;
        const triple u =
            reflected(&sum, n, height + dot(x, splat_triple(n[0], n[1], n[2])), &scalar);
        accumulate_triple(values + i, stride, apply(&m->back, u));
        if (m->targets->flux != 0)
            accumulate(values + 3 * stride + i, m->scalar_scale * scalar);
    }
}

static void reflections(mfs_equation equation, const mfs_cloud *sources, const void *strengths,
                        const mfs_cloud *targets, const mfs_frame *frame, const mfs_plane *wall,
                        double *values) {
    if (equation == MFS_STOKES) {
        const meeting m = meet(equation, sources, strengths, targets, frame);
        reflect_flow(&m, wall, values);
        return;
    }
    real opposite[sources->stride];
    for (int j = 0; j < sources->stride; j++)
        opposite[j] = -((const real *)strengths)[j];
    pairs(equation, sources, opposite, targets, frame, values);
}

#endif
