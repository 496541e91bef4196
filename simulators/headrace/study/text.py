"""The text of a study file, however an editor saved it."""

import codecs
from pathlib import Path

from headrace.errors import InputError


def read_toml_text(file: Path) -> str:
    """Decode UTF-8 with or without a mark, UTF-16 with one, or else Windows-1252."""
    try:
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ["utf-16"] if wide else ["utf-8-sig", "cp1252"]:
        try:
            return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError:
            continue
    raise InputError("this is not a text file; save it as UTF-8")
