/* mfsolve: Stokes mobility and resistance, and Laplace elastance and capacitance, for many smooth
 * rigid particles in open space, in a periodic box, at a wall or in a slit. The method is that of
 * Broms, Barnett and Tornberg, arXiv:2409.04215.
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
#define MFS_MAX_POINTS 200000000   /* of fields or surfaces, in one call */
#define MFS_MAX_ASPECT 50.0        /* longest semi-axis over shortest */
#define MFS_MAX_ROUGH_ASPECT 200.0 /* the same for a shape that is not smooth */
#define MFS_MAX_BOX_ASPECT 20.0    /* longest period of a box over shortest */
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

/* The same for the velocity or potential in the fluid. 0, as at first, is the tolerance above.
 * Their derivatives (pressure, traction, electric field, charge density) are allowed 30 times as
 * much. */
MFS_API mfs_status mfs_solver_set_field_tolerance(mfs_solver *solver, double tolerance);

/* Both are 1 at first. */
MFS_API mfs_status mfs_solver_set_viscosity(mfs_solver *solver, double viscosity);
MFS_API mfs_status mfs_solver_set_permittivity(mfs_solver *solver, double permittivity);

/* 0, as at first, leaves the count to OpenMP. */
MFS_API mfs_status mfs_solver_set_threads(mfs_solver *solver, int threads);

/* A solve that would need more is refused before it starts. 0, as at first, is the machine's. */
MFS_API mfs_status mfs_solver_set_memory_limit(mfs_solver *solver, double bytes);

/* "auto", "avx512", "avx2", "neon" or "portable". Fails if this processor cannot run it. */
MFS_API mfs_status mfs_solver_set_simd(mfs_solver *solver, const char *name);

typedef enum {
    MFS_SUMMATION_AUTO = 0,
    MFS_SUMMATION_DIRECT = 1, /* the paper's system with exact sums, at quadratic cost */
    MFS_SUMMATION_FAST = 2
} mfs_summation;

MFS_API mfs_status mfs_solver_set_summation(mfs_solver *solver, mfs_summation summation);

typedef enum {
    MFS_POINTS_AUTO = 0,   /* each shape's own */
    MFS_POINTS_DESIGN = 1, /* the paper's for spheres: spherical designs */
    MFS_POINTS_RINGS = 2   /* the paper's for ellipsoids: the least ring grid of N points or more */
} mfs_point_family;

/* For experts: fixes the one-body discretisation. The error is still estimated, but not reduced.
 * `proxies` is N, `ratio` is M / N, and `offset` is the depth of the proxy surface as a fraction
 * of the largest semi-axis. Any may be 0 to have it chosen. */
MFS_API mfs_status mfs_solver_set_discretisation(mfs_solver *solver, mfs_point_family family,
                                                 int proxies, double ratio, double offset);

/* For experts: stops GMRES at this relative residual. 0 has the tolerance decide. */
MFS_API mfs_status mfs_solver_set_gmres_tolerance(mfs_solver *solver, double residual);

typedef enum {
    MFS_CLOSE_PAIRS_AUTO = 0,
    MFS_CLOSE_PAIRS_RESOLVED = 1,  /* the flow in every gap is found */
    MFS_CLOSE_PAIRS_CORRECTED = 2, /* particles have a few modes, and pairs add what those miss */
    MFS_CLOSE_PAIRS_WHOLE =
        3 /* a few smooth particles are fitted all together; for single solves */
} mfs_close_pairs;

/* For experts: forces the treatment of close pairs. A solve fails if some pair cannot take it. */
MFS_API mfs_status mfs_solver_set_close_pairs(mfs_solver *solver, mfs_close_pairs treatment);

/* Gives every particle modes of this degree. The error is still estimated, but not reduced. 0, as
 * at first, has the tolerance decide. */
#define MFS_MAX_DEGREE 20
MFS_API mfs_status mfs_solver_set_degree(mfs_solver *solver, int degree);

/* A solve refines no further than so many seconds allow, and then gives its best answer. Its first
 * answer and check are always made. 0, as at first, is no limit. */
MFS_API mfs_status mfs_solver_set_time_limit(mfs_solver *solver, double seconds);

/* Called now and then on the caller's thread, with the name of a stage and the fraction of it that
 * is done. Returning nonzero ends the work with MFS_CANCELLED. */
typedef int mfs_progress(void *context, const char *stage, double fraction);
MFS_API mfs_status mfs_solver_set_progress(mfs_solver *solver, mfs_progress *progress,
                                           void *context);

/* A periodic box: its three lattice vectors, one after another. NULL, as at first, is none. Centres
 * may lie outside the cell. docs/domains.md has the conventions. The second call returns whether
 * there is a box, and writes it; a simulation under shear changes it. After a wall or a slit is
 * set, the first two vectors lie in its plane, and the third is zero. */
MFS_API mfs_status mfs_solver_set_box(mfs_solver *solver, const double cell[9]);
MFS_API int mfs_solver_box(const mfs_solver *solver, double cell[9]);

/* Whether the plane z = 0 is a wall, with the particles above it: with no slip, or grounded. */
MFS_API mfs_status mfs_solver_set_wall(mfs_solver *solver, int wall);

/* Such walls at z = 0 and z = height. 0, as at first, is none. */
MFS_API mfs_status mfs_solver_set_slit(mfs_solver *solver, double height);

/* For the particles that are set after this, and after the box or wall: those that overlap, touch
 * or are closer than `gap` shrink about their centres, just enough to leave it. 0, as at first,
 * refuses them. The second call writes each particle's size over the one that was given. */
MFS_API mfs_status mfs_solver_set_shrink_to_gap(mfs_solver *solver, double gap);
MFS_API void mfs_solver_shrinkage(const mfs_solver *solver, double *ratios);

/* Ellipsoids with these centres (3 numbers each), semi-axes along the body's x, y and z (3 each)
 * and quaternions (4 each, or NULL for none). A sphere has equal semi-axes. Fails if any two
 * touch, and then leaves the solver with the particles that it had. */
MFS_API mfs_status mfs_solver_set_particles(mfs_solver *solver, int64_t count,
                                            const double *centres, const double *axes,
                                            const double *orientations);

/* The same for any shapes. `shapes` names one for each particle, and decides what `axes` are:
 *
 *     "ellipsoid", "sphere"   semi-axes
 *     "superellipsoid"        semi-axes, with |x/a|^e + |y/b|^e + |z/c|^e = 1 for e = exponents[i]
 *     "torus"                 ring radius, tube radius, and an unused number; its axis is z
 *     "cuboid"                half-sides
 *     "cylinder", "capsule"   the radius twice, and the half-length along z, to the end or the tip
 *     one defined below       a scale factor, three times over
 *
 * `shapes` may be NULL for ellipsoids, and `exponents` if there is no superellipsoid. */
MFS_API mfs_status mfs_solver_set_shaped_particles(mfs_solver *solver, int64_t count,
                                                   const double *centres, const double *axes,
                                                   const double *orientations,
                                                   const char *const *shapes,
                                                   const double *exponents);

/* Defines a shape whose radius in each direction is a sum of orthonormal real spherical harmonics,
 * up to a degree of at most 32. That of degree l and order m has coefficients[l^2 + l + m]. It
 * goes with cos(m phi) for m >= 0 and sin(-m phi) for m < 0, with no Condon-Shortley sign. */
MFS_API mfs_status mfs_solver_define_harmonic_shape(mfs_solver *solver, const char *name,
                                                    int degree, const double *coefficients);

/* Defines a smooth shape by points of its surface and the outward normals there, 3 numbers each.
 * The whole surface must be in sight of the origin, which is the particle's centre. */
MFS_API mfs_status mfs_solver_define_surface_shape(mfs_solver *solver, const char *name,
                                                   int64_t count, const double *points,
                                                   const double *normals);

/* Defines a shape by triangles, each of three corners of 3 numbers. They may have the flaws that
 * docs/bodies.md lists; what was mended is left in the solver's message. The origin is the
 * particle's centre, and need not be inside. */
#define MFS_MAX_TRIANGLES 500000
MFS_API mfs_status mfs_solver_define_mesh_shape(mfs_solver *solver, const char *name, int64_t count,
                                                const double *corners);

/* The same as a union of beads, which may overlap. They are as in mfs_solver_set_shaped_particles,
 * and must be spheres, ellipsoids, superellipsoids or capsules. */
#define MFS_MAX_BEADS 100000
MFS_API mfs_status mfs_solver_define_union_shape(mfs_solver *solver, const char *name,
                                                 int64_t count, const double *centres,
                                                 const double *axes, const double *orientations,
                                                 const char *const *shapes,
                                                 const double *exponents);

/* Moves the same particles, and keeps the set-up of their shapes. NULL keeps what was there. */
MFS_API mfs_status mfs_solver_move_particles(mfs_solver *solver, const double *centres,
                                             const double *orientations);

/* For drawing: a grid of `side` by `side` points, 3 numbers each, that covers one particle with its
 * edges joined. */
MFS_API mfs_status mfs_solver_outline(mfs_solver *solver, int64_t particle, int side,
                                      double *points);

/* The same as triangles, of 9 numbers each, for any shape. Writes no more than `room` of them, and
 * returns how many there are; or 0 on failure. */
MFS_API int64_t mfs_solver_triangles(mfs_solver *solver, int64_t particle, int64_t room,
                                     double *corners);

typedef enum {
    MFS_MOBILITY = 0,   /* force and torque -> velocity and angular velocity; 6 numbers each */
    MFS_RESISTANCE = 1, /* the inverse */
    MFS_ELASTANCE = 2,  /* charge -> potential; 1 number each */
    MFS_CAPACITANCE = 3 /* the inverse */
} mfs_problem;

/* The background flow u = velocity + gradient x, for Stokes problems. The gradient is by rows, and
 * must have no trace. NULL is zero. */
MFS_API mfs_status mfs_solver_set_linear_flow(mfs_solver *solver, const double velocity[3],
                                              const double gradient[9]);

/* In a slit, adds the flow -gradient z (height - z) / (2 viscosity) along x and y. NULL is zero. */
MFS_API mfs_status mfs_solver_set_pressure_gradient(mfs_solver *solver, const double gradient[2]);

/* The background potential -field . x, for Laplace problems. NULL is zero. */
MFS_API mfs_status mfs_solver_set_applied_field(mfs_solver *solver, const double field[3]);

/* Callbacks run on the caller's thread. `values` is zero on entry; returning nonzero cancels.
 *
 * A background must solve the equation in all space, and adds to the linear one. It writes the
 * velocity and the pressure (4 numbers a point), or the potential (1). The pressure matters only to
 * the pressures and tractions that you ask for. */
typedef int mfs_background(void *context, mfs_problem problem, int64_t count, const double *points,
                           double *values);
MFS_API mfs_status mfs_solver_set_background(mfs_solver *solver, mfs_background *background,
                                             void *context);

/* Boundary data is added to the rigid motion (3 numbers a point) or the constant potential (1) on a
 * particle's surface. With the particles held at zero, this is the general Dirichlet problem. A
 * velocity must carry no net flux through the particle. */
typedef int mfs_boundary_data(void *context, mfs_problem problem, int64_t particle, int64_t count,
                              const double *points, const double *normals, double *values);
MFS_API mfs_status mfs_solver_set_boundary_data(mfs_solver *solver, mfs_boundary_data *data,
                                                void *context);

/* These three belong to the particles, and are cleared when new ones are set. NULL clears them too.
 *
 * B1 and B2 of each particle: the slip (B1 + B2 cos(theta)) sin(theta) away from the body's +z. */
MFS_API mfs_status mfs_solver_set_squirmers(mfs_solver *solver, const double *modes);

/* For a mixed problem: whether each particle is held. One that is held is given its motion or
 * potential, and answers with its load; any other, the reverse. */
MFS_API mfs_status mfs_solver_set_held(mfs_solver *solver, const unsigned char *held);

/* In Stokes flow: whether each particle, held or not, is given its force and its angular velocity.
 * It answers with its velocity and its torque. */
MFS_API mfs_status mfs_solver_set_spinning(mfs_solver *solver, const unsigned char *spinning);

/* Whether solves also find stresslets or dipoles to the tolerance; at first they do not. */
MFS_API mfs_status mfs_solver_want_moments(mfs_solver *solver, int wanted);

/* MFS_OK means that the estimated error is within the tolerance. `answer` may be `given`. */
MFS_API mfs_status mfs_solver_solve(mfs_solver *solver, mfs_problem problem, const double *given,
                                    double *answer);

/* The whole symmetric matrix of a problem, of side 6 or 1 times the count, with all columns solved
 * together. Nothing drives or holds the particles. The tolerance is against the largest entry. */
#define MFS_MAX_MATRIX 6000 /* side */
MFS_API mfs_status mfs_solver_matrix(mfs_solver *solver, mfs_problem problem, double *matrix);

/* Products of that matrix, of any size, with `count` vectors. They are all on one discretisation,
 * which is kept until the particles, the problem or the tolerance change, so they are linear to
 * about a thousandth of the tolerance. The status is that of its check, on random loads. `answer`
 * may be `given`. */
MFS_API mfs_status mfs_solver_apply(mfs_solver *solver, mfs_problem problem, int64_t count,
                                    const double *given, double *answer);

/* For a Brownian integrator of your own, named as in libMobility: M times loads, a random motion of
 * covariance M, and one whose mean is div M. All three are on one discretisation, as above, with 6
 * numbers a particle. The same seed gives the same noise, so pass a new one each time. */
MFS_API mfs_status mfs_solver_mdot(mfs_solver *solver, const double *loads, double *motions);
MFS_API mfs_status mfs_solver_sqrt_mdot_w(mfs_solver *solver, uint64_t seed, double *motions);
MFS_API mfs_status mfs_solver_div_m(mfs_solver *solver, uint64_t seed, double *motions);

/* The matrix, written as rows of comma-separated numbers. */
MFS_API mfs_status mfs_solver_write_matrix(mfs_solver *solver, mfs_problem problem,
                                           const char *path);

/* Properties of the suspension in the box; see docs/domains.md. Fields may be added at the end. */
typedef struct {
    double value, error;
} mfs_estimated;

typedef struct {
    size_t size; /* set this to sizeof(mfs_transport_report) before the call */
    mfs_estimated volume_fraction, viscosity, sedimentation, self_diffusion, permeability,
        conductivity;
} mfs_transport_report;

MFS_API mfs_status mfs_solver_transport(mfs_solver *solver, mfs_transport_report *transport);

/* Has that find only these members, named with commas between, and leave NaN in the others. NULL
 * asks for all again. */
MFS_API mfs_status mfs_solver_set_transport_only(mfs_solver *solver, const char *keys);

/* The mean over several frames, with their scatter in its errors; and that mean as JSON. */
MFS_API void mfs_average_transport(const mfs_transport_report *frames, int64_t count,
                                   mfs_transport_report *mean);
MFS_API mfs_status mfs_solver_write_transport(mfs_solver *solver,
                                              const mfs_transport_report *frames, int64_t count,
                                              const char *path);

/* One rigid body by itself; see docs/bodies.md. Matrices are by rows. What does not apply is NaN.
 */
typedef struct {
    size_t size; /* set this to sizeof(mfs_properties) before the call */
    mfs_estimated volume, capacitance_radius, polarizability, hydrodynamic_radius,
        rotational_radius, intrinsic_viscosity, intrinsic_viscosity_high_frequency,
        centre_of_diffusion[3], polarizability_tensor[9], mobility[36], resistance[36];
    mfs_estimated diffusion, rotational_diffusion, relaxation_times[5];
    mfs_estimated mass, intrinsic_viscosity_by_mass, sedimentation_coefficient;
} mfs_properties;

/* For a shape, as in mfs_solver_set_shaped_particles. The tolerance bounds the relative error of
 * each scalar. The solver's particles and domain play no part. */
MFS_API mfs_status mfs_solver_properties(mfs_solver *solver, const char *shape,
                                         const double axes[3], double exponent,
                                         mfs_properties *properties);

/* These add the last two lines of the struct. They take K, Pa s and m; and Da, cm^3/g and g/cm^3.
 */
MFS_API void mfs_add_diffusion(mfs_properties *properties, double temperature, double viscosity,
                               double length_unit);
MFS_API void mfs_add_mass(mfs_properties *properties, double mass, double specific_volume,
                          double fluid_density, double viscosity, double length_unit);

/* As JSON. */
MFS_API mfs_status mfs_solver_write_properties(mfs_solver *solver, const mfs_properties *properties,
                                               const char *path);

/* The next three ask about the last solve. Changing the solver discards that.
 *
 * Batchelor's stresslets (xx, xy, xz, yy, yz, zz), or dipoles about the centres (3 each). */
MFS_API mfs_status mfs_solver_moments(mfs_solver *solver, double *moments);

/* The velocity and the pressure, or the electric field and the potential: 4 numbers a point, with
 * the background. The vector and the scalar each meet the field tolerance against their own largest
 * value, for which the solution may be refined. A point inside a particle gets its motion or
 * potential, a pressure of 0, and the particle's index in `inside`; one beyond a wall, zeros and
 * the count of particles; any other, -1. `inside` may be NULL. */
MFS_API mfs_status mfs_solver_fields(mfs_solver *solver, int64_t count, const double *points,
                                     double *values, int64_t *inside);

/* Values on a grid over each particle, of `rings` circles with 2 * rings points each. For each
 * point, 11 numbers: its place (3), outward normal (3) and share of the area (1); the fluid's
 * traction on the particle (3), or the charge density and two zeros; and the size of the error in
 * the boundary condition (1). */
#define MFS_SURFACE_WIDTH 11
MFS_API mfs_status mfs_solver_surfaces(mfs_solver *solver, int rings, double *values);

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
    double field_error_estimate;             /* of the last fields or surfaces */
    int ranks;                               /* 1, but see mfsolve_mpi.h */
    double bytes_per_product;                /* the most that one rank sent */
    int64_t resolved_pairs, corrected_pairs; /* close ones, each counted once */
    int degree;                              /* the largest of any modes, or 0 */
    const char *far_field;                   /* "tree", "mesh" or "direct" */
} mfs_report;

MFS_API void mfs_solver_report(const mfs_solver *solver, mfs_report *report);

/* The same as JSON. `total_seconds` is the caller's own time, with its reading and writing. */
MFS_API mfs_status mfs_solver_write_report(mfs_solver *solver, const char *path,
                                           double total_seconds);

/* ---- Time stepping -------------------------------------------------------------------------- */

/* Moves a solver's particles in Stokes flow, from where they are and from time 0. It borrows the
 * solver, with its tolerance, flow, squirmers, held particles and progress callback, and leaves its
 * messages there. NULL if the solver has no particles, or memory is short. */
typedef struct mfs_simulation mfs_simulation;
MFS_API mfs_simulation *mfs_simulation_create(mfs_solver *solver);
MFS_API void mfs_simulation_destroy(mfs_simulation *simulation);

/* The constant force and torque of each particle, or a held one's motion. NULL is zero. */
MFS_API mfs_status mfs_simulation_set_loads(mfs_simulation *simulation, const double *given);

/* Adds each particle's buoyant weight, from its density less the fluid's. NULL is none. */
MFS_API mfs_status mfs_simulation_set_gravity(mfs_simulation *simulation, const double gravity[3],
                                              const double *excess_densities);

/* Called before each solve, with `given` set to those loads, for the caller to change. Returning
 * nonzero cancels. */
typedef int mfs_forces(void *context, double time, const double *centres,
                       const double *orientations, double *given);
MFS_API mfs_status mfs_simulation_set_forces(mfs_simulation *simulation, mfs_forces *forces,
                                             void *context);

/* More loads, 3 numbers a particle, in its own axes. NULL is none. */
MFS_API mfs_status mfs_simulation_set_own_force(mfs_simulation *simulation, const double *forces);
MFS_API mfs_status mfs_simulation_set_own_torque(mfs_simulation *simulation, const double *torques);

/* Each adds a force along the common normal, as a function of the gap between two particles, or
 * between one and the wall. The text is that of the program's option, such as
 * "morse:depth=5,range=0.05,gap=0.02,types=A-B"; see docs/forces.md. Types are any names, one for
 * each particle, and come first. */
MFS_API mfs_status mfs_simulation_set_types(mfs_simulation *simulation, const char *const *types);
MFS_API mfs_status mfs_simulation_add_pair(mfs_simulation *simulation, const char *law);
MFS_API mfs_status mfs_simulation_add_wall_force(mfs_simulation *simulation, const char *law);

/* Springs between centres, of energy stiffness (r - length)^2 / 2, with 2 particles each, from 0.
 * An angle has 3, and the energy stiffness (1 - cos(theta)) for the turn at the middle one. */
MFS_API mfs_status mfs_simulation_set_bonds(mfs_simulation *simulation, int64_t count,
                                            const int64_t *particles, const double *stiffnesses,
                                            const double *lengths);
MFS_API mfs_status mfs_simulation_set_angles(mfs_simulation *simulation, int64_t count,
                                             const int64_t *particles, const double *stiffnesses);

/* Coulomb's coefficient at every contact, the wall's included; 0 at first. */
MFS_API mfs_status mfs_simulation_set_friction(mfs_simulation *simulation, double friction);

/* Whether the stress, or the contacts' forces, are found; at first they are not. mfs_table_simulate
 * also writes them as CSV to `path`, unless that is NULL. */
MFS_API mfs_status mfs_simulation_set_stress(mfs_simulation *simulation, int wanted,
                                             const char *path);
MFS_API mfs_status mfs_simulation_set_contacts(mfs_simulation *simulation, int wanted,
                                               const char *path);

/* Contact forces keep every pair this far apart. 0, as at first, is a hundredth of the least radius
 * if all are spheres and else a tenth of the largest size, but no more than the first least gap. */
MFS_API mfs_status mfs_simulation_set_min_gap(mfs_simulation *simulation, double gap);

/* Steps of at most this, with no control of their error. 0, as at first, adapts them. */
MFS_API mfs_status mfs_simulation_set_fixed_step(mfs_simulation *simulation, double step);

/* Thermal motion, at this energy; 0, as at first, is none. Steps are then fixed, by default at the
 * report's advised_step. The same seed, which is 1 at first, gives the same noise. */
MFS_API mfs_status mfs_simulation_set_kT(mfs_simulation *simulation, double energy);
MFS_API mfs_status mfs_simulation_set_seed(mfs_simulation *simulation, uint64_t seed);
#define MFS_LONG_STEP 10.0 /* a step this many times the advised one deserves a warning */

/* Fails at once if the flow will have stretched the box too far by this time. */
MFS_API mfs_status mfs_simulation_foresee(mfs_simulation *simulation, double time);

/* Goes on to this time, and leaves the solver solved there, for moments and fields. After a failure
 * the state is that of the last whole step. */
MFS_API mfs_status mfs_simulation_advance(mfs_simulation *simulation, double time);

/* 3, 4 and 6 numbers a particle; any may be NULL. The motions are those after the last advance. */
MFS_API void mfs_simulation_state(const mfs_simulation *simulation, double *centres,
                                  double *orientations, double *motions);

typedef struct {
    size_t size; /* set this to sizeof(mfs_simulation_report) before the call */
    double time, min_gap;
    double least_gap;      /* at the end of any step, among near pairs */
    double error_estimate; /* the largest of any checked solve */
    int64_t steps, rejected_steps, solves;
    int64_t contacts; /* that push now */
    double solve_seconds;
    double advised_step; /* with thermal motion, at the last state; else 0 */
    /* In a sheared box, with the stress wanted: over the fluid's, as a mean of the advances after
     * the time `transient`, with its standard error. Either is NaN until it is known. */
    mfs_estimated viscosity;
    double transient;
} mfs_simulation_report;

MFS_API void mfs_simulation_facts(const mfs_simulation *simulation, mfs_simulation_report *report);

/* Doubts about the run so far, one to a line. Show them to the user. */
MFS_API const char *mfs_simulation_warnings(const mfs_simulation *simulation);

/* ---- Particle tables ------------------------------------------------------------------------ */

/* Named columns with a particle in each row; see docs/tables.md. Files are written under another
 * name and then renamed, so a failure leaves what was there. The path "-" is standard input or
 * output. Nothing depends on the locale. */
typedef struct mfs_table mfs_table;

#define MFS_MAX_LINE 1048576 /* bytes */
#define MFS_MAX_COLUMNS 1000
#define MFS_MAX_UNPACKED 1073741824 /* bytes, of a gzip file */

MFS_API mfs_table *mfs_table_create(void);
MFS_API void mfs_table_destroy(mfs_table *table);

/* Why the last call failed, with the file and line. */
MFS_API const char *mfs_table_message(const mfs_table *table);

/* Doubts since the table was read, one to a line. Show them to the user. */
MFS_API const char *mfs_table_warnings(const mfs_table *table);

/* For the reads that follow. `renames` is "old=new,old=new" for columns as the file names them, or
 * NULL. `frame` counts from 1 in a file of several; 0, as at first, takes the last. */
MFS_API mfs_status mfs_table_configure(mfs_table *table, const char *renames, int64_t frame);

/* For the reads that follow: "x,y,z,radius" names the columns of a headerless file; or NULL. */
MFS_API mfs_status mfs_table_set_columns(mfs_table *table, const char *names);

/* For the reads that follow: the radius of every atom of a molecule, and of every blob of a .vertex
 * file. 0, as at first, is MFS_ATOM_RADIUS, and the file's own. */
#define MFS_ATOM_RADIUS 2.9 /* angstroms, with the bound water */
MFS_API mfs_status mfs_table_set_atom_radius(mfs_table *table, double radius);
MFS_API mfs_status mfs_table_set_bead_radius(mfs_table *table, double radius);

/* Of a molecule that was read: its mass in Da, and what was kept and left out. Else 0, and empty.
 */
MFS_API double mfs_table_mass(const mfs_table *table);
MFS_API const char *mfs_table_summary(const mfs_table *table);

/* The periodic box that the file declared, or that the table was solved in, and that is written to
 * .xyz; as mfs_solver_box. Reading warns that a box is not used, unless one is `expected`. */
MFS_API int mfs_table_box(const mfs_table *table, double cell[9]);
MFS_API void mfs_table_set_box(mfs_table *table, const double cell[9]);
MFS_API void mfs_table_expect_box(mfs_table *table, int expected);

/* The corner of that box, which only pictures need. It is zero at first, and for NULL. */
MFS_API void mfs_table_origin(const mfs_table *table, double origin[3]);
MFS_API void mfs_table_set_origin(mfs_table *table, const double origin[3]);

/* After a frame was asked for and read: replaces the table with the next, or with no rows past the
 * last. The file is parsed only once. The second call gives a frame's time, or NaN. */
MFS_API mfs_status mfs_table_next_frame(mfs_table *table);
MFS_API double mfs_table_time(const mfs_table *table);

/* The frames that were met in the last read: all of the file's, unless one was asked for. */
MFS_API int64_t mfs_table_frames(const mfs_table *table);

/* Replaces the table. `format` is "csv", "xyz", "clones", "lammps-data", "lammps-dump", "npy" or
 * "xyzd"; or for one body "stl", "obj", "ply", "off", "pdb", "cif", "pqr", "bod" or "vertex". A
 * mesh has a row for each corner of each triangle. NULL has the contents and the extension decide.
 * Any may be packed by gzip. */
MFS_API mfs_status mfs_table_read(mfs_table *table, const char *path, const char *format);

/* The same from memory. `source` is the name for messages. */
MFS_API mfs_status mfs_table_parse(mfs_table *table, const char *source, const void *bytes,
                                   size_t size, const char *format);

/* Sets the loads from a second file: a table, or bare rows of the numbers that the problem is
 * given. Rows match by the column `id` if both have one, and else by their order. */
MFS_API mfs_status mfs_table_read_loads(mfs_table *table, const char *path, mfs_problem problem);

/* The extension picks the format; with none it is CSV. */
MFS_API mfs_status mfs_table_write(mfs_table *table, const char *path);
MFS_API int mfs_table_can_write(const char *path);

MFS_API int64_t mfs_table_rows(const mfs_table *table);

/* NULL past the last column. */
MFS_API const char *mfs_table_column_name(const mfs_table *table, int index);

/* A column as numbers, with row i at values[i * stride]. An empty cell is NaN. Setting adds the
 * column or replaces it, and the first column of an empty table decides the number of rows. */
MFS_API mfs_status mfs_table_get(mfs_table *table, const char *name, double *values,
                                 int64_t stride);
MFS_API mfs_status mfs_table_set(mfs_table *table, const char *name, int64_t rows,
                                 const double *values, int64_t stride);

/* The same for UTF-8 text. A cell is NULL if the column is absent or holds numbers. */
MFS_API const char *mfs_table_text(const mfs_table *table, const char *name, int64_t row);
MFS_API mfs_status mfs_table_set_text(mfs_table *table, const char *name, int64_t rows,
                                      const char *const *cells, int64_t stride);

/* For the particles that are set after this: rows with the same value in this column are one rigid
 * body, and an empty or negative value is none. The solver then has a particle for each body, in
 * the order of their first rows, and the calls below carry loads and answers between the two; see
 * docs/bodies.md. NULL is none. */
MFS_API mfs_status mfs_table_set_bodies(mfs_table *table, const char *column);

/* Gives the solver the table's particles, with the columns `held`, `b1` and `b2`. Those that the
 * solver shrinks get their new sizes in the table, and a warning. */
MFS_API mfs_status mfs_table_set_particles(mfs_table *table, mfs_solver *solver);

/* With those particles set: solves for the table's loads, and sets the answer's columns. */
MFS_API mfs_status mfs_table_solve(mfs_table *table, mfs_solver *solver, mfs_problem problem);

/* Gives a simulation of the table's particles its loads, with own_fx to own_tz, and unless
 * `gravity` is NULL its weights from the column `density`. Call it after what else drives them is
 * set. */
MFS_API mfs_status mfs_table_set_loads(mfs_table *table, mfs_simulation *simulation,
                                       const double gravity[3], double fluid_density);

/* Gives it bonds, from a file with the columns i, j, stiffness and length; or angles, with i, j, k
 * and stiffness. They name particles by the table's `id`, or else by row from 1. */
MFS_API mfs_status mfs_table_read_bonds(mfs_table *table, mfs_simulation *simulation,
                                        const char *path);
MFS_API mfs_status mfs_table_read_angles(mfs_table *table, mfs_simulation *simulation,
                                         const char *path);
/* Gives it the types in the column `type`, if there is one. */
MFS_API mfs_status mfs_table_set_types(mfs_table *table, mfs_simulation *simulation);

/* Runs a new simulation to `time`, and writes its start and `frames` evenly spaced states to an
 * .xyz, .csv or .pvd trajectory. The table is left in the last state. With `resume`, an .xyz
 * trajectory of the same run is continued from its last whole frame. */
MFS_API mfs_status mfs_table_simulate(mfs_table *table, mfs_simulation *simulation, double time,
                                      int64_t frames, const char *path, int resume);

/* Sets the columns of such a frame from the simulation as it is now. */
MFS_API mfs_status mfs_table_take_state(mfs_table *table, mfs_simulation *simulation);

/* Each replaces the table with rows of the last advance, as docs/forces.md has them: the one of the
 * particles' mean stress, and one for each contact that pushes. They must have been wanted. */
MFS_API mfs_status mfs_table_stress(mfs_table *table, const mfs_simulation *simulation);
MFS_API mfs_status mfs_table_contacts(mfs_table *table, const mfs_simulation *simulation);

/* Defines a shape from a table with the columns l,m,coefficient or x,y,z,nx,ny,nz; from a mesh; or
 * as the union of its particles. */
MFS_API mfs_status mfs_table_define_shape(mfs_table *table, mfs_solver *solver, const char *name);

/* mfs_solver_properties for that shape, or for the one particle of a table with one row. */
MFS_API mfs_status mfs_table_properties(mfs_table *table, mfs_solver *solver,
                                        mfs_properties *properties);

/* Replaces the table with the x,y,z of a grid from `low` to `high` inclusive; x runs fastest. */
MFS_API mfs_status mfs_table_set_grid(mfs_table *table, const double low[3], const double high[3],
                                      const int64_t counts[3]);

/* Adds the fields of the solver's last solve at the table's x,y,z. */
MFS_API mfs_status mfs_table_fields(mfs_table *table, mfs_solver *solver);

/* Replaces the table with mfs_solver_surfaces. */
MFS_API mfs_status mfs_table_surfaces(mfs_table *table, mfs_solver *solver, int rings);

typedef enum {
    MFS_LOADS_NORMAL = 0,  /* each component is standard normal */
    MFS_LOADS_UNIFORM = 1, /* each is uniform on (0, 1) */
    MFS_LOADS_GRAVITY = 2  /* -1 along z; for Laplace, 1 */
} mfs_loads;

/* Sets the columns that the problem is given. */
MFS_API mfs_status mfs_table_draw_loads(mfs_table *table, mfs_problem problem, mfs_loads loads,
                                        uint64_t seed);

/* ---- Clusters ------------------------------------------------------------------------------ */

typedef enum { MFS_GAP_BETWEEN_SURFACES = 0, MFS_GAP_BETWEEN_BOUNDING_SPHERES = 1 } mfs_gap_between;

/* Grows a cluster of equal ellipsoids in random orientations. Each goes at the least distance
 * along a random ray from the origin at which it is `gap` from all before it. Writes 3 and 4
 * numbers a particle. The gap must be from 1e-9 to 1e9 times the largest semi-axis. */
MFS_API mfs_status mfs_grow_cluster(int64_t count, const double axes[3], double gap,
                                    mfs_gap_between between, uint64_t seed, double *centres,
                                    double *orientations);

/* The same for an "ellipsoid", which NULL is too, a "capsule", a "cylinder" or a "cuboid". */
MFS_API mfs_status mfs_grow_shapes(int64_t count, const char *shape, const double axes[3],
                                   double gap, mfs_gap_between between, uint64_t seed,
                                   double *centres, double *orientations);

/* An equilibrium packing of ellipsoids that fills this fraction of a periodic box, by Monte Carlo
 * moves. Each has `axes` times a factor that is uniform within 1 - spread to 1 + spread. `cell`
 * gives the box's proportions, and is scaled to its size. Writes 3, 4 and 1 numbers a particle.
 * MFS_INACCURATE if the particles jam first, and then nothing is written. */
#define MFS_MAX_FRACTION 0.6
#define MFS_MAX_SPREAD 0.9
MFS_API mfs_status mfs_pack_box(int64_t count, const double axes[3], double fraction, double spread,
                                uint64_t seed, double cell[9], double *centres,
                                double *orientations, double *factors);

/* The same two for particles of several sizes, the largest at most MFS_MAX_MIXTURE times the least.
 * The first is of spheres. The second takes those shapes, keeps a gap, and takes each particle's
 * factor before the spread. */
#define MFS_MAX_MIXTURE 20.0
MFS_API mfs_status mfs_grow_mixture(int64_t count, const double *radii, double gap, uint64_t seed,
                                    double *centres, double *orientations);
MFS_API mfs_status mfs_pack_mixture(int64_t count, const char *shape, const double axes[3],
                                    double fraction, double spread, double gap, uint64_t seed,
                                    double cell[9], double *centres, double *orientations,
                                    double *factors);

/* The same in a cell with two periods, which is as in mfs_solver_set_box. With a `height`, they
 * fill this fraction of a slit, and keep the gap from its walls. With 0 they are a layer, each at
 * the gap over the floor, and spheres of their volumes would cover this fraction of it. */
#define MFS_MAX_COVERAGE 0.75
MFS_API mfs_status mfs_pack_layer(int64_t count, const char *shape, const double axes[3],
                                  double fraction, double spread, double gap, double height,
                                  uint64_t seed, double cell[9], double *centres,
                                  double *orientations, double *factors);

#ifdef __cplusplus
}
#endif
#endif
