"""Where the bundled files and the user's cache live."""

import os
from pathlib import Path

PACKAGE = Path(__file__).parent


def bundled(name: str) -> Path:
    """The folder `sd_models` or `scenarios`: inside the package in a wheel, beside `simulators` in a checkout."""
    inside = PACKAGE / "bundled" / name
    return inside if inside.is_dir() else PACKAGE.parents[1] / name


def examples() -> dict[str, Path]:
    """The study file of each bundled example, by name."""
    return {study.parent.name: study for study in sorted(bundled("scenarios").glob("*/study.toml"))}


def cache_folder(name: str) -> Path | None:
    """A cache folder that only this user can write, or None where there can be none."""
    from platformdirs import user_cache_path

    root = Path(os.environ.get("HEADRACE_CACHE") or user_cache_path("headrace"))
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
