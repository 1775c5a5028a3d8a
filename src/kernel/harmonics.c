#include "kernel/harmonics.h"

#include "base/gauss.h"

#include <stdlib.h>

static double rule_z(int n, int m) {
    if (m == n)
        return n < 2 ? 1 : sqrt((2.0 * n - 1) / (2.0 * n));
    return (2 * n - 1) / sqrt(n * n - m * m);
}

static double rule_r(int n, int m) {
    return m == n ? 0 : sqrt(((n - 1.0) * (n - 1) - m * m) / (n * n - m * m));
}

static double rule_up(int n, int m) {
    return sqrt((n - m) * (n - m - 1) * (m == 0 ? 0.5 : 0.25));
}

static double rule_down(int n, int m) {
    return m == 0 ? 0 : sqrt((n + m) * (n + m - 1) * (m == 1 ? 0.5 : 0.25));
}

void mfs_solid_harmonics(int order, vec3 x, double *values) {
    const double r2 = v3_dot(x, x);
    double cosine = 1, sine = 0;
    for (int m = 0; m <= order; m++) {
        if (m > 0) {
            const double turned = rule_z(m, m) * (x.e[0] * cosine - x.e[1] * sine);
            sine = rule_z(m, m) * (x.e[0] * sine + x.e[1] * cosine);
            cosine = turned;
        }
        double legendre = 1, below = 0;
        for (int n = m; n <= order; n++) {
            if (n > m) {
                const double next = rule_z(n, m) * x.e[2] * legendre - rule_r(n, m) * r2 * below;
                below = legendre;
                legendre = next;
            }
            values[n * n + n - m] = legendre * sine;
            values[n * n + n + m] = legendre * cosine;
        }
    }
}

vec3 mfs_harmonic_gradient(int n, int m, const double *values) {
    const double *lower = values + n * n - n;
    const int k = abs(m), sign = m < 0 ? -1 : 1;
    double up[2] = {0, 0}, down[2] = {0, 0}; /* of the cosine and the sine */
    for (int sine = 0; sine < 2; sine++) {
        up[sine] = k + 1 < n ? rule_up(n, k) * lower[sine ? -k - 1 : k + 1] : 0;
        down[sine] = k > sine ? rule_down(n, k) * lower[sine ? 1 - k : k - 1] : 0;
    }
    return v3(down[m < 0] - up[m < 0], -sign * (down[m >= 0] + up[m >= 0]),
              k < n ? sqrt(n * n - m * m) * lower[m] : 0);
}

static void fill_rules(int order, double *rules) {
    for (int n = 0; n <= order; n++)
        for (int m = 0; m <= n; m++) {
            double *rule = rules + MFS_RULES * (n * n + n + m);
            rule[MFS_RULE_Z] = rule_z(n, m);
            rule[MFS_RULE_R] = rule_r(n, m);
            rule[MFS_RULE_DZ] = sqrt(n * n - m * m);
            rule[MFS_RULE_UP] = rule_up(n, m);
            rule[MFS_RULE_DOWN] = rule_down(n, m);
        }
}

/* Each entry is the integral of C_nm(x, y, z) C_nk(z, y, x) (2n + 1) / 4 pi. Those that parity
 * allows have an even integrand, so one octant of a product rule gives them exactly. */
static void fill_swap(int order, double *swap) {
    const int half = order / 2 + 1;
    double plain[MFS_MAX_TERMS], swapped[MFS_MAX_TERMS];
    for (int point = 0; point < half * half; point++) {
        double weight = 0;
        const double z = mfs_gauss_node(2 * half, point / half, &weight), s = sqrt(1 - z * z);
        const double phi = MFS_PI / 2 * (point % half + 0.5) / half;
        mfs_solid_harmonics(order, v3(s * cos(phi), s * sin(phi), z), plain);
        mfs_solid_harmonics(order, v3(z, s * sin(phi), s * cos(phi)), swapped);
        double *entry = swap;
        for (int n = 0; n <= order; n++)
            for (int row = 0, m = 0; row <= 2 * n; m = mfs_swap_order(++row))
                for (int k = mfs_swap_first(n, m); k <= n; k += 2)
                    *entry++ += (2 * n + 1) * weight / half * plain[n * n + n + m] *
                                swapped[n * n + n + (m < 0 ? -k : k)];
    }
}

static void fill_shifts(int order, double *across, double *nested) {
    double f[2 * MFS_MAX_ORDER + 1] = {1}; /* factorials */
    for (int n = 1; n <= 2 * MFS_MAX_ORDER; n++)
        f[n] = n * f[n - 1];
    const int side = order + 1;
    for (int m = 0; m <= order; m++)
        for (int k = m; k <= order; k++)
            for (int n = m; n <= order; n++) {
                const double of_n = sqrt(f[n + m] * f[n - m]), of_k = sqrt(f[k + m] * f[k - m]);
                across[(m * side + n) * side + k] = ((k + m) % 2 ? -1 : 1) * f[n + k] / of_n / of_k;
                if (k <= n)
                    nested[(m * side + n) * side + k] = of_n / of_k / f[n - k];
            }
}

mfs_status mfs_harmonics_build(mfs_harmonics *tables, int order, mfs_pool *pool) {
    tables->order = order;
    tables->swap_start[0] = 0;
    for (int n = 0; n <= order; n++)
        tables->swap_start[n + 1] = tables->swap_start[n] + n * n + n + 1;
    const int cube = (order + 1) * (order + 1) * (order + 1);
    const int length[4] = {MFS_RULES * mfs_terms(order), tables->swap_start[order + 1], cube, cube};
    void **table[4] = {tables->rules, tables->swap, tables->across, tables->nested};
    for (int t = 0; t < 4; t++) {
        table[t][MFS_SINGLE] = MFS_TAKE(pool, length[t], float);
        table[t][MFS_DOUBLE] = MFS_TAKE(pool, length[t], double);
    }
    if (pool->failed)
        return MFS_NO_MEMORY;
    fill_rules(order, tables->rules[MFS_DOUBLE]);
    fill_swap(order, tables->swap[MFS_DOUBLE]);
    fill_shifts(order, tables->across[MFS_DOUBLE], tables->nested[MFS_DOUBLE]);
    for (int t = 0; t < 4; t++)
        for (int i = 0; i < length[t]; i++)
            ((float *)table[t][MFS_SINGLE])[i] = (float)((double *)table[t][MFS_DOUBLE])[i];
    return MFS_OK;
}
