"""Text files as people save them: any common encoding, byte-order mark and line end."""

import codecs
import io
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from isoline.core.errors import InputError

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document. Save it as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\x93NUMPY": "a NumPy array. Save it as text, with numpy.savetxt",
    b"MATLAB 5.0 MAT-file": "a MAT-file. Save it as text, with writematrix",
    b"%PDF-": "a PDF. Save the numbers as plain text",
    b"{\\rtf": "rich text. Save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer. Fetch its content with `git lfs pull`",
}


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


# Falling back byte by byte lets a file be decoded as a stream, with no first pass.
codecs.register_error("isoline-cp1252", _as_cp1252)


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, with no byte-order mark and with every line end as `\\n`."""
    return "".join(text for text, _ in text_blocks(path, max_bytes))


def text_blocks(path: Path, max_bytes: int, size: int = 1 << 20) -> Iterator[tuple[str, float]]:
    """The same text in pieces of about `size` characters, each with the fraction read."""
    total = file_size(path, max_bytes)
    with opened(path) as raw:
        encoding = _encoding(path, raw.peek(4096)[:4096])
        errors = "isoline-cp1252" if encoding == "utf-8" else "strict"
        with io.TextIOWrapper(raw, encoding, errors) as stream:
            try:
                while text := stream.read(size):
                    if "\0" in text:
                        raise InputError(
                            f"{path} is not text: it holds zero bytes. Save it as text."
                        )
                    # Joined files have marks in the middle, and DOS ends a file with Ctrl-Z.
                    yield text.replace("\ufeff", "").rstrip("\x1a"), raw.tell() / max(total, 1)
            except UnicodeError as error:
                raise InputError(
                    f"{path} is cut short or is not valid {encoding.upper()}. Save it as UTF-8."
                ) from error


def file_size(path: Path, max_bytes: int) -> int:
    """The size of an ordinary file that is within the limit."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError, ValueError) as error:
        raise InputError(f"There is no file {path}. Check the path.") from error
    except OSError as error:
        raise _unreadable(path, error) from error
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise InputError(f"{path} is {kind}. Name a file.")
    if status.st_size > max_bytes:
        raise InputError(
            f"{path} is too large: {status.st_size:,} bytes, and the limit is {max_bytes:,}. "
            "Check that it is the right file."
        )
    return status.st_size


@contextmanager
def opened(path: Path) -> Iterator[io.BufferedReader]:
    """The file's bytes. A failure to read them is an InputError."""
    try:
        with path.open("rb") as stream:
            yield stream
    except OSError as error:
        raise _unreadable(path, error) from error


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot read {path}: {error.strerror or error}.")


def _encoding(path: Path, head: bytes) -> str:
    for start, kind in _NOT_TEXT.items():
        if head.startswith(start):
            raise InputError(f"{path} is {kind}.")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every second byte.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 100:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
