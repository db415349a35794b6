"""The command line. Commands are thin, and import what is heavy only when they run."""

import importlib
import io
import os
import pkgutil
import sys


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not hide the trade that it is part of.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            _run()
        finally:
            print(end="", flush=True)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        # Or Python would try again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        sys.exit(1)


def _run() -> None:
    from gateway.cli.app import app, printable

    if sys.argv[1:] == ["--version"]:
        app(prog_name="raes")

    from gateway import Problem
    from protocol.errors import RaesError

    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    try:
        app(prog_name="raes")
    except (Problem, RaesError) as error:
        sys.exit(f"raes: {printable(str(error))}")
