"""The user's compiler, and what it can tell about the user's code."""

import codecs
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from isoline.core.errors import InputError
from isoline.core.model import FilterSpec
from isoline.forms.isolation.tools import Tools, find_program, split_words

_NUMBERS = {
    "f": ("float", "double", "long double"),
    "i": ("signed char", "short", "int", "long", "long long"),
    "u": ("unsigned char", "unsigned short", "unsigned", "unsigned long", "unsigned long long"),
    "b": ("_Bool", "char"),
}
_POINTER_CLASS = 5  # of __builtin_classify_type
_MARK = "isoline-types:"


@dataclass(frozen=True)
class Preprocessed:
    text: str  # with the #define lines kept
    own_text: str  # the part that is not from system headers
    files: tuple[Path, ...]  # likewise


class Compiler:
    """A compiler that takes GCC's flags. `defines` apply to every later call."""

    def __init__(self, spec: FilterSpec, tools: Tools) -> None:
        self._tools, self._name = tools, spec.name
        named = spec.options.get("cc") or os.environ.get("CC", "").strip()
        found = (name for name in ("cc", "gcc", "clang") if find_program(name, spec.root))
        self.command = split_words(named or next(found, "cc"), "the compiler")
        if named and find_program(named, spec.root):  # a path with spaces
            self.command = [named]
        if not (self.command and find_program(self.command[0], spec.root)):
            raise InputError(
                f"The C compiler '{named or 'cc'}' was not found. Install one (apt install gcc; "
                "xcode-select --install on macOS; MSYS2's gcc on Windows), or name yours with --cc."
            )
        self.flags = split_words(spec.options.get("cflags", "-O2"), "--cflags")
        self.defines: Mapping[str, str] = {}

    @property
    def define_flags(self) -> list[str]:
        return [f"-D{name}={value}" for name, value in self.defines.items()]

    def version(self) -> str:
        failure = f"{self.command[0]} does not take GCC's flags. Name gcc or clang with --cc."
        return self._tools.build([*self.command, "--version"], failure).partition("\n")[0].strip()

    def preprocess(self, path: Path, *, or_empty: bool = False) -> Preprocessed:
        output = self._tools.scratch / "preprocessed.i"
        try:
            self._run(["-E", "-dD", "-x", "c", path, "-o", output])
        except InputError:
            if not or_empty:
                raise
            return Preprocessed("", "", ())
        text = output.read_text("utf-8", "replace")
        own, files = [], []
        pieces = re.split(r'^# \d+ "(.*)"([ \d]*)$', text, flags=re.M)
        for name, flags, code in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
            if not name.startswith("<"):
                unescaped = codecs.decode(name.encode(), "unicode_escape").encode("latin-1")
                file = self._tools.root / os.fsdecode(unescaped)
                # A macro from a system header marks its own line as a system line.
                if "3" not in flags.split() or file in files:
                    own.append(code)
                    files.append(file)
        return Preprocessed(text, "".join(own), tuple(filter(Path.is_file, dict.fromkeys(files))))

    def kinds(self, header: Path, types: Iterable[str], by_value: Iterable[str]) -> dict[str, str]:
        """Each type as a numpy code such as `f4`, or `void`, `pointer` or `other`.

        The answers are read from an object file, so nothing has to link or run.
        """
        names, complete = list(dict.fromkeys(types)), set(by_value)
        cells = [f"'{letter}'" for letter in _MARK]
        for name in names:
            kind, size = f"__builtin_types_compatible_p({name}, void) ? 'v' : ", ""
            for code, numbers in _NUMBERS.items():
                for number in numbers:
                    kind += f"__builtin_types_compatible_p({name}, {number}) ? '{code}' : "
                    size += f"__builtin_types_compatible_p({name}, {number}) ? sizeof({number}) : "
            if name in complete and name != "void":
                kind += f"__builtin_classify_type(*({name} *)0) == {_POINTER_CLASS} ? 'p' : "
            cells += [f"{kind}'o'", f"{size}0"]
        source, output = self._tools.scratch / "types.c", self._tools.scratch / "types.o"
        source.write_text(f"const char isoline_types[] = {{{', '.join(cells)}}};\n", "utf-8")
        self._run(["-c", "-include", header, source, "-o", output], ["-O0", "-fno-lto"])
        answers = output.read_bytes().partition(_MARK.encode())[2]
        if len(answers) < 2 * len(names):
            raise InputError(f"{self.command[0]} wrote no object file that isoline can read.")
        words = {"v": "void", "p": "pointer", "o": "other"}
        return {
            name: words.get(chr(code), f"{chr(code)}{size}")
            for name, code, size in zip(names, answers[::2], answers[1::2], strict=False)
        }

    def program(self, header: Path | None, calls: str, sources: Sequence[Path]) -> Path:
        """Build the harness. `calls` follows `header` in one unit, so it sees static functions."""
        scratch = self._tools.scratch
        (scratch / "calls.c").write_text(calls, "utf-8")
        include: list[str | Path] = ["-include", header] if header else []
        # Firmware has a main of its own, and calls into hardware that is not here. Both go unused.
        unused = ["-Dmain=isoline_unused_main", "-ffunction-sections", "-fdata-sections"]
        self._run(["-c", *include, scratch / "calls.c", "-o", scratch / "calls.o"], unused)
        program = scratch / ("filter.exe" if os.name == "nt" else "filter")
        link = {"darwin": ["-Wl,-dead_strip"], "linux": ["-Wl,--gc-sections", "-ldl"]}
        self._run(
            [Path(__file__).with_name("harness.c"), scratch / "calls.o", *sources, "-o", program],
            [*unused, *link.get(sys.platform, ["-Wl,--gc-sections"]), "-lm"],
            " If a function is undefined, add its file with --c-source. A cross-compiled "
            "filter runs through exec: and an emulator.",
        )
        return program

    def _run(self, inputs: Sequence[str | Path], last: Sequence[str] = (), hint: str = "") -> None:
        # The user's flags follow the inputs, where -l works. -w: their -Werror is not for our code.
        argv = [*self.command, *inputs, *self.define_flags, *self.flags, *last, "-w"]
        self._tools.build(argv, f"{self._name} does not build.{hint}")
