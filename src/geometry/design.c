/* Spherical designs by Levenberg and Marquardt's method, from a spiral. With points in opposite
 * pairs the odd harmonics sum to zero by themselves, which halves the problem. */
#include "base/linalg.h"
#include "geometry/ellipsoid.h"
#include "geometry/paper_points.h"

static int conditions(int degree) {
    return degree * (degree + 1) / 2 - 1;
}

/* A few unknowns to spare keep the equations well conditioned, and the points evenly spread. */
int mfs_design_degree(int count) {
    int degree = 1;
    while (conditions(degree + 2) <= 0.95 * count - 3)
        degree += 2;
    return degree;
}

/* sum += factor times the orthonormal harmonics of even degree from 2 up. */
static void add_harmonics(int degree, vec3 x, double factor, double *sum) {
    double c[mfs_terms(degree)];
    mfs_solid_harmonics(degree, v3_unit(x), c);
    for (int n = 2; n < degree; n += 2) {
        const double scale = factor * sqrt(2 * n + 1);
        for (int t = n * n; t < mfs_terms(n); t++)
            *sum++ += scale * c[t];
    }
}

static double residual(int degree, const vec3 *points, int half, double *r) {
    double square = 0;
    for (int k = 0; k < conditions(degree); k++)
        r[k] = 0;
    for (int i = 0; i < half; i++)
        add_harmonics(degree, points[i], 1, r);
    for (int k = 0; k < conditions(degree); k++)
        square += r[k] * r[k];
    return sqrt(square);
}

static vec3 tangent(vec3 x, int k) {
    return k ? v3_cross(x, v3_across(x)) : v3_across(x);
}

/* Writes the moved points to `trial`: the step is -J^T (J J^T + damping)^-1 r. */
static mfs_status step(int degree, const vec3 *points, int half, double damping, vec3 *trial) {
    const int64_t m = conditions(degree), n = 2 * half;
    const double h = 1e-6;
    mfs_pool pool = {0};
    double *jacobian = MFS_TAKE(&pool, m * n, double), *gram = MFS_TAKE(&pool, m * m, double);
    double *r = MFS_TAKE(&pool, m, double), *move = MFS_TAKE(&pool, n, double);
    if (pool.failed)
        return mfs_release(&pool, MFS_NO_MEMORY);
    residual(degree, points, half, r);
#pragma omp parallel for
    for (int j = 0; j < n; j++)
        for (int sign = -1; sign <= 1; sign += 2)
            add_harmonics(degree, v3_step(points[j / 2], sign * h, tangent(points[j / 2], j % 2)),
                          sign / (2 * h), jacobian + j * m);
    mfs_gemm("NT", (int)m, (int)m, (int)n, 1, jacobian, (int)m, jacobian, (int)m, 0, gram, (int)m);
    for (int64_t k = 0; k < m; k++)
        gram[k * m + k] *= 1 + damping;
    mfs_solve_positive((int)m, 1, gram, r);
    mfs_gemm("TN", (int)n, 1, (int)m, -1, jacobian, (int)m, r, (int)m, 0, move, (int)n);
    for (int i = 0; i < half; i++)
        trial[i] = v3_unit(v3_step(v3_step(points[i], move[2 * i], tangent(points[i], 0)),
                                   move[2 * i + 1], tangent(points[i], 1)));
    return mfs_release(&pool, MFS_OK);
}

mfs_status mfs_spherical_design(int count, vec3 *points) {
    const int half = count / 2, degree = mfs_design_degree(count);
    vec3 *trial = points + half;
    double r[conditions(degree) + 1];
    for (int i = 0; i < half; i++)
        points[i] = mfs_direction(acos(1 - (i + 0.5) / half), i * MFS_PI * (3 - sqrt(5)));
    double error = residual(degree, points, half, r), damping = 0.05;
    for (int iteration = 0; iteration < 300 && error > 2e-14 * count && damping < 1e3;
         iteration++) {
        if (step(degree, points, half, damping, trial) != MFS_OK)
            return MFS_NO_MEMORY;
        const double reached = residual(degree, trial, half, r);
        damping = fmax(1e-10, damping * (reached < error ? 0.2 : 8));
        for (int i = 0; i < half && reached < error; i++)
            points[i] = trial[i];
        error = fmin(error, reached);
    }
    for (int i = 0; i < half; i++)
        points[half + i] = v3_scale(-1, points[i]);
    return MFS_OK;
}
