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

from solvers.problem.options import Learner, Method, Options

LEARNING, STARTS = "learning", "starts"
_PACKAGE = Path(__file__).parents[1]
_OWNER = "installed-at"  # a file in each cache folder, naming the package that it is for


@functools.cache
def cache_folder() -> Path | None:
    """The cache folder for these sources, or None if no safe place is writable.

    numba does not notice when a kernel's callee in another file changes, so the folder's
    name covers every source file of the package.
    """
    digest = hashlib.sha256(f"{sys.version} {version('numba')}".encode())
    for source in sorted(_PACKAGE.rglob("*.py")):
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
            if not (path / _OWNER).exists():
                (path / _OWNER).write_bytes(bytes(_PACKAGE))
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


def groups_for(*solves: Options) -> list[str]:
    """The groups of kernels that solves use: each method's, refinement's, a learner's, starts'."""
    groups: list[str] = []
    for options in solves:
        groups.append(options.method)
        if options.refines:
            groups.append(Method.AUTO)
        if options.method == Method.QTABLE and options.learner != Learner.EXACT:
            groups.append(LEARNING)
        if options.with_starts:
            groups += [Method.AUTO, STARTS]
    return list(dict.fromkeys(groups))


def is_compiled(*solves: Options) -> bool:
    path = cache_folder()
    return path is not None and all(
        (path / f"{name}.done").exists() for name in groups_for(*solves)
    )


def mark_compiled(group: str) -> None:
    if path := cache_folder():
        with contextlib.suppress(OSError):
            (path / f"{group}.done").touch()


def clear() -> None:
    if path := cache_folder():
        for compiled in path.glob("*/"):
            shutil.rmtree(compiled, ignore_errors=True)
        for mark in path.glob("*.done"):
            mark.unlink(missing_ok=True)


def remove_outdated() -> None:
    """Remove the caches of earlier versions. Another installation keeps its own."""
    if (path := cache_folder()) is None:
        return
    for other in set(path.parent.glob("kernels-*")) - {path}:
        try:
            owner = Path(os.fsdecode((other / _OWNER).read_bytes()))
            is_outdated = owner == _PACKAGE or not owner.is_dir()
        except OSError as error:
            is_outdated = isinstance(error, FileNotFoundError)
        if is_outdated:
            shutil.rmtree(other, ignore_errors=True)
