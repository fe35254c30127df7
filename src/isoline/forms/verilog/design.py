"""Compiling Verilog with Icarus, and reading a module's ports and parameters from the result."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from isoline.core.errors import InputError, suggest
from isoline.forms.isolation.tools import Tools, find_program


@dataclass(frozen=True)
class Port:
    name: str
    bits: int
    is_input: bool


@dataclass(frozen=True)
class Design:
    ports: dict[str, Port]
    parameters: frozenset[str]
    files: tuple[Path, ...]


class Icarus:
    def __init__(self, tools: Tools, sources: Sequence[Path], fs_text: str) -> None:
        for program in ("iverilog", "vvp"):
            if not find_program(program, tools.root):
                raise InputError(
                    f"The simulator Icarus Verilog ({program}) was not found. Install it: apt "
                    "install iverilog, brew install icarus-verilog, or MSYS2's iverilog on Windows."
                )
        self._tools, self._sources, self._fs_text = tools, sources, fs_text
        # Plain Verilog may use SystemVerilog's keywords as names, and a .v file may hold either.
        plain = all(source.suffix.lower() != ".sv" for source in sources)
        self._standards = ["-g2005", "-g2012"] if plain else ["-g2012"]
        self.standard = self._standards[0]

    def version(self) -> str:
        return self._tools.build(["vvp", "-V"], "vvp does not run.").partition("\n")[0].strip()

    def compile(self, top: str, *arguments: str | Path) -> Path:
        output = self._tools.scratch / "design.vvp"
        folders = dict.fromkeys(self._short(source.parent) for source in self._sources)
        argv: list[str | Path] = ["-s", top, "-o", output, f"-DISOLINE_FS={self._fs_text}"]
        argv += [*(f"-I{folder}" for folder in folders), *map(self._short, self._sources)]
        *earlier, last = self._standards
        for self.standard in earlier:
            if self._tools.attempt(["iverilog", self.standard, *arguments, *argv])[0]:
                break
        else:
            self.standard = last
            failure = "The Verilog does not compile. Add any missing module with --verilog-source."
            self._tools.build(["iverilog", last, *arguments, *argv], failure)
        _mend_file_names(output)
        return output

    def elaborate(self, module: str, parameters: Mapping[str, str]) -> Design:
        listing = self._tools.scratch / "files.txt"
        overrides = (f"-P{module}.{name}={value}" for name, value in parameters.items())
        try:
            compiled = self.compile(module, f"-Mall={listing}", *overrides)
        except InputError as error:
            if "Unable to find the root module" not in str(error):
                raise
            text = "\n".join(source.read_text("utf-8", "replace") for source in self._sources)
            modules = re.findall(r"^\s*module\s+(\w+)", text, re.M)
            raise InputError(f"There is no module '{module}'. {suggest(module, modules)}") from None
        scopes = re.split(r"^S_\w+ \.scope ", compiled.read_text("utf-8", "replace"), flags=re.M)
        top = next(s for s in scopes if re.match(rf'module, "{re.escape(module)}" [^,\n]*;', s))
        ports = re.findall(r'\.port_info \d+ /(\w+) (\d+) "(.*)"', top)
        names = listing.read_text("utf-8", "surrogateescape").splitlines()
        # A table for $readmemh is named in the call, or by a parameter.
        strings = re.findall(r'(?:"\$readmem.",|\.param/str .*,) "(.{1,200}?)"', "".join(scopes))
        names += [name for name in strings if (self._tools.root / name).is_file()]
        return Design(
            ports={name: Port(name, int(bits), way == "INPUT") for way, bits, name in ports},
            parameters=frozenset(re.findall(r'\.param/\w+ "(\w+)" 0 ', top)),  # 1 is a localparam
            files=tuple(self._tools.root / name for name in names),
        )

    def _short(self, path: Path) -> Path:
        """From the root, so that messages are the same on every machine."""
        return path.relative_to(self._tools.root) if path.is_relative_to(self._tools.root) else path


def _mend_file_names(compiled: Path) -> None:
    """Icarus lists the sources for vvp's messages without escaping, and vvp stops at a quote."""
    code, heading, names = compiled.read_bytes().rpartition(b"\n:file_names ")
    if heading:
        names = re.sub(
            rb'"(.*)";',
            lambda name: b'"%s";' % name[1].replace(b'"', b"'").replace(b"\\", b"/"),
            names,
        )
        compiled.write_bytes(code + heading + names)
