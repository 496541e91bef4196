"""pandas objects in place of data files.

Each is kept as a Parquet file named after its content. So a study stays immutable and small, its workers and a
resumed run see the same numbers, and the results record their hash.
"""

import hashlib
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from headrace.folders import cache_folder, patiently

_YEARS = range(1900, 2200)


def is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def as_source(value: Any) -> Any:
    return {"file": value} if is_pandas(value) else value


def as_file(value: Any) -> Any:
    if not is_pandas(value):
        return os.fspath(value) if isinstance(value, os.PathLike) else value
    import pandas as pd

    frame = value.to_frame("value" if value.name is None else value.name) if isinstance(value, pd.Series) else value
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    frame = frame.set_axis(names, axis="columns")
    counted = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    # Rows that were picked from a longer table keep their numbers, which may look like years.
    if counted and isinstance(value, pd.Series) and frame.index.isin(_YEARS).all():
        frame = frame.reset_index(names="year")
    elif not counted:
        frame = frame.reset_index(names="time" if frame.index.names == [None] else None)
    frame = frame.astype({name: "string" for name, kind in frame.dtypes.items() if kind.kind == "O"})
    data = frame.to_parquet(index=False)
    with suppress(OSError):
        if folder := cache_folder("series"):
            return _stored(data, folder)
    return _stored(data, Path(tempfile.mkdtemp(prefix="headrace-")))


def _stored(data: bytes, folder: Path) -> str:
    file = folder.absolute() / f"pandas-{hashlib.sha256(data).hexdigest()[:16]}.parquet"
    # Windows replaces no file that another process is reading.
    if not (file.is_file() and file.read_bytes() == data):
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as partial:
            partial.write(data)
        patiently(os.replace, partial.name, file)
    return str(file)
