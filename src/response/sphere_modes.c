#include "response/sphere_modes.h"

#include "base/error.h"
#include "base/linalg.h"
#include "base/machine.h"

#include <stdlib.h>
#include <string.h>

void mfs_drop_last_psi(mfs_equation equation, int order, size_t real_size, void *multipole) {
    for (int t = order * order; t < mfs_terms(order) && equation == MFS_STOKES; t++)
        memset((char *)multipole + (4 * (size_t)t + 3) * real_size, 0, real_size);
}

void mfs_sphere_multipole(mfs_equation equation, const mfs_kernels *kernels,
                          const mfs_harmonics *tables, int order, const mfs_points *sources,
                          const void *strengths, const mfs_particle *sphere, void *multipole) {
    kernels->expand(equation, tables, order, &sources->cloud, strengths, &sphere->rotation,
                    sphere->size, multipole);
    mfs_drop_last_psi(equation, order, kernels->real_size, multipole);
}

void mfs_axial_multipole(const mfs_modes *axial, int mode, int order, double size,
                         double *multipole) {
    const double *unit = axial->terms->block->multipoles + (ptrdiff_t)mode * axial->terms->length;
    for (int k = 0; k < axial->physics.potentials * mfs_terms(order); k++)
        multipole[k] = size * unit[k];
    mfs_drop_last_psi(axial->physics.equation, order, sizeof(double), multipole);
}

/* Those of a block's numbers that are below `length`. */
static int numbers_within(const mfs_term_block *block, int length) {
    int count = block->numbers;
    while (count > 0 && block->number[count - 1] >= length)
        count--;
    return count;
}

void mfs_multipoles_of_modes(const mfs_modes *modes, int spheres, int length,
                             const double *amplitudes, double *multipoles, double *room) {
    const mfs_sphere_terms *terms = modes->terms;
    const bool whole = terms->blocks == 1;
    for (const mfs_term_block *b = terms->block; b < terms->block + terms->blocks; b++) {
        const int count = numbers_within(b, length);
        mfs_gemm("NN", count, spheres, b->modes, 1, b->multipoles, b->numbers,
                 amplitudes + b->first, modes->count, 0, whole ? multipoles : room, count);
        for (ptrdiff_t i = 0; i < spheres && !whole; i++)
            for (int k = 0; k < count; k++)
                multipoles[i * length + b->number[k]] = room[i * count + k];
    }
}

void mfs_amplitudes_of_locals(const mfs_modes *modes, int spheres, int length, const double *locals,
                              double *amplitudes, double *room) {
    const mfs_sphere_terms *terms = modes->terms;
    const bool whole = terms->blocks == 1;
    for (const mfs_term_block *b = terms->block; b < terms->block + terms->blocks; b++) {
        const int count = numbers_within(b, length);
        for (ptrdiff_t i = 0; i < spheres && !whole; i++)
            for (int k = 0; k < count; k++)
                room[i * count + k] = locals[i * length + b->number[k]];
        mfs_gemm("NN", b->modes, spheres, count, 1, b->amplitudes, b->modes, whole ? locals : room,
                 count, 0, amplitudes + b->first, modes->count);
    }
}

/* The strengths of the sum of mode k of each block. */
static void sum_strengths(const mfs_modes *modes, int blocks, const mfs_term_block *block, int k,
                          double *plain) {
    const size_t rows = (size_t)modes->strengths.rows;
    double folded[mfs_length(&modes->strengths)];
    memset(folded, 0, sizeof folded);
    for (const mfs_term_block *b = block; b < block + blocks; b++) {
        int own = 0;
        while (k < b->modes && b->first + k >= modes->first[own + 1])
            own++;
        if (k < b->modes)
            memcpy(folded + own * rows,
                   mfs_block_column(&modes->strengths, own, b->first + k - modes->first[own]),
                   rows * sizeof *folded);
    }
    mfs_unfold(modes->physics.potentials, &modes->level->points, folded, MFS_DOUBLE, plain);
}

void mfs_mode_strengths(const mfs_modes *modes, int mode, double *plain) {
    sum_strengths(modes, 1, &(mfs_term_block){.first = mode, .modes = 1}, 0, plain);
}

/* A vector field of azimuthal order 2 has Cartesian components of order 3 at most. */
enum { WIDEST = 3 };

/* With fewer modes, one product is quicker than eight small ones. */
enum { MANY_MODES = 60 };

typedef struct {
    int degree, order;
} harmonic;

static harmonic harmonic_of(int term) {
    const int n = (int)sqrt(term + 0.5);
    return (harmonic){n, term - n * n - n};
}

/* Bit c is set if the field of this number of an expansion is odd along axis c. */
static int parities_of(int width, int number) {
    const harmonic h = harmonic_of(number / width);
    const int force = width > 1 ? (1 << number % width) & 7 : 0;
    return mfs_harmonic_parities(h.degree, h.order) ^ force;
}

static mfs_status lay_out(const mfs_modes *m, mfs_sphere_terms *terms, mfs_pool *pool) {
    terms->blocks = m->count >= MANY_MODES && !mfs_is_axial(m) ? m->strengths.count : 1;
    for (int k = 0; k < terms->blocks; k++) {
        mfs_term_block *b = &terms->block[k];
        b->first = m->first[k];
        b->modes = terms->blocks > 1 ? m->first[k + 1] - m->first[k] : m->count;
        b->number = MFS_TAKE(pool, terms->length, int);
        for (int number = 0; number < terms->length && b->number; number++)
            if (terms->blocks == 1 || parities_of(m->physics.potentials, number) == k)
                b->number[b->numbers++] = number;
        b->multipoles = MFS_TAKE(pool, b->numbers * b->modes, double);
        b->amplitudes = MFS_TAKE(pool, b->numbers * b->modes, double);
    }
    return pool->failed ? MFS_NO_MEMORY : MFS_OK;
}

/* Column k of each block. The blocks do not mix, so one field serves them all. */
static void find_amplitudes(const mfs_modes *m, const mfs_kernels *kernels,
                            const mfs_sphere_terms *terms, ptrdiff_t k) {
    const mfs_points *points = &m->level->points;
    const mfs_term_block *end = terms->block + terms->blocks;
    const mat3 identity = m3_identity();
    double local[terms->length], plain[m->physics.potentials * points->cloud.stride],
        folded[mfs_length(&m->strengths)], amplitudes[m->count];
    memset(local, 0, sizeof local);
    int degree = 1;
    for (const mfs_term_block *b = terms->block; b < end; b++) {
        if (k >= b->numbers)
            continue;
        const harmonic h = harmonic_of(b->number[k] / m->physics.potentials);
        if (mfs_is_axial(m) && abs(h.order) > WIDEST)
            return;
        local[b->number[k]] = 1;
        degree = MFS_MAX(degree, h.degree);
    }
    memset(plain, 0, sizeof plain);
    memset(folded, 0, sizeof folded);
    kernels->evaluate(m->physics.equation, &terms->tables, degree, local, &points->cloud, &identity,
                      plain);
    mfs_fold_add(m->physics.potentials, points, plain, folded);
    mfs_modes_project(m, &m->strengths,
                      &(mfs_blocks){m->strengths.count, m->strengths.rows, 1, folded}, amplitudes,
                      m->count);
    for (const mfs_term_block *b = terms->block; b < end; b++)
        if (k < b->numbers)
            memcpy(b->amplitudes + k * b->modes, amplitudes + b->first,
                   (size_t)b->modes * sizeof *amplitudes);
}

static void find_multipoles(const mfs_modes *m, const mfs_kernels *kernels,
                            const mfs_sphere_terms *terms, ptrdiff_t k) {
    const mfs_cloud *cloud = &m->level->points.cloud;
    const mat3 identity = m3_identity();
    double plain[m->physics.potentials * cloud->stride], multipole[4 * MFS_MAX_TERMS];
    sum_strengths(m, terms->blocks, terms->block, (int)k, plain);
    kernels->expand(m->physics.equation, &terms->tables, terms->tables.order, cloud, plain,
                    &identity, 1, multipole);
    for (const mfs_term_block *b = terms->block; b < terms->block + terms->blocks; b++)
        for (int j = 0; j < b->numbers && k < b->modes; j++)
            b->multipoles[k * b->numbers + j] = multipole[b->number[j]];
}

static void find_moments(const mfs_modes *m, const mfs_kernels *kernels,
                         const mfs_monomials *monomials, const mfs_sphere_terms *terms,
                         ptrdiff_t mode) {
    const mfs_cloud *cloud = &m->level->points.cloud;
    const mat3 identity = m3_identity();
    const int length = m->physics.potentials * cloud->stride;
    double plain[length];
    float rounded[length], moments[3 * MFS_MOST_TERMS];
    mfs_mode_strengths(m, (int)mode, plain);
    mfs_narrow(MFS_SINGLE, length, plain, rounded);
    for (int order = MFS_LEAST_MESH_ORDER; order <= MFS_MOST_MESH_ORDER; order++) {
        kernels->mesh->moments(&monomials[order], cloud, rounded, &identity, 1, moments);
        mfs_widen(MFS_SINGLE, monomials[order].length, moments,
                  terms->moments[order] + mode * monomials[order].length);
    }
}

mfs_status mfs_sphere_terms_build(mfs_modes *modes, mfs_pool *pool) {
    const bool axial = mfs_is_axial(modes);
    const int order = mfs_sphere_order(modes->degree, true);
    const mfs_kernels *kernels[2];
    mfs_kernels_select("auto", kernels);
    mfs_sphere_terms *terms = MFS_TAKE(pool, 1, mfs_sphere_terms);
    MFS_TRY(terms ? mfs_harmonics_build(&terms->tables, order, pool) : MFS_NO_MEMORY);
    terms->length = modes->physics.potentials * mfs_terms(order);
    mfs_monomials monomials[MFS_MOST_MESH_ORDER + 1];
    for (int k = MFS_LEAST_MESH_ORDER; k <= MFS_MOST_MESH_ORDER && !axial; k++) {
        mfs_monomials_build(&monomials[k], modes->physics.equation, k);
        terms->moments[k] = MFS_TAKE(pool, monomials[k].length * modes->count, double);
    }
    MFS_TRY(lay_out(modes, terms, pool));
    int most_modes = 0, most_numbers = 0;
    for (int k = 0; k < terms->blocks; k++) {
        most_modes = MFS_MAX(most_modes, terms->block[k].modes);
        most_numbers = MFS_MAX(most_numbers, terms->block[k].numbers);
    }
#pragma omp parallel if (mfs_may_fork())
    {
#pragma omp for schedule(dynamic) nowait
        for (int k = 0; k < most_modes; k++)
            find_multipoles(modes, kernels[MFS_DOUBLE], terms, k);
#pragma omp for schedule(dynamic) nowait
        for (int k = 0; k < most_numbers; k++)
            find_amplitudes(modes, kernels[MFS_DOUBLE], terms, k);
#pragma omp for schedule(dynamic)
        for (int k = 0; k < (axial ? 0 : modes->count); k++)
            find_moments(modes, kernels[MFS_SINGLE], monomials, terms, k);
    }
    modes->terms = terms;
    return MFS_OK;
}
