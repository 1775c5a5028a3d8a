/* Tables for expansions in real solid harmonics with Schmidt's normalisation:
 *
 *     1/|x - y| = sum over n, m of C_nm(y) C_nm(x) / |x|^(2n + 1),    |y| < |x|.
 *
 * C_nm is stored at n^2 + n + m; m >= 0 goes with cos(m phi) and m < 0 with sin(|m| phi).
 * Rotations are orthogonal in this basis, and the same for multipole and local expansions. */
#ifndef MFS_KERNEL_HARMONICS_H
#define MFS_KERNEL_HARMONICS_H

#include "base/memory.h"
#include "base/vec.h"

enum { MFS_MAX_ORDER = 32, MFS_MAX_TERMS = (MFS_MAX_ORDER + 1) * (MFS_MAX_ORDER + 1) };

typedef enum { MFS_SINGLE, MFS_DOUBLE } mfs_precision;

static inline size_t mfs_real_size(mfs_precision precision) {
    return precision == MFS_SINGLE ? sizeof(float) : sizeof(double);
}

/* Constants of (n, m >= 0), in this order at MFS_RULES (n^2 + n + m). */
enum {
    MFS_RULE_Z,    /* C_nm = Z z C_(n-1)m - R r^2 C_(n-2)m; */
    MFS_RULE_R,    /*   for m = n, (C + iS)_nn = Z (x + iy) (C + iS)_(n-1)(n-1) */
    MFS_RULE_DZ,   /* dC_nm/dz = DZ C_(n-1)m */
    MFS_RULE_UP,   /* dC_nm/dx = DOWN C_(n-1)(m-1) - UP C_(n-1)(m+1) */
    MFS_RULE_DOWN, /*   and likewise for d/dy and the sines */
    MFS_RULES
};

/* Each table is held in both precisions. */
typedef struct {
    int order;
    void *rules[2];
    void *swap[2]; /* the exchange of x and z: for each degree, the entries that parity allows */
    int swap_start[MFS_MAX_ORDER + 2];
    void *across[2]; /* [m][n][k], multipole to local along z */
    void *nested[2]; /* [m][n][k], multipole to multipole along z; transposed, local to local */
} mfs_harmonics;

mfs_status mfs_harmonics_build(mfs_harmonics *tables, int order, mfs_pool *pool);

/* C_nm(x) for every n up to `order`, which has no upper limit here. */
void mfs_solid_harmonics(int order, vec3 x, double *values);

/* The gradient of C_nm, from those values. */
vec3 mfs_harmonic_gradient(int n, int m, const double *values);

/* Bit c is set if C_nm is odd along axis c. */
static inline int mfs_harmonic_parities(int n, int m) {
    const int sine = m < 0;
    return ((m + sine) & 1) | sine << 1 | ((n + m) & 1) << 2;
}

static inline int mfs_terms(int order) {
    return (order + 1) * (order + 1);
}

/* Degree n of the exchange couples orders m and k of one sign whose sum has this parity. */
static inline int mfs_swap_first(int n, int m) {
    return m >= 0 ? (n + m) % 2 : 2 - (n - m + 1) % 2;
}

/* Its rows are stored in this sequence of orders: 0, 1, -1, 2, -2 and so on. */
static inline int mfs_swap_order(int row) {
    return row % 2 ? (row + 1) / 2 : -row / 2;
}

/* Between an array in either precision and one in double. */
static inline void mfs_widen(mfs_precision precision, int count, const void *from, double *to) {
    for (int k = 0; k < count; k++)
        to[k] = precision == MFS_SINGLE ? ((const float *)from)[k] : ((const double *)from)[k];
}

static inline void mfs_narrow(mfs_precision precision, int count, const double *from, void *to) {
    for (int k = 0; k < count; k++)
        if (precision == MFS_SINGLE)
            ((float *)to)[k] = (float)from[k];
        else
            ((double *)to)[k] = from[k];
}

#endif
