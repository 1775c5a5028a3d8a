/* Every variant of the kernels that this processor runs, against plain sums. It links nothing but
 * the kernels, so that it can be cross-compiled. The variants that are named must be there. */
#include "base/random.h"
#include "kernel/kernels.h"

#include <stdio.h>
#include <string.h>

enum { POINTS = 37, STRIDE = 48, ORDER = 20 };

typedef struct {
    mfs_cloud cloud;
    vec3 point[POINTS];
    double exact[3 * STRIDE], strengths[4 * STRIDE];
    float rounded[3 * STRIDE], rounded_strengths[4 * STRIDE];
} swarm;

typedef struct {
    const mfs_kernels *kernels;
    mfs_equation equation;
    const mfs_harmonics *tables;
    const swarm *from, *to;
} trial;

/* In a ball of radius 0.6, or in its middle plane. */
static void scatter(swarm *s, uint64_t seed, bool flat) {
    *s =
        (swarm){.cloud = {POINTS, STRIDE, {[MFS_SINGLE] = s->rounded, [MFS_DOUBLE] = s->exact}, 1}};
    for (int i = 0; i < POINTS; i++)
        for (int c = 0; c < 4; c++) {
            if (c < 3)
                s->point[i].e[c] = flat && c == 2 ? 0 : 0.69 * (mfs_uniform(&seed) - 0.5);
            s->strengths[c * STRIDE + i] = mfs_normal(&seed);
        }
    for (int k = 0; k < 3 * STRIDE; k++)
        s->exact[k] = s->point[k % STRIDE % POINTS].e[k / STRIDE];
    mfs_narrow(MFS_SINGLE, 3 * STRIDE, s->exact, s->rounded);
    mfs_narrow(MFS_SINGLE, 4 * STRIDE, s->strengths, s->rounded_strengths);
}

static const void *strengths_of(const trial *t) {
    return t->kernels->precision == MFS_SINGLE ? (const void *)t->from->rounded_strengths
                                               : t->from->strengths;
}

/* With the targets' centre at `offset` from the sources'. */
static void sum_plainly(const trial *t, vec3 offset, double *values) {
    memset(values, 0, sizeof(double[4 * STRIDE]));
    for (int i = 0; i < POINTS; i++)
        for (int j = 0; j < POINTS; j++) {
            const double *s = t->from->strengths + j;
            const vec3 r = v3_sub(v3_add(t->to->point[i], offset), t->from->point[j]),
                       f = v3(s[0], s[STRIDE], s[2 * STRIDE]);
            const double d = v3_norm(r), cube = d * d * d;
            const bool stokes = t->equation == MFS_STOKES;
            for (int c = 0; c < 3; c++)
                values[c * STRIDE + i] +=
                    stokes ? f.e[c] / d + r.e[c] * (v3_dot(r, f) + s[3 * STRIDE]) / cube
                           : s[0] * r.e[c] / cube;
            values[3 * STRIDE + i] += stokes ? -v3_dot(r, f) / cube : s[0] / d;
        }
}

static double error_of(const double *got, const double *want, int first, int end) {
    double worst = 0, largest = 0;
    for (int k = first * STRIDE; k < end * STRIDE; k++)
        if (k % STRIDE < POINTS) {
            worst = isnan(got[k]) ? INFINITY : fmax(worst, fabs(got[k] - want[k]));
            largest = fmax(largest, fabs(want[k]));
        }
    return worst / largest;
}

static double pairs(const trial *t) {
    const mfs_frame frame = {m3_identity(), 1, v3(1.1, -0.4, 0.9)};
    double got[4 * STRIDE] = {0}, want[4 * STRIDE];
    t->kernels->pairs(t->equation, &t->from->cloud, strengths_of(t), &t->to->cloud, &frame, got);
    sum_plainly(t, frame.shift, want);
    return error_of(got, want, 0, 4);
}

/* On the wall, the reflection undoes the velocity or the potential. */
static double reflections(const trial *t) {
    const double height = 0.8;
    const mfs_frame frame = {m3_diagonal(v3(1, 1, -1)), 1, v3(0, 0, -height)};
    const mfs_plane wall = {v3(0, 0, -1), -height};
    double got[4 * STRIDE] = {0}, want[4 * STRIDE];
    t->kernels->reflections(t->equation, &t->from->cloud, strengths_of(t), &t->to->cloud, &frame,
                            &wall, got);
    sum_plainly(t, frame.shift, want);
    for (int k = 0; k < 4 * STRIDE; k++)
        want[k] = -want[k];
    return t->equation == MFS_STOKES ? error_of(got, want, 0, 3) : error_of(got, want, 3, 4);
}

/* Of the field that a matrix makes of the strengths. In Stokes flow it has so many values a point.
 */
static double error_of_matrix(const trial *t, const double *entries, int values, vec3 offset) {
    const bool stokes = t->equation == MFS_STOKES;
    double got[4 * STRIDE] = {0}, want[4 * STRIDE];
    for (int j = 0; j < (stokes ? 4 : 1) * POINTS; j++)
        for (int k = 0; k < (stokes ? values : 1) * STRIDE; k++)
            got[stokes ? k : 3 * STRIDE + k] +=
                entries[j * values * STRIDE + k] *
                t->from->strengths[j / POINTS * STRIDE + j % POINTS];
    sum_plainly(t, offset, want);
    return stokes ? error_of(got, want, 0, values) : error_of(got, want, 3, 4);
}

static double green(const trial *t) {
    static double entries[4 * POINTS * 4 * STRIDE], wide[4 * POINTS * 4 * STRIDE];
    const vec3 offset = v3(0.3, 1.4, -0.2);
    vec3 moved[POINTS];
    for (int j = 0; j < POINTS; j++)
        moved[j] = v3_sub(t->from->point[j], offset);
    const mfs_octant sources = {moved, POINTS, 1, 1};
    const mfs_layout layout =
        mfs_dense_layout(t->equation, &sources, &t->to->cloud, entries, 4 * STRIDE);
    t->kernels->green(t->equation, &sources, &t->to->cloud, NULL, &layout);
    mfs_widen(t->kernels->precision, 4 * POINTS * 4 * STRIDE, entries, wide);
    return error_of_matrix(t, wide, 4, offset);
}

/* A copy and its reflection cancel on the wall, which leaves the field of another copy. */
static double images(const trial *t) {
    static double entries[4 * POINTS * 3 * STRIDE];
    if (!t->kernels->green_of_images)
        return 0;
    const vec3 offset = v3(0.3, 0.1, -0.8);
    vec3 moved[POINTS], shifts[2] = {v3(1, -0.5, 0), v3(0, 0, 0)};
    for (int j = 0; j < POINTS; j++)
        moved[j] = v3_sub(t->from->point[j], offset);
    const mfs_octant sources = {moved, POINTS, 1, 1};
    mfs_cloud targets = t->to->cloud;
    targets.flux = 0;
    const mfs_shifts lists[MFS_SHIFT_LISTS] = {{.count = 2, .shift = shifts},
                                               {1, shifts, {v3(0, 0, 1), 0}}};
    const mfs_layout layout =
        mfs_dense_layout(t->equation, &sources, &targets, entries, 3 * STRIDE);
    t->kernels->green_of_images(t->equation, &sources, &targets, lists, &layout);
    return error_of_matrix(t, entries, 3, offset);
}

/* Up to a parent, across as many copies of different orders, and down to a child. */
static double expansions(const trial *t) {
    enum { SHARES = 21 };
    const mfs_kernels *k = t->kernels;
    const mat3 identity = m3_identity();
    const vec3 up = v3(0.3, -0.2, 0.4), across = v3(5, -4, 6), down = v3(0, 0, -0.5);
    double stage[4][4 * (ORDER + 1) * (ORDER + 1)] = {0}, got[4 * STRIDE] = {0}, want[4 * STRIDE];
    k->expand(t->equation, t->tables, ORDER, &t->from->cloud, strengths_of(t), &identity, 1,
              stage[0]);
    k->translate(t->equation, t->tables, MFS_MULTIPOLE_TO_MULTIPOLE,
                 &(mfs_transfer){stage[0], up, 1, ORDER, ORDER}, 1, 1.6, stage[1]);
    if (t->equation == MFS_STOKES)
        k->fix_gauge(t->tables, ORDER, stage[1]);
    mfs_transfer shares[SHARES];
    for (int s = 0; s < SHARES; s++)
        shares[s] = (mfs_transfer){stage[1], across, 1.6, ORDER - s % 5, ORDER - 4 + s % 5};
    k->translate(t->equation, t->tables, MFS_MULTIPOLE_TO_LOCAL, shares, 2, 1.7, stage[2]);
    k->translate(t->equation, t->tables, MFS_GAUGED_TO_LOCAL, shares + 2, SHARES - 2, 1.7,
                 stage[2]);
    k->translate(t->equation, t->tables, MFS_LOCAL_TO_LOCAL,
                 &(mfs_transfer){stage[2], down, 1.7, ORDER, ORDER}, 1, 1, stage[3]);
    k->evaluate(t->equation, t->tables, ORDER, stage[3], &t->to->cloud, &identity, got);
    sum_plainly(t, v3_add(up, v3_add(across, down)), want);
    for (int at = 0; at < 4 * STRIDE; at++)
        want[at] *= SHARES;
    return error_of(got, want, 0, 4);
}

/* Of sizes that leave a part of a tile in each direction. */
static double small_products(const trial *t) {
    enum { ROWS = 20, COLUMNS = 9, INNER = 12, LEAD = 24, ALL = LEAD * LEAD };
    double a[ALL], b[ALL], c[ALL], want[ALL], worst = 0;
    uint64_t seed = 3;
    for (int transposed = 0; transposed < 2 && t->kernels->multiply; transposed++) {
        for (int k = 0; k < ALL; k++) {
            a[k] = mfs_normal(&seed), b[k] = mfs_normal(&seed);
            want[k] = c[k] = mfs_normal(&seed);
        }
        for (int i = 0; i < ROWS; i++)
            for (int j = 0; j < COLUMNS; j++) {
                want[j * LEAD + i] *= 0.5;
                for (int k = 0; k < INNER; k++)
                    want[j * LEAD + i] -=
                        2 * a[transposed ? i * LEAD + k : k * LEAD + i] * b[j * LEAD + k];
            }
        t->kernels->multiply(&(mfs_small_product){transposed, ROWS, COLUMNS, INNER, -2, 0.5, a, b,
                                                  c, LEAD, LEAD, LEAD});
        for (int k = 0; k < ALL; k++)
            worst = isnan(c[k]) ? INFINITY : fmax(worst, fabs(c[k] - want[k]));
    }
    return worst;
}

static int failures_of(const trial *t) {
    static const struct {
        const char *name;
        double (*error)(const trial *);
    } checks[] = {{"pairs", pairs},           {"reflections", reflections},
                  {"green", green},           {"images", images},
                  {"expansions", expansions}, {"small products", small_products}};
    const bool single = t->kernels->precision == MFS_SINGLE;
    int failures = 0;
    for (size_t c = 0; c < sizeof checks / sizeof *checks; c++) {
        const double error = checks[c].error(t);
        const bool good = error < (single ? 3e-6 : 1e-13);
        printf("%s %s %s %s: %.1e%s\n", t->kernels->name, single ? "single" : "double",
               t->equation == MFS_STOKES ? "Stokes" : "Laplace", checks[c].name, error,
               good ? "" : " FAILED");
        failures += !good;
    }
    return failures;
}

int main(int argc, char **argv) {
    static const char *const names[] = {"portable", "avx2", "avx512", "neon"};
    static swarm from, to;
    scatter(&from, 1, false);
    scatter(&to, 2, true);
    mfs_pool pool = {0};
    mfs_harmonics tables;
    const mfs_kernels *kernels[2];
    int failures = mfs_harmonics_build(&tables, ORDER, &pool) != MFS_OK;
    for (int a = 1; a < argc; a++)
        if (!mfs_kernels_select(argv[a], kernels))
            failures += printf("there are no kernels %s\n", argv[a]) > 0;
    for (size_t v = 0; v < sizeof names / sizeof *names && !pool.failed; v++)
        for (int k = 0; k < 4 && mfs_kernels_select(names[v], kernels); k++)
            failures += failures_of(
                &(trial){kernels[k % 2], k / 2 ? MFS_STOKES : MFS_LAPLACE, &tables, &from, &to});
    mfs_release(&pool, MFS_OK);
    return failures > 0;
}
