#include "base/cgroup.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST = 2048 };

/* The first number in a file, over the second if there is one. INFINITY unless it is positive. */
static double read_limit(const char *folder, const char *name) {
    char text[LONGEST + 64];
    snprintf(text, sizeof text, "%s/%s", folder, name);
    FILE *file = fopen(text, "r");
    if (!file)
        return INFINITY;
    char *rest = text;
    const double first = fgets(text, sizeof text, file) ? strtod(text, &rest) : 0;
    fclose(file);
    const double second = first > 0 ? strtod(rest, NULL) : 0;
    return first <= 0 ? INFINITY : second > 0 ? first / second : first;
}

static void climb(const char *root, const char *controller, const char *group,
                  mfs_allowance *least) {
    char folder[LONGEST];
    const int top = snprintf(folder, sizeof folder, "%.500s/sys/fs/cgroup%s", root, controller);
    snprintf(folder + top, sizeof folder - (size_t)top, "%.*s", (int)strcspn(group, "\n"), group);
    for (char *end = strchr(folder, '\0'); end && end >= folder + top; end = strrchr(folder, '/')) {
        *end = '\0';
        least->bytes = fmin(least->bytes, fmin(read_limit(folder, "memory.max"),
                                               read_limit(folder, "memory.limit_in_bytes")));
        const double quota = read_limit(folder, "cpu.cfs_quota_us"),
                     period = read_limit(folder, "cpu.cfs_period_us");
        least->processors =
            fmin(least->processors,
                 fmin(read_limit(folder, "cpu.max"), isfinite(period) ? quota / period : INFINITY));
    }
}

mfs_allowance mfs_cgroup_allowance(const char *root) {
    mfs_allowance least = {INFINITY, INFINITY};
    char line[LONGEST];
    snprintf(line, sizeof line, "%.500s/proc/self/cgroup", root);
    FILE *file = fopen(line, "r");
    while (file && fgets(line, sizeof line, file)) { /* NUMBER:CONTROLLERS:GROUP */
        char *controllers = strchr(line, ':'),
             *group = controllers ? strchr(controllers + 1, ':') : NULL;
        if (!group)
            continue;
        *group++ = '\0';
        if (!controllers[1])
            climb(root, "", group, &least);
        else if (strstr(controllers, "memory"))
            climb(root, "/memory", group, &least);
        else if (strstr(controllers, "cpu,") || strstr(controllers, ",cpu") ||
                 strcmp(controllers, ":cpu") == 0)
            climb(root, "/cpu", group, &least);
    }
    if (file)
        fclose(file);
    return least;
}
