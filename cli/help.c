/* Every option, and the help that is made from them. */
#include "cli.h"

#include <stdio.h>

const option OPTIONS[] = {
    {"count", GENERATE, "P", "number of particles"},
    {"radius", GENERATE, "R", "spheres of this radius"},
    {"axes", GENERATE, "A,B,C", "ellipsoids with these semi-axes"},
    {"gap", GENERATE, "D", "least distance between particles"},
    {"gap-between", GENERATE, "surfaces|bounding-spheres", "what the gap is measured between"},
    {"seed", GENERATE, "S", "the same seed gives the same file (default 1)"},
    {"loads", GENERATE, "normal|uniform|gravity|none", "random loads, or -1 along z"},
    {"for", GENERATE, "mobility|resistance|elastance|capacitance", "whose columns the loads fill"},

    {"output", EVERY, "FILE", "also -o; the extension picks the format (default: CSV on stdout)"},
    {"tol", SOLVING, "T", "largest error over the largest value (default 1e-4)"},
    {"viscosity", SOLVING, "MU", "of the fluid (default 1)"},
    {"permittivity", PROBLEMS, "EPS", "of the medium (default 1)"},
    {"report", SOLVING, "FILE", "write iterations, error estimate and times as JSON"},
    {"quiet", EVERY, NULL, "warnings and errors only"},

    {"threads", EVERY, "N", "default: all, or OMP_NUM_THREADS"},
    {"memory", SOLVING, "GB", "refuse to use more (default: the machine's)"},
    {"summation", SOLVING, "auto|direct|fast", "direct is the paper's system with exact sums"},
    {"simd", SOLVING, "auto|avx512|avx2|portable", "instruction set of the kernels"},
    {"proxies", PROBLEMS, "N", "expert: proxy points on each particle"},
    {"collocation-ratio", PROBLEMS, "M/N", "expert: collocation points for each of those"},
    {"proxy-offset", PROBLEMS, "D", "expert: depth of the proxy surface, over the largest semi-axis"},
    {"gmres-tol", PROBLEMS, "T", "expert: stop GMRES at this relative residual"},
    {NULL, 0, NULL, NULL},
};

static const struct {
    unsigned command;
    const char *usage, *purpose, *example;
} COMMANDS[] = {
    {MOBILITY, "mobility FILE", "forces and torques (fx..tz) -> velocities (vx..wz)",
     "mobility cluster.csv --tol 1e-5 -o velocities.csv"},
    {RESISTANCE, "resistance FILE", "velocities (vx..wz) -> forces and torques (fx..tz)",
     "resistance velocities.csv --viscosity 1e-3 -o forces.csv"},
    {ELASTANCE, "elastance FILE", "charges -> potentials", "elastance charged.csv -o potentials.csv"},
    {CAPACITANCE, "capacitance FILE", "potentials -> charges",
     "capacitance potentials.csv --permittivity 8.854e-12"},
    {GENERATE, "generate", "grow a random cluster; needs --count, --gap, and --radius or --axes",
     "generate --count 1000 --axes 0.4,0.6,1 --gap 0.3 -o cluster.csv"},
};

static const char TABLE[] =
    "FILE is a table with a header and one particle a row, or - for standard input. Its columns are\n"
    "x,y,z; radius, or semi-axes a,b,c; if turned, qw,qx,qy,qz; and the loads. The result is the same\n"
    "table with the answer's columns.\n";

static const char STATUS[] =
    "Exit status: 0 done; 1 bad input or I/O failure; 2 bad usage; 3 written, but not within --tol.\n";

static void print_options(unsigned command) {
    puts("\nOptions (the first of a choice is the default):");
    for (const option *o = OPTIONS; o->name; o++) {
        if (!(o->commands & command))
            continue;
        const int used = printf("  --%s %s", o->name, o->value ? o->value : "");
        printf("%s%*s%s\n", used > 27 ? "\n" : "", used > 27 ? 28 : 28 - used, "", o->help);
    }
}

void print_help(const arguments *args) {
    const int count = sizeof COMMANDS / sizeof *COMMANDS;
    if (!args->command)
        puts("Stokes flow and electrostatics of many rigid particles, to the accuracy that you ask for.\n");
    for (int c = 0; c < count; c++)
        if (!args->command || args->command == COMMANDS[c].command)
            printf("  mfsolve %-17s %s\n", COMMANDS[c].usage, COMMANDS[c].purpose);
    if (args->command != GENERATE)
        printf("\n%s", TABLE);
    if (args->command)
        print_options(args->command);
    puts(args->command ? "\nExample:" : "\nExamples:");
    for (int c = 0; c < count; c++)
        if (!args->command || args->command == COMMANDS[c].command)
            printf("  mfsolve %s\n", COMMANDS[c].example);
    printf("\n%s%s", args->command ? "" : "'mfsolve COMMAND --help' lists a command's options.\n", STATUS);
}
