"""Standard output and error, made safe for any encoding and for a reader that leaves early."""

import codecs
import errno
import io
import os
import sys
from typing import Any

# A question mark in place of a minus sign or a µ would change the figure.
_PLAIN = str.maketrans(
    {"µ": "u", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "±": "+/-", "×": "x", "°": " deg"}
)


class _Pipe(io.FileIO):
    """After `| head` has left, the command still ends with the exit code of its verdict."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is how Windows says it
                raise
            return len(data)


def _plain(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object[error.start : error.end].translate(_PLAIN)
    return text.encode("ascii", "replace").decode(), error.end


def prepare() -> None:
    codecs.register_error("isoline-plain", _plain)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if stream is getattr(sys, f"__{name}__") and not stream.isatty():
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            # Windows would pick a code page that neither a CI log nor its own console reads.
            by_default = os.name == "nt" and not os.environ.get("PYTHONIOENCODING")
            encoding = "utf-8" if by_default else stream.encoding
            stream = io.TextIOWrapper(pipe, encoding, line_buffering=True)
            setattr(sys, name, stream)
        stream.reconfigure(errors="isoline-plain")
