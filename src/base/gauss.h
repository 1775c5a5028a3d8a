#ifndef MFS_BASE_GAUSS_H
#define MFS_BASE_GAUSS_H

/* Node i of the n-point Gauss-Legendre rule on [-1, 1], counted from +1 down, and its weight. */
double mfs_gauss_node(int n, int i, double *weight);

#endif
