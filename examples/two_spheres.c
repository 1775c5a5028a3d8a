/* Two spheres that fall one behind the other go faster than one alone. This moves them closer, with
 * one set-up, and prints their speed over Stokes's. */
#include <mfsolve.h>

#include <stdio.h>

static mfs_status run(mfs_solver *solver) {
    const double drag = 6 * 3.141592653589793; /* of one, at unit speed */
    const double axes[] = {1, 1, 1, 1, 1, 1};
    const double loads[] = {0, 0, drag, 0, 0, 0, 0, 0, drag, 0, 0, 0}; /* force, then torque */
    const double gaps[] = {10, 1, 0.1, 0.01};
    double centres[] = {0, 0, 0, 0, 0, 100}, motions[12];
    mfs_status status = mfs_solver_set_particles(solver, 2, centres, axes, NULL);
    for (int k = 0; k < 4 && status == MFS_OK; k++) {
        centres[5] = 2 + gaps[k];
        status = mfs_solver_move_particles(solver, centres, NULL);
        if (status == MFS_OK)
            status = mfs_solver_solve(solver, MFS_MOBILITY, loads, motions);
        if (status == MFS_OK)
            printf("gap %5.2f: speed %.4f\n", gaps[k], motions[2]);
    }
    return status;
}

int main(void) {
    mfs_solver *solver = mfs_solver_create();
    const mfs_status status = run(solver);
    if (status != MFS_OK)
        fprintf(stderr, "%s\n", mfs_solver_message(solver));
    mfs_solver_destroy(solver);
    return status != MFS_OK;
}
