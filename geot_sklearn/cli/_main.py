"""The entry point, which turns bad input into one message."""

from __future__ import annotations

import importlib
import io
import os
import re
import shlex
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from geot_sklearn.cli._arguments import make_parser
from geot_sklearn.cli._notes import forget_notes, note, say
from geot_sklearn.io._messages import FileWarning, naming_flags
from geot_sklearn.io._settings import Dialect

# How the library's arguments are spelt here, for the messages that name them.
_FLAGS = {
    "crs=": "--crs ",
    "block_size": "--block-size",
    "buffer=": "--buffer ",
    "penalty=": "--penalty ",
    "sample_weight": "--weight",
    "transform=": "--transform ",
    "scope=": "--scope ",
    "criterion=": "--criterion ",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command; return 0, 2 for bad input, or 1 for any other failure."""
    if argv is None:  # the process is ours
        argv = sys.argv[1:]
        for backend in ("PYTORCH", "JAX", "TENSORFLOW", "CUPY"):  # POT would import them all
            os.environ.setdefault(f"POT_BACKEND_DISABLE_{backend}", "1")
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
    forget_notes()
    try:
        with warnings.catch_warnings(), naming_flags():
            _show_warnings_as_notes()
            _run(argv)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, MemoryError) as error:
        say("error", _with_flags(str(error) or "Out of memory."))
        return 2
    except KeyboardInterrupt:
        say("error", "Interrupted.")
        return 130
    except Exception as error:
        say("error", f"Unexpected {type(error).__name__}: {error}")
        return 1
    return 0


def _with_flags(message: str) -> str:
    """Respell the library's arguments, but not a quoted column of that name."""
    names = "|".join(_FLAGS)
    return re.sub(rf"(?<![\w'-])(?:{names})", lambda found: _FLAGS[found[0]], message)


def _show_warnings_as_notes() -> None:
    seen = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        gist = str(message)
        if not isinstance(message, FileWarning):
            gist = re.sub(r"[\d.,]+", "", gist)  # each fold may say the same with other numbers
        if gist not in seen:
            seen.add(gist)
            note(_with_flags(str(message)))

    warnings.showwarning = show
    warnings.simplefilter("always", UserWarning)
    warnings.simplefilter("always", RuntimeWarning)
    for category in (DeprecationWarning, FutureWarning):  # between libraries, not for the user
        warnings.simplefilter("ignore", category)


def _run(argv: Sequence[str]) -> None:
    args = make_parser().parse_args(argv)
    # Only now, and only this command's libraries: they take longer to load than it to run.
    command = importlib.import_module(f"geot_sklearn.cli._{args.command}")
    from geot_sklearn.cli._output import check_outputs, deliver

    if args.command == "demo":
        check_outputs({"--output": args.output}, [])
        command.run(args.output)
        return
    args.command_line = shlex.join(["geot-sklearn", *argv])
    args.dialect = Dialect(
        args.encoding,
        args.delimiter,
        args.decimal,
        args.date_order,
        args.sheet,
        tuple(args.missing),
        tuple(args.coords or ()),
    )
    if args.command == "predict":  # which has outputs of its own
        command.run(args)
        return
    inputs = [getattr(args, name, None) for name in ("file", "locations", "cost", "domain")]
    check_outputs({"--report": args.report, "--flows": args.flows}, inputs)
    deliver(command.run(args), args)
