#include "lubrication/pair.h"

#include "base/linalg.h"

#include <string.h>

enum { M = MFS_MAX_FREEDOMS };

void mfs_case_motion(const mfs_close_pair *pair, int side, int which,
                     double motion[MFS_MAX_FREEDOMS]) {
    const mfs_particle *own = &pair->particle[side];
    const int n = pair->physics.freedoms, k = which % n;
    const mat3 back = m3_transpose(own->rotation);
    double about_centre[M] = {0};
    if (which < (side + 1) * n) {
        v3_store(about_centre, mfs_output_field(&pair->physics, k, own->centre));
        about_centre[k] = k < 3 ? 1 : own->size;
    }
    mfs_turn_freedoms(&pair->physics, &back, about_centre, motion);
}

/* To the pair's axes and lengths, with the torque about its origin. */
static void to_pair_frame(const mfs_close_pair *pair, int side, const double *own, double *turned) {
    const mfs_particle *particle = &pair->particle[side];
    const int n = pair->physics.freedoms;
    for (int k = 0; k < pair->physics.outputs; k++)
        turned[k] = own[k] * particle->size * (k < MFS_MIN(n, 3) ? 1 : particle->size);
    mfs_turn_freedoms(&pair->physics, &particle->rotation, turned, turned);
    mfs_turn_moments(&pair->physics, &particle->rotation, turned + n);
    if (n == M)
        v3_store(turned + 3,
                 v3_add(v3_load(turned + 3), v3_cross(particle->centre, v3_load(turned))));
}

/* Side 0 moves with the common motion alone. */
static void find_parting(double drift[][M], mfs_reduced *reduced) {
    double resistance[M][M], relative[M] = {[2] = 1};
    for (int j = 0; j < M; j++)
        memcpy(resistance[j], reduced->e[j], sizeof *resistance);
    if (!mfs_solve_positive(M, 1, resistance[0], relative))
        return;
    for (int k = 0; k < M; k++) {
        for (int j = 0; j < M; j++)
            reduced->parting[0][k] -= drift[j][k] * relative[j];
        reduced->parting[1][k] = reduced->parting[0][k] + relative[k];
    }
}

/* Each case gets the common motion that leaves it no net load. The load that a common motion puts
 * on one side is ill-determined in a stiff gap, so its transpose is taken, which is a net load. */
void mfs_pair_reduce(const mfs_close_pair *pair, const mfs_pair_outputs *outputs,
                     mfs_reduced *reduced) {
    const int n = pair->physics.freedoms, moments = pair->physics.outputs - n;
    double out[2][MFS_MAX_CASES][MFS_MAX_OUTPUTS] = {0}, net[MFS_MAX_CASES][M] = {0},
           drift[M + 1][M] = {0};
    for (int side = pair->first; side < 2; side++)
        for (int which = 0; which <= 2 * n; which++) {
            to_pair_frame(pair, side, outputs->e[side][which], out[side][which]);
            for (int k = 0; k < n && pair->first == 0; k++)
                net[which][k] += out[side][which][k];
        }
    if (pair->first == 0) {
        memcpy(drift, net[n], (size_t)(n + 1) * sizeof *drift);
        mfs_solve_positive_in(n, n + 1, net[0], drift[0], M);
    }
    *reduced = (mfs_reduced){0};
    for (int j = 0; j <= n; j++) {
        double *column = reduced->e[j < n ? j : M];
        for (int i = 0; i < n; i++) {
            column[i] = j < n ? (out[1][n + j][i] + out[1][n + i][j]) / 2 : out[1][2 * n][i];
            for (int k = 0; k < n; k++)
                column[i] -= net[n + i][k] * drift[j][k];
        }
        for (int i = 0; i < 2 * moments; i++) {
            const int side = i / moments, at = n + i % moments;
            double *moment = &column[M * (1 + side) + i % moments];
            *moment = out[side][n + j][at];
            for (int k = 0; k < n; k++)
                *moment -= out[side][k][at] * drift[j][k];
        }
    }
    if (n == M)
        find_parting(drift, reduced);
}

void mfs_reduced_add(mfs_reduced *sum, double factor, const mfs_reduced *term) {
    for (int j = 0; j < MFS_REDUCED_COLUMNS; j++)
        for (int i = 0; i < MFS_REDUCED_ROWS; i++)
            sum->e[j][i] += factor * term->e[j][i];
}

void mfs_reduced_make_positive(const mfs_physics *physics, mfs_reduced *correction) {
    const int n = physics->freedoms;
    double vectors[M * M], values[M], work[MFS_EIGEN_WORK * M];
    for (int k = 0; k < n * n; k++)
        vectors[k] = (correction->e[k / n][k % n] + correction->e[k % n][k / n]) / 2;
    mfs_eigenvectors(n, vectors, values, work);
    for (int k = 0; k < n * n; k++) {
        double *entry = &correction->e[k / n][k % n];
        *entry = 0;
        for (int l = 0; l < n; l++)
            *entry += fmax(0, values[l]) * vectors[l * n + k / n] * vectors[l * n + k % n];
    }
}

void mfs_add_outputs(const mfs_physics *physics, const vec3 *points, int count,
                     const double *strengths, int stride, double *outputs) {
    for (int j = 0; j < count; j++)
        for (int k = 0; k < physics->outputs; k++) {
            const vec3 field = mfs_output_field(physics, k, points[j]);
            for (int c = 0; c < physics->components; c++)
                outputs[k] += field.e[c] * strengths[c * stride + j];
        }
}
