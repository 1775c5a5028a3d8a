/* The vector vocabulary of the kernels. The build sets MFS_VARIANT (a name such as avx2_single),
 * MFS_REAL_BYTES and MFS_VECTOR_BYTES. Arithmetic is the compiler's own vector extension, so only
 * the reciprocal square root and a few moves name an instruction set. */
#ifndef MFS_KERNEL_SIMD_H
#define MFS_KERNEL_SIMD_H

#include "kernel/kernels.h"

#include <string.h>

#if MFS_VECTOR_BYTES == 16
#include <arm_neon.h>
#elif MFS_VECTOR_BYTES
#include <immintrin.h>
#endif

#if MFS_REAL_BYTES == 4
typedef float real;
#define PRECISION MFS_SINGLE
#else
typedef double real;
#define PRECISION MFS_DOUBLE
#endif

/* At least four, so that NEON holds doubles in pairs of registers. */
#define LANES (MFS_VECTOR_BYTES > 16 ? MFS_VECTOR_BYTES / MFS_REAL_BYTES : 4)
typedef real vec __attribute__((vector_size(LANES * sizeof(real))));
typedef real quad __attribute__((vector_size(4 * sizeof(real))));

#define INLINE static inline __attribute__((always_inline))
#define PASTE_(a, b, c) a##b##_##c
#define PASTE(a, b, c) PASTE_(a, b, c)
#define VARIANT(name) PASTE(mfs_, name, MFS_VARIANT)

INLINE vec splat(real x) {
    return x - (vec){0};
}

INLINE vec load(const real *p) {
    vec v;
    memcpy(&v, p, sizeof v);
    return v;
}

INLINE void store_lanes(real *p, vec v, int lanes) {
#if MFS_VECTOR_BYTES == 64 && MFS_REAL_BYTES == 8
    _mm512_mask_storeu_pd(p, (__mmask8)((1 << lanes) - 1), v);
#else
    if (lanes == LANES)
        memcpy(p, &v, sizeof v);
    else
        memcpy(p, &v, (size_t)lanes * sizeof(real));
#endif
}

INLINE void accumulate(double *restrict p, vec v) {
#pragma GCC unroll 1
    for (int lane = 0; lane < LANES; lane++)
        p[lane] += v[lane];
}

/* rsqrt_seed: 1/sqrt(x) to SEED_BITS bits.
 * swap_ones, swap_twos: lane i takes lane i ^ 1, or i ^ 2.
 * load_quads: group g of four lanes takes p[g][at .. at + 3]. */
#if MFS_VECTOR_BYTES == 64 && MFS_REAL_BYTES == 4
#define SEED_BITS 14
#define rsqrt_seed(x) _mm512_rsqrt14_ps(x)
#define swap_ones(v) _mm512_permute_ps(v, 0xb1)
#define swap_twos(v) _mm512_permute_ps(v, 0x4e)
INLINE vec load_quads(const real *const *p, int at) {
    __m512 v = _mm512_broadcast_f32x4(_mm_loadu_ps(p[0] + at));
    v = _mm512_insertf32x4(v, _mm_loadu_ps(p[1] + at), 1);
    v = _mm512_insertf32x4(v, _mm_loadu_ps(p[2] + at), 2);
    return _mm512_insertf32x4(v, _mm_loadu_ps(p[3] + at), 3);
}
#elif MFS_VECTOR_BYTES == 64
#define SEED_BITS 14
#define rsqrt_seed(x) _mm512_rsqrt14_pd(x)
#define swap_ones(v) _mm512_permutex_pd(v, 0xb1)
#define swap_twos(v) _mm512_permutex_pd(v, 0x4e)
INLINE vec load_quads(const real *const *p, int at) {
    const __m512d v = _mm512_broadcast_f64x4(_mm256_loadu_pd(p[0] + at));
    return _mm512_insertf64x4(v, _mm256_loadu_pd(p[1] + at), 1);
}
#elif MFS_VECTOR_BYTES == 32 && MFS_REAL_BYTES == 4
#define SEED_BITS 11
#define rsqrt_seed(x) _mm256_rsqrt_ps(x)
#define swap_ones(v) _mm256_permute_ps(v, 0xb1)
#define swap_twos(v) _mm256_permute_ps(v, 0x4e)
#define load_quads(p, at) _mm256_set_m128(_mm_loadu_ps((p)[1] + (at)), _mm_loadu_ps((p)[0] + (at)))
#elif MFS_VECTOR_BYTES == 32
#define SEED_BITS 11
#define rsqrt_seed(x) _mm256_cvtps_pd(_mm_rsqrt_ps(_mm256_cvtpd_ps(x)))
#define swap_ones(v) _mm256_permute_pd(v, 0x5)
#define swap_twos(v) _mm256_permute4x64_pd(v, 0x4e)
#define load_quads(p, at) load((p)[0] + (at))
#else
#define swap_ones(v) ((vec){(v)[1], (v)[0], (v)[3], (v)[2]})
#define swap_twos(v) ((vec){(v)[2], (v)[3], (v)[0], (v)[1]})
#define load_quads(p, at) load((p)[0] + (at))
#endif

/* NEON's estimate has 8 bits, and its own Newton step doubles them. */
#if MFS_VECTOR_BYTES == 16 && MFS_REAL_BYTES == 4
#define SEED_BITS 14
INLINE vec rsqrt_seed(vec x) {
    const float32x4_t y = vrsqrteq_f32(x);
    return y * vrsqrtsq_f32(x * y, y);
}
#elif MFS_VECTOR_BYTES == 16
#define SEED_BITS 14
INLINE vec rsqrt_seed(vec x) {
    float64x2_t half[2];
    memcpy(half, &x, sizeof x);
    for (int h = 0; h < 2; h++) {
        const float64x2_t y = vrsqrteq_f64(half[h]);
        half[h] = y * vrsqrtsq_f64(half[h] * y, y);
    }
    memcpy(&x, half, sizeof x);
    return x;
}
#endif

INLINE vec rsqrt(vec x) {
#ifndef SEED_BITS
    for (int lane = 0; lane < LANES; lane++)
        x[lane] = sizeof(real) == 4 ? sqrtf((float)x[lane]) : (real)sqrt(x[lane]);
    return 1 / x;
#else
    /* With e = 1 - x y^2, the root is y (1 + e/2 + 3e^2/8 + 5e^3/16 + ...). */
    const vec y = rsqrt_seed(x), e = 1 - (x * y) * y;
#if MFS_REAL_BYTES == 4
    return y + (0.5F * y) * e;
#elif SEED_BITS == 14
    return y + (y * e) * (0.5 + e * (0.375 + e * 0.3125));
#else
    return y + (y * e) * (0.5 + e * (0.375 + e * (0.3125 + e * 0.2734375)));
#endif
#endif
}

/* Every lane takes the sum of its group of four. */
INLINE vec sum_quads(vec v) {
    v += swap_ones(v);
    return v + swap_twos(v);
}

/* The sum of the groups of four lanes. */
INLINE quad sum_groups(vec v) {
    quad group[LANES / 4];
    memcpy(group, &v, sizeof v);
    for (int g = 1; g < LANES / 4; g++)
        group[0] += group[g];
    return group[0];
}

INLINE real sum_lanes(vec v) {
    const quad sum = sum_groups(v);
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

/* The sums of the lanes of four vectors. */
INLINE quad sum_each(const vec v[4]) {
    static const real unit[7] = {0, 0, 0, 1};
    vec sums = splat(0);
    for (int k = 0; k < 4; k++) {
        const real *const own[4] = {unit, unit, unit, unit};
        sums += sum_quads(v[k]) * load_quads(own, 3 - k);
    }
    return sum_groups(sums);
}

INLINE void add_quad(real *p, quad q) {
    quad sum;
    memcpy(&sum, p, sizeof sum);
    sum += q;
    memcpy(p, &sum, sizeof sum);
}

/* A vector of three-vectors, and a matrix that acts on it. */
typedef struct {
    vec x, y, z;
} triple;

typedef struct {
    real e[3][3];
} matrix;

INLINE matrix matrix_of(mat3 m, double scale) {
    matrix rounded;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            rounded.e[i][j] = (real)(scale * m.row[i].e[j]);
    return rounded;
}

INLINE triple apply(const matrix *m, triple a) {
    return (triple){m->e[0][0] * a.x + m->e[0][1] * a.y + m->e[0][2] * a.z,
                    m->e[1][0] * a.x + m->e[1][1] * a.y + m->e[1][2] * a.z,
                    m->e[2][0] * a.x + m->e[2][1] * a.y + m->e[2][2] * a.z};
}

INLINE vec dot(triple a, triple b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

INLINE triple load_triple(const real *p, int stride) {
    return (triple){load(p), load(p + stride), load(p + 2 * stride)};
}

INLINE void accumulate_triple(double *p, int stride, triple a) {
    accumulate(p, a.x);
    accumulate(p + stride, a.y);
    accumulate(p + 2 * stride, a.z);
}

#endif
