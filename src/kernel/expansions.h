/* From points to a multipole expansion, and from a local expansion to points. A lane is a point.
 * Part of variant.c. */
#include "kernel/simd.h"

#include <stdlib.h>

static void solid_harmonics(const real *rules, int order, triple x, vec *c) {
    const vec r2 = dot(x, x);
    vec cosine = splat(1), sine = splat(0);
    for (int m = 0; m <= order; m++) {
        if (m > 0) {
            const real scale = rules[MFS_RULES * (m * m + 2 * m) + MFS_RULE_Z];
            const vec turned = scale * (x.x * cosine - x.y * sine);
            sine = scale * (x.x * sine + x.y * cosine);
            cosine = turned;
        }
        c[m * m] = sine;
        c[m * m + 2 * m] = cosine;
        vec legendre = splat(1), below = splat(0);
        for (int n = m + 1; n <= order; n++) {
            const real *rule = rules + MFS_RULES * (n * n + n + m);
            const vec next = (rule[MFS_RULE_Z] * x.z) * legendre - (rule[MFS_RULE_R] * r2) * below;
            below = legendre;
            legendre = next;
            c[n * n + n - m] = legendre * sine;
            c[n * n + n + m] = legendre * cosine;
        }
    }
}

/* Vectors of points whose harmonics are held at once, so that their sums stay in registers. */
enum { STRIP = 3 };

/* The strength of each potential at a vector of Stokes sources y. */
INLINE void stokes_charges(const mfs_cloud *sources, const real *strengths, const matrix *turn,
                           triple y, vec charge[4]) {
    const triple f = apply(turn, load_triple(strengths, sources->stride));
    charge[0] = f.x;
    charge[1] = f.y;
    charge[2] = f.z;
    charge[3] = dot(y, f) - (sources->flux != 0 ? load(strengths + 3 * sources->stride) : splat(0));
}

static void expand(mfs_equation equation, const mfs_harmonics *tables, int order,
                   const mfs_cloud *sources, const void *strengths, const mat3 *rotation,
                   double size, void *multipole) {
    const int terms = mfs_terms(order), width = equation == MFS_STOKES ? 4 : 1;
    const matrix turn = matrix_of(*rotation, 1);
    vec c[STRIP][terms], sum[terms][width];
    memset(sum, 0, sizeof sum);
    for (int first = 0; first < sources->count; first += STRIP * LANES) {
        vec charge[STRIP][4] = {0};
        const vec *harmonics[STRIP] = {c[0], c[0], c[0]};
        for (int s = 0, i = first; s < STRIP && i < sources->count; s++, i += LANES) {
            const real *points = (const real *)sources->xyz[PRECISION] + i;
            const triple y = apply(&turn, load_triple(points, sources->stride));
            solid_harmonics(tables->rules[PRECISION], order, y, c[s]);
            harmonics[s] = c[s];
            if (equation == MFS_STOKES)
                stokes_charges(sources, (const real *)strengths + i, &turn, y, charge[s]);
            else
                charge[s][0] = load((const real *)strengths + i);
        }
        for (int t = 0; t < terms; t++)
#pragma GCC unroll 4
            for (int k = 0; k < 4; k++)
                if (k < width)
                    sum[t][k] += harmonics[0][t] * charge[0][k] + harmonics[1][t] * charge[1][k] +
                                 harmonics[2][t] * charge[2][k];
    }
    memset(multipole, 0, (size_t)(terms * width) * sizeof(real));
    for (int t = 0; t < terms; t++)
        if (equation == MFS_STOKES)
            add_quad((real *)multipole + 4 * t, (real)size * sum_each(sum[t]));
        else
            ((real *)multipole)[t] = (real)size * sum_lanes(sum[t][0]);
}

/* For psi of degree n - 1, the flow of grad psi is that of phi = grad psi / (n + 2). */
static void fix_gauge(const mfs_harmonics *tables, int order, void *multipole) {
    real *terms = multipole;
    for (int n = 1; n <= order; n++) {
        real room[2 * MFS_MAX_ORDER + 5], *psi = room + MFS_MAX_ORDER + 2;
        for (int m = -n - 1; m <= n + 1; m++)
            psi[m] = abs(m) < n ? -terms[4 * (n * n - n + m) + 3] / (real)(n + 2) : 0;
        for (int m = 0; m <= n; m++) {
            const real *rule = (const real *)tables->rules[PRECISION] + MFS_RULES * (n * n + n + m);
            const real up = rule[MFS_RULE_UP], down = rule[MFS_RULE_DOWN];
            const real cosine = m > 0 ? psi[m - 1] : 0, sine = m > 1 ? psi[1 - m] : 0;
            add_quad(terms + 4 * (n * n + n + m),
                     (quad){down * cosine - up * psi[m + 1], -down * sine - up * psi[-m - 1],
                            rule[MFS_RULE_DZ] * psi[m], 0});
            if (m > 0)
                add_quad(terms + 4 * (n * n + n - m),
                         (quad){down * sine - up * psi[-m - 1], down * cosine + up * psi[m + 1],
                                rule[MFS_RULE_DZ] * psi[-m], 0});
        }
    }
    for (int t = 0; t < mfs_terms(order); t++)
        terms[4 * t + 3] = 0;
}

/* g += the gradient of a C_nm + b C_n(-m), from the harmonics `lower` of degree n - 1, which are
 * indexed by order. */
INLINE void add_gradient(const real *rule, int n, int m, vec a, vec b, const vec *lower,
                         triple *g) {
    if (m < n)
        g->z += rule[MFS_RULE_DZ] * (a * lower[m] + b * lower[-m]);
    if (m + 1 < n) {
        g->x -= rule[MFS_RULE_UP] * (a * lower[m + 1] + b * lower[-m - 1]);
        g->y += rule[MFS_RULE_UP] * (b * lower[m + 1] - a * lower[-m - 1]);
    }
    if (m > 0) {
        const vec sine = m > 1 ? lower[1 - m] : splat(0);
        g->x += rule[MFS_RULE_DOWN] * (a * lower[m - 1] + b * sine);
        g->y += rule[MFS_RULE_DOWN] * (b * lower[m - 1] - a * sine);
    }
}

/* One term of psi - x . phi. */
INLINE vec papkovich(const real *term, triple x) {
    return term[3] - x.x * term[0] - x.y * term[1] - x.z * term[2];
}

static triple local_velocity(const real *rules, int order, const real *local, triple x,
                             const vec *c) {
    triple phi = {splat(0), splat(0), splat(0)}, g = phi;
    for (int t = mfs_terms(order) - 1; t >= 0; t--) {
        phi.x += local[4 * t] * c[t];
        phi.y += local[4 * t + 1] * c[t];
        phi.z += local[4 * t + 2] * c[t];
    }
    for (int n = 1; n <= order; n++)
        for (int m = 0; m <= n; m++) {
            const int t = n * n + n;
            const vec a = papkovich(local + 4 * (t + m), x);
            const vec b = m > 0 ? papkovich(local + 4 * (t - m), x) : splat(0);
            add_gradient(rules + MFS_RULES * (t + m), n, m, a, b, c + n * n - n, &g);
        }
    return (triple){phi.x + g.x, phi.y + g.y, phi.z + g.z};
}

static triple local_field(const real *rules, int order, const real *local, const vec *c) {
    triple g = {splat(0), splat(0), splat(0)};
    for (int n = 1; n <= order; n++)
        for (int m = 0, t = n * n + n; m <= n; m++)
            add_gradient(rules + MFS_RULES * (t + m), n, m, splat(-local[t + m]),
                         splat(m > 0 ? -local[t - m] : 0), c + n * n - n, &g);
    return g;
}

/* The expansion of div phi, which is one degree shorter. It is add_gradient, transposed. */
static void divergence(const real *rules, int order, const real *local, real *result) {
    memset(result, 0, (size_t)(order * order) * sizeof *result);
    for (int n = 1; n <= order; n++)
        for (int m = 0; m <= n; m++) {
            static const real none[4] = {0};
            const real *rule = rules + MFS_RULES * (n * n + n + m);
            const real *a = local + 4 * (n * n + n + m), *b = m > 0 ? a - 8 * m : none;
            real *lower = result + n * n - n;
            if (m < n) {
                lower[m] += rule[MFS_RULE_DZ] * a[2];
                lower[-m] += rule[MFS_RULE_DZ] * b[2];
            }
            if (m + 1 < n) {
                lower[m + 1] += rule[MFS_RULE_UP] * (b[1] - a[0]);
                lower[-m - 1] -= rule[MFS_RULE_UP] * (b[0] + a[1]);
            }
            if (m > 0)
                lower[m - 1] += rule[MFS_RULE_DOWN] * (a[0] + b[1]);
            if (m > 1)
                lower[1 - m] += rule[MFS_RULE_DOWN] * (b[0] - a[1]);
        }
}

static vec series(int terms, const real *coefficient, const vec *c) {
    vec sum = splat(0);
    for (int t = terms - 1; t >= 0; t--)
        sum += coefficient[t] * c[t];
    return sum;
}

static void evaluate(mfs_equation equation, const mfs_harmonics *tables, int order,
                     const void *local, const mfs_cloud *targets, const mat3 *rotation,
                     double *values) {
    const int terms = mfs_terms(order);
    const real *rules = tables->rules[PRECISION];
    const matrix turn = matrix_of(*rotation, 1), back = matrix_of(m3_transpose(*rotation), 1);
    vec c[terms];
    real pressure[terms];
    const bool stokes = equation == MFS_STOKES;
    if (stokes && targets->flux != 0)
        divergence(rules, order, local, pressure);
    for (int i = 0; i < targets->count; i += LANES) {
        const real *points = (const real *)targets->xyz[PRECISION] + i;
        const triple x = apply(&turn, load_triple(points, targets->stride));
        solid_harmonics(rules, order, x, c);
        if (!stokes && targets->flux == 0) {
            accumulate(values + i, series(terms, local, c));
            continue;
        }
        const triple u = stokes ? local_velocity(rules, order, local, x, c)
                                : local_field(rules, order, local, c);
        accumulate_triple(values + i, targets->stride, apply(&back, u));
        if (targets->flux != 0)
            accumulate(values + 3 * targets->stride + i,
                       stokes ? series(order * order, pressure, c) : series(terms, local, c));
    }
}
