"""The `headrace` command."""

import atexit
import errno
import gc
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

import headrace
from headrace.cli import commands
from headrace.cli.options import with_flags
from headrace.errors import HeadraceError, InputError

_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _module in pkgutil.iter_modules(commands.__path__):
    _command = import_module(f"{commands.__name__}.{_module.name}").command
    app.command(_module.name.replace("_", "-"))(with_flags(_command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"headrace {headrace.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Long-horizon profitability studies of hydropower, wind, PV and storage. Try: headrace run portfolio"""


def main(arguments: list[str] | None = None) -> None:
    # The matrices here are small, and BLAS threads would only compete with the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:
        # Imports make a million objects that never die. Searching them for garbage is a fifth of a short run.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    for output in (sys.stdout, sys.stderr):
        if hasattr(output, "reconfigure"):
            output.reconfigure(errors="backslashreplace")
    try:
        # On Windows, Click would expand a glob even in quotes.
        app(arguments, prog_name="headrace", windows_expand_args=False)
    except HeadraceError as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        sys.exit(error.exit_code)
    except OSError as error:
        print(f"error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}", file=sys.stderr)
        sys.exit(InputError.exit_code if error.errno == errno.ENAMETOOLONG else HeadraceError.exit_code)
    except MemoryError:
        sys.exit("error: out of memory; try fewer paths or months")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
