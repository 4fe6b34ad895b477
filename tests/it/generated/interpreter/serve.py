"""Runs printed programs in one process. Each line of input has a program's path and its arguments, between tabs."""

import contextlib
import runpy
import sys

import scipy.integrate  # noqa: F401

print("ready", flush=True)
for line in sys.stdin:
    sys.argv = line.rstrip("\n").split("\t")
    try:
        with contextlib.redirect_stderr(sys.stdout):
            runpy.run_path(sys.argv[0], run_name="__main__")
        ending = "finished"
    except (RuntimeError, SystemExit) as error:
        ending = f"stopped {error!r}"
    except Exception as error:  # noqa: BLE001 (whatever it is, the test reports it)
        ending = f"crashed {error!r}"
    print(f"\n@{ending}", flush=True)
