/* The inner loops. Each is written once over simd.h, and compiled for every instruction set and
 * precision. A `void *` here is an array of the variant's own real type. */
#ifndef MFS_KERNEL_KERNELS_H
#define MFS_KERNEL_KERNELS_H

#include "kernel/batches.h"
#include "kernel/harmonics.h"
#include "kernel/monomials.h"
#include "kernel/physics.h"

/* Arrays of points hold all x, then all y, then all z, and strengths and values likewise. The
 * stride between components is a multiple of MFS_PAD. Points are padded with copies of a real
 * one, and strengths with zeros. */
enum { MFS_PAD = 16 };

typedef struct {
    int count, stride;
    const void *xyz[2]; /* by precision */
    /* Where this is not 0, a Stokes point has a fourth component. As a strength q, it is a source
     * with the flow q r/r^3. As a value, it is -p/2 for the pressure p, which keeps the kernel
     * symmetric. Folded vectors hold q / flux and -flux p/2: it is a length near the points'
     * spacing, which balances the four. A Laplace target with a flux takes the electric field, and
     * then the potential. */
    double flux;
} mfs_cloud;

/* Takes the targets' coordinates to the sources': x -> scale rotation x + shift. */
typedef struct {
    mat3 rotation;
    double scale;
    vec3 shift;
} mfs_frame;

/* A wall, as the points with normal . x + height = 0. The fluid is where that is positive. */
typedef struct {
    vec3 normal;
    double height;
} mfs_plane;

/* A wall whose reflection is wanted: with the direct field, or alone. */
typedef struct {
    mfs_plane plane;
    bool alone;
} mfs_reflector;

/* Copies of some sources. The first list is of plain ones; the others are of their reflections in a
 * wall, and shifted along it. */
enum { MFS_SHIFT_LISTS = 3 };
typedef struct {
    int count;
    vec3 *shift;
    mfs_plane wall;
} mfs_shifts;

/* Where a matrix of the Green's function goes, in steps of one real number. */
typedef struct {
    void *entries;
    ptrdiff_t block, strength, source; /* of the columns: by block, component and point */
    ptrdiff_t value;                   /* of the rows, by component; a target's step is 1 */
    int targets;                       /* that are written, which may include the padding */
    double scale;
} mfs_layout;

static inline vec3 mfs_carry(const mfs_frame *frame, vec3 x) {
    return v3_step(frame->shift, frame->scale, m3_apply(&frame->rotation, x));
}

/* Sources that stand for their mirror images too, as in points.h. `flux` is as in mfs_cloud. */
typedef struct {
    const vec3 *point;
    int count, images;
    double flux;
} mfs_octant;

/* A dense matrix with a column for each folded strength, and a row for each padded value. */
static inline mfs_layout mfs_dense_layout(mfs_equation equation, const mfs_octant *sources,
                                          const mfs_cloud *targets, void *entries,
                                          ptrdiff_t pitch) {
    const ptrdiff_t strength = sources->count * pitch;
    return (mfs_layout){entries,
                        (equation == MFS_STOKES ? 4 : 1) * strength,
                        strength,
                        pitch,
                        targets->stride,
                        targets->stride,
                        1 / sqrt(sources->images)};
}

/* An expansion belongs to a ball of centre c and radius r. Term n of a multipole expansion is
 * stored over r^n, and of a local one times r^n. Stokes flow is u = phi - x_j grad phi_j +
 * grad psi, for the potentials phi of the forces and psi of y . f, with x and y taken from c.
 * Each term holds phi_x, phi_y, phi_z and psi / r together. */
typedef struct {
    const void *expansion;
    vec3 offset; /* the new centre less this one */
    double radius;
    int order, new_order; /* that is read, and that is formed; a nested move has them equal */
} mfs_transfer;

typedef enum {
    MFS_MULTIPOLE_TO_MULTIPOLE,
    MFS_MULTIPOLE_TO_LOCAL,
    MFS_GAUGED_TO_LOCAL, /* the same where every psi is zero, which is far quicker for many */
    MFS_LOCAL_TO_LOCAL
} mfs_shift;

/* c = alpha op(a) b + beta c, as in BLAS. `rows` is a multiple of 4, and so is `inner` if a is
 * transposed. */
typedef struct {
    bool transposed;
    ptrdiff_t rows, columns, inner;
    double alpha, beta;
    const double *a, *b;
    double *c;
    ptrdiff_t lda, ldb, ldc;
} mfs_small_product;

/* Those of the mesh, which is in single precision; see monomials.h. */
typedef struct {
    /* As mfs_kernels.expand and evaluate. */
    void (*moments)(const mfs_monomials *m, const mfs_cloud *sources, const float *strengths,
                    const mat3 *rotation, double size, float *moments);
    void (*taylor)(const mfs_monomials *m, const float *derivatives, const mfs_cloud *targets,
                   const mat3 *rotation, double size, float *values);

    /* Rewrites a body's moments for `pairs`, which then adds `count` of them to one target's
     * derivatives. */
    void (*source)(const mfs_monomials *m, const float *moments, float *source);
    void (*pairs)(const mfs_monomials *m, const mfs_pair_batch *batches, int64_t count,
                  const float *sources, float *derivatives);

    /* Adds a body to one plane of the grid, which is `layer` past its first. Its moments, and the
     * derivatives that `gather` writes, are in the grid's coordinates. */
    void (*spread)(const mfs_monomials *m, const mfs_grid_shape *shape, const mfs_stencil *stencil,
                   int layer, const float *moments, float *plane);
    void (*gather)(const mfs_monomials *m, const mfs_grid_shape *shape, const mfs_stencil *stencil,
                   const float *grid, float *derivatives);
} mfs_mesh_kernels;

typedef struct {
    const char *name;
    mfs_precision precision;
    size_t real_size;

    /* values += the sources' field at the targets, in the targets' axes. */
    void (*pairs)(mfs_equation equation, const mfs_cloud *sources, const void *strengths,
                  const mfs_cloud *targets, const mfs_frame *frame, double *values);

    /* The same for the field that a wall reflects, where the sources are already mirrored in it. */
    void (*reflections)(mfs_equation equation, const mfs_cloud *sources, const void *strengths,
                        const mfs_cloud *targets, const mfs_frame *frame, const mfs_plane *wall,
                        double *values);

    /* The matrix from folded strengths (blocks.h) to values at targets in the sources' frame, with
     * the reflection in `wall` unless that is NULL. */
    void (*green)(mfs_equation equation, const mfs_octant *sources, const mfs_cloud *targets,
                  const mfs_reflector *wall, const mfs_layout *layout);

    /* The same for the sum of some copies, at targets with no flux. NULL in single precision. */
    void (*green_of_images)(mfs_equation equation, const mfs_octant *sources,
                            const mfs_cloud *targets, const mfs_shifts lists[MFS_SHIFT_LISTS],
                            const mfs_layout *layout);

    /* The multipole expansion of a body of the given size, whose points lie in the unit ball. */
    void (*expand)(mfs_equation equation, const mfs_harmonics *tables, int order,
                   const mfs_cloud *sources, const void *strengths, const mat3 *rotation,
                   double size, void *multipole);

    /* Rewrites a Stokes multipole expansion so that psi is zero. Its flow stays the same to the
     * order, but each degree then has a decay of its own, and none cancels against the next. */
    void (*fix_gauge)(const mfs_harmonics *tables, int order, void *multipole);

    /* sum += the expansions, moved to a ball of this radius. Neighbours share a vector, and then
     * the highest of their orders, so sort them. */
    void (*translate)(mfs_equation equation, const mfs_harmonics *tables, mfs_shift shift,
                      const mfs_transfer *transfers, int64_t count, double radius, void *sum);

    /* values += a local expansion at a body's points, in the body's axes. */
    void (*evaluate)(mfs_equation equation, const mfs_harmonics *tables, int order,
                     const void *local, const mfs_cloud *targets, const mat3 *rotation,
                     double *values);

    /* loads += T^T Delta T motion, on rows of freedoms. NULL in single precision. */
    void (*springs)(mfs_equation equation, const mfs_spring_batch *batches, int64_t count,
                    const double *motion, double *loads);

    /* z = (L D L^T)^-1 r, for branches that each come before their parent. Destroys r, and returns
     * what r . z was. NULL in single precision, as is the next. */
    double (*forest)(const mfs_branch *branches, int64_t count, double *r, double *z);

    /* load = R motion, for each particle's symmetric R. Returns their product. */
    double (*resist)(const mfs_square *resistance, int64_t count, const double *motion,
                     double *load);

    /* NULL where BLAS does as well. */
    void (*multiply)(const mfs_small_product *product);

    /* The rest are NULL in double precision. The first adds the effects of one batch, for rows of
     * what each particle sends; its moments may be NULL. */
    void (*defects)(mfs_equation equation, const mfs_defect_batch *batch,
                    const mfs_moment_batch *moments, int count, const float *sent,
                    const mfs_relative_batch *relative, mfs_effect_row *effects);
    const mfs_mesh_kernels *mesh;
} mfs_kernels;

/* Fills both precisions of the variant with this name, or of the best one for "auto". False if
 * the name is unknown or this processor cannot run it. */
bool mfs_kernels_select(const char *name, const mfs_kernels *kernels[2]);

#endif
