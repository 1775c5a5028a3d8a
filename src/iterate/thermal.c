#include "iterate/thermal.h"

#include "base/linalg.h"
#include "base/random.h"

enum { MOST_STEPS = 400, M = MFS_MAX_FREEDOMS };

typedef struct {
    const mfs_job *job;
    const mfs_plan *plan;
    mfs_product product;
    const mfs_network *network;
    double *root; /* of the size, for each unknown: A is symmetric in amplitudes times this */
    double *basis[MOST_STEPS + 1];
    double diagonal[MOST_STEPS], beside[MOST_STEPS], coefficient[MOST_STEPS];
} lanczos;

static double dot(const lanczos *l, const double *a, const double *b) {
    return mfs_team_sum(l->job->scene->team, mfs_dot(l->plan->unknowns, a, b));
}

static double normalise(const lanczos *l, double *v) {
    const double length = sqrt(dot(l, v, v));
    for (int64_t k = 0; k < l->plan->unknowns && length > 0; k++)
        v[k] /= length;
    return length;
}

/* Returns the length of the noise. The padding stays zero. */
static double draw(lanczos *l, uint64_t key) {
    const mfs_scene *scene = l->job->scene;
    for (int32_t i = scene->begin; i < scene->end; i++) {
        const mfs_slot *slot = &l->plan->slot[i];
        const mfs_modes *modes = slot->response->modes;
        uint64_t state = mfs_hash(key + mfs_hash((uint64_t)scene->particle[i].index + 1));
        for (int k = 0, rows = modes->padded.rows; k < mfs_length(&modes->padded); k++) {
            l->root[slot->unknowns + k] = sqrt(scene->particle[i].size);
            if (k % rows < modes->first[k / rows + 1] - modes->first[k / rows])
                l->basis[0][slot->unknowns + k] = mfs_normal(&state);
        }
    }
    return normalise(l, l->basis[0]);
}

static mfs_status extend(lanczos *l, int n) {
    const int64_t length = l->plan->unknowns;
    double *w = l->basis[n + 1] = MFS_TAKE(&l->product.pool, length, double);
    if (!w)
        return MFS_NO_MEMORY;
    for (int64_t k = 0; k < length; k++)
        w[k] = l->basis[n][k] / l->root[k];
    MFS_TRY(mfs_product_of_modes(&l->product, &l->plan->recipe.sums, w));
    for (int64_t k = 0; k < length; k++)
        w[k] = w[k] * l->root[k] - (n > 0 ? l->beside[n - 1] * l->basis[n - 1][k] : 0);
    l->diagonal[n] = dot(l, w, l->basis[n]);
    for (int64_t k = 0; k < length; k++)
        w[k] -= l->diagonal[n] * l->basis[n][k];
    l->beside[n] = normalise(l, w);
    return MFS_OK;
}

/* Sets the coefficients to H^(-1/2) e_1, for the first n steps, and writes how far they moved. */
static mfs_status find_coefficients(lanczos *l, int n, double *moved) {
    mfs_pool pool = {0};
    double *h = MFS_TAKE(&pool, (n + 1 + MFS_EIGEN_WORK) * n, double), *values = h + n * n;
    if (!h)
        return MFS_NO_MEMORY;
    for (int k = 0; k < n; k++) {
        h[k * n + k] = l->diagonal[k];
        if (k + 1 < n)
            h[k * n + k + 1] = l->beside[k];
    }
    mfs_eigenvectors(n, h, values, values + n);
    double change = 0, whole = 0;
    for (int i = 0; i < n; i++) {
        double sum = 0;
        for (int k = 0; k < n; k++)
            sum += h[k * n] * h[k * n + i] / sqrt(values[k]);
        change += pow(sum - l->coefficient[i], 2);
        whole += sum * sum;
        l->coefficient[i] = sum;
    }
    *moved = sqrt(change / whole);
    return mfs_release(&pool, MFS_OK);
}

/* loads += K^T of the sum, for the rank's own particles, in the lab's axes and the scene's lengths.
 */
static void add_modes(const lanczos *l, int steps, double length, double *loads) {
    const mfs_scene *scene = l->job->scene;
    for (int32_t i = scene->begin; i < scene->end; i++) {
        const mfs_slot *slot = &l->plan->slot[i];
        const mfs_blocks *k = &slot->response->modes->padded;
        const double size = scene->particle[i].size;
        double own[M] = {0};
        for (int n = 0; n < steps; n++)
            mfs_gemm("TN", M, 1, mfs_length(k), length * l->coefficient[n] * sqrt(size), k->data,
                     mfs_length(k), l->basis[n] + slot->unknowns, mfs_length(k), 1, own, M);
        v3_store(own + 3, v3_scale(size, v3_load(own + 3)));
        mfs_turn_freedoms(&l->job->physics, &scene->particle[i].rotation, own,
                          loads + (int64_t)M * i);
    }
}

static void add_pairs(const mfs_network *net, uint64_t key, double *loads) {
    for (int64_t p = 0; p < net->count; p++) {
        const mfs_correction *pair = &net->pair[p];
        uint64_t state = mfs_hash(~key + mfs_hash((uint64_t)pair->serial));
        double vectors[M * M], values[M], work[MFS_EIGEN_WORK * M], noise[M], load[M] = {0};
        for (int k = 0; k < M * M; k++)
            vectors[k] = pair->reduced.e[k / M][k % M];
        for (int k = 0; k < M; k++)
            noise[k] = mfs_normal(&state);
        mfs_eigenvectors(M, vectors, values, work);
        for (int k = 0; k < M * M * M;
             k++) { /* the symmetric root, which no choice of sign can change */
            const double *v = vectors + k / (M * M) * M;
            load[k % M] +=
                v[k % M] * sqrt(fmax(0, values[k / (M * M)])) * v[k / M % M] * noise[k / M % M];
        }
        mfs_pair_push(&net->physics, pair, load, M, loads);
    }
}

static mfs_status find_loads(lanczos *l, uint64_t key, double *loads) {
    const mfs_job *job = l->job;
    const mfs_scene *scene = job->scene;
    MFS_TRY(mfs_product_prepare(&l->product, l->plan, job->host->kernels, &l->plan->recipe.sums));
    l->root = MFS_TAKE(&l->product.pool, l->plan->unknowns, double);
    l->basis[0] = MFS_TAKE(&l->product.pool, l->plan->unknowns, double);
    double *own = MFS_TAKE(&l->product.pool, (int64_t)M * scene->count, double);
    if (l->product.pool.failed)
        return MFS_NO_MEMORY;
    const double length = draw(l, key), rigid = fmin(1, sqrt((double)M * scene->count) / length);
    /* What is left to change lies in the rigid motions, so it is judged against their share. */
    const double enough = rigid * l->plan->recipe.stopping.noise;
    int steps = 0;
    for (double moved = 1; moved > enough && (steps == 0 || l->beside[steps - 1] > enough / 100);) {
        MFS_TRY(mfs_tell(job->host, "drawing", log(moved) / log(enough)));
        MFS_TRY(extend(l, steps++));
        MFS_TRY(find_coefficients(l, steps, &moved));
        if (steps == MOST_STEPS || !isfinite(moved))
            return mfs_fail(job->error, MFS_BAD_INPUT,
                            "the thermal noise did not converge; try another tolerance");
    }
    add_modes(l, steps, length, own);
    MFS_TRY(mfs_scene_share(scene, M * sizeof *own, own));
    add_pairs(l->network, key, own);
    const double unit = sqrt(job->physics.green * job->medium * scene->unit);
    for (int64_t k = 0; k < (int64_t)M * scene->count; k++)
        loads[M * scene->particle[k / M].index + k % M] =
            own[k] * unit * (k % M < 3 ? 1 : scene->unit);
    return MFS_OK;
}

mfs_status mfs_thermal_loads(const mfs_job *job, const mfs_operator *op, uint64_t key,
                             double *loads) {
    lanczos l = {.job = job, .plan = &op->plan, .network = &op->network};
    return mfs_release(&l.product.pool, find_loads(&l, key, loads));
}
