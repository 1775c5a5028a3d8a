#include "geometry/best_ellipsoid.h"

#include "base/linalg.h"

/* Jacobi's method. Leaves the eigenvalues on the diagonal, and returns the vectors as columns. */
static mat3 diagonalise(mat3 *m) {
    mat3 vectors = m3_identity();
    for (int step = 0; step < 30; step++) {
        const int p = step % 3, q = (step + 1) % 3;
        const double off = m->row[p].e[q], difference = m->row[p].e[p] - m->row[q].e[q];
        if (fabs(off) <= 1e-13 * (fabs(m->row[p].e[p]) + fabs(m->row[q].e[q])))
            continue;
        const double angle = difference == 0 ? MFS_PI / 4 : atan(2 * off / difference) / 2;
        mat3 turn = m3_identity();
        turn.row[p].e[p] = turn.row[q].e[q] = cos(angle);
        turn.row[q].e[p] = sin(angle);
        turn.row[p].e[q] = -sin(angle);
        *m = m3_conjugate(m3_transpose(turn), *m);
        vectors = m3_multiply(vectors, turn);
    }
    return vectors;
}

void mfs_best_ellipsoid(const vec3 *points, int64_t count, mat3 *frame, vec3 *axes) {
    double scale = 0, gram[36] = {0}, q[6] = {0};
    for (int64_t i = 0; i < count; i++)
        scale += v3_norm(points[i]) / (double)count;
    for (int64_t i = 0; i < count; i++) { /* least squares for x . Q x = 1 */
        const vec3 p = v3_scale(1 / scale, points[i]);
        const double x = p.e[0], y = p.e[1], z = p.e[2];
        const double row[6] = {x * x, y * y, z * z, 2 * x * y, 2 * x * z, 2 * y * z};
        for (int k = 0; k < 36; k++)
            gram[k] += row[k / 6] * row[k % 6];
        for (int k = 0; k < 6; k++)
            q[k] += row[k];
    }
    bool sound = mfs_solve_positive(6, 1, gram, q);
    mat3 quadric = {{v3(q[0], q[3], q[4]), v3(q[3], q[1], q[5]), v3(q[4], q[5], q[2])}};
    *frame = diagonalise(&quadric);
    for (int c = 0; c < 3; c++) {
        axes->e[c] = scale / sqrt(quadric.row[c].e[c]);
        sound &= axes->e[c] < 10 * scale;
    }
    if (!sound) {
        *frame = m3_identity();
        *axes = v3(scale, scale, scale);
    }
}
