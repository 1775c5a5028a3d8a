#include "kernel/kernels.h"

#include <string.h>

extern const mfs_kernels mfs_kernels_portable_single, mfs_kernels_portable_double;
extern const mfs_kernels mfs_kernels_avx2_single, mfs_kernels_avx2_double;
extern const mfs_kernels mfs_kernels_avx512_single, mfs_kernels_avx512_double;
extern const mfs_kernels mfs_kernels_neon_single, mfs_kernels_neon_double;

bool mfs_kernels_select(const char *name, const mfs_kernels *kernels[2]) {
    const struct {
        bool runs;
        const mfs_kernels *in_single, *in_double;
    } variants[] = {
#ifdef MFS_X86
        {__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"),
         &mfs_kernels_avx512_single, &mfs_kernels_avx512_double},
        {__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"), &mfs_kernels_avx2_single,
         &mfs_kernels_avx2_double},
#endif
#ifdef MFS_ARM /* every 64-bit ARM processor has NEON */
        {true, &mfs_kernels_neon_single, &mfs_kernels_neon_double},
#endif
        {true, &mfs_kernels_portable_single, &mfs_kernels_portable_double},
    };
    for (size_t v = 0; v < sizeof variants / sizeof *variants; v++)
        if (variants[v].runs &&
            (strcmp(name, "auto") == 0 || strcmp(name, variants[v].in_single->name) == 0)) {
            kernels[MFS_SINGLE] = variants[v].in_single;
            kernels[MFS_DOUBLE] = variants[v].in_double;
            return true;
        }
    return false;
}
