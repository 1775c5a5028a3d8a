/* The field of a sphere's modes is a finite sum of multipoles. */
#ifndef MFS_RESPONSE_SPHERE_MODES_H
#define MFS_RESPONSE_SPHERE_MODES_H

#include "response/modes.h"

/* The order that holds the modes of a degree, as sources and as what they answer to; or their
 * reflections in the wall. */
static inline int mfs_sphere_order(int degree, bool mirrored) {
    return degree + (mirrored ? 3 : 2);
}

/* Writes that expansion, of strengths on these points, in the kernels' precision. */
void mfs_sphere_multipole(mfs_equation equation, const mfs_kernels *kernels,
                          const mfs_harmonics *tables, int order, const mfs_points *sources,
                          const void *strengths, const mfs_particle *sphere, void *multipole);

/* Some modes, and the only numbers of an expansion that they have to do with. */
typedef struct {
    int first, modes, numbers;
    int *number;        /* rising */
    double *multipoles; /* a column for each mode */
    double *amplitudes; /* a column for each number of a local expansion */
} mfs_term_block;

/* A unit sphere's modes in the terms of its own axes, up to the mirrored order. Many modes are in
 * a block for each set of parities. */
typedef struct mfs_sphere_terms {
    mfs_harmonics tables;
    int length; /* of an expansion */
    int blocks;
    mfs_term_block block[8];
    /* For a mesh of each order, a column for each mode. Transposed, they take its derivatives.
     * Axial modes have none. */
    double *moments[MFS_MOST_MESH_ORDER + 1];
} mfs_sphere_terms;

static inline bool mfs_is_axial(const mfs_modes *modes) {
    return modes->axial == modes;
}

/* Sets modes->terms. */
mfs_status mfs_sphere_terms_build(mfs_modes *modes, mfs_pool *pool);

/* From the amplitudes of so many unit spheres to the first `length` numbers of their multipole
 * expansions; and from those of local ones to amplitudes. `room` is as large as the expansions;
 * axial modes need none. */
void mfs_multipoles_of_modes(const mfs_modes *modes, int spheres, int length,
                             const double *amplitudes, double *multipoles, double *room);
void mfs_amplitudes_of_locals(const mfs_modes *modes, int spheres, int length, const double *locals,
                              double *amplitudes, double *room);

/* Degree n of psi cancels against degree n + 1 of phi, which the last degree lacks. */
void mfs_drop_last_psi(mfs_equation equation, int order, size_t real_size, void *multipole);

/* As mfs_sphere_multipole, for one of those modes in an unturned sphere. */
void mfs_axial_multipole(const mfs_modes *axial, int mode, int order, double size,
                         double *multipole);

/* Writes one mode's strengths in the kernels' layout. */
void mfs_mode_strengths(const mfs_modes *modes, int mode, double *plain);

#endif
