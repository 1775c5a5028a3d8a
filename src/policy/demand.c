#include "policy/demand.h"

#include "geometry/rough.h"

/* Set-up grows as the cube of the unknowns, and takes about half a minute at the last level. The
 * first attempt stops well short of that, since many close pairs turn out to need less. Without
 * mirrors, a level costs as much as one so many higher. */
static const int LAST_LEVEL[2] = {[MFS_LAPLACE] = 23, [MFS_STOKES] = 19};
static const int FIRST_CAP[2] = {[MFS_LAPLACE] = 16, [MFS_STOKES] = 13};
enum { UNMIRRORED_LEVELS = 6 };

/* Panels cost less than proxy points, and go so many levels further. */
enum { PANEL_LEVELS = 2 };

/* A rough form starts with this many times the points at which its own error would be the
 * tolerance. */
static const double ROUGH_POINTS = 1.5;

/* No tolerance is so loose that it takes fewer digits. */
static const double LEAST_DIGITS = 3;

mfs_demand mfs_demand_of(const mfs_job *job, double tolerance) {
    const mfs_equation equation = job->physics.equation;
    const bool stokes = equation == MFS_STOKES;
    /* A gap's resistance grows as a power, and its capacitance only as a logarithm. */
    return (mfs_demand){
        fmax(LEAST_DIGITS, EXTRA_DIGITS + LOST_DIGITS * (stokes + job->any_held) - log(tolerance)),
        stokes ? LUBRICATION_DIGITS : EXTRA_DIGITS,
        1,
        FIRST_CAP[equation],
        LAST_LEVEL[equation],
        STEP_DIGITS};
}

mfs_demand mfs_demand_for(mfs_demand d, const mfs_form *form) {
    const int fewer = form->measures.images == 1 ? UNMIRRORED_LEVELS : 0;
    d.first_cap -= fewer;
    d.last -= fewer;
    return d;
}

int mfs_last_fit(const mfs_demand *d, const mfs_form *form) {
    return MFS_MIN(MFS_LEVELS - 1, d->last + mfs_has_edges(form) * PANEL_LEVELS);
}

double mfs_degree_for(const mfs_demand *d, double rate, int step) {
    const double narrow = d->lubrication > 0 && rate < WIDE_RATE ? log(WIDE_RATE / rate) : 0;
    return sqrt(d->gain) * (d->digits + step * d->step + d->lubrication * narrow) / rate;
}

double mfs_points_for(const mfs_job *job, double tolerance, const mfs_form *form, double rate) {
    const mfs_demand d = mfs_demand_of(job, tolerance);
    return pow(mfs_degree_for(&d, 2 * rate, 0), 2) * (form->measures.images == 1 ? 4 : 1);
}

double mfs_most_points(const mfs_job *job) {
    return MFS_LEVEL_POINTS[LAST_LEVEL[job->physics.equation] - 1];
}

int mfs_level_for(const mfs_demand *d, double rate, int steps, bool *capped) {
    int level = -1;
    for (int step = 0; step <= steps; step++) {
        const double degree = mfs_degree_for(d, rate, step);
        for (level++; level < d->first_cap + step &&
                      MFS_LEVEL_POINTS[MFS_MIN(level, d->last)] < degree * degree;)
            level++;
        *capped = MFS_LEVEL_POINTS[MFS_MIN(level, d->last)] < degree * degree;
    }
    return level;
}

int mfs_level_of_rough(double tolerance, const mfs_demand *d, const mfs_form *form, int steps,
                       bool *capped) {
    const double points =
        ROUGH_POINTS * mfs_rough_of(form)->points(form) * pow(1e-2 / tolerance, 2.0 / 3);
    int level = 0;
    while (level < mfs_last_fit(d, form) - 2 && mfs_fit_points(form, level) < points)
        level++;
    *capped = mfs_fit_points(form, MFS_MIN(MFS_LEVELS - 1, level + 2 * steps)) < points;
    return level + 2 * steps;
}
