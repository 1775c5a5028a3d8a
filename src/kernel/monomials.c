#include "kernel/monomials.h"

static int index_of(int x, int y, int z) {
    return mfs_monomial_count(x + y + z - 1) + (y + z) * (y + z + 1) / 2 + z;
}

void mfs_monomials_build(mfs_monomials *m, mfs_equation equation, int order) {
    const int side = 2 * order + 3, degree = order + (equation == MFS_LAPLACE),
              count = mfs_monomial_count(degree);
    *m = (mfs_monomials){equation,
                         order,
                         degree,
                         count,
                         count * mfs_physics_of(equation).components,
                         .stride = {1, side, side * side}};
    for (int x = 0; x < side; x++)
        for (int y = 0; x + y < side; y++)
            for (int z = 0; x + y + z < side; z++) {
                const int axis = z ? 2 : y ? 1 : 0;
                m->term[index_of(x, y, z)] =
                    (mfs_monomial){{(uint8_t)x, (uint8_t)y, (uint8_t)z},
                                   (uint8_t)axis,
                                   (int16_t)(x + y + z ? index_of(x - (axis == 0), y - (axis == 1),
                                                                  z - (axis == 2))
                                                       : 0),
                                   (int16_t)(x + side * (y + side * z)),
                                   {(int16_t)index_of(x + 1, y, z), (int16_t)index_of(x, y + 1, z),
                                    (int16_t)index_of(x, y, z + 1)}};
            }
}
