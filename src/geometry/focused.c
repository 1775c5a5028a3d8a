#include "geometry/focused.h"

#include "base/error.h"
#include "geometry/ellipsoid.h"
#include "tuning/constants.h"

/* The cells that each point gets at least, and the passes of Lloyd's relaxation over them. */
enum { CELLS = 10, PASSES = 8 };

vec3 mfs_foci_fold(const mfs_foci *foci, vec3 x) {
    const vec3 y = m3_apply_transposed(&foci->axes, x);
    return v3(fabs(y.e[0]), fabs(y.e[1]), fabs(y.e[2]));
}

double mfs_foci_density(const mfs_foci *foci, vec3 x) {
    double least = INFINITY;
    for (int f = 0; f < foci->count; f++)
        least = fmin(least, foci->core[f] * foci->core[f] + v3_square(v3_sub(x, foci->point[f])));
    return 1 + foci->reach * foci->reach / least;
}

/* The octant in small triangles, along Sierpinski's curve. A cell's mass is its area times the
 * density. */
typedef struct {
    vec3 centre;
    double area, mass;
} cell;

typedef struct {
    const mfs_foci *foci;
    double heaviest; /* that a cell may be */
    cell *cell;      /* NULL only counts them */
    int count;
    double mass;
} tiling;

/* The curve enters at a and leaves at b. */
static void tile(tiling *t, vec3 a, vec3 corner, vec3 b) {
    const vec3 centre = v3_unit(v3_add(corner, v3_add(a, b))), middle = v3_unit(v3_add(a, b));
    const double area = v3_norm(v3_cross(v3_sub(a, corner), v3_sub(b, corner))) / 2,
                 mass = area * mfs_foci_density(t->foci, centre);
    if (mass > t->heaviest) {
        tile(t, a, middle, corner);
        tile(t, corner, middle, b);
        return;
    }
    if (t->cell)
        t->cell[t->count] = (cell){centre, area, mass};
    t->count++;
    t->mass += mass;
}

static tiling tile_octant(const mfs_foci *foci, double heaviest, cell *cells) {
    tiling t = {foci, heaviest, cells, 0, 0};
    tile(&t, v3(1, 0, 0), v3(0, 0, 1), v3(0, 1, 0));
    return t;
}

double mfs_foci_gain(const mfs_foci *foci) {
    return tile_octant(foci, 0.05 * foci->reach * foci->reach, NULL).mass / (MFS_PI / 2);
}

bool mfs_same_foci(const mfs_foci *a, const mfs_foci *b) {
    bool same = a->count == b->count && a->reach == b->reach;
    for (int c = 0; c < 3; c++)
        same &= v3_square(v3_sub(a->axes.row[c], b->axes.row[c])) == 0;
    for (int f = 0; f < a->count && same; f++)
        same = a->core[f] == b->core[f] && v3_square(v3_sub(a->point[f], b->point[f])) == 0;
    return same;
}

/* Points at equal masses along the curve. */
static void scatter(const tiling *t, const mfs_points *points) {
    double mass = 0;
    for (int k = 0, i = 0; k < t->count && i < points->count; k++)
        if ((mass += t->cell[k].mass) * points->count > (i + 0.5) * t->mass)
            points->point[i++] = t->cell[k].centre;
}

static int nearest(const mfs_points *points, vec3 x) {
    int best = 0;
    double most = -1;
    for (int i = 0; i < points->count; i++) {
        const double along = v3_dot(x, points->point[i]);
        if (along > most) {
            most = along;
            best = i;
        }
    }
    return best;
}

/* Moves each point to the centroid of the cells that are nearest to it, and leaves their area as
 * its weight. The density of such points goes as the root of the centroid's weight. */
static void relax(const tiling *t, const mfs_points *points) {
    vec3 *sum = points->normal;
    for (int i = 0; i < points->count; i++) {
        sum[i] = v3_scale(1e-12, points->point[i]);
        points->weight[i] = 0;
    }
    for (const cell *c = t->cell; c < t->cell + t->count; c++) {
        const int i = nearest(points, c->centre);
        sum[i] = v3_step(sum[i], c->mass * c->mass / c->area, c->centre);
        points->weight[i] += c->area;
    }
    for (int i = 0; i < points->count; i++)
        points->point[i] = v3_unit(sum[i]);
}

static mfs_status sample(const mfs_form *form, mfs_sampling rule, mfs_pool *pool,
                         mfs_points *points) {
    const mfs_foci *foci = form->data;
    MFS_TRY(mfs_points_begin(points, (rule.count + 7) / 8, 8, pool));
    const double heaviest = form->measures.area / (8 * CELLS * points->count);
    mfs_pool scratch = {0};
    cell *cells = MFS_TAKE(&scratch, tile_octant(foci, heaviest, NULL).count, cell);
    if (!cells)
        return MFS_NO_MEMORY;
    const tiling t = tile_octant(foci, heaviest, cells);
    scatter(&t, points);
    for (int pass = 0; pass < PASSES; pass++)
        relax(&t, points);
    for (int i = 0; i < points->count; i++) {
        const vec3 x = points->point[i];
        const double density = mfs_foci_density(foci, x), offset = rule.offset / sqrt(density);
        points->normal[i] = v3_scale(points->weight[i], x);
        points->weight[i] = pow(density, -FOCUS_WEIGHT);
        points->point[i] = v3_scale(offset < 0 ? fmax(0.25, exp(offset)) : 1 + offset, x);
    }
    points->axes = &foci->axes;
    return mfs_release(&scratch, mfs_points_finish(points, pool));
}

static mfs_measures measure(const mfs_form *form) {
    mfs_measures measures = mfs_ellipsoid.measure(form);
    const double gain = mfs_foci_gain(form->data);
    measures.area *= gain;
    measures.rate /= sqrt(gain);
    return measures;
}

static const mfs_form_kind focused = {.measure = measure, .sample = sample};

mfs_form mfs_focused_form(const mfs_foci *foci) {
    return mfs_measured((mfs_form){.kind = &focused, .parameter = {1, 1, 1}, .data = foci});
}
