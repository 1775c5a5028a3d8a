/* mfsolve: Stokes mobility and resistance, and Laplace elastance and capacitance, for many smooth
 * rigid particles in open space. The method is that of Broms, Barnett and Tornberg,
 * arXiv:2409.04215.
 *
 * Conventions
 * - Arrays hold one particle after another. They are read during the call and never kept.
 * - Vectors are in the lab frame, in any consistent units. Torques are about the centre.
 * - Forces and torques are those applied to a particle from outside.
 * - A quaternion is (w, x, y, z), turns the body's axes into the lab's, and need not be normalised.
 * - Nothing prints, exits or aborts. A call that fails leaves its reason in the object's message.
 *   Messages count particles from 1.
 * - An object belongs to one thread at a time. Different objects are independent. */
#ifndef MFSOLVE_H
#define MFSOLVE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define MFS_API __attribute__((visibility("default")))
#else
#define MFS_API
#endif

#define MFS_VERSION "0.1.0"

#define MFS_MAX_PARTICLES 100000000
#define MFS_MAX_ASPECT 50.0 /* longest semi-axis over shortest */
#define MFS_MIN_TOLERANCE 1e-12

typedef enum {
    MFS_OK = 0,
    MFS_BAD_INPUT = 1,
    MFS_NO_MEMORY = 2,
    MFS_INACCURATE = 3, /* the best answer was written, but it is not within the tolerance */
    MFS_CANCELLED = 4,
    MFS_IO_FAILED = 5
} mfs_status;

/* The version of the library in use. */
MFS_API const char *mfs_version(void);

/* ---- The solver ---------------------------------------------------------------------------- */

typedef struct mfs_solver mfs_solver;

/* NULL if memory is short. Destroying NULL does nothing. */
MFS_API mfs_solver *mfs_solver_create(void);
MFS_API void mfs_solver_destroy(mfs_solver *solver);

/* Why the last call failed. Valid until the next call. */
MFS_API const char *mfs_solver_message(const mfs_solver *solver);

/* The index, from 0, of the first or second (`which` = 0, 1) particle that it names, or -1. */
MFS_API int64_t mfs_solver_culprit(const mfs_solver *solver, int which);

/* The largest error over all particles and components, divided by the largest value; 1e-4 at
 * first. Angular velocities are multiplied, and torques divided, by the largest semi-axis. */
MFS_API mfs_status mfs_solver_set_tolerance(mfs_solver *solver, double tolerance);

/* Both are 1 at first. */
MFS_API mfs_status mfs_solver_set_viscosity(mfs_solver *solver, double viscosity);
MFS_API mfs_status mfs_solver_set_permittivity(mfs_solver *solver, double permittivity);

/* 0, as at first, leaves the count to OpenMP. */
MFS_API mfs_status mfs_solver_set_threads(mfs_solver *solver, int threads);

/* A solve that would need more is refused before it starts. 0, as at first, is the machine's. */
MFS_API mfs_status mfs_solver_set_memory_limit(mfs_solver *solver, double bytes);

/* "auto", "avx512", "avx2" or "portable". Fails if this processor cannot run it. */
MFS_API mfs_status mfs_solver_set_simd(mfs_solver *solver, const char *name);

typedef enum {
    MFS_SUMMATION_AUTO = 0,
    MFS_SUMMATION_DIRECT = 1, /* the paper's system with exact sums, at quadratic cost */
    MFS_SUMMATION_FAST = 2
} mfs_summation;

MFS_API mfs_status mfs_solver_set_summation(mfs_solver *solver, mfs_summation summation);

typedef enum {
    MFS_POINTS_AUTO = 0 /* each shape's own */
} mfs_point_family;

/* For experts: fixes the one-body discretisation. The error is still estimated, but not reduced.
 * `proxies` is N, `ratio` is M / N, and `offset` is the depth of the proxy surface as a fraction
 * of the largest semi-axis. Any may be 0 to have it chosen. */
MFS_API mfs_status mfs_solver_set_discretisation(mfs_solver *solver, mfs_point_family family,
                                                 int proxies, double ratio, double offset);

/* For experts: stops GMRES at this relative residual. 0 has the tolerance decide. */
MFS_API mfs_status mfs_solver_set_gmres_tolerance(mfs_solver *solver, double residual);

/* Called now and then on the caller's thread, with the name of a stage and the fraction of it that
 * is done. Returning nonzero ends the work with MFS_CANCELLED. */
typedef int mfs_progress(void *context, const char *stage, double fraction);
MFS_API mfs_status mfs_solver_set_progress(mfs_solver *solver, mfs_progress *progress,
                                           void *context);

/* Ellipsoids with these centres (3 numbers each), semi-axes along the body's x, y and z (3 each)
 * and quaternions (4 each, or NULL for none). A sphere has equal semi-axes. Fails if any two
 * touch, and then leaves the solver with the particles that it had. */
MFS_API mfs_status mfs_solver_set_particles(mfs_solver *solver, int64_t count,
                                            const double *centres, const double *axes,
                                            const double *orientations);

/* Moves the same particles, and keeps the set-up of their shapes. NULL keeps what was there. */
MFS_API mfs_status mfs_solver_move_particles(mfs_solver *solver, const double *centres,
                                             const double *orientations);

typedef enum {
    MFS_MOBILITY = 0,   /* force and torque -> velocity and angular velocity; 6 numbers each */
    MFS_RESISTANCE = 1, /* the inverse */
    MFS_ELASTANCE = 2,  /* charge -> potential; 1 number each */
    MFS_CAPACITANCE = 3 /* the inverse */
} mfs_problem;

/* MFS_OK means that the estimated error is within the tolerance. `answer` may be `given`. */
MFS_API mfs_status mfs_solver_solve(mfs_solver *solver, mfs_problem problem, const double *given,
                                    double *answer);

/* What the last solve did. Later versions may add fields at the end. */
typedef struct {
    size_t size; /* set this to sizeof(mfs_report) before the call */
    int64_t particles, unknowns;
    int converged;
    int iterations;       /* of GMRES, for the answer */
    int check_iterations; /* and for its error estimate */
    int refinements;
    double error_estimate;
    double setup_seconds, solve_seconds;
    double bytes; /* estimated */
    int threads;
    int proxies, collocations, level_points, expansion_order; /* the largest of each */
    const char *simd, *precision, *summation, *blas;
} mfs_report;

MFS_API void mfs_solver_report(const mfs_solver *solver, mfs_report *report);

/* The same as JSON. `total_seconds` is the caller's own time, with its reading and writing. */
MFS_API mfs_status mfs_solver_write_report(mfs_solver *solver, const char *path,
                                           double total_seconds);

/* ---- Particle tables ------------------------------------------------------------------------ */

/* Named columns with a particle in each row; see docs/tables.md. Files are written under another
 * name and then renamed, so a failure leaves what was there. The path "-" is standard input or
 * output. Nothing depends on the locale. */
typedef struct mfs_table mfs_table;

#define MFS_MAX_LINE 1048576 /* bytes */
#define MFS_MAX_COLUMNS 1000

MFS_API mfs_table *mfs_table_create(void);
MFS_API void mfs_table_destroy(mfs_table *table);

/* Why the last call failed, with the file and line. */
MFS_API const char *mfs_table_message(const mfs_table *table);

/* Doubts since the table was read, one to a line. Show them to the user. */
MFS_API const char *mfs_table_warnings(const mfs_table *table);

/* Replaces the table. `format` is "csv", "xyz", "clones", "lammps-data" or "lammps-dump"; NULL
 * has the contents and the extension decide. */
MFS_API mfs_status mfs_table_read(mfs_table *table, const char *path, const char *format);

/* The same from memory. `source` is the name for messages. */
MFS_API mfs_status mfs_table_parse(mfs_table *table, const char *source, const void *bytes,
                                   size_t size, const char *format);

/* The extension picks the format; with none it is CSV. */
MFS_API mfs_status mfs_table_write(mfs_table *table, const char *path);
MFS_API int mfs_table_can_write(const char *path);

MFS_API int64_t mfs_table_rows(const mfs_table *table);

/* NULL past the last column. */
MFS_API const char *mfs_table_column_name(const mfs_table *table, int index);

/* A column as numbers, with row i at values[i * stride]. An empty cell is NaN. Setting adds the
 * column or replaces it, and the first column of an empty table decides the number of rows. */
MFS_API mfs_status mfs_table_get(mfs_table *table, const char *name, double *values, int64_t stride);
MFS_API mfs_status mfs_table_set(mfs_table *table, const char *name, int64_t rows,
                                 const double *values, int64_t stride);

/* The same for UTF-8 text. A cell is NULL if the column is absent or holds numbers. */
MFS_API const char *mfs_table_text(const mfs_table *table, const char *name, int64_t row);
MFS_API mfs_status mfs_table_set_text(mfs_table *table, const char *name, int64_t rows,
                                      const char *const *cells, int64_t stride);

/* Gives the solver the table's particles. */
MFS_API mfs_status mfs_table_set_particles(mfs_table *table, mfs_solver *solver);

/* With those particles set: solves for the table's loads, and sets the answer's columns. */
MFS_API mfs_status mfs_table_solve(mfs_table *table, mfs_solver *solver, mfs_problem problem);

typedef enum {
    MFS_LOADS_NORMAL = 0,  /* each component is standard normal */
    MFS_LOADS_UNIFORM = 1, /* each is uniform on (0, 1) */
    MFS_LOADS_GRAVITY = 2  /* -1 along z; for Laplace, 1 */
} mfs_loads;

/* Sets the columns that the problem is given. */
MFS_API mfs_status mfs_table_draw_loads(mfs_table *table, mfs_problem problem, mfs_loads loads,
                                        uint64_t seed);

/* ---- Clusters ------------------------------------------------------------------------------ */

typedef enum {
    MFS_GAP_BETWEEN_SURFACES = 0,
    MFS_GAP_BETWEEN_BOUNDING_SPHERES = 1
} mfs_gap_between;

/* Grows a cluster of equal ellipsoids in random orientations. Each goes at the least distance
 * along a random ray from the origin at which it is `gap` from all before it. Writes 3 and 4
 * numbers a particle. The gap must be from 1e-9 to 1e9 times the largest semi-axis. */
MFS_API mfs_status mfs_grow_cluster(int64_t count, const double axes[3], double gap,
                                    mfs_gap_between between, uint64_t seed, double *centres,
                                    double *orientations);

#ifdef __cplusplus
}
#endif
#endif
