/* Every option, and the help that is made from them. */
#include "cli.h"

#include <stdio.h>

const option OPTIONS[] = {
    {"count", GENERATE, "P", "number of particles"},
    {"radius", EVERY | PROPERTIES, "R", "all are spheres of this radius"},
    {"axes", EVERY | PROPERTIES, "A,B,C", "all have these semi-axes"},
    {"radii", GENERATE, "R1,R2,...", "a mixture of spheres, with the column type from 1"},
    {"shares", GENERATE, "S1,S2,...", "of the count, for each of those radii (default: equal)"},
    {"orient", GENERATE, NULL, "turn spheres at random too"},
    {"gap", GENERATE, "D", "least distance between particles"},
    {"gap-between", GENERATE, "surfaces|bounding-spheres", "what the gap is measured between"},
    {"fraction", GENERATE, "PHI", "an equilibrium packing that fills this much of a periodic box"},
    {"coverage", GENERATE, "C", "with --wall, a periodic layer that covers this much of it"},
    {"spread", GENERATE, "S", "of a packing: sizes are uniform from 1 - S to 1 + S"},
    {"seed", GENERATE | SIMULATE, "S", "the same seed gives the same file (default 1)"},
    {"loads", GENERATE, "normal|uniform|gravity|none", "random loads, or -1 along z"},
    {"for", GENERATE, "mobility|resistance|elastance|capacitance", "whose columns the loads fill"},

    {"time", SIMULATE, "T", "run to this time"},
    {"frames", SIMULATE, "N", "write the start and N evenly spaced states (default 20)"},
    {"min-gap", SIMULATE, "D", "contact forces keep all pairs this far apart"},
    {"step", SIMULATE, "DT", "fixed steps, in place of adaptive ones"},
    {"kT", SIMULATE, "E", "thermal energy, for Brownian motion (default 0)"},
    {"gravity", SIMULATE, "GX,GY,GZ", "adds weights, from the column density"},
    {"fluid-density", SIMULATE | PROPERTIES, "RHO",
     "for buoyancy (default 0; for a molecule, water's in g/cm^3)"},
    {"pair", SIMULATE, "LAW", "a force between particles, by their gap; may repeat. See below"},
    {"wall-force", SIMULATE, "LAW", "the same from the wall"},
    {"bonds", SIMULATE, "FILE", "springs between centres: i,j,stiffness,length"},
    {"angles", SIMULATE, "FILE", "resistance to bending at j: i,j,k,stiffness"},
    {"own-force", MOBILITY | SIMULATE, "X,Y,Z", "all have this force in their own axes"},
    {"own-torque", MOBILITY | SIMULATE, "X,Y,Z", "all have this torque in their own axes"},
    {"friction", SIMULATE, "MU", "Coulomb's coefficient at contacts (default 0)"},
    {"stress", SIMULATE, "FILE", "write the particles' stress and its parts as CSV, a row a frame"},
    {"contacts", SIMULATE, "FILE", "write the contacts' forces as CSV"},
    {"final", SIMULATE, "FILE", "write the last state as a particle table"},
    {"resume", SIMULATE, NULL, "go on from the last whole frame of the .xyz that -o names"},

    {"output", EVERY | PROPERTIES, "FILE",
     "also -o; the extension picks the format (default: CSV on stdout)"},
    {"tol", READING | PROPERTIES, "T",
     "largest error over the largest value (default 1e-4; for properties 1e-2)"},
    {"viscosity", SOLVING | PROPERTIES, "MU",
     "of the fluid (default 1; for a molecule, water's in Pa s)"},
    {"permittivity", PROBLEMS, "EPS", "of the medium (default 1)"},
    {"report", SOLVING, "FILE", "write iterations, error estimate and times as JSON"},
    {"only", TRANSPORT, "KEY,...", "find only these, such as viscosity,permeability"},
    {"time-limit", PROBLEMS | TRANSPORT, "S", "refine a solve no further than S seconds allow"},
    {"quiet", EVERY | PROPERTIES, NULL, "warnings and errors only"},

    {"box", EVERY, "LX,LY,LZ",
     "periodic; or 9 numbers for three lattice vectors; or 'file' for the input's own. With walls: "
     "LX,LY, or 4 numbers"},
    {"wall", SOLVING | GENERATE, NULL,
     "the plane z = 0, with the particles above it: no slip, or grounded"},
    {"slit", SOLVING | GENERATE, "H", "such walls at z = 0 and z = H"},
    {"shrink-to-gap", READING, "D",
     "particles that overlap or are closer than D shrink to leave it"},

    {"shear", STOKES | SIMULATE, "RATE", "background flow u = (RATE y, 0, 0)"},
    {"flow", STOKES | SIMULATE, "UX,UY,UZ", "uniform background flow"},
    {"flow-gradient", STOKES | SIMULATE, "XX,XY,XZ,YX,YY,YZ,ZX,ZY,ZZ",
     "background flow u = G x, by rows of G"},
    {"pressure-gradient", STOKES | SIMULATE, "GX,GY",
     "in a slit, the flow u = -G z (H - z) / (2 MU)"},
    {"field", LAPLACE, "EX,EY,EZ", "uniform applied electric field"},
    {"stresslets", STOKES | SIMULATE, NULL, "add the columns sxx,sxy,sxz,syy,syz,szz"},
    {"dipoles", LAPLACE, NULL, "add the columns px,py,pz"},
    {"matrix", PROBLEMS, NULL, "write the problem's whole matrix, in place of the table"},
    {"fields", PROBLEMS, "FILE", "write the fields at --points or on --grid here"},
    {"field-tol", PROBLEMS, "T", "for fields and surfaces (default: --tol); looser is much faster"},
    {"points", PROBLEMS, "FILE", "a table of x,y,z"},
    {"grid", PROBLEMS, "X0,X1,NX,Y0,Y1,NY,Z0,Z1,NZ", "bounds and counts along each axis"},
    {"surfaces", PROBLEMS, "FILE", "write traction or charge density, and the residual, here"},
    {"rings", PROBLEMS, "N", "those surfaces have N by 2N points (default 16)"},

    {"format", READING | PROPERTIES,
     "auto|csv|xyz|clones|lammps-data|lammps-dump|npy|xyzd|stl|obj|ply|off|pdb|cif|pqr|bod|vertex",
     "of the input"},
    {"frame", READING | PROPERTIES, "K", "of a file with several, from 1 (default: the last)"},
    {"columns", READING | PROPERTIES, "NAME,...", "the columns of a file that has no header"},
    {"rename", READING | PROPERTIES, "OLD=NEW,...", "read columns under other names"},
    {"shape", EVERY | PROPERTIES, "NAME", "all have this shape"},
    {"define-shape", READING | PROPERTIES, "NAME=FILE",
     "a shape from a mesh, a molecule, beads, l,m,coefficient or x,y,z,nx,ny,nz; may repeat"},
    {"atom-radius", READING | PROPERTIES, "R",
     "of a molecule's atoms, with their water (default 2.9)"},
    {"bead-radius", READING | PROPERTIES, "R", "of the blobs of a .vertex file"},
    {"bodies", READING, "COLUMN", "rows with the same value there are one rigid body"},
    {"temperature", PROPERTIES, "K", "for diffusion in SI units (default for a molecule: 293.15)"},
    {"length-unit", PROPERTIES, "M", "of the file, in metres (default for a molecule: 1e-10)"},
    {"specific-volume", PROPERTIES, "V", "of a molecule, in cm^3/g (default 0.73)"},
    {"force", MOBILITY | SIMULATE, "FX,FY,FZ", "all have this force"},
    {"torque", MOBILITY | SIMULATE, "TX,TY,TZ", "all have this torque"},
    {"velocity", RESISTANCE, "VX,VY,VZ", "all have this velocity"},
    {"set", READING | PROPERTIES, "COLUMN=NUMBER",
     "all have this value, as in charge=1; may repeat"},
    {"loads-file", SOLVING, "FILE", "a table of loads, or bare rows of them"},

    {"threads", EVERY | PROPERTIES, "N", "default: all, or OMP_NUM_THREADS"},
    {"memory", READING | PROPERTIES, "GB", "refuse to use more (default: the machine's)"},
    {"summation", SOLVING, "auto|direct|fast", "direct is the paper's system with exact sums"},
    {"simd", READING, "auto|avx512|avx2|neon|portable", "instruction set of the kernels"},
    {"degree", READING, "D", "give all particles modes of this degree; 1 is fast and rough"},
    {"close-pairs", READING, "auto|resolved|corrected|whole",
     "expert: how the flow in narrow gaps is treated"},
    {"point-family", PROBLEMS, "auto|design|rings",
     "expert: the paper's spherical designs or ring grid"},
    {"proxies", PROBLEMS, "N", "expert: proxy points on each particle"},
    {"collocation-ratio", PROBLEMS, "M/N", "expert: collocation points for each of those"},
    {"proxy-offset", PROBLEMS, "D",
     "expert: depth of the proxy surface, over the largest semi-axis"},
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
    {ELASTANCE, "elastance FILE", "charges -> potentials",
     "elastance charged.csv -o potentials.csv"},
    {CAPACITANCE, "capacitance FILE", "potentials -> charges",
     "capacitance potentials.csv --permittivity 8.854e-12"},
    {GENERATE, "generate",
     "a random cluster (--gap) or packing (--fraction); needs --count, and a size",
     "generate --count 1000 --axes 0.4,0.6,1 --gap 0.3 -o cluster.csv"},
    {SIMULATE, "simulate FILE", "move the particles in Stokes flow; needs --time",
     "simulate cluster.csv --time 10 --frames 100 -o run.xyz --final last.csv"},
    {TRANSPORT, "transport FILE",
     "viscosity, diffusion and more of a suspension, as JSON; needs --box",
     "transport packing.xyz --box file --tol 1e-2"},
    {PROPERTIES, "properties FILE", "one rigid body's radii, viscosity and diffusion, as JSON",
     "properties protein.pdb --tol 1e-3 -o protein.json"},
};

static const char TABLE[] = "FILE is a table with a header and one particle a row, or - for "
                            "standard input. Its columns are\n"
                            "x,y,z; radius, or semi-axes a,b,c; if turned, qw,qx,qy,qz; and the "
                            "loads. The result is the same\n"
                            "table with the answer's columns.\n";

static const char BODY[] =
    "FILE is a mesh (STL, OBJ, PLY, OFF), a molecule (PDB, mmCIF, PQR), beads (.bod, .vertex) or a "
    "table\n"
    "of particles, which are then one body. With no FILE, --shape and --axes give the body.\n";

static const char LAWS[] =
    "\nA LAW gives the force at the gap h; positive repels:\n"
    "  exponential:force=F,range=L     F exp(-h/L)\n"
    "  morse:depth=E,range=L,gap=G     a well of depth E at the gap G\n"
    "  table:file=FILE                 from the columns gap,force\n"
    "Add ,types=A-B for those values of the column type alone, and ,cutoff=H for where it ends.\n";
static const char STATUS[] = "Exit status: 0 done; 1 bad input or I/O failure; 2 bad usage; 3 "
                             "written, but not within --tol.\n";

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
        puts("Stokes flow and electrostatics of many rigid particles, to the accuracy that you ask "
             "for.\n");
    for (int c = 0; c < count; c++)
        if (!args->command || args->command == COMMANDS[c].command)
            printf("  mfsolve %-17s %s\n", COMMANDS[c].usage, COMMANDS[c].purpose);
    if (args->command != GENERATE)
        printf("\n%s", args->command == PROPERTIES ? BODY : TABLE);
    if (args->command)
        print_options(args->command);
    if (args->command == SIMULATE)
        fputs(LAWS, stdout);
    puts(args->command ? "\nExample:" : "\nExamples:");
    for (int c = 0; c < count; c++)
        if (!args->command || args->command == COMMANDS[c].command)
            printf("  mfsolve %s\n", COMMANDS[c].example);
    printf("\n%s%s", args->command ? "" : "'mfsolve COMMAND --help' lists a command's options.\n",
           STATUS);
}
