"""The `dispatchd` command's entry point."""

import sys

from dispatchd._packages import require_own_packages


def main() -> None:
    try:
        require_own_packages()
    except ImportError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    from scheduler.cli import app

    app.as_process()


if __name__ == "__main__":
    main()
