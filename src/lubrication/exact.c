/* The columns are each side's modes and then its sources, and last the data. The modes are well
 * conditioned and the sources shallow, so the normal equations will do.
 *
 * A narrow gap has a huge pressure and little velocity, which free sources make only by cancelling.
 * So side 1's sources there come with their reflections in the middle plane, as if that were a
 * wall.
 *
 * The rows are weighted so that the squared residual is the energy of the error. The fit's
 * resistance falls short by about that energy, which is added back. */
#include "lubrication/exact.h"

#include "base/linalg.h"
#include "domain/domain.h"
#include "lubrication/graded.h"
#include "tuning/constants.h"

#include <string.h>

enum { RUN = 48 }; /* points whose rows are formed together */
enum { MOST_DATA = 2 * MFS_MAX_OUTPUTS + 1 };

/* With n sources in a length l, the error is about exp(FIRST_ERROR - SOURCE_GAIN n), and less in
 * proportion past the gap WIDE. A fit that is over its aim by RETRY is done again. */
enum { ATTEMPTS = 3 };
static const double FIRST_ERROR[2] = {[MFS_LAPLACE] = -4, [MFS_STOKES] = 0}, WIDE = 0.03,
                    RETRY = 1.6, LEAST_DENSITY = 1.1, MOST_DENSITY = 4;

typedef struct {
    const mfs_close_pair *pair;
    mfs_graded graded[2];
    vec3 *slip[2];
    int start[3]; /* of each side's columns, and of the data */
    int columns;
    double *rows, *room, *gram;
    double density;
} fit;

static int data_column(const fit *f, int side, int output) {
    return f->start[2] + side * f->pair->physics.outputs + output;
}

/* Multiplies each point's values by its matrix, in these columns. */
static void weigh(const fit *f, double w[9][RUN], int first, int last) {
    const int components = f->pair->physics.components;
    for (ptrdiff_t j = first; j < last; j++) {
        double *u = f->rows + j * components * RUN;
        for (int i = 0; i < RUN && components == 1; i++)
            u[i] *= w[0][i];
        for (int i = 0; i < RUN && components == 3; i++) {
            const double x = u[i], y = u[RUN + i], z = u[2 * RUN + i];
            for (int c = 0; c < 3; c++)
                u[c * RUN + i] = w[3 * c][i] * x + w[3 * c + 1][i] * y + w[3 * c + 2][i] * z;
        }
    }
}

/* For values in axes that `turn` takes to the pair's. The points past `count` get no weight. */
static void spread_weights(const fit *f, const mat3 *weights, int count, const mat3 *turn,
                           double w[9][RUN]) {
    for (int i = 0; i < RUN; i++) {
        const mat3 own = i >= count                         ? (mat3){0}
                         : f->pair->physics.components == 3 ? m3_multiply(weights[i], *turn)
                                                            : weights[i];
        for (int k = 0; k < 9; k++)
            w[k][i] = own.row[k / 3].e[k % 3];
    }
}

/* The data: each side's output fields, in its own axes and zero on the other side; and the slip. */
static void fill_data(const fit *f, int side, int first, int count) {
    const mfs_physics *physics = &f->pair->physics;
    const mfs_particle *own = &f->pair->particle[side];
    const ptrdiff_t height = (ptrdiff_t)physics->components * RUN;
    memset(f->rows + f->start[2] * height, 0,
           (size_t)((f->columns - f->start[2]) * height) * sizeof(double));
    for (int k = 0; k <= physics->outputs; k++) {
        const bool slip = k == physics->outputs;
        double *column = f->rows + (slip ? f->columns - 1 : data_column(f, side, k)) * height;
        for (int i = 0; i < count; i++) {
            const vec3 field =
                mfs_output_field(physics, k * !slip, f->graded[side].foot[first + i].point);
            const vec3 u = slip                       ? f->slip[side][first + i]
                           : physics->components == 3 ? m3_apply(&own->rotation, field)
                                                      : field;
            for (int c = 0; c < physics->components; c++)
                column[c * RUN + i] = u.e[c];
        }
    }
}

static void add_columns(const mfs_close_pair *pair, const mfs_octant *sources,
                        const mfs_cloud *targets, const mfs_reflector *wall, double *columns) {
    const mfs_layout layout = mfs_dense_layout(pair->physics.equation, sources, targets, columns,
                                               (ptrdiff_t)pair->physics.components * RUN);
    pair->kernels->green(pair->physics.equation, sources, targets, wall, &layout);
}

static void add_rows(const fit *f, int side, int first) {
    const mfs_close_pair *pair = f->pair;
    const int count = MFS_MIN(RUN, f->graded[side].count - first),
              height = pair->physics.components * RUN;
    const mfs_reflector wall = {mfs_wall_seen_by(&pair->particle[1]), false},
                        *reflector = pair->first ? &wall : NULL;
    const mat3 identity = m3_identity();
    mat3 weights[RUN];
    double w[9][RUN], x[3 * RUN];
    for (int i = 0; i < count; i++)
        weights[i] = mfs_energy_weights(pair->physics.equation, &pair->particle[side],
                                        &f->graded[side], first + i);
    for (int from = pair->first; from < 2; from++) {
        const mfs_modes *modes = pair->shared[from];
        const mfs_frame frame = mfs_frame_between(&pair->particle[side], &pair->particle[from]);
        for (int i = 0; i < RUN; i++) {
            const vec3 y = mfs_carry(&frame, f->graded[side].foot[first + i % count].point);
            for (int c = 0; c < 3; c++)
                x[c * RUN + i] = y.e[c];
        }
        const mfs_cloud targets = {count, RUN, {[MFS_DOUBLE] = x}, 0};
        const mfs_graded *graded = &f->graded[from];
        const mfs_octant reflected = {graded->source, graded->reflected, 1, 1},
                         plain = {graded->source + graded->reflected,
                                  graded->sources - graded->reflected, 1, 1};
        double *own = f->rows + (ptrdiff_t)f->start[from] * height;
        mfs_modes_field(modes, pair->kernels, &modes->proxy, &modes->fine, &targets, reflector,
                        f->room, own);
        own += (ptrdiff_t)modes->count * height;
        add_columns(pair, &reflected, &targets, &wall, own);
        own += (ptrdiff_t)pair->physics.potentials * reflected.count * height;
        add_columns(pair, &plain, &targets, NULL, own);
        spread_weights(f, weights, count, &pair->particle[from].rotation, w);
        weigh(f, w, f->start[from], f->start[from + 1]);
    }
    fill_data(f, side, first, count);
    spread_weights(f, weights, count, &identity, w);
    weigh(f, w, f->start[2], f->columns);
    mfs_gram_add(f->columns, height, 1, f->rows, height, f->gram, f->columns);
}

static mfs_status begin(fit *f, mfs_pool *pool) {
    const mfs_close_pair *pair = f->pair;
    const int64_t height = pair->physics.components * RUN;
    int proxies = 0;
    MFS_TRY(mfs_grade_pair(pair, f->density, pool, f->graded));
    for (int side = pair->first; side < 2; side++) {
        if (!(f->slip[side] = MFS_TAKE(pool, f->graded[side].count, vec3)))
            return MFS_NO_MEMORY;
        if (pair->slip)
            MFS_TRY(pair->slip(pair->context, side, f->graded[side].count, f->graded[side].foot,
                               f->slip[side]));
        f->start[side + 1] = f->start[side] + pair->shared[side]->count +
                             pair->physics.potentials * f->graded[side].sources;
        proxies = MFS_MAX(proxies, mfs_length(&pair->shared[side]->fine));
    }
    f->columns = data_column(f, 2, 1);
    f->rows = MFS_TAKE(pool, height * f->columns, double);
    f->room = MFS_TAKE(pool, height * proxies, double);
    f->gram = MFS_TAKE(pool, (int64_t)f->columns * f->columns, double);
    return pool->failed ? MFS_NO_MEMORY : MFS_OK;
}

/* Side 0's output field k at the mirror image of x, mirrored back; all in the pair's frame. */
static vec3 mirrored_field(const mfs_close_pair *pair, int k, vec3 x) {
    const mfs_particle *other = &pair->particle[0];
    const vec3 v = mfs_output_field(&pair->physics, k, mfs_to_form(other, mfs_mirror(x, 4)));
    return pair->physics.components == 3 ? mfs_mirror(m3_apply(&other->rotation, v), 4) : v;
}

/* The reflections lie in side 0. By reciprocity, their product with a linear field v is that of the
 * sources with v's reflection, which is -J w - 2 z grad w_z for the mirrored w, at a pressure of
 * -4 dw_z/dz. */
static void add_images(const fit *f, const double *strengths, mfs_pair_outputs *outputs) {
    const mfs_close_pair *pair = f->pair;
    const mfs_particle *own = &pair->particle[1];
    const bool stokes = pair->physics.equation == MFS_STOKES;
    const int count = f->graded[1].reflected;
    for (int k = 0; k < pair->physics.outputs; k++) {
        vec3 slope;
        for (int c = 0; c < 3; c++)
            slope.e[c] = mirrored_field(pair, k, m3_identity().row[c]).e[2] -
                         mirrored_field(pair, k, v3(0, 0, 0)).e[2];
        for (int j = 0; j < count; j++) {
            const vec3 y = v3_add(own->centre, mfs_arm(own, f->graded[1].source[j]));
            const vec3 u = v3_step(v3_scale(-1, mfs_mirror(mirrored_field(pair, k, y), 4)),
                                   -2 * y.e[2], slope);
            double value[4] = {u.e[0], 0, 0, 2 * slope.e[2]};
            if (stokes)
                v3_store(value, m3_apply_transposed(&own->rotation, u));
            for (ptrdiff_t which = 0; which < mfs_case_count(pair); which++)
                for (int c = 0; c < pair->physics.potentials; c++)
                    outputs->e[0][which][k] += value[c] *
                                               strengths[which * f->columns + c * count + j] /
                                               pair->particle[0].size;
        }
    }
}

/* Each case as a mixture of the data. */
static void find_mixtures(const mfs_close_pair *pair, double mixture[MFS_MAX_CASES][MOST_DATA]) {
    const int cases = mfs_case_count(pair), outputs = pair->physics.outputs;
    for (int which = 0; which < cases; which++)
        for (int side = pair->first; side < 2; side++) {
            double data[MFS_MAX_OUTPUTS];
            mfs_case_data(pair, side, which, data);
            memcpy(&mixture[which][side * outputs], data, (size_t)outputs * sizeof *data);
        }
    mixture[cases - 1][2 * outputs] = 1;
}

/* The residual, times the weights, stands for the traction that the fit misses. */
static void add_missed(const fit *f, double mixture[MFS_MAX_CASES][MOST_DATA],
                       const double *solution, mfs_pair_outputs *whole,
                       double residual[MFS_MAX_CASES][MFS_MAX_CASES]) {
    const int n = f->start[2], data = f->columns - n, cases = mfs_case_count(f->pair),
              outputs = f->pair->physics.outputs;
    const double *corner = f->gram + (ptrdiff_t)n * f->columns + n;
    double products[MFS_MAX_CASES][MOST_DATA] = {0};
    for (int which = 0; which < cases; which++)
        for (ptrdiff_t i = 0; i < data; i++)
            for (ptrdiff_t j = 0; j < data; j++)
                products[which][i] +=
                    corner[MFS_MIN(i, j) * f->columns + MFS_MAX(i, j)] * mixture[which][j];
    mfs_gemm("NN", data, cases, n, -1, f->gram + n, f->columns, solution, f->columns, 1,
             products[0], MOST_DATA);
    mfs_gemm("TN", cases, cases, data, 1, mixture[0], MOST_DATA, products[0], MOST_DATA, 0,
             residual[0], MFS_MAX_CASES);
    for (int side = f->pair->first; side < 2; side++)
        for (int which = 0; which < cases; which++)
            for (int k = 0; k < outputs; k++)
                whole->e[side][which][k] +=
                    products[which][side * outputs + k] / f->pair->particle[side].size;
}

/* The outputs include what the fit misses. */
static mfs_status solve(fit *f, mfs_pair_outputs *outputs,
                        double residual[MFS_MAX_CASES][MFS_MAX_CASES], mfs_pool *pool) {
    const mfs_close_pair *pair = f->pair;
    const mfs_physics *physics = &pair->physics;
    MFS_TRY(begin(f, pool));
    for (int side = pair->first; side < 2; side++)
        for (int first = 0; first < f->graded[side].count; first += RUN)
            add_rows(f, side, first);
    const ptrdiff_t n = f->start[2], pitch = f->columns;
    const int cases = mfs_case_count(pair);
    double *solution = f->gram + n * pitch, mixture[MFS_MAX_CASES][MOST_DATA] = {0};
    find_mixtures(pair, mixture);
    mfs_gemm("TN", (int)n, cases, (int)(pitch - n), 1, f->gram + n, f->columns, mixture[0],
             MOST_DATA, 0, solution, f->columns);
    for (ptrdiff_t j = 0; j < n; j++)
        f->gram[j * pitch + j] *= 1 + MFS_GRADED_DAMPING;
    if (!mfs_solve_positive_in((int)n, cases, f->gram, solution, f->columns))
        return MFS_INACCURATE;
    for (int side = pair->first; side < 2; side++) {
        const mfs_modes *modes = pair->shared[side];
        const mfs_graded *graded = &f->graded[side];
        mfs_gemm("NN", physics->outputs, cases, modes->count, 1, modes->outputs, physics->outputs,
                 solution + f->start[side], f->columns, 0, outputs->e[side][0], MFS_MAX_OUTPUTS);
        for (ptrdiff_t which = 0; which < cases; which++) {
            const double *reflected = solution + which * pitch + f->start[side] + modes->count;
            const int plain = graded->sources - graded->reflected;
            mfs_add_outputs(physics, graded->source, graded->reflected, reflected,
                            graded->reflected, outputs->e[side][which]);
            mfs_add_outputs(physics, graded->source + graded->reflected, plain,
                            reflected + physics->potentials * graded->reflected, plain,
                            outputs->e[side][which]);
        }
    }
    if (pair->first == 0)
        add_images(f, solution + f->start[1] + pair->shared[1]->count, outputs);
    add_missed(f, mixture, solution, outputs, residual);
    return MFS_OK;
}

/* Of the flatter side. */
static double flatness(const mfs_close_pair *pair) {
    double most = 1;
    for (int side = pair->first; side < 2; side++) {
        const mfs_measures measures = pair->particle[side].form.measures;
        most = fmax(most, mfs_flatness(&measures));
    }
    return most;
}

/* Turns the residual's energy into the error that is left once it has been added back. The residual
 * cannot see the part of a gap that is narrower than it was graded for. A potential shows all of
 * that error in one output. A load spreads it over several, and a free motion hides more. */
static void judge(const fit *f, mfs_fit_facts *facts) {
    const mfs_close_pair *pair = f->pair;
    const int squeeze = pair->physics.components - 1;
    const double left = LEFT_BY_FIT * flatness(pair) * sqrt(facts->doubt) +
                        FIT_NOISE * sqrt(pair->physics.potentials / 4.0);
    const double shown = pair->physics.equation == MFS_LAPLACE ? 2
                         : pair->exacting                      ? 1
                                                               : MFS_SHOWN_BY_MOTION;
    const double unseen = 1 - 1 / fmax(f->graded[pair->first].widening, f->graded[1].widening);
    for (int k = 0; k < MFS_INPUTS * MFS_INPUTS; k++)
        facts->missed[k / MFS_INPUTS][k % MFS_INPUTS] *= (float)pow(left * shown, 2);
    facts->missed[squeeze][squeeze] +=
        (float)(unseen * unseen * (pair->exacting ? facts->stiffest : facts->softest));
    facts->doubt = hypot(left * sqrt(facts->doubt),
                         unseen * (pair->exacting ? 1 : facts->softest / facts->stiffest));
}

static mfs_status fit_once(const mfs_close_pair *pair, double density, mfs_reduced *found,
                           mfs_fit_facts *facts) {
    mfs_pool pool = {0};
    mfs_pair_outputs outputs = {0};
    double residual[MFS_MAX_CASES][MFS_MAX_CASES];
    fit f = {.pair = pair, .density = density};
    MFS_TRY(mfs_release(&pool, solve(&f, &outputs, residual, &pool)));
    if (!mfs_pair_reduce(pair, &outputs, found))
        return MFS_INACCURATE;
    mfs_pair_facts(pair, &outputs, residual, facts);
    judge(&f, facts);
    return isfinite(facts->doubt) ? MFS_OK : MFS_INACCURATE;
}

mfs_status mfs_exact_pair(const mfs_close_pair *pair, double error, mfs_reduced *reduced,
                          mfs_fit_facts *facts) {
    const double digits = FIRST_ERROR[pair->physics.equation] - log(error) -
                          WIDE_FIT_POWER * fmax(0, log(pair->gap / WIDE));
    double density = fmin(MOST_DENSITY, fmax(LEAST_DENSITY, digits / SOURCE_GAIN));
    facts->doubt = INFINITY;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        mfs_reduced found;
        mfs_fit_facts own;
        const mfs_status status = fit_once(pair, density, &found, &own);
        if (status != MFS_OK)
            return status == MFS_INACCURATE && attempt > 0 ? MFS_OK : status;
        if (own.doubt < facts->doubt) {
            *reduced = found;
            *facts = own;
        }
        if (own.doubt <= RETRY * error || density == MOST_DENSITY)
            break;
        density = fmin(MOST_DENSITY, density + fmin(1, log(own.doubt / error) / SOURCE_GAIN));
    }
    return MFS_OK;
}
