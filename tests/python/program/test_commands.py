"""The command line's contract: options, exit statuses, and files that are whole or absent."""

import json
import re
import resource

import numpy as np
import pytest
from running import DATA, MOTION, ROOT, error, numbers, rows, run

SPHERE = "x,y,z,radius,fz,charge\n0,0,0,2,1,1\n"
COMMANDS = ["mobility", "resistance", "elastance", "capacitance", "generate", "simulate"]


def test_media_and_conventions():
    moved = run("mobility", "-", "--viscosity", 3, "--tol", 1e-8, text=SPHERE).stdout
    assert numbers(moved, "vz").item() == pytest.approx(1 / (36 * np.pi), rel=1e-8)
    charged = run("elastance", "-", "--permittivity", 5, "--tol", 1e-8, text=SPHERE).stdout
    assert numbers(charged, "potential").item() == pytest.approx(1 / (40 * np.pi), rel=1e-8)


def test_shear_and_stresslets():
    out = run("mobility", "-", "--shear", 2, "--stresslets", text="x,y,z,radius\n0,3,0,1\n").stdout
    assert error(numbers(out, MOTION), [[6, 0, 0, 0, 0, -1]]) < 1e-4
    assert error(numbers(out, "sxx sxy sxz syy syz szz"), [[0, 20 * np.pi / 3, 0, 0, 0, 0]]) < 1e-4


def test_one_output_is_the_inverses_input():
    cluster = run("generate", "--count", 12, "--axes", "0.4,0.6,1", "--gap", 0.5).stdout
    back = run("resistance", "-", text=run("mobility", "-", text=cluster).stdout).stdout
    loads = "fx fy fz tx ty tz"
    assert error(numbers(back, loads), numbers(cluster, loads)) < 3e-4
    assert (numbers(back, "x y z qw") == numbers(cluster, "x y z qw")).all()


def test_generate_repeats_itself():
    call = ["generate", "--count", 50, "--radius", 1, "--gap", 0.1, "--seed"]
    assert run(*call, 4).stdout == run(*call, 4, "--threads", 2).stdout != run(*call, 5).stdout


def test_report_and_quiet(tmp_path):
    done = run("elastance", DATA / "spheres_elastance.csv", "--report", tmp_path / "r", "--quiet")
    report = json.loads((tmp_path / "r").read_text())
    assert done.stderr == ""
    assert report["particles"] == 10 and report["converged"] and report["error_estimate"] < 1e-4
    assert set(report["seconds"]) == {"setup", "solve", "total"}
    assert {"iterations", "simd", "threads", "version", "parameters"} < set(report)


def test_a_missed_tolerance_is_status_3_with_the_answer():
    table = "x,y,z,radius,potential\n0,0,0,1,1\n2.0000001,0,0,1,-1\n"
    done = run("capacitance", "-", text=table, status=3)
    assert "lines 2 and 3" in done.stderr and len(numbers(done.stdout, "charge")) == 2


def test_matrix():
    out = run("capacitance", "-", "--matrix", text="x,y,z,radius\n0,0,0,1\n3,0,0,1\n").stdout
    matrix = np.loadtxt(out.splitlines(), delimiter=",") / (4 * np.pi)
    assert error(matrix[0] @ [[1, 1], [1, -1]], [0.75720437505, 1.5353705088]) < 1e-4


def test_held_rows_get_their_loads():
    table = "x,y,z,radius,held,fz,vz\n0,0,0,1,yes,,2\n1e7,0,0,1,no,1,\n"
    out = run("mobility", "-", text=table).stdout
    assert error(numbers(out, "fz vz"), [[12 * np.pi, 2], [1, 1 / (6 * np.pi)]]) < 1e-4


def test_a_shape_from_a_file(tmp_path):
    (tmp_path / "ball.csv").write_text(f"l,m,coefficient\n0,0,{2 * np.sqrt(4 * np.pi)}\n")
    table = "x,y,z,shape,potential\n0,0,0,ball,1\n"
    out = run("capacitance", "-", "--define-shape", f"ball={tmp_path}/ball.csv", text=table).stdout
    assert numbers(out, "charge").item() == pytest.approx(8 * np.pi, rel=1e-4)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_the_docs_have_every_option(command):
    text = run(command, "--help").stdout
    assert f"Example:\n  mfsolve {command}" in text
    docs = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert [name for name in re.findall(r"^  (--\S+)", text, re.M) if name not in docs] == []


@pytest.mark.parametrize(
    "call",
    [
        "",
        "fly",
        "mobility",
        "mobility - --tol",
        "mobility - --tol x",
        "mobility - --tol 0",
        "mobility - --tol 1e-20",
        "mobility - --viscosity -1",
        "mobility - --wings",
        "elastance - --shear 1",
        "mobility - -o out.png",
        "generate --count 5",
        "generate --count 5 --radius 1 --gap 0",
        "simulate -",
    ],
)
def test_bad_usage_is_status_2(call):
    assert "--help" in run(*call.split(), text=SPHERE, status=2).stderr


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("", "empty"),
        ("x,y,z,radius,fz\n", "no rows"),
        ("x,y,radius,fz\n0,0,1,1\n", "column z is missing"),
        ("x,y,z,radius\n0,0,0,1\n", "fx, fy, fz"),
        ("x,y,z,radius,fz\n0,0,0,1,1\n5,0,0\n", "line 3: the row has 3 cells"),
        ("x,y,z,radius,fz\n0,0,0,1,nan\n", "line 2: 'nan' in column fz"),
        ("x,y,z,radius,fz\n0,0,0,1,1e999\n", "line 2"),
        ("x,y,z,radius,fz\n0,0,0,1,\n", "line 2: the cell in column fz is empty"),
        ("x,y,z,radius,fz\n0,0,0,0,1\n", "line 2: radius must be positive"),
        ("x,y,z,radius,fz\n0,0,0,1,1\n#N/A,0,0,1,1\n", "line 3"),
        (
            "x,y,z,radius,fz\n0,0,0,1,1\n\n9,0,0,1,1\n2,0,0,1,1\n",
            "lines 2 and 5: particles 1 and 3",
        ),
        ("x,y,z,radius,fz,qw,qx,qy,qz\n0,0,0,1,1,0,0,0,0\n", "zero quaternion"),
        ("x,y,z,radius,fz,FZ\n0,0,0,1,1,2\n", "two columns named fz"),
        ("x,y,z,radius,fz,shape\n0,0,0,1,1,cube\n", "'cube'"),
        ("x\ty\tz\tradius\tfz\n0\t0\t0\t1\t1,234\n", "decimal mark or group thousands"),
        ("x,y,z,raduis,fz\n0,0,0,1,1\n", "raduis"),
        ("99999999999\n\nC 0 0 0\n", "line 1"),
        pytest.param("x,y,z,radius,fz\n0,0,0,1," + "1" * 2**21, "limit", id="long line"),
        pytest.param("x,y,z,radius,fz" + ",k" * 1000 + "\n0,0,0,1,1\n", "limit", id="wide table"),
    ],
)
def test_bad_input_is_named_and_leaves_the_old_output(tmp_path, table, words):
    (tmp_path / "out.csv").write_text("old")
    assert words in run("mobility", "-", "-o", tmp_path / "out.csv", text=table, status=1).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_leaves_no_file(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    call = ["generate", "--count", 100, "--radius", 1, "--gap", 1, "-o", tmp_path / "out.csv"]
    assert "cannot be written" in run(*call, status=1, preexec_fn=limit).stderr
    assert list(tmp_path.iterdir()) == []


def test_other_columns_are_kept_as_text():
    table = 'id,x,y,z,radius,fz,note\n007,0,0,0,1,1,"a, ""b""\nc"\n008,5,0,0,1,1,=1+1\n'
    once = run("mobility", "-", text=table).stdout
    assert [(r["id"], r["note"]) for r in rows(once)] == [("007", 'a, "b"\nc'), ("008", "'=1+1")]
    assert run("mobility", "-", text=once).stdout == once
