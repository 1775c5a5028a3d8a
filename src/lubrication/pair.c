#include "lubrication/pair.h"

#include "base/linalg.h"

#include <string.h>

enum { M = MFS_MAX_FREEDOMS, CASES = MFS_MAX_CASES };

/* The coefficients of a case's field about the origin. */
static void field_of(const mfs_close_pair *pair, int which, double field[MFS_MAX_OUTPUTS]) {
    static const double shear[2][MFS_MAX_OUTPUTS] = {{[4] = 0.5, [8] = -1},
                                                     {[3] = -0.5, [10] = -1}};
    const int common = mfs_common_count(pair);
    memset(field, 0, MFS_MAX_OUTPUTS * sizeof *field);
    if (which >= common)
        field[which - common] = which < common + pair->physics.freedoms;
    else if (pair->first && pair->physics.equation == MFS_STOKES)
        memcpy(field, shear[which], sizeof *shear);
    else
        field[pair->first ? 3 : which] = 1;
}

void mfs_case_data(const mfs_close_pair *pair, int side, int which, double data[MFS_MAX_OUTPUTS]) {
    const mfs_particle *own = &pair->particle[side];
    const mat3 back = m3_transpose(own->rotation);
    const double moves = side == 1 || which < mfs_common_count(pair);
    field_of(pair, which, data);
    mfs_shift_fields(&pair->physics, own->centre, data);
    mfs_turn_fields(&pair->physics, &back, data);
    mfs_scale_outputs(&pair->physics, pair->physics.outputs, moves, moves * own->size, data);
}

/* The work of each case's forces on each case's data, and the moments of each side. */
typedef struct {
    double work[CASES][CASES], moments[CASES][2][M];
} resistance;

/* The load that a common field puts on one side is ill-determined in a stiff gap, so its transpose
 * is taken, which is a total. */
static void find_resistance(const mfs_close_pair *pair, const mfs_pair_outputs *outputs,
                            resistance *r) {
    const mfs_physics *physics = &pair->physics;
    const int common = mfs_common_count(pair), slip = mfs_case_count(pair) - 1;
    *r = (resistance){0};
    for (int side = pair->first; side < 2; side++) {
        const mfs_particle *own = &pair->particle[side];
        for (int k = 0; k <= slip; k++) {
            double data[MFS_MAX_OUTPUTS], *moments = r->moments[k][side];
            mfs_case_data(pair, side, k, data);
            for (int which = 0; which <= slip; which++)
                r->work[which][k] +=
                    own->size * mfs_dot(physics->outputs, data, outputs->e[side][which]);
            for (int j = physics->freedoms; j < physics->outputs; j++)
                moments[j - physics->freedoms] = own->size * own->size * outputs->e[side][k][j];
            mfs_turn_moments(physics, &own->rotation, moments);
        }
    }
    for (int which = 0; which < slip; which++)
        for (int k = 0; k < which; k++)
            r->work[which][k] = r->work[k][which] =
                k < common && which >= common ? r->work[which][k]
                                              : (r->work[which][k] + r->work[k][which]) / 2;
}

/* Each input as a mixture of the cases. Only the first `common` of those fields may take part. */
static bool find_mixtures(const mfs_close_pair *pair, const resistance *r, int common,
                          double mixture[MFS_INPUTS][CASES]) {
    const int relative = mfs_common_count(pair), n = pair->physics.freedoms;
    double block[CASES][CASES];
    memcpy(block, r->work, sizeof block);
    memset(mixture, 0, MFS_INPUTS * sizeof *mixture);
    for (int j = 0; j <= n; j++) {
        double *own = mixture[j < n ? MFS_RELATIVE + j : MFS_SLIP];
        own[relative + j] = 1;
        for (int k = 0; k < common; k++)
            own[k] = -r->work[relative + j][k];
    }
    for (int k = 0; k < common; k++) {
        double field[MFS_MAX_OUTPUTS];
        field_of(pair, k, field);
        for (int j = 0; j < pair->physics.outputs; j++)
            mixture[MFS_COMMON + j][k] = field[j];
    }
    return common == 0 || mfs_solve_positive_in(common, MFS_INPUTS, block[0], mixture[0], CASES);
}

bool mfs_pair_reduce(const mfs_close_pair *pair, const mfs_pair_outputs *outputs,
                     mfs_reduced *reduced) {
    const int common = mfs_common_count(pair), cases = mfs_case_count(pair);
    resistance r;
    double mixture[MFS_INPUTS][CASES], effect[CASES][MFS_EFFECTS] = {0};
    find_resistance(pair, outputs, &r);
    const bool definite = find_mixtures(pair, &r, common, mixture);
    for (int which = 0; which < cases; which++) {
        memcpy(effect[which] + MFS_RELATIVE, r.work[which] + common,
               (size_t)pair->physics.freedoms * sizeof(double));
        if (which < common)
            field_of(pair, which, effect[which] + MFS_COMMON);
        memcpy(effect[which] + MFS_SIDE_MOMENTS, r.moments[which], sizeof *r.moments);
    }
    double product[MFS_INPUTS][MFS_EFFECTS];
    mfs_gemm("NN", MFS_EFFECTS, MFS_INPUTS, cases, 1, effect[0], MFS_EFFECTS, mixture[0], CASES, 0,
             product[0], MFS_EFFECTS);
    mfs_narrow(MFS_SINGLE, MFS_INPUTS * MFS_EFFECTS, product[0], reduced->e);
    return definite;
}

void mfs_reduced_add(mfs_reduced *restrict sum, double factor, const mfs_reduced *restrict term) {
    for (int j = 0; j < MFS_INPUTS; j++)
        for (int i = 0; i < MFS_EFFECTS; i++)
            sum->e[j][i] += (float)factor * term->e[j][i];
}

void mfs_keep_relative(mfs_reduced *correction) {
    for (int j = 0; j < MFS_INPUTS; j++)
        for (int i = j >= MFS_COMMON && j < MFS_SLIP ? 0 : MFS_COMMON; i < MFS_SIDE_MOMENTS; i++)
            correction->e[j][i] = 0;
}

/* result = mixture^T form mixture, for the first `count` inputs. */
static void on_inputs(int cases, int count, double form[CASES][CASES],
                      double mixture[MFS_INPUTS][CASES], double result[MFS_INPUTS][MFS_INPUTS]) {
    double half[MFS_INPUTS][CASES];
    mfs_gemm("NN", cases, count, cases, 1, form[0], CASES, mixture[0], CASES, 0, half[0], CASES);
    mfs_gemm("TN", count, count, cases, 1, mixture[0], CASES, half[0], CASES, 0, result[0],
             MFS_INPUTS);
}

void mfs_pair_facts(const mfs_close_pair *pair, const mfs_pair_outputs *outputs,
                    double residual[MFS_MAX_CASES][MFS_MAX_CASES], mfs_fit_facts *facts) {
    const int n = pair->physics.freedoms, cases = mfs_case_count(pair);
    resistance r;
    double mixture[MFS_INPUTS][CASES], stiffness[MFS_INPUTS][MFS_INPUTS],
        missed[MFS_INPUTS][MFS_INPUTS];
    *facts = (mfs_fit_facts){.softest = INFINITY};
    find_resistance(pair, outputs, &r);
    find_mixtures(pair, &r, mfs_common_count(pair), mixture);
    on_inputs(cases, MFS_INPUTS, residual, mixture, missed);
    mfs_narrow(MFS_SINGLE, MFS_INPUTS * MFS_INPUTS, missed[0], facts->missed);

    /* The rest is of the pair when it is free in still fluid. */
    find_mixtures(pair, &r, pair->first ? 0 : n, mixture);
    on_inputs(cases, n, r.work, mixture, stiffness);
    on_inputs(cases, n, residual, mixture, missed);
    for (int j = 0; j < n; j++) {
        facts->softest = fmin(facts->softest, stiffness[j][j]);
        facts->stiffest = fmax(facts->stiffest, stiffness[j][j]);
        missed[n][j] = j == 2;
    }
    facts->doubt =
        mfs_solve_positive_in(n, n + 1, stiffness[0], missed[0], MFS_INPUTS) ? 0 : INFINITY;
    for (int j = 0; j < n; j++) {
        facts->doubt += fabs(missed[j][j]);
        for (int k = 0; k < n; k++) {
            const double common = pair->first ? 0 : mixture[j][k] * missed[n][j];
            facts->parting[0][k] += common;
            facts->parting[1][k] += common + (j == k) * missed[n][j];
        }
    }
}

void mfs_add_outputs(const mfs_physics *physics, const vec3 *points, int count,
                     const double *strengths, int stride, double *outputs) {
    for (int j = 0; j < count; j++) {
        double own[MFS_MAX_OUTPUTS] = {0};
        for (int c = 0; c < physics->components; c++)
            own[c] = strengths[c * stride + j];
        mfs_shift_outputs(physics, points[j], own);
        for (int k = 0; k < physics->outputs; k++)
            outputs[k] += own[k];
    }
}
