"""Running the program, for the tests."""

import csv
import io
import os
import subprocess
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
BUILD = Path(os.environ.get("MFSOLVE_BUILD", ROOT / "build"))
PROGRAM = BUILD / "mfsolve"
MOTION = "vx vy vz wx wy wz"


def run(*arguments, status=0, text=None, program=(PROGRAM,), **options):
    """`text` goes to standard input. The output is decoded, with its line ends as they are."""
    done = subprocess.run(
        [*program, *map(str, arguments)],
        input=text.encode() if isinstance(text, str) else text or b"",
        capture_output=True,
        timeout=600,
        **options,
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert done.returncode == status, done.stderr
    assert "Sanitizer" not in done.stderr and "runtime error" not in done.stderr
    return done


def rows(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def numbers(text, names):
    return np.array([[float(row[name]) for name in names.split()] for row in rows(text)])


def error(got, want):
    return np.abs(np.subtract(got, want)).max() / np.abs(want).max()
