/* The limits of nested control groups, read from a made-up root. */
#include "base/cgroup.h"
#include "check.h"

TEST(the_least_limit_above_a_group_holds) {
    const mfs_allowance found = mfs_cgroup_allowance(DATA "cgroup");
    assert_near(found.bytes, 3e9, 0);
    assert_near(found.processors, 1.5, 0);
    assert_true(isinf(mfs_cgroup_allowance(DATA "absent").bytes));
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_least_limit_above_a_group_holds)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
