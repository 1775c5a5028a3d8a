/* The rate of the pair kernels on one core, beside the rate at which that core can issue vector
 * arithmetic. Prints JSON. Trials alternate and the best of each is kept, so that both see the
 * same machine. */
#include "base/machine.h"
#include "base/random.h"
#include "geometry/points.h"

#include <stdio.h>

enum { CHAINS = 12, STEPS = 300000, TRIALS = 201 };

/* Vector operations a pair, in single and double precision: 19 for Stokes and 7 for Laplace, and
 * then the reciprocal root, which takes 3 issue slots for its seed and 4 or 6 to refine that. */
static const int OPERATIONS[2][2] = {[MFS_LAPLACE] = {14, 16}, [MFS_STOKES] = {26, 28}};

#define DEFINE_PEAK(name, isa, r, bytes)                                                           \
    __attribute__((target(isa))) static double name(void) {                                        \
        const double start = mfs_seconds();                                                        \
        long steps = STEPS;                                                                        \
        __asm__ volatile("vzeroall\n1:\n"                                                          \
                         ".irp k,1,2,3,4,5,6,7,8,9,10,11,12\n"                                     \
                         "vfmadd231pd %%" r "0, %%" r "0, %%" r "\\k\n"                            \
                         ".endr\ndec %0\njnz 1b\nvzeroupper"                                       \
                         : "+r"(steps)                                                             \
                         :                                                                         \
                         : "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", \
                           "xmm9", "xmm10", "xmm11", "xmm12", "xmm13", "xmm14", "xmm15", "cc");    \
        return (double)STEPS * CHAINS * (bytes) / (mfs_seconds() - start);                         \
    }

#ifdef __x86_64__
DEFINE_PEAK(peak_avx512, "avx512f", "zmm", 64)
DEFINE_PEAK(peak_avx2, "avx2,fma", "ymm", 32)
#endif

/* Bytes of results a second from fused multiply-adds; 0 where it is not known how to ask. */
static double peak(const char *variant) {
#ifdef __x86_64__
    if (variant[0] == 'a')
        return variant[3] == '5' ? peak_avx512() : peak_avx2();
#endif
    (void)variant;
    return 0;
}

static double pair_rate(const mfs_kernels *kernels, mfs_equation equation, const mfs_cloud *cloud,
                        const void *strengths, double *values) {
    const mfs_frame frame = {m3_identity(), 1, v3(3, 0, 0)};
    const int repeats = 2000000 / (cloud->count * cloud->count) + 1;
    const double start = mfs_seconds();
    for (int k = 0; k < repeats; k++)
        kernels->pairs(equation, cloud, strengths, cloud, &frame, values);
    return (double)repeats * cloud->count * cloud->count / (mfs_seconds() - start);
}

static mfs_status measure(const mfs_kernels *kernels, mfs_equation equation, int count) {
    mfs_pool pool = {0};
    mfs_points points;
    double *values = MFS_TAKE(&pool, 4 * count, double),
           *strengths = MFS_TAKE(&pool, 4 * count, double);
    if (mfs_points_begin(&points, count, 1, &pool) != MFS_OK)
        return mfs_release(&pool, MFS_NO_MEMORY);
    uint64_t state = 1;
    for (int i = 0; i < count; i++)
        mfs_random_unit(&state, 3, points.point[i].e);
    if (mfs_points_finish(&points, &pool) != MFS_OK)
        return mfs_release(&pool, MFS_NO_MEMORY);
    points.cloud.flux = equation == MFS_STOKES ? 0.1 : 0;
    double rate = 0, limit = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        rate = fmax(rate, pair_rate(kernels, equation, &points.cloud, strengths, values));
        limit = fmax(limit, peak(kernels->name) / (double)kernels->real_size /
                                OPERATIONS[equation][kernels->precision]);
    }
    printf("{\"simd\": \"%s\", \"equation\": \"%s\", \"precision\": \"%s\", \"points\": %d, "
           "\"pairs_per_second\": %.3g, \"limit\": %.3g}\n",
           kernels->name, equation == MFS_STOKES ? "Stokes" : "Laplace",
           kernels->precision == MFS_SINGLE ? "single" : "double", count, rate, limit);
    return mfs_release(&pool, MFS_OK);
}

int main(int argc, char **argv) {
    static const int sizes[] = {48, 112, 336}; /* a far level, a usual pair and a close one */
    const mfs_kernels *kernels[2];
    if (!mfs_kernels_select(argc > 1 ? argv[1] : "auto", kernels))
        return 2;
    for (int k = 0; k < 12; k++)
        if (measure(kernels[k / 3 % 2], k < 6 ? MFS_STOKES : MFS_LAPLACE, sizes[k % 3]) != MFS_OK)
            return 1;
    return 0;
}
