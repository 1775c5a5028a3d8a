/* One least-squares fit for all of a few particles. Each has its span, and sources that are graded
 * toward all of its gaps at once, as in lubrication/graded.h. So there is no error of three bodies,
 * whatever the shapes and sizes, but the cost is the cube of the number of gaps.
 *
 * A member's columns are its span's, and then each component of all its sources. Its rows are each
 * component of all its collocation points, in the kernels' layout. The matrix has the near pairs of
 * the scene, which is one rank's alone. */
#ifndef MFS_GROUP_GROUP_H
#define MFS_GROUP_GROUP_H

#include "far/slit.h"
#include "group/span.h"
#include "lubrication/graded.h"

/* The reflection of a source in the middle of a gap lies in the other particle. There it is a few
 * plain sources, whose differences make Blake's doublets. So it has images of its own in any
 * domain.
 */
enum { MFS_STENCIL = 4 };
typedef struct {
    int32_t host;
    int first;                          /* of its points among the host's */
    double strength[4][MFS_STENCIL][4]; /* at each, for each component of the source */
} mfs_reflection;

static inline int mfs_stencil_count(const mfs_physics *physics) {
    return physics->equation == MFS_STOKES ? MFS_STENCIL : 1;
}

typedef struct {
    const mfs_span *span;
    mfs_graded graded;
    mfs_reflection *reflection; /* of each of its sources that has one */
    mfs_points sources; /* those sources, the reflections that it hosts, and its proxy points */
    int shallow;        /* the count without the last */
    mfs_points surface; /* its collocation points, and then its probes */
    int probes;
    mat3 *weights; /* of each of those, for values in its own axes */
    int row, column;
} mfs_member;

/* A narrow gap, where there is a far field; see seams.c. Each side has a probe in its middle, whose
 * weights take the step from the second side to the first. */
typedef struct {
    int32_t member[2]; /* the second is -1 for a wall */
    int probe[2];      /* among their points */
    vec3 inward;       /* the gap's normal, in the first one's axes */
} mfs_seam;

typedef struct {
    const mfs_job *job;
    const mfs_whole_recipe *recipe;
    mfs_member *member;
    int rows, columns;
    mfs_seam *seam;
    int seams;
    mfs_harmonics tables; /* these are of the far field, if there is one */
    const mfs_copies *remote;
    mfs_slit slit;
    double *of_loads; /* that field for a unit of each component of each member's net load */
    mfs_pool pool;
} mfs_group;

static inline int mfs_source_column(const mfs_member *m, int source, int component) {
    return m->column + m->span->count + component * m->graded.sources + source;
}

/* Call with the first two set. MFS_INACCURATE if a particle would need more
 * sources than it may have. Release the pool in any case. */
mfs_status mfs_group_lay_out(mfs_group *group);

/* Adds the weighted field of each column to `matrix`. */
mfs_status mfs_group_fill(const mfs_group *group, double *matrix);

/* Multiplies the values at each collocation point by its weights. The two may be one array. */
void mfs_group_weigh(const mfs_group *group, const double *values, double *weighted);

/* Zeroed room for the strengths of each member; check the pool. */
double **mfs_group_take_strengths(const mfs_group *group, mfs_pool *pool);

/* The strengths on a member's sources, from a vector of the columns. */
mfs_status mfs_member_strengths(const mfs_group *group, int32_t i, const double *fitted,
                                double *strengths);

/* Whether the matrix leaves out any field. */
static inline bool mfs_group_has_far_field(const mfs_group *group) {
    const mfs_domain *domain = &group->job->scene->domain;
    return mfs_domain_repeats(domain) || mfs_domain_echoes(domain);
}

mfs_status mfs_group_prepare_far_field(mfs_group *group);

/* Adds to the matrix the part of that field which goes with the net loads. */
mfs_status mfs_group_fill_far(const mfs_group *group, double *matrix);

/* Writes the rest of it, unweighted, for each member's strengths. */
mfs_status mfs_group_far_field(const mfs_group *group, double *const *strengths, double *values);

#endif
