"""Where files live, and paths that behave alike on every system."""

import os
import time
from collections.abc import Callable
from pathlib import Path

PACKAGE = Path(__file__).parent
_RETRIES_S = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


def user_path(path: str | os.PathLike[str]) -> Path:
    """With `~` as the home folder, which neither Python nor the shells of Windows see to."""
    return Path(os.path.expanduser(path))


def name_from(folder: Path, file: Path) -> str:
    """A file's path from a folder, with / on every system. One on another drive or share has its whole path."""
    try:
        name = os.path.relpath(file, folder)
    except ValueError:
        name = os.path.abspath(file)
    return name.replace(os.sep, "/")


def patiently(change: Callable[..., object], *paths: str | Path) -> None:
    """Rename or remove. On Windows a virus scanner or a syncing service holds each new file for a moment."""
    for wait_s in _RETRIES_S:
        try:
            change(*paths)
            return
        except PermissionError as error:
            if not hasattr(error, "winerror"):
                raise
            time.sleep(wait_s)
    change(*paths)


def bundled(name: str) -> Path:
    """The folder `sd_models` or `scenarios`: inside the package in a wheel, beside `simulators` in a checkout."""
    inside = PACKAGE / "bundled" / name
    return inside if inside.is_dir() else PACKAGE.parents[1] / name


SHARED_DATA = "../shared-data/"
"""From an example's folder, to the data that several of them use."""


def examples() -> dict[str, Path]:
    """The study file of each bundled example, by name."""
    return {study.parent.name: study for study in sorted(bundled("scenarios").glob("*/study.toml"))}


def cache_folder(name: str) -> Path | None:
    """A cache folder that only this user can write, or None where there can be none."""
    from platformdirs import user_cache_path

    root = user_path(os.environ.get("HEADRACE_CACHE") or user_cache_path("headrace"))
    folder = root / name
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    # Cached kernels are machine code, so a folder that others can write is not trusted.
    if os.name == "posix" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder if os.access(folder, os.W_OK) else None
