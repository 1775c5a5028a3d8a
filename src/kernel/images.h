/* The Green's function as a matrix, summed over many images of its sources. A lane is a target.
 * Part of variant.c. */
#ifndef MFS_KERNEL_IMAGES_H
#define MFS_KERNEL_IMAGES_H

#include "kernel/green.h"

/* Sums over the separations r. The tensors have their lower triangles. */
typedef struct {
    vec inverse, cube; /* 1 / r and 1 / r^3 */
    vec flux[3];       /* r / r^3 */
    vec dyad[3][3];    /* r r / r^3 */
    vec fifth[3][3];   /* r r / r^5 */
} image_sums;

INLINE image_sums sum_images(bool stokes, bool mirrored, const mfs_shifts *list, triple x,
                             const real y[3]) {
    image_sums sum = {0};
    for (const vec3 *shift = list->shift; shift < list->shift + list->count; shift++) {
        const real at[3] = {y[0] + (real)shift->e[0], y[1] + (real)shift->e[1],
                            y[2] + (real)shift->e[2]};
        const separation s = separate(x, at, 1);
        const vec r[3] = {s.r.x, s.r.y, s.r.z}, square = s.inverse * s.inverse,
                  cube = square * s.inverse;
        sum.inverse += s.inverse;
        sum.cube += cube;
        if (!stokes)
            continue;
#pragma GCC unroll 3
        for (int a = 0; a < 3; a++) {
            sum.flux[a] += r[a] * cube;
#pragma GCC unroll 3
            for (int b = 0; b <= a; b++) {
                sum.dyad[a][b] += r[a] * cube * r[b];
                if (mirrored)
                    sum.fifth[a][b] += r[a] * cube * r[b] * square;
            }
        }
    }
    return sum;
}

/* The sums' free flow, times a sign for a force. */
INLINE void add_free(bool stokes, real sign, const image_sums *sum, vec entry[4][4]) {
    for (int a = 0; a < (stokes ? 3 : 1); a++) {
        entry[a][a] += sign * sum->inverse;
        if (stokes)
            entry[3][a] += sum->flux[a];
        for (int b = 0; b < 3 && stokes; b++)
            entry[a][b] += sign * sum->dyad[MFS_MAX(a, b)][MFS_MIN(a, b)];
    }
}

/* With n the wall's normal, and h and z the heights of the source and the target, the doublets are
 * B = z (I - 3 r r / r^2) / r^3 + (r n - n r) / r^3. A force f adds -2 h B (f mirrored) to minus
 * its free flow, and a flux adds -2 B n to its own (Blake and Chwang, 1974). */
INLINE void add_reflected(bool stokes, const mfs_shifts *list, triple x, const real y[3],
                          vec entry[4][4]) {
    const real n[3] = {(real)list->wall.normal.e[0], (real)list->wall.normal.e[1],
                       (real)list->wall.normal.e[2]};
    const real h = (real)list->wall.height + n[0] * y[0] + n[1] * y[1] + n[2] * y[2],
               image[3] = {y[0] - 2 * h * n[0], y[1] - 2 * h * n[1], y[2] - 2 * h * n[2]};
    const vec z = (real)list->wall.height + dot(x, splat_triple(n[0], n[1], n[2]));
    const image_sums sum = sum_images(stokes, true, list, x, image);
    add_free(stokes, -1, &sum, entry);
    for (int to = 0; to < 3 && stokes; to++) {
        vec doublet[3];
        for (int k = 0; k < 3; k++)
            doublet[k] = sum.flux[to] * n[k] - n[to] * sum.flux[k] -
                         3 * z * sum.fifth[MFS_MAX(to, k)][MFS_MIN(to, k)];
        doublet[to] += z * sum.cube;
        const vec normal = doublet[0] * n[0] + doublet[1] * n[1] + doublet[2] * n[2];
        for (int from = 0; from < 3; from++)
            entry[from][to] -= 2 * h * (doublet[from] - 2 * n[from] * normal);
        entry[3][to] -= 2 * normal;
    }
}

INLINE void tabulate_images(bool stokes, int images, const tabulation *t,
                            const mfs_shifts lists[MFS_SHIFT_LISTS], int j, int i) {
    const triple x = load_triple((const real *)t->targets->xyz[PRECISION] + i, t->targets->stride);
    vec entry[8][4][4];
    for (int g = 0; g < images; g++) {
        const vec3 p = t->sources->point[j];
        const real y[3] = {(real)(g & 1 ? -p.e[0] : p.e[0]), (real)(g & 2 ? -p.e[1] : p.e[1]),
                           (real)(g & 4 ? -p.e[2] : p.e[2])};
        const image_sums sum = sum_images(stokes, false, lists, x, y);
        for (int k = 0; k < (stokes ? 16 : 1); k++)
            entry[g][k / 4][k % 4] = splat(0);
        add_free(stokes, 1, &sum, entry[g]);
        for (int mirror = 1; mirror < MFS_SHIFT_LISTS; mirror++)
            if (lists[mirror].count > 0)
                add_reflected(stokes, &lists[mirror], x, y, entry[g]);
    }
    store_entries(stokes, images, t, j, i, entry);
}

static void green_of_images(mfs_equation equation, const mfs_octant *sources,
                            const mfs_cloud *targets, const mfs_shifts lists[MFS_SHIFT_LISTS],
                            const mfs_layout *layout) {
    const tabulation t = {sources, targets, NULL, *layout};
    for (int j = 0; j < sources->count; j++)
        for (int i = 0; i < layout->targets; i += LANES)
            if (equation == MFS_STOKES && sources->images == 8)
                tabulate_images(true, 8, &t, lists, j, i);
            else if (equation == MFS_STOKES)
                tabulate_images(true, 1, &t, lists, j, i);
            else if (sources->images == 8)
                tabulate_images(false, 8, &t, lists, j, i);
            else
                tabulate_images(false, 1, &t, lists, j, i);
}

#endif
