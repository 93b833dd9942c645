"""Where compiled kernels are kept between runs."""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from solvers.options import Learner, Method, Options

LEARNING = "learning"


@functools.cache
def folder() -> Path | None:
    """The cache folder for these sources, or None if no safe place is writable.

    numba does not notice when a kernel's callee in another file changes, so the folder's
    name covers every source file of the package.
    """
    digest = hashlib.sha256(f"{sys.version} {version('numba')}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(f"{source} {source.stat().st_mtime}".encode() + source.read_bytes())
    for root in _roots():
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached kernels are executable code: never take them from another user's folder.
            if hasattr(os, "getuid") and root.lstat().st_uid != os.getuid():
                continue
            path = root / f"kernels-{digest.hexdigest()[:16]}"
            path.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
            return path
    return None


def _roots() -> list[Path]:
    homes = [os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME")]
    with contextlib.suppress(RuntimeError):  # a service account may have no home
        homes.append(str(Path.home() / ".cache"))
    roots = [Path(home, "dispatchd") for home in homes if home]
    if hasattr(os, "getuid"):
        with contextlib.suppress(OSError):
            roots.append(Path(tempfile.gettempdir(), f"dispatchd-{os.getuid()}"))
    return roots


def groups_for(options: Options) -> list[str]:
    """The groups of kernels that a solve uses: its method's, refinement's and a learner's."""
    learns = options.method == Method.QTABLE and options.learner != Learner.EXACT
    return [options.method, *[Method.AUTO] * options.refines, *[LEARNING] * learns]


def is_complete(options: Options) -> bool:
    path = folder()
    return path is not None and all(
        (path / f"{name}.done").exists() for name in groups_for(options)
    )


def mark_complete(group: str) -> None:
    if path := folder():
        with contextlib.suppress(OSError):
            (path / f"{group}.done").touch()


def clear() -> None:
    if path := folder():
        shutil.rmtree(path, ignore_errors=True)
