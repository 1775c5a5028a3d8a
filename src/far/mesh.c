#include "far/mesh.h"

#include "base/machine.h"

double mfs_mesh_neighbours(const mfs_scene *scene, const mfs_mesh_rule *rule) {
    return 4 * MFS_PI / 3 * pow(rule->cutoff, 3) * scene->count / mfs_domain_volume(&scene->domain);
}

double mfs_mesh_bytes(const mfs_scene *scene, const mfs_mesh_rule *rule) {
    const mfs_grid_shape shape = mfs_grid_for(&scene->domain, rule);
    const double candidates = 4 * mfs_mesh_neighbours(scene, rule),
                 numbers = 4 * mfs_monomial_count(rule->order + 1);
    return sizeof(float) * (12.0 * (double)shape.pitch[2] + 4 * numbers * scene->count) +
           (scene->end - scene->begin) *
               (sizeof(mfs_stencil) + sizeof(mfs_pair_batch) * (2 + candidates / MFS_PAIR_BATCH));
}

mfs_status mfs_mesh_prepare(mfs_far_mesh *mesh, const mfs_scene *scene, mfs_equation equation,
                            const mfs_mesh_rule *rule, mfs_pool *pool) {
    mfs_monomials_build(&mesh->terms, equation, rule->order);
    mesh->faxen = (float)rule->faxen;
    MFS_TRY(mfs_waves_prepare(&mesh->waves, scene, &mesh->terms, rule, pool));
    return mfs_screened_list(&mesh->pairs, scene, &mesh->terms, rule, pool);
}

int64_t mfs_mesh_room(const mfs_far_mesh *mesh) {
    const mfs_scene *scene = mesh->waves.scene;
    return mfs_waves_room(&mesh->waves) + (int64_t)scene->count * mfs_source_length(&mesh->terms) +
           2 * (int64_t)(scene->end - scene->begin) * mesh->terms.length;
}

/* Applies 1 - c laplacian to derivatives, or its transpose to moments. */
static void sharpen(const mfs_far_mesh *mesh, bool moments, float *values) {
    const mfs_monomials *m = &mesh->terms;
    const int count = mesh->faxen > 0 ? mfs_monomial_count(m->order - 2) : 0;
    for (float *own = values; own < values + m->length; own += m->count)
        for (int k = 0; k < 3 * count; k++) {
            const int low = moments ? count - 1 - k / 3 : k / 3,
                      high = m->term[m->term[low].times[k % 3]].times[k % 3];
            own[moments ? high : low] -= mesh->faxen * own[moments ? low : high];
        }
}

mfs_status mfs_mesh_sum(const mfs_far_mesh *mesh, const mfs_mesh_kernels *kernels,
                        const mfs_mesh_ends *ends, float *room) {
    const mfs_scene *scene = mesh->waves.scene;
    const int64_t count = scene->end - scene->begin, length = mesh->terms.length,
                  width = mfs_source_length(&mesh->terms);
    float *sources = room, *moments = sources + scene->count * width,
          *derivatives = moments + count * length;
#pragma omp parallel for if (count > 32 && mfs_may_fork())
    for (int32_t i = 0; i < count; i++) {
        ends->send(ends->context, scene->begin + i, moments + i * length);
        sharpen(mesh, true, moments + i * length);
        kernels->source(&mesh->terms, moments + i * length, sources + (scene->begin + i) * width);
    }
    MFS_TRY(mfs_scene_share(scene, (size_t)width * sizeof *sources, sources));
    MFS_TRY(
        mfs_waves_sum(&mesh->waves, kernels, moments, derivatives + count * length, derivatives));
#pragma omp parallel for if (count > 8 && mfs_may_fork())
    for (int32_t i = 0; i < count; i++) {
        kernels->pairs(&mesh->terms, mesh->pairs.batch + mesh->pairs.first[i], mesh->pairs.count[i],
                       sources, derivatives + i * length);
        sharpen(mesh, false, derivatives + i * length);
        ends->receive(ends->context, scene->begin + i, derivatives + i * length);
    }
    return MFS_OK;
}
