/* A smooth surface through a user's points. Their best ellipsoid is taken out first, so that the
 * series needs few terms however long or flat the shape is. */
#include "base/linalg.h"
#include "geometry/best_ellipsoid.h"
#include "geometry/custom.h"

#include <inttypes.h>

enum { FEWEST_POINTS = 30, MOST_FITTED = 5000 };

/* Least squares for the series of this degree through some of the points, whose ellipsoid has been
 * taken out. */
static mfs_status fit_series(mfs_custom *custom, const vec3 *round, int64_t count) {
    const int m = (int)MFS_MIN(count, MOST_FITTED), n = mfs_terms(custom->degree);
    mfs_pool pool = {0};
    double *a = MFS_TAKE(&pool, m * n, double), *b = MFS_TAKE(&pool, m, double);
    double *r = MFS_TAKE(&pool, n * n, double), *t = MFS_TAKE(&pool, 2 * MFS_PANEL * n, double);
    if (pool.failed)
        return mfs_release(&pool, MFS_NO_MEMORY);
    for (int i = 0; i < m; i++) {
        /* The golden ratio picks evenly, whatever pattern the points are listed in. */
        const vec3 x =
            round[m == count ? i : (int64_t)(fmod(i * 0.6180339887498949, 1) * (double)count)];
        double harmonics[MFS_MAX_TERMS];
        mfs_solid_harmonics(custom->degree, v3_unit(x), harmonics);
        for (int j = 0; j < n; j++)
            a[j * m + i] = harmonics[j];
        b[i] = v3_norm(x);
    }
    for (int j = 0; j < n; j++) {
        r[j * n + j] = 1e-7;
        custom->coefficient[j] = 0;
    }
    mfs_stacked_qr(m, n, r, a, m, t, t + MFS_PANEL * n);
    mfs_stacked_solve(m, n, r, a, m, t, 1, custom->coefficient, n, b, m, t + MFS_PANEL * n);
    return mfs_release(&pool, MFS_OK);
}

static double worst_miss(const mfs_custom *custom, const vec3 *round, int64_t count) {
    double worst = 0;
#pragma omp parallel for reduction(max : worst)
    for (int64_t i = 0; i < count; i++) {
        const vec3 v = v3_unit(round[i]);
        const double miss = fabs(mfs_custom_series(custom, v) - v3_norm(round[i]));
        worst = fmax(worst, miss * v3_norm(m3_apply(&custom->stretch, v)));
    }
    return worst;
}

/* Raises the degree while the points allow it and it helps. */
static mfs_status fit_surface(mfs_custom *best, vec3 *points, int64_t count) {
    mat3 frame;
    vec3 axes;
    mfs_best_ellipsoid(points, count, &frame, &axes);
    mfs_custom trial = {.stretch = m3_conjugate(frame, m3_diagonal(axes))};
    const mat3 shrink = m3_inverse(trial.stretch);
    for (int64_t i = 0; i < count; i++)
        points[i] = m3_apply(&shrink, points[i]);
    *best = (mfs_custom){.doubt = INFINITY};
    for (; trial.degree <= MFS_MAX_ORDER && 2 * mfs_terms(trial.degree) <= count &&
           trial.degree <= best->degree + 10 && best->doubt > 1e-12 * v3_norm(axes);
         trial.degree += trial.degree < 12 ? 2 : 4) {
        MFS_TRY(fit_series(&trial, points, count));
        trial.doubt = worst_miss(&trial, points, count);
        if (trial.doubt < 0.7 * best->doubt)
            *best = trial;
    }
    return MFS_OK;
}

/* The normals took no part in the fit, so they show whether it holds between the points. */
static mfs_status check_normals(const mfs_custom *custom, int64_t count, const double *points,
                                const double *normals, mfs_error *error) {
    mfs_particle particle = {.rotation = m3_identity()};
    mfs_make_custom(&particle, custom, 1);
    for (int64_t i = 0; i < count; i += 1 + count / MOST_FITTED) {
        const vec3 x = mfs_to_form(&particle, v3_load(points + 3 * i));
        const vec3 ours =
            m3_apply(&particle.rotation, particle.form.kind->project(&particle.form, x).normal);
        const double angle = acos(fmin(1, v3_dot(ours, v3_unit(v3_load(normals + 3 * i)))));
        if (angle > 0.2)
            return mfs_fail(mfs_blame(error, i, -1), MFS_BAD_INPUT,
                            "the shape cannot be resolved: the smooth surface through its points "
                            "is %.0f degrees off the normal at point %" PRId64
                            "; it needs more points, or has an edge",
                            angle * 180 / MFS_PI, i + 1);
    }
    return MFS_OK;
}

/* Points that leave a side bare say nothing of it. */
static bool surround_origin(const vec3 *round, int64_t count) {
    for (int k = 0; k < 27; k++) {
        const vec3 side = v3_direction(v3(k % 3 - 1, (int)(k / 3) % 3 - 1, (int)(k / 9) - 1));
        int64_t i = 0;
        while (i < count && v3_dot(side, v3_unit(round[i])) < 0.8)
            i++;
        if (i == count)
            return false;
    }
    return true;
}

static mfs_status from_points(mfs_custom *custom, int64_t count, const double *points,
                              const double *normals, vec3 *copy, mfs_error *error) {
    for (int64_t i = 0; i < count; i++) {
        copy[i] = v3_load(points + 3 * i);
        const double length = v3_norm(copy[i]);
        if (!(length >= 1e-100 && length <= 1e100 &&
              v3_dot(v3_unit(copy[i]), v3_unit(v3_load(normals + 3 * i))) > 0))
            return mfs_fail(mfs_blame(error, i, -1), MFS_BAD_INPUT,
                            "the normal at point %" PRId64 " does not face away from the origin: "
                            "normals must be finite and point outward, and the whole surface must "
                            "be in sight of the origin",
                            i + 1);
    }
    MFS_TRY(fit_surface(custom, copy, count));
    if (!surround_origin(copy, count))
        return mfs_fail(error, MFS_BAD_INPUT, "the shape's points do not cover a closed surface");
    MFS_TRY(mfs_custom_finish(custom, error));
    return check_normals(custom, count, points, normals, error);
}

mfs_status mfs_custom_from_points(mfs_custom *custom, int64_t count, const double *points,
                                  const double *normals, mfs_error *error) {
    if (count < FEWEST_POINTS || count > 1000000)
        return mfs_fail(error, MFS_BAD_INPUT,
                        "a shape needs from %d to 1000000 points, not %" PRId64, FEWEST_POINTS,
                        count);
    mfs_pool pool = {0};
    vec3 *copy = MFS_TAKE(&pool, count, vec3);
    return mfs_release(&pool, copy ? from_points(custom, count, points, normals, copy, error)
                                   : MFS_NO_MEMORY);
}
