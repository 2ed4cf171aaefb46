"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from mesoscopic import limits
from mesoscopic.errors import FileError, InputError, located

T = TypeVar("T")
FilePath = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"
# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u2009−–“”‘’", "   --\"\"''", "\ufeff\u200b\x1a")


def check_exists(path: Path) -> None:
    with _reading(path):
        path.stat()


def read_bytes(path: Path, limit: int) -> bytes:
    with _reading(path):
        size = path.stat().st_size
        with located(path):
            limits.check("bytes", size, limit, "Is this the right file?")
        with path.open("rb") as file:
            # Python reserves all the memory that it may read into. A pipe has no size.
            return file.read(size or limit)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"{path}: {error.strerror}. Check the path.") from None


def read_text(path: Path, limit: int) -> str:
    """A file's text with plain line ends, spaces, quotes and minus signs."""
    return plain(decoded(path, limit))


def read_xml(path: Path, limit: int, parse: Callable[[str], T]) -> T:
    """What `parse` makes of the text as it stands or, if it objects, of the text made plain.

    A curly quote in a name, or a long dash in a comment, is sound XML and its plain form is not.
    """
    # The text is decoded by now, so whatever encoding it declared no longer holds.
    body = re.sub(r"^<\?xml\s[^>]*\?>", "", decoded(path, limit).lstrip("\ufeff").strip())
    text = f'<?xml version="1.0" encoding="UTF-8"?>{body}'
    with located(path):
        try:
            return parse(text)
        except InputError:
            if plain(text) != text:
                with suppress(FileError):
                    return parse(plain(text))
            raise


def decoded(path: Path, limit: int) -> str:
    data = read_bytes(path, limit)
    for encoding in _likely_encodings(data):
        with suppress(UnicodeError, LookupError):
            text = data.decode(encoding)
            if "\0" not in text:
                return re.sub(r"\r+\n?", "\n", text)
    raise FileError(
        f"{path}: this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8, without "
        "any NUL characters."
    )


def plain(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    if data[:200].count(0) > len(data[:200]) / 20:  # a stray NUL is no sign of UTF-16
        return ["utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"]
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", data, re.IGNORECASE)
    return ["utf-8", declared[1].decode() if declared else "cp1252"]


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only once it is complete and on disk."""
    path = Path(path)
    scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise FileError(
            f"cannot write {path}: {cause}. Free some space or choose another place, and run again."
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
