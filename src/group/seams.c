/* The two sides of a gap have other lists of near images, so the matrix alone has a step across it.
 * That is a false squeeze, which a narrow gap magnifies until it is all that the fit sees. The far
 * field has the opposite step. So a bump on one side takes the step out of each. */
#include "group/seams.h"

#include "base/linalg.h"

/* Of the bump, over its member's size. */
static const double WIDTH = 0.35;

/* Adds `factor` times the bump to unweighted values. */
static void add_bump(const mfs_group *g, const mfs_seam *seam, double factor, double *values) {
    const mfs_member *m = &g->member[seam->member[0]];
    const vec3 middle = m->surface.point[seam->probe[0]],
               normal = m->weights[seam->probe[0]].row[0];
    for (int k = 0; k < m->graded.count; k++) {
        const double height =
                         exp(-v3_square(v3_sub(m->surface.point[k], middle)) / (WIDTH * WIDTH)),
                     facing = fmax(0, -v3_dot(m->graded.foot[k].normal, seam->inward));
        for (int c = 0; c < g->job->physics.components; c++)
            values[m->row + c * m->surface.cloud.stride + k] +=
                factor * height * facing * normal.e[c];
    }
}

/* Returns the step, and clears the probes' entries. Weighted values have it in the first. */
static double take_step(const mfs_group *g, const mfs_seam *seam, bool weighted, double *values) {
    double step = 0;
    for (int side = 0; side < 2 && seam->member[side] >= 0; side++) {
        const mfs_member *m = &g->member[seam->member[side]];
        for (int c = 0; c < g->job->physics.components; c++) {
            double *entry = values + m->row + c * m->surface.cloud.stride + seam->probe[side];
            step += *entry * (weighted ? c == 0 : m->weights[seam->probe[side]].row[0].e[c]);
            *entry = 0;
        }
    }
    return step;
}

void mfs_close_seams(const mfs_group *g, double *values) {
    for (const mfs_seam *seam = g->seam; seam < g->seam + g->seams; seam++)
        add_bump(g, seam, -take_step(g, seam, false, values), values);
}

mfs_status mfs_close_seams_of_matrix(const mfs_group *g, double *matrix) {
    mfs_pool pool = {0};
    double *bumps = MFS_TAKE(&pool, (int64_t)g->seams * g->rows, double),
           *steps = MFS_TAKE(&pool, (int64_t)g->seams * g->columns, double);
    if (pool.failed || g->seams == 0)
        return mfs_release(&pool, MFS_OK);
    for (ptrdiff_t k = 0; k < g->seams; k++) {
        add_bump(g, &g->seam[k], 1, bumps + k * g->rows);
        mfs_group_weigh(g, bumps + k * g->rows, bumps + k * g->rows);
        for (ptrdiff_t j = 0; j < g->columns; j++)
            steps[j * g->seams + k] = take_step(g, &g->seam[k], true, matrix + j * g->rows);
    }
    mfs_gemm("NN", g->rows, g->columns, g->seams, -1, bumps, g->rows, steps, g->seams, 1, matrix,
             g->rows);
    return mfs_release(&pool, MFS_OK);
}
