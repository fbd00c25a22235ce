"""The `railsim` command."""

import atexit
import gc
import io
import os
import sys
import threading
from _thread import interrupt_main
from typing import Annotated

import typer

from reports.commands import audits, exchange, journeys, metro, records, schedules, studies, urban

BAD_INPUT, NO_SOLUTION, INTERRUPTED = 2, 3, 130
_MOST_ERRORS = 1000
_AGAIN_AFTER_S = 0.02

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    audits.audit,
    audits.sensitivity,
    audits.simulate,
    journeys.runtime,
    journeys.headway,
    schedules.timetable,
    schedules.insert,
    schedules.reschedule,
    schedules.invest,
    audits.compare,
    urban.coordinate,
    metro.metro,
    studies.check,
    studies.init,
    studies.examples,
    exchange.export,
    records.calibrate,
    records.validate,
):
    app.command()(command)
app.add_typer(exchange.importers, name="import")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"railsim {version('railsim')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Railway capacity by formula, optimisation and simulation. Start with: railsim audit bogota-belencito"""


def _interrupt_again(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python drops an error that is raised in a finaliser. While numba compiles, that is where Ctrl-C often lands."""
    if unraisable.exc_type is KeyboardInterrupt:
        threading.Timer(_AGAIN_AFTER_S, interrupt_main).start()
    else:
        sys.__unraisablehook__(unraisable)


def main(arguments: list[str] | None = None) -> None:
    # Large studies make millions of small objects and few cycles. The default would search them over and over.
    gc.set_threshold(50_000, 20, 20)
    atexit.register(gc.freeze)  # or Python spends a second on its way out, looking for garbage
    # The matrices here are small. numpy and scipy would each start a thread for every core, which spins as they load.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    earlier_hook, sys.unraisablehook = sys.unraisablehook, _interrupt_again
    try:
        app(arguments, prog_name="railsim")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        from networks import NoSolutionError, RailsimError

        if not isinstance(error, RailsimError | OSError):
            raise
        lines = str(error).splitlines()
        lines[_MOST_ERRORS:] = [f"and {len(lines) - _MOST_ERRORS:,} more."] * (len(lines) > _MOST_ERRORS)
        print("\n".join(lines), file=sys.stderr)
        sys.exit(NO_SOLUTION if isinstance(error, NoSolutionError) else BAD_INPUT)
    finally:
        sys.unraisablehook = earlier_hook
