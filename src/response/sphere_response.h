/* A sphere's response on a level, from its exact answer to each harmonic. It needs no fit. */
#ifndef MFS_RESPONSE_SPHERE_RESPONSE_H
#define MFS_RESPONSE_SPHERE_RESPONSE_H

#include "response/response.h"

/* Whether the response is one of these. Its fit is then made only for a drive or for fields. */
bool mfs_is_exact_sphere(const mfs_response *response);

/* Sets the matrices. The level must be ready. */
mfs_status mfs_sphere_response(mfs_response *response, mfs_pool *scratch);

#endif
