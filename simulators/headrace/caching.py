"""Slow results, kept in the user's cache folder as data and never as code."""

import contextlib
import hashlib
import json
import os
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar

from headrace.folders import cache_folder

Kept = TypeVar("Kept")


def remembered(name: str, key: bytes, make: Callable[[], Any], restore: Callable[[Any], Kept]) -> Kept:
    """`restore` the JSON data that `make` gives, or gave before for this `key`, which must hold all that decides it."""
    folder = cache_folder(name)
    entry = folder and folder / hashlib.sha256(key).hexdigest()
    # A missing or damaged entry is made again.
    with contextlib.suppress(OSError, ValueError, TypeError, AttributeError):
        if entry:
            return restore(json.loads(entry.read_text(encoding="utf-8")))
    text = json.dumps(make())
    with contextlib.suppress(OSError):
        if entry:
            # It gets its name only once it is whole, so that no process reads half of it.
            with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=folder, delete=False) as draft:
                draft.write(text)
            os.replace(draft.name, entry)
    return restore(json.loads(text))
