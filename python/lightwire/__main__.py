"""The `lightwire` command."""

import signal
import sys

from ._core import run_command


def main() -> int:
    # The command answers Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(["lightwire", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
