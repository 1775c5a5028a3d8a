/* The Green's function as a matrix. A lane is a target. Part of variant.c. */
#ifndef MFS_KERNEL_GREEN_H
#define MFS_KERNEL_GREEN_H

#include "kernel/reflections.h"

/* Entry [from][to] for one source: its force or flux, and the velocity or minus half the pressure.
 */
INLINE void stokeslet(separation s, vec entry[4][4]) {
    const vec r[3] = {s.r.x, s.r.y, s.r.z}, cube = s.inverse * s.inverse * s.inverse;
    for (int from = 0; from < 3; from++) {
        entry[3][from] = r[from] * cube;
        entry[from][3] = -entry[3][from];
        for (int to = 0; to < 3; to++)
            entry[from][to] = r[to] * entry[3][from];
        entry[from][from] += s.inverse;
    }
    entry[3][3] = splat(0);
}

/* The targets are mirrored in place of the source, and the flow is mirrored back. */
static void add_wall(bool stokes, triple x, const real y[3], const mfs_plane *wall,
                     vec (*entry)[4]) {
    const real down[3] = {(real)-wall->normal.e[0], (real)-wall->normal.e[1],
                          (real)-wall->normal.e[2]};
    const triple normal = splat_triple(-down[0], -down[1], -down[2]);
    const vec z = (real)wall->height + dot(x, normal);
    const real depth = (real)wall->height - down[0] * y[0] - down[1] * y[1] - down[2] * y[2];
    const separation s = separate(step(x, -2 * z, normal), y, 1);
    if (!stokes)
        entry[0][0] -= s.inverse;
    for (int from = 0; from < 4 && stokes; from++) {
        const real unit[4] = {from == 0, from == 1, from == 2, from == 3};
        reflection sum = {0};
        vec scalar;
        add_mirrored(s, unit, down, depth, &sum);
        const triple mirrored = reflected(&sum, down, z, &scalar);
        const triple u = step(mirrored, -2 * dot(mirrored, normal), normal);
        entry[from][0] += u.x;
        entry[from][1] += u.y;
        entry[from][2] += u.z;
        entry[from][3] -= scalar;
    }
}

INLINE void hadamard(vec v[8]) {
#pragma GCC unroll 3
    for (int bit = 1; bit < 8; bit *= 2)
#pragma GCC unroll 8
        for (int g = 0; g < 8; g++)
            if (g & bit) {
                const vec low = v[g ^ bit], high = v[g];
                v[g ^ bit] = low + high;
                v[g] = low - high;
            }
}

typedef struct {
    const mfs_octant *sources;
    const mfs_cloud *targets;
    const mfs_reflector *wall;
    mfs_layout layout;
} tabulation;

/* Folds those of source j's images, for the targets from i. */
INLINE void store_entries(bool stokes, int images, const tabulation *t, int j, int i,
                          vec entry[8][4][4]) {
    const mfs_layout *layout = &t->layout;
    const int lanes = MFS_MIN(LANES, layout->targets - i);
    const int width = stokes ? 3 + (t->sources->flux != 0) : 1,
              rows = stokes ? 3 + (t->targets->flux != 0) : 1;
    for (int from = 0; from < width; from++)
        for (int to = 0; to < rows; to++) {
            const real scale = (real)((from == 3 ? t->sources->flux : 1) * layout->scale);
            vec v[8];
            for (int g = 0; g < images; g++)
                v[g] = scale * entry[g][from][to];
            if (images == 8)
                hadamard(v);
            for (int k = 0; k < images; k++) {
                const int block = stokes && images == 8 && from < 3 ? k ^ (1 << from) : k;
                store_lanes((real *)layout->entries + block * layout->block +
                                from * layout->strength + j * layout->source + to * layout->value +
                                i,
                            v[k], lanes);
            }
        }
}

INLINE void tabulate(bool stokes, int images, const tabulation *t, int j, int i) {
    const triple x = load_triple((const real *)t->targets->xyz[PRECISION] + i, t->targets->stride);
    const double *p = t->sources->point[j].e;
    vec entry[8][4][4];
    for (int g = 0; g < images; g++) {
        const real y[3] = {(real)(g & 1 ? -p[0] : p[0]), (real)(g & 2 ? -p[1] : p[1]),
                           (real)(g & 4 ? -p[2] : p[2])};
        const separation s = separate(x, y, 1);
        entry[g][0][0] = s.inverse;
        if (stokes)
            stokeslet(s, entry[g]);
        if (t->wall && t->wall->alone)
            memset(entry[g], 0, sizeof entry[g]);
        if (t->wall)
            add_wall(stokes, x, y, &t->wall->plane, entry[g]);
    }
    store_entries(stokes, images, t, j, i, entry);
}

static void green(mfs_equation equation, const mfs_octant *sources, const mfs_cloud *targets,
                  const mfs_reflector *wall, const mfs_layout *layout) {
    const tabulation t = {sources, targets, wall, *layout};
    for (int j = 0; j < sources->count; j++)
        for (int i = 0; i < layout->targets; i += LANES)
            if (equation == MFS_STOKES && sources->images == 8)
                tabulate(true, 8, &t, j, i);
            else if (equation == MFS_STOKES)
                tabulate(true, 1, &t, j, i);
            else if (sources->images == 8)
                tabulate(false, 8, &t, j, i);
            else
                tabulate(false, 1, &t, j, i);
}

#endif
