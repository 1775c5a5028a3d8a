/* The space round the particles: open, a periodic box, or the side of a wall.
 *
 * To the solver, a domain is a list of images. Each is a copy of all the particles, shifted or
 * mirrored, and image 0 is the particles themselves. Every separation, neighbour search and Green's
 * function takes an image. Copies too remote to list are summed by the domain itself. */
#ifndef MFS_DOMAIN_DOMAIN_H
#define MFS_DOMAIN_DOMAIN_H

#include "base/error.h"
#include "geometry/gap.h"

typedef struct {
    vec3 shift;
    bool mirrored;   /* in the wall z = 0, with the field that the wall reflects */
    int32_t inverse; /* the image that carries this one back */
} mfs_image;

/* An expansion and its ball; see kernels.h. */
typedef struct {
    vec3 centre;
    double radius;
    double *terms;
} mfs_expansion;

typedef struct mfs_domain mfs_domain;

/* In double precision, with both expansions of this order. */
typedef struct {
    mfs_equation equation;
    const mfs_kernels *kernels;
    const mfs_harmonics *tables;
    int order;
    mfs_expansion multipole, local;
} mfs_remote_sum;

typedef struct {
    /* Lists every image in which one of these particles could be near another, by the ratio of
     * mfs_balls_apart. Fails for a particle that cannot be in the domain. */
    mfs_status (*list_images)(mfs_domain *domain, const mfs_particle *particles, int32_t count,
                              double near_ratio, mfs_pool *pool, mfs_error *error);

    /* Adds the unlisted images of the multipole expansion to the local one. NULL if none exist. */
    mfs_status (*add_remote)(const mfs_domain *domain, const mfs_remote_sum *sum);

    /* The images cancel most of the field of a net load. This is the error that single precision
     * leaves there, for a unit load on particles within this radius. */
    double (*rounding)(const mfs_domain *domain, double radius);
} mfs_domain_kind;

/* A zeroed one is open space. */
struct mfs_domain {
    const mfs_domain_kind *kind;
    bool periodic, walled;
    mat3 cell; /* a lattice vector in each row, as the caller gave them */

    /* Set by mfs_domain_prepare. */
    mat3 basis, dual; /* the shortest vectors of the same lattice, and their reciprocals */
    double reach;     /* of the listed shifts */
    int32_t image_count;
    const mfs_image *image;
};

/* The same domain with its images, for particles whose lengths were divided by `unit`. */
mfs_status mfs_domain_prepare(mfs_domain *domain, double unit, const mfs_particle *particles,
                              int32_t count, double near_ratio, mfs_pool *pool, mfs_error *error);

/* The lattice vector to take from x, to bring it into the cell round the origin. */
static inline vec3 mfs_domain_winding(const mfs_domain *domain, vec3 x) {
    vec3 cells = m3_apply(&domain->dual, x);
    for (int c = 0; c < 3; c++)
        cells.e[c] = round(cells.e[c]);
    return m3_apply_transposed(&domain->basis, cells);
}

/* From the image of b to a. With a and b exchanged and the inverse image, its length is the same to
 * the last bit, so that two particles agree on whether they are near. */
static inline vec3 mfs_separation(const mfs_image *image, vec3 a, vec3 b) {
    b.e[2] = image->mirrored ? -b.e[2] : b.e[2];
    return v3_sub(v3_sub(a, b), image->shift);
}

mfs_particle mfs_image_of(const mfs_image *image, const mfs_particle *particle);

/* The wall in a particle's frame, at unit size. */
static inline mfs_plane mfs_wall_seen_by(const mfs_particle *particle) {
    return (mfs_plane){particle->rotation.row[2], particle->centre.e[2] / particle->size};
}

/* values += the field of an image of `source`, at points of `target`; as mfs_kernels.pairs. */
void mfs_image_field(const mfs_image *image, const mfs_kernels *kernels, mfs_equation equation,
                     const mfs_particle *source, const mfs_cloud *sources, const void *strengths,
                     const mfs_particle *target, const mfs_cloud *targets, double *values);

/* What a particle could touch: an image of another or, for its own mirror image, the wall. */
mfs_contact mfs_image_contact(const mfs_image *image, const mfs_particle *own,
                              const mfs_particle *other);

#endif
