#include "domain/domain.h"

mfs_status mfs_domain_prepare(mfs_domain *domain, double unit, const mfs_particle *particles,
                              int32_t count, double near_ratio, mfs_pool *pool, mfs_error *error) {
    static const mfs_image identity;
    domain->cell = m3_combine(1 / unit, domain->cell, 0, domain->cell);
    domain->image = &identity;
    domain->image_count = 1;
    return domain->kind
               ? domain->kind->list_images(domain, particles, count, near_ratio, pool, error)
               : MFS_OK;
}

mfs_particle mfs_image_of(const mfs_image *image, const mfs_particle *particle) {
    mfs_particle copy = *particle;
    if (image->mirrored) {
        copy.centre.e[2] = -copy.centre.e[2];
        copy.rotation.row[2] = v3_scale(-1, copy.rotation.row[2]);
    }
    copy.centre = v3_add(copy.centre, image->shift);
    return copy;
}

void mfs_image_field(const mfs_image *image, const mfs_kernels *kernels, mfs_equation equation,
                     const mfs_particle *source, const mfs_cloud *sources, const void *strengths,
                     const mfs_particle *target, const mfs_cloud *targets, double *values) {
    const mfs_particle copy = mfs_image_of(image, source);
    const mfs_frame frame = mfs_frame_between(target, &copy);
    if (!image->mirrored) {
        kernels->pairs(equation, sources, strengths, targets, &frame, values);
        return;
    }
    const mfs_plane wall = mfs_wall_seen_by(&copy);
    kernels->reflections(equation, sources, strengths, targets, &frame, &wall, values);
}

mfs_contact mfs_image_contact(const mfs_image *image, const mfs_particle *own,
                              const mfs_particle *other) {
    const mfs_particle copy = mfs_image_of(image, other);
    mfs_contact contact = mfs_contact_between(own, &copy);
    if (image->mirrored && own->index == other->index) {
        contact.gap /= 2;
        contact.normal = v3(0, 0, -1);
    }
    return contact;
}
