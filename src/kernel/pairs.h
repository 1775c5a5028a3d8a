/* Direct sums between two sets of points. Part of variant.c.
 *
 * The targets are carried into the sources' frame, so the sources stay as their shape stores them
 * and no coordinate is much larger than the distance between the two bodies. */
#ifndef MFS_KERNEL_PAIRS_H
#define MFS_KERNEL_PAIRS_H

#include "kernel/simd.h"

/* Vectors of targets that share each load of a source; two fit AVX-512's 32 registers. */
enum { ABREAST = MFS_VECTOR_BYTES == 64 ? 2 : 1 };

static const real NO_FLUX = 0;

typedef enum { POTENTIAL, POTENTIAL_AND_FIELD, VELOCITY, VELOCITY_AND_PRESSURE } quantity;

typedef struct {
    const mfs_cloud *sources, *targets;
    const real *strengths;
    matrix there, back;
    real shift[3], scalar_scale;
} meeting;

typedef struct {
    triple r;
    vec inverse;
} separation;

INLINE separation separate(triple x, const real *y, ptrdiff_t stride) {
    const triple r = {x.x - y[0], x.y - y[stride], x.z - y[2 * stride]};
    return (separation){r, rsqrt(dot(r, r))};
}

INLINE void add_source(quantity wanted, separation s, const real *f, ptrdiff_t stride, real q,
                       triple *u, vec *scalar) {
    if (wanted == POTENTIAL || wanted == POTENTIAL_AND_FIELD) {
        *scalar += s.inverse * f[0];
        if (wanted == POTENTIAL)
            return;
        const vec along = (s.inverse * f[0]) * (s.inverse * s.inverse);
        *u = (triple){u->x + along * s.r.x, u->y + along * s.r.y, u->z + along * s.r.z};
        return;
    }
    const triple force = {splat(f[0]), splat(f[stride]), splat(f[2 * stride])};
    const vec square = s.inverse * s.inverse;
    vec along = dot(s.r, force) * square;
    if (wanted == VELOCITY_AND_PRESSURE) {
        *scalar += s.inverse * along;
        along += q * square;
    }
    u->x += s.inverse * (force.x + along * s.r.x);
    u->y += s.inverse * (force.y + along * s.r.y);
    u->z += s.inverse * (force.z + along * s.r.z);
}

/* Sixteen registers do not hold a Stokes pair and the next one's root, so with so few the roots of
 * a run of sources are found first. */
INLINE void sum_in_runs(quantity wanted, const meeting *m, triple x, triple *u, vec *scalar) {
    enum { RUN = 64 };
    const real *y = m->sources->xyz[PRECISION], *f = m->strengths;
    const ptrdiff_t stride = m->sources->stride, q_step = m->sources->flux != 0;
    const real *q = q_step ? f + 3 * stride : &NO_FLUX;
    for (ptrdiff_t first = 0; first < m->sources->count; first += RUN) {
        const ptrdiff_t count = MFS_MIN(RUN, m->sources->count - first);
        separation s[RUN];
        for (ptrdiff_t j = 0; j < count; j++)
            s[j] = separate(x, y + first + j, stride);
        for (ptrdiff_t j = 0; j < count; j++, q += q_step)
            add_source(wanted, s[j], f + first + j, stride, *q, u, scalar);
    }
}

/* The field of all sources at `width` vectors of targets. The root for
 * the next source is started before this one is used, since its latency is most of the chain. */
INLINE void sum_sources(quantity wanted, int width, const meeting *m, const triple *x, triple *u,
                        vec *scalar) {
    const real *y = m->sources->xyz[PRECISION], *f = m->strengths;
    const ptrdiff_t stride = m->sources->stride, last = m->sources->count - 1;
    const real *q = m->sources->flux != 0 ? f + 3 * stride : &NO_FLUX;
    const ptrdiff_t q_step = m->sources->flux != 0;
    separation now[ABREAST];
    for (int w = 0; w < width; w++)
        now[w] = separate(x[w], y, stride);
#pragma GCC unroll 2
    for (ptrdiff_t j = 0; j < last; j++, q += q_step)
        for (int w = 0; w < width; w++) {
            const separation next = separate(x[w], y + j + 1, stride);
            add_source(wanted, now[w], f + j, stride, *q, &u[w], &scalar[w]);
            now[w] = next;
        }
    for (int w = 0; w < width; w++)
        add_source(wanted, now[w], f + last, stride, *q, &u[w], &scalar[w]);
}

/* A vector of targets, in the sources' frame. */
INLINE triple target_at(const meeting *m, int first) {
    const real *points = (const real *)m->targets->xyz[PRECISION] + first;
    const triple turned = apply(&m->there, load_triple(points, m->targets->stride));
    return (triple){turned.x + m->shift[0], turned.y + m->shift[1], turned.z + m->shift[2]};
}

INLINE void pairs_at(quantity wanted, int width, int first, const meeting *m, double *values) {
    const int stride = m->targets->stride;
    triple x[ABREAST], u[ABREAST];
    vec scalar[ABREAST];
    for (int w = 0; w < width; w++) {
        x[w] = target_at(m, first + w * LANES);
        u[w] = (triple){splat(0), splat(0), splat(0)};
        scalar[w] = splat(0);
    }
    if (MFS_VECTOR_BYTES == 32 && wanted >= VELOCITY)
        sum_in_runs(wanted, m, *x, u, scalar);
    else
        sum_sources(wanted, width, m, x, u, scalar);
    for (int w = 0; w < width; w++) {
        double *own = values + first + w * LANES;
        if (wanted == POTENTIAL)
            accumulate(own, scalar[w]);
        else
            accumulate_triple(own, stride, apply(&m->back, u[w]));
        if (wanted != POTENTIAL && wanted != VELOCITY && m->targets->flux != 0)
            accumulate(own + 3 * stride, m->scalar_scale * scalar[w]);
    }
}

INLINE void pairs_of(quantity wanted, const meeting *m, double *values) {
    int i = 0;
    for (; i + (ABREAST - 1) * LANES < m->targets->count; i += ABREAST * LANES)
        pairs_at(wanted, ABREAST, i, m, values);
    if (i < m->targets->count)
        pairs_at(wanted, 1, i, m, values);
}

INLINE meeting meet(mfs_equation equation, const mfs_cloud *sources, const void *strengths,
                    const mfs_cloud *targets, const mfs_frame *frame) {
    const bool stokes = equation == MFS_STOKES;
    return (meeting){sources,
                     targets,
                     strengths,
                     matrix_of(frame->rotation, frame->scale),
                     matrix_of(m3_transpose(frame->rotation), stokes ? 1 : frame->scale),
                     {(real)frame->shift.e[0], (real)frame->shift.e[1], (real)frame->shift.e[2]},
                     stokes ? (real)-frame->scale : 1};
}

static void pairs(mfs_equation equation, const mfs_cloud *sources, const void *strengths,
                  const mfs_cloud *targets, const mfs_frame *frame, double *values) {
    const bool stokes = equation == MFS_STOKES;
    const meeting m = meet(equation, sources, strengths, targets, frame);
    if (!stokes && targets->flux == 0)
        pairs_of(POTENTIAL, &m, values);
    else if (!stokes)
        pairs_of(POTENTIAL_AND_FIELD, &m, values);
    else if (sources->flux == 0 && targets->flux == 0)
        pairs_of(VELOCITY, &m, values);
    else
        pairs_of(VELOCITY_AND_PRESSURE, &m, values);
}

#endif
