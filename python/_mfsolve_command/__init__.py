"""The `mfsolve` command. It stands outside the package so that it need not wait for NumPy."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and that would be inherited
    program = Path(__file__).parent.parent / "mfsolve" / "native" / "mfsolve"
    os.execv(program, ["mfsolve", *sys.argv[1:]])
