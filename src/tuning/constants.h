/* Every constant that was fitted to measurements.
 *
 * Each names the suite of bench/refit.py that bears on it. It is a value at or near the one that
 * makes such runs cheapest, with the others held, among those that leave no answer wrong or
 * missing. `refit.py NAME` scans for that again. Constants elsewhere are limits, or shares of an
 * error, or proportions of a construction.
 *
 * Digits are to base e. A rate says that an error falls like exp(-rate * degree), where n points
 * resolve about degree sqrt(n). A decay is the digits by which the finest pattern of some points
 * has fallen at a surface. */
#ifndef MFS_TUNING_CONSTANTS_H
#define MFS_TUNING_CONSTANTS_H

#ifdef MFS_TUNING /* refit.py's build, which takes them from the environment */
#include <stdlib.h>
#define FITTED(name, value, suite)                                                                 \
    static double name = value;                                                                    \
    __attribute__((constructor)) static void read_##name(void) {                                   \
        const char *text = getenv("MFS_" #name);                                                   \
        name = text ? strtod(text, NULL) : name;                                                   \
    }
#else
#define FITTED(name, value, suite) static const double name = value;
#endif

/* ---- The points of one shape ---- */

/* A shape of aspect ratio 4 or more takes this share more of each count and each inward decay. */
FITTED(UNEVENNESS, 0.3, clusters)
/* A level's check points for each of its own. */
FITTED(CHECK_RATIO, 3.1, clusters)
/* Its decay at the surface; and with modes, which a neighbour may touch. */
FITTED(INWARD_DECAY, 2.2, clusters)
FITTED(MODAL_INWARD_DECAY, 5.2, packings)
/* Its decay at the check surface, and what each digit of the tolerance adds to that. */
FITTED(OUTWARD_DECAY, 2.3, clusters)
FITTED(OUTWARD_GROWTH, 0.3, clusters)
/* A fit's proxy points for each point of its level, and collocation points for each of those. */
FITTED(PROXY_RATIO, 1.1, clusters)
FITTED(COLLOCATION_RATIO, 2.3, clusters)
/* Past so many points, the first of those ratios falls by this power of their number, and the last
 * by half of it. */
FITTED(THRIFTY_POINTS, 192, crowds)
FITTED(ROWS_THRIFT, 0.2, crowds)
/* The best decay of n proxy points, over the tenth root of n. */
FITTED(PROXY_DECAY, 4.15, clusters)
/* The degree of a sphere's exact response, over the root of its level's points. */
FITTED(SPHERE_DEGREE, 1, links)

/* ---- Levels ---- */

/* The digits that a step of refinement asks for. */
FITTED(STEP_DIGITS, 2.5, clusters)
/* Those beyond the tolerance's; and what Stokes flow loses against Laplace, and loads against
 * motions. */
FITTED(EXTRA_DIGITS, 0.55, clusters)
FITTED(LOST_DIGITS, 1.1, clusters)
/* A gap magnifies an error. Each e-fold by which its rate is below WIDE_RATE takes so many digits
 * in Stokes flow. */
FITTED(LUBRICATION_DIGITS, 2.5, clusters)
FITTED(WIDE_RATE, 1.5, clusters)
/* The rate of a sphere's own strengths: alone; linked, where they are sharp at each contact; and
 * with modes. */
FITTED(OWN_RATE, 0.7, clusters)
FITTED(LINKED_OWN_RATE, 0.2, links)
FITTED(MODAL_OWN_RATE, 0.45, packings)
/* Among many, that of a linked one over the rate of its gap. */
FITTED(CROWDED_OWN_RATE, 1.5, crowds)
/* The rate of the far field, for each e-fold of the near ratio. */
FITTED(FAR_RATE, 1.2, clusters)
/* The share of the best rate that grids of points attain. */
FITTED(ATTAINED_RATE, 0.89, clusters)
/* The scale of free particles' motions grows as this power of their number. */
FITTED(COLLECTIVE_POWER, 0.15, headline)

/* ---- Modes ---- */

/* The tolerance at which degree 1 will do for a first solve. */
FITTED(FIRST_DEGREE_TOLERANCE, 0.1, packings)
/* Down to this thickness, polynomial flows make better modes than those of most energy. */
FITTED(COMPACT_THICKNESS, 0.28, packings)
/* The points that hold each scalar mode, and the share more that keep a sphere's from aliasing. */
FITTED(POINTS_PER_MODE, 2.2, packings)
FITTED(ALIASING_POINTS, 1.18, packings)
/* A thin shape's modes gather at its rim, so it takes a share more points of this over the degree.
 * A flat one's points must be as close as they are deep, which takes the second figure times its
 * excess flatness over its thickness. */
FITTED(RIM_POINTS, 5, packings)
FITTED(FACE_POINTS, 26, packings)
/* A pair is corrected while its rate times the degree is below this times the degree's logarithm.
 */
FITTED(CORRECTED_REACH, 1.9, steps)

/* ---- Sums and iterations ---- */

/* The ratio at which near sums and translations cost the same. */
FITTED(NEAR_RATIO, 0.42, headline)
/* A particle's field seems to come from a ball of this share of its radius. */
FITTED(CORE, 0.7, headline)
/* The share of a sum's error that one translation may make. */
FITTED(TRANSLATION_SHARE, 0.1, headline)
/* Large targets are few, so they are allowed less: by their members to this power. */
FITTED(THRIFT, 0.2, headline)
/* At low orders, nodes may meet at up to this ratio, if their members are all apart. */
FITTED(EARLY_RATIO, 0.65, headline)
/* The closest far pairs converge like powers of this share of the near ratio. */
FITTED(RATIO_ATTAINED, 0.84, headline)
/* The digits by which a check's sums are finer, and a pair fit that takes a step. */
FITTED(SUM_STEP_DIGITS, 1.4, headline)
/* The share of the error that one rough product may add. */
FITTED(RELAXATION, 0.3, headline)
/* A residual is sharper than the solution, so a lower level misses so many times more of it. */
FITTED(RESIDUAL_SHARPNESS, 3, crowds)
/* From this error on, a product of unloaded particles has only its near pairs. */
FITTED(NEAR_ONLY_ERROR, 0.09, headline)
/* The digits that held particles lose in narrow gaps, whose loads magnify an error in the flow. */
FITTED(STIFF_DIGITS, 3, held)
/* The least error of a product in single precision. */
FITTED(SINGLE_FLOOR, 6e-7, clusters)
/* An iteration first removes the rough parts of its residual, which move no output. So it must gain
 * this factor before its outputs tell its error. */
FITTED(LEAST_GAIN, 20, held)
/* Close held particles resist this many times more than the preconditioner's model has it. */
FITTED(CROWDING, 2, held)

/* ---- The mesh ---- */

/* The error of a sum for which moments of order 2 will do, and the digits that each further order
 * gains. */
FITTED(MESH_ERROR, 0.035, steps)
FITTED(MESH_DIGITS, 1.35, steps)
/* Held particles show so many times more of that error. */
FITTED(HELD_MESH_ERROR, 2, held)
/* At order 2, the digits by which the pairs' Gaussian falls within their cutoff; and the share of
 * the same reach that the waves need. */
FITTED(MESH_DECAY, 9, steps)
FITTED(WAVE_SHARE, 0.8, steps)
/* The most that the split may be, times the largest size. The errors of high moments grow with it.
 */
FITTED(SHARPEST_SPLIT, 0.62, steps)
/* The pairs of a particle that cost as much as the waves do; and as much as the tree would. */
FITTED(MESH_NEIGHBOURS, 36, steps)
FITTED(TREE_NEIGHBOURS, 600, steps)

/* ---- Links ---- */

/* Below this rate, two spheres cost less as a link. For equal ones, that is a gap of 0.16 radii. */
FITTED(LINK_RATE, 0.4, links)
/* For each digit: the density of a pair's rings; a spindle's rings, and the waves that it holds. */
FITTED(RING_DENSITY, 0.13, links)
FITTED(SPINDLE_RINGS, 0.95, links)
FITTED(SPINDLE_WAVES, 0.75, links)
/* A linked sphere is sharp out to its surface. Its translations take so many more digits. */
FITTED(LINKED_DIGITS, 2.2, links)

/* The distance within which a focus makes the points denser; its core over the rate of what it is
 * for; and the power of the density by which an equation's weight falls. */
FITTED(FOCUS_REACH, 0.4, links)
FITTED(FOCUS_CORE, 0.7, links)
FITTED(FOCUS_WEIGHT, 1, links)
/* A sphere with foci has crowded links, which take so many digits more. */
FITTED(CROWDED_DIGITS, 3, links)

/* ---- The fit of a corrected pair; l is the length over which the flow in its gap varies ---- */

/* The energy of an error on the surface: in the open, in shear, in a squeeze, and in a potential.
 */
FITTED(OPEN_ENERGY, 0.15, pairs)
FITTED(SHEAR_ENERGY, 0.38, pairs)
FITTED(SQUEEZE_ENERGY, 3.8, pairs)
FITTED(FIELD_ENERGY, 0.28, pairs)
/* Adding back a share e of the energy leaves an error of LEFT_BY_FIT e + FIT_NOISE sqrt(e). */
FITTED(LEFT_BY_FIT, 0.16, pairs)
FITTED(FIT_NOISE, 0.025, pairs)
/* The share of the error that a first fit aims to leave. The motions of free particles show less of
 * an error in a resistance, so a pair of those may leave more. */
FITTED(FIT_SHARE, 0.25, pairs)
FITTED(FREE_FIT_SHARE, 1.25, pairs)
/* Among many particles, the one-body fit of the modes that it uses takes so many digits more. */
FITTED(PACKED_DIGITS, 2.8, packings)
/* The digits that each source in a length l gains. */
FITTED(SOURCE_GAIN, 3, pairs)
/* The error of a fit falls as this power of a wide gap. */
FITTED(WIDE_FIT_POWER, 0.6, pairs)
/* Sources go where l is below this times their density times what the modes resolve. */
FITTED(SOURCE_REACH, 0.58, pairs)
/* How much more steeply they sink to either side of the gap's valley. */
FITTED(STEEPNESS, 1.8, pairs)
/* The collocation points' spacing over theirs. */
FITTED(COLLOCATION_SHARE, 0.68, pairs)

/* ---- The fit of a whole group ---- */

/* The degree of a span over the density of the sources. */
FITTED(WHOLE_DEGREE, 3.4, wholes)
/* And that of its polynomials. */
FITTED(WHOLE_POLYNOMIALS, 2.1, wholes)
/* Over the radius by area: the longest length that gets sources, and the height of those that make
 * the span. */
FITTED(WHOLE_REACH, 0.58, wholes)
FITTED(WHOLE_HEIGHT, 0.7, wholes)
/* Between flat faces, it places sources as if they had this curvature, over the same radius. */
FITTED(WHOLE_FLATTEST, 1.5, wholes)
/* The span's one-body fit: its digits over the density, its least proxy points for each scalar
 * field, and its collocation points for each of those. */
FITTED(WHOLE_OWN_DIGITS, 6, wholes)
FITTED(WHOLE_PROXIES, 3, wholes)
FITTED(WHOLE_COLLOCATIONS, 2.8, wholes)
/* That fit is so much density ahead, since the group's points are too few to see its grain. */
FITTED(WHOLE_OWN_LEAD, 0.8, wholes)
/* The group's collocation points for each scalar field; and more by the second over the thickness.
 */
FITTED(WHOLE_SURFACE, 3.5, wholes)
FITTED(WHOLE_SLENDER, 0.2, wholes)
/* The digits that each unit of density gains, and those that a potential has more. */
FITTED(WHOLE_GAIN, 3.6, wholes)
FITTED(WHOLE_LAPLACE_DIGITS, 3, wholes)
/* The sources on one side of a gap, for a unit density and each e-fold of lengths. */
FITTED(WHOLE_SOURCES, 5, wholes)

/* ---- The estimate ---- */

/* The most that a finer level leaves of the error. */
FITTED(LEFT_BY_A_STEP, 0.6, clusters)
/* The same for the outputs of a crowd, whose largest error is one of many; and the factor by which
 * its first solve may then be looser. */
FITTED(LEFT_IN_A_CROWD, 0.4, crowds)
FITTED(CROWD_SLACK, 3.5, crowds)
/* Past so many particles, that factor falls. */
FITTED(LARGE_CROWD, 1e5, crowds)
/* The least that a stride of the modes leaves. */
FITTED(LEFT_BY_A_STRIDE, 0.16, groups)
/* With modes, the finer solution's error over its difference from the coarser. */
FITTED(MODAL_ERROR, 0.65, groups)

/* The same two of a rung of whole fits. */
FITTED(LEFT_BY_A_RUNG, 0.2, wholes)
FITTED(WHOLE_ERROR, 1, wholes)
/* The factors of the two parts that its residual leaves; see group/fit.h. */
FITTED(WHOLE_DOUBT, 0.9, wholes)
FITTED(WHOLE_NOISE, 0.02, wholes)
/* Of their sum, so many times the share that two steps have shown counts, and at least the second.
 */
FITTED(WHOLE_SHOWN, 3, wholes)
FITTED(WHOLE_LEAST_DOUBT, 0.3, wholes)

/* The share of a particle's roughness that a small neighbour feels. Most of it is at other
 * contacts. */
FITTED(ROUGHNESS_FELT, 0.1, groups)

/* And the share that a gap between held surfaces turns into a load. */
FITTED(ROUGHNESS_SQUEEZED, 0.6, groups)

/* ---- Predicted seconds ---- */

/* To set up a shape with mirrors and 10,000 unknowns, and to iterate on a pair of such. */
FITTED(SET_UP_SECONDS, 25, groups)
FITTED(PAIR_SECONDS, 1, groups)
/* For a link at 10 digits, for a particle with modes of degree 10, and for the fit of a pair to
 * 1e-3. */
FITTED(LINK_SECONDS, 0.1, groups)
FITTED(MODES_SECONDS, 0.003, groups)
FITTED(FIT_SECONDS, 0.05, groups)
/* For 1e11 of a whole fit's rows times its squared columns; and the columns that cost as much as
 * all else that an entry takes. */
FITTED(WHOLE_SECONDS, 1.4, wholes)
FITTED(WHOLE_OVERHEAD, 1500, wholes)
/* Gaps that take long to resolve often take so many times longer than was foreseen. */
FITTED(RESOLVED_RISK, 3, groups)
/* A whole fit takes over from a solve with so many times the tolerance. */
FITTED(FAR_OUT, 6, groups)

#endif
