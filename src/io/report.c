#include "io/output.h"
#include "solve/solver.h"

#include <inttypes.h>

typedef struct {
    const mfs_solver *solver;
    double total_seconds;
} facts;

static mfs_status write_json(void *context, FILE *file) {
    const facts *f = context;
    const mfs_report *r = &f->solver->report;
    fprintf(file, "{\n  \"version\": \"%s\",\n  \"particles\": %" PRId64 ",\n", MFS_VERSION, r->particles);
    fprintf(file, "  \"converged\": %s,\n", r->converged ? "true" : "false");
    fprintf(file, "  \"tolerance\": %.6g,\n", f->solver->settings.tolerance);
    fprintf(file, "  \"error_estimate\": %.3g,\n", fmin(r->error_estimate, 1e300));
    fprintf(file, "  \"iterations\": %d,\n  \"check_iterations\": %d,\n  \"refinements\": %d,\n",
            r->iterations, r->check_iterations, r->refinements);
    fprintf(file, "  \"seconds\": {\"setup\": %.4g, \"solve\": %.4g, \"total\": %.4g},\n",
            r->setup_seconds, r->solve_seconds, fmax(f->total_seconds, r->setup_seconds + r->solve_seconds));
    fprintf(file, "  \"simd\": \"%s\",\n  \"blas\": \"%s\",\n  \"threads\": %d,\n", r->simd, r->blas, r->threads);
    fprintf(file, "  \"estimated_bytes\": %.0f,\n", r->bytes);
    fprintf(file, "  \"parameters\": {\n    \"summation\": \"%s\",\n    \"precision\": \"%s\",\n", r->summation, r->precision);
    fprintf(file, "    \"proxies\": %d,\n    \"collocations\": %d,\n    \"level_points\": %d,\n",
            r->proxies, r->collocations, r->level_points);
    fprintf(file, "    \"expansion_order\": %d,\n    \"unknowns\": %" PRId64 "\n  }\n}\n", r->expansion_order, r->unknowns);
    return MFS_OK;
}

mfs_status mfs_solver_write_report(mfs_solver *solver, const char *path, double total_seconds) {
    mfs_error_clear(&solver->error);
    if (!solver->report.simd)
        return mfs_fail(&solver->error, MFS_BAD_INPUT, "nothing has been solved yet");
    return mfs_write_file(path, write_json, &(facts){solver, total_seconds}, &solver->error);
}
