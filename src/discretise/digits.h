/* What the rules for levels and those for sums share: how a tolerance becomes digits. */
#ifndef MFS_DISCRETISE_DIGITS_H
#define MFS_DISCRETISE_DIGITS_H

#include "problem/settings.h"

#include <math.h>

/* Digits here are to base e. Each step of refinement asks for this many more. */
static const double STEP_DIGITS = 2.5;

/* The same for a stride of the modes, whose own error falls only about fourfold in it. */
static const double MODAL_STEP_DIGITS = 1.3;

/* Held particles in a dense packing answer an error in the flow with loads that are up to 40 times
 * as large, as in a cubic array that touches. Their sums get this many more digits.
 */
static const double STIFF_DIGITS = 3;

/* From this tolerance up, the modes of a sphere answer alike in every orientation, and rounding
 * does not show in those of any shape. Corrected pairs are then cheap. */
static const double LOOSE_TOLERANCE = 4e-4;

static inline double digits(const mfs_settings *settings) {
    return -log(settings->tolerance);
}

/* The error of a product on the rough route. */
static inline double rough_error(const mfs_settings *settings) {
    return fmax(settings->tolerance, fmin(0.01, 100 * settings->tolerance));
}

#endif
