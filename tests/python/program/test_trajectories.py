"""Trajectories hold whole frames however a run ends, and go on from the last."""

import random
import resource
import signal
import subprocess
import time

import ase.io
import numpy as np
import pytest
from running import DATA, PROGRAM, error, numbers, run

TABLE = "x,y,z,radius,fz\n0,0,0,1,-20\n3,0,1,1,-20\n-4,1,0,1.2,-20\n"
FRAMES = 30


def call(folder):
    (folder / "in.csv").write_text(TABLE)
    return ["simulate", folder / "in.csv", "--time", 8, "--frames", FRAMES, "-o", folder / "t.xyz"]


def positions(path):
    return np.array([atoms.positions for atoms in ase.io.read(path, ":")])


def stop(folder, after_bytes, number):
    """Sends a signal once the trajectory is that long, and returns the exit status."""
    with subprocess.Popen([PROGRAM, *map(str, call(folder)), "--resume", "--quiet"]) as child:
        path = folder / "t.xyz"
        while child.poll() is None and (not path.exists() or path.stat().st_size < after_bytes):
            time.sleep(0.0005)
        child.send_signal(number)
    return child.returncode


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    run(*call(folder), "--final", folder / "last.csv")
    return folder / "t.xyz"


def test_frames_open_in_ase_with_times_and_velocities(unbroken):
    frames = ase.io.read(unbroken, ":")
    assert [f.info["Time"] for f in frames] == pytest.approx(np.linspace(0, 8, FRAMES + 1))
    last = (unbroken.parent / "last.csv").read_text()
    assert (numbers(last, "x y z") == frames[-1].positions).all()
    solved = numbers(run("mobility", "-", text=last).stdout, "vx vy vz")
    assert error(frames[-1].arrays["velo"], solved) < 1e-4


def test_a_run_that_is_killed_again_and_again_ends_the_same(unbroken, tmp_path):
    moments = sorted(random.Random(1).sample(range(unbroken.stat().st_size), 6))
    for after_bytes in moments:
        stop(tmp_path, after_bytes, signal.SIGKILL)
        assert len(positions(tmp_path / "t.xyz")) >= 1
    run(*call(tmp_path), "--resume")
    assert np.abs(positions(tmp_path / "t.xyz") - positions(unbroken)).max() < 1e-4


def test_ctrl_c_stops_cleanly(unbroken, tmp_path):
    assert stop(tmp_path, 1, signal.SIGINT) == 130
    got = positions(tmp_path / "t.xyz")
    assert (got == positions(unbroken)[: len(got)]).all()


def test_a_full_disk_keeps_the_finished_frames(unbroken, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    assert "cannot be written" in run(*call(tmp_path), status=1, preexec_fn=limit).stderr
    assert 2 < len(positions(tmp_path / "t.xyz")) < FRAMES
    run(*call(tmp_path), "--resume")
    assert np.abs(positions(tmp_path / "t.xyz") - positions(unbroken)).max() < 1e-4


def test_another_run_or_a_later_format_is_not_resumed(unbroken, tmp_path):
    (tmp_path / "t.xyz").write_text(unbroken.read_text())
    assert "cannot be resumed" in run(*call(tmp_path), "--resume", "--shear", 1, status=1).stderr
    (tmp_path / "t.xyz").write_text(unbroken.read_text().replace("state=1", "state=2"))
    assert "format version 2" in run(*call(tmp_path), "--resume", status=1).stderr


def test_a_stored_state_of_version_1_is_resumed(tmp_path):
    """The file is the first half of a sphere's fall at unit speed, as version 0.1 wrote it."""
    (tmp_path / "t.xyz").write_text((DATA / "version1.xyz").read_text())
    table = f"x,y,z,radius,fz\n0,0,0,1,{-6 * np.pi}\n"
    run(
        "simulate",
        "-",
        "--time",
        4,
        "--frames",
        4,
        "-o",
        tmp_path / "t.xyz",
        "--resume",
        text=table,
    )
    assert (tmp_path / "t.xyz").read_text().startswith((DATA / "version1.xyz").read_text())
    assert error(positions(tmp_path / "t.xyz")[:, 0, 2], -np.arange(5)) < 1e-4


STORED = {
    "box": ["--box", "6,6,6", "--shear", 0.2],
    "wall": ["--wall"],
    "noise": ["--kT", 0.5, "--seed", 7, "--step", 0.05],
}


@pytest.mark.parametrize("kind", STORED)
def test_each_stored_kind_of_version_1_is_resumed(kind, tmp_path):
    """The files are the first halves of these runs, as commit f41e927 wrote them."""
    stored = (DATA / f"version1.{kind}.xyz").read_text()
    table = "x,y,z,radius,fx,fz\n1,1,1.5,1,10,-5\n3.5,2,2,1,0,5\n"
    (tmp_path / "resumed.xyz").write_text(stored)
    for name in ("resumed.xyz", "whole.xyz"):
        options = ["--time", 2, "--frames", 4, "--tol", 1e-2, "--resume", *STORED[kind]]
        run("simulate", "-", "-o", tmp_path / name, *options, text=table)
    resumed, whole = positions(tmp_path / "resumed.xyz"), positions(tmp_path / "whole.xyz")
    assert (tmp_path / "resumed.xyz").read_text().startswith(stored) and len(resumed) == 5
    if kind == "noise":  # each release may turn the same numbers into another sample
        assert 0.02 < np.abs(resumed[-1] - resumed[2]).max() < 2
    else:
        assert error(resumed - resumed[0], whole - whole[0]) < 1e-2


def test_gravity_by_density_into_a_csv():
    table = "x,y,z,radius,density\n0,0,0,3,2.5\n"
    options = ["--gravity", "0,0,-1", "--fluid-density", 1, "--time", 2, "--frames", 2]
    out = run("simulate", "-", *options, text=table).stdout
    assert error(numbers(out, "time z"), [[0, 0], [1, -3], [2, -6]]) < 1e-4
