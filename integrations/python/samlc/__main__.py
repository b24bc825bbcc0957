"""The `samlc` command."""

import signal
import sys

from . import _native


def main() -> None:
    # The command has its own answer to Ctrl-C: it prints what is known so far.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command(["samlc", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
