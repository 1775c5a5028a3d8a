/* Settings of the whole process, which the library has no right to change. */
#include "cli.h"

#include <stdlib.h>

#ifdef __GLIBC__
#include <malloc.h>
#endif

/* Each product takes and frees the same arrays. Given back to the system, they would be faulted in
 * again. Larger ones get huge pages, whose faults cost less. */
void keep_freed_memory(void) {
#ifdef __GLIBC__
    enum { LARGEST_KEPT = 128 << 20, OLD_LIMIT = 32 << 20, MOST_KEPT = 256 << 20 };
    if (!mallopt(M_MMAP_THRESHOLD, LARGEST_KEPT)) /* before glibc 2.35 */
        mallopt(M_MMAP_THRESHOLD, OLD_LIMIT);
    mallopt(M_TRIM_THRESHOLD, MOST_KEPT);
#endif
}
