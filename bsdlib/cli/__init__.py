"""The `bsdlib` command. Only argparse loads until there is work to do, so that --help is quick."""

import os
import re
import sys
import warnings
from collections.abc import Sequence

from bsdlib.cli.arguments import parser

OPTION = re.compile(r"\b(columns|units|sheet|decimal|encoding|method|model|routing)=(?=(\"?))")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, 1 for an error, 2 for bad usage, or 130 after Ctrl-C."""
    args = parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # ids need not fit the terminal
    try:
        with warnings.catch_warnings(record=True) as caught:
            from bsdlib.cli import commands

            warnings.simplefilter("always", UserWarning)
            failure = getattr(commands, args.command)(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except BrokenPipeError:  # as after `| head`; keep Python from complaining on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except ValueError as error:
        return _fail(str(error))
    except Exception as error:
        return _fail(f"{type(error).__name__}: {error}")
    if failure:
        return _fail(failure)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"bsdlib: warning: {with_flags(message)}", file=sys.stderr)
    return 0


def with_flags(message: str, prefix: str = "") -> str:
    """A message of the library's on one line, with `units="m"` spelled `--units "m"`."""
    message = OPTION.sub(lambda match: f"--{prefix}{match[1]}{' ' if match[2] else ''}", message)
    return "".join(c if c.isprintable() else " " for c in message)


def _fail(message: str, status: int = 1) -> int:
    print(f"bsdlib: error: {with_flags(message)}", file=sys.stderr)
    return status
