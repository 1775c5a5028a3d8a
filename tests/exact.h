/* Classical series for two spheres of radii a and b, with a viscosity and permittivity of 1. */
#ifndef MFS_TESTS_EXACT_H
#define MFS_TESTS_EXACT_H

/* Their charges at these potentials, by Kelvin's images. */
void exact_charges(double a, double b, double gap, const double potential[2], double charge[2]);

/* The forces that move them at these speeds along the line of centres, from the stream function in
 * bispherical coordinates (Stimson and Jeffery, 1926). */
void exact_forces(double a, double b, double gap, const double speed[2], double force[2]);

#endif
