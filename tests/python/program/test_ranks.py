"""mfsolve-mpi against mfsolve. These run once `make mpi` has built it."""

import json
import os

import numpy as np
import pytest
from running import BUILD, DATA, MOTION, error, numbers, run

pytestmark = pytest.mark.skipif(not (BUILD / "mfsolve-mpi").exists(), reason="needs make mpi")

ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_btl": "self,vader",
    "ASAN_OPTIONS": "detect_leaks=0",  # Open MPI has its own
}


def shared(ranks, *arguments, **options):
    program = ("mpiexec", "-n", str(ranks), BUILD / "mfsolve-mpi")
    return run(*arguments, program=program, env=ENVIRONMENT, **options)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_standard_input_is_solved_and_written_once_in_order(ranks):
    done = shared(ranks, "mobility", "-", text=(DATA / "ellipsoids_mobility.csv").read_text())
    want = numbers((DATA / "ellipsoids_mobility.expected.csv").read_text(), MOTION)
    assert error(numbers(done.stdout, MOTION), want) < 1e-4
    assert done.stderr.count("mobility of 20 particles") == 1


@pytest.mark.parametrize(("ranks", "cores"), [(1, 1), (1, 2), (2, 2), (3, 2)])
def test_ranks_share_the_cores_that_they_may_run_on(tmp_path, ranks, cores):
    mask = sorted(os.sched_getaffinity(0))[:cores]
    run(
        *("mobility", DATA / "three.csv", "--tol", 1e-2, "--report", tmp_path / "report.json"),
        program=(
            "mpiexec",
            "-n",
            str(ranks),
            "taskset",
            "-c",
            ",".join(map(str, mask)),
            BUILD / "mfsolve-mpi",
        ),
        env={name: value for name, value in ENVIRONMENT.items() if name != "OMP_NUM_THREADS"},
    )
    threads = json.loads((tmp_path / "report.json").read_text())["threads"]
    assert 1 <= threads <= max(1, len(mask) // ranks)


def test_a_trajectory_is_written_and_resumed(tmp_path):
    call = ["simulate", DATA / "three.csv", "--tol", 1e-3, "--time"]
    shared(2, *call, 1, "--frames", 1, "-o", tmp_path / "t.xyz")
    got = shared(3, *call, 2, "--frames", 2, "-o", tmp_path / "t.xyz", "--resume", "--final", "-")
    want = run(*call, 2, "--frames", 2, "-o", tmp_path / "alone.xyz", "--final", "-")
    assert error(numbers(got.stdout, "x y z qw"), numbers(want.stdout, "x y z qw")) < 1e-3
    assert (tmp_path / "t.xyz").read_text().count("Time=") == 3


@pytest.mark.parametrize(
    ("call", "status", "words"),
    [
        (["absent.csv"], 1, "cannot be opened"),
        ([DATA / "three.csv", "--radius", 2], 1, "overlap"),
        ([DATA / "three.csv", "-o", "absent/out.csv"], 1, "cannot be written"),
        ([DATA / "three.csv", "--memory", 1e-5], 1, "GB of memory"),
        ([DATA / "three.csv", "--wings"], 2, "no option --wings"),
        ([DATA / "three.csv", "--proxies", 20], 3, "over the tolerance"),
    ],
)
def test_an_error_ends_all_ranks_with_one_message(call, status, words):
    assert shared(3, "mobility", *call, status=status).stderr.count(words) == 1


@pytest.mark.parametrize("domain", ["--box file", "--wall", "--slit 2.5 --box 17,5", ""])
@pytest.mark.parametrize(
    "command",
    [["mobility"], ["simulate", "--kT", 1, "--time", 0.01, "--frames", 1]],
    ids=["solve", "noise"],
)
def test_close_pairs_agree_in_each_domain(tmp_path, domain, command):
    path = tmp_path / "packing.xyz"
    run("generate", "--count", 12, "--radius", 1, "--fraction", 0.25, "-o", path)
    if domain.startswith(("--wall", "--slit")):
        path = tmp_path / "layer.csv"
        path.write_text(
            "x,y,z,radius,fx\n" + "".join(f"{2.05 * k},0,1.02,1,{k}\n" for k in range(8))
        )
    call = [command[0], path, *command[1:], *domain.split(), "--tol", 3e-2]
    got, want = (numbers(done.stdout, "x y z vx vy vz") for done in (shared(2, *call), run(*call)))
    assert error(got[:, 3:], want[:, 3:]) < 1e-2 and np.abs(got - want)[:, :3].max() < 2e-3


@pytest.mark.parametrize("treatment", ["whole", "corrected"])
def test_more_ranks_than_particles_fit_a_group_whole(tmp_path, treatment):
    path = tmp_path / "pair.csv"
    path.write_text("x,y,z,a,b,c,fx,held\n0,0,1.02,1,1,1,1,0\n1.52,0,1,0.5,0.6,0.7,0,0\n")
    call = ["mobility", path, "--wall", "--tol", 3e-2, "--close-pairs", treatment]
    got, want = (numbers(done.stdout, "vx vy vz") for done in (shared(3, *call), run(*call)))
    assert error(got, want) < 1e-3


@pytest.mark.parametrize("treatment", ["resolved", "corrected"])
def test_ranks_share_the_tables_of_many_gaps(tmp_path, treatment):
    path = tmp_path / "packing.xyz"
    run(
        "generate",
        "--count",
        48,
        "--radius",
        1,
        "--fraction",
        0.35,
        "--for",
        "elastance",
        "-o",
        path,
    )
    call = ["elastance", path, "--close-pairs", treatment, "--tol", 1e-3]
    got, want = (numbers(done.stdout, "potential") for done in (shared(3, *call), run(*call)))
    assert error(got, want) < 1e-4


def test_cubes_and_tied_spheres_agree_on_a_periodic_floor():
    table = "x,y,z,shape,a,b,c,fx,body\n0,0,2,cuboid,1,1,1,1,\n4,0,2,,1,1,1,0,7\n5,0,2,,1,1,1,2,7\n"
    call = ["mobility", "-", "--bodies", "body", "--wall", "--box", "9,6", "--tol", 2e-2]
    got, want = shared(2, *call, text=table), run(*call, text=table)
    assert error(numbers(got.stdout, MOTION), numbers(want.stdout, MOTION)) < 1e-2
