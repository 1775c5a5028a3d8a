/* One variant of the kernels. The build compiles this file for each instruction set and
 * precision. */
#include "kernel/couplings.h"
#include "kernel/expansions.h"
#include "kernel/green.h"
#include "kernel/pairs.h"
#include "kernel/reflections.h"
#include "kernel/translations.h"

#if MFS_REAL_BYTES == 4
#include "kernel/moments.h"
#include "kernel/screened.h"
#include "kernel/stencils.h"

static const mfs_mesh_kernels MESH = {moments, taylor, source, moment_pairs, spread, gather};
#else
#include "kernel/forest.h"
#include "kernel/images.h"
#endif

#define HAS_TILES (MFS_REAL_BYTES == 8 && MFS_VECTOR_BYTES == 32)
#if HAS_TILES
#include "kernel/tiles.h"
#endif

const mfs_kernels VARIANT(kernels) = {
    .name = MFS_VARIANT_NAME,
    .precision = PRECISION,
    .real_size = sizeof(real),
    .pairs = pairs,
    .reflections = reflections,
    .green = green,
    .expand = expand,
    .fix_gauge = fix_gauge,
    .translate = translate,
    .evaluate = evaluate,
#if MFS_REAL_BYTES == 4
    .defects = defects,
    .mesh = &MESH,
#else
    .green_of_images = green_of_images,
    .springs = springs,
    .forest = solve_forest,
    .resist = resist,
#endif
#if HAS_TILES
    .multiply = multiply_small,
#endif
};
