"""The `fks` command, which the wheel installs. `python -m fks` runs it too."""

import signal
import sys

from fks import _native


def main() -> int:
    # Python's own handler would keep Ctrl-C waiting until the command returns.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(["fks", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
