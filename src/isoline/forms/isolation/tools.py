"""Commands, run through a worker so that they are timed and cleared up after."""

import os
import shlex
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from isoline.core.errors import InputError
from isoline.core.model import FilterSpec
from isoline.forms.isolation import commands
from isoline.forms.isolation.commands import Command, Finished
from isoline.forms.isolation.worker import Worker, how_it_ended

_FIRST_LINES = 15  # a compiler's first complaint is the one that matters


def split_words(text: str, what: str) -> list[str]:
    """Split as a shell would. A backslash is a path separator on Windows, not an escape."""
    try:
        return shlex.split(text.replace("\\", "\\\\") if os.name == "nt" else text)
    except ValueError as error:
        raise InputError(f"Cannot read {what} {text}: {error}. Check its quotes.") from None


def find_program(name: str, root: Path) -> Path | None:
    """Where a shell in `root` would find it."""
    found = shutil.which(root.resolve() / name if Path(name).name != name else name)
    return Path(found).absolute() if found else None


def require_program(name: str, root: Path, what: str, install: str) -> None:
    if not find_program(name, root):
        raise InputError(f"{what} ({name}) was not found. Install it: {install}.")


class Tools(Worker):
    def __init__(self, spec: FilterSpec) -> None:
        super().__init__(commands.__name__, spec)

    def run(self, command: Command, who: str, timeout_s: float | None = None) -> Finished:
        """Run a filter. Any ending but a clean one is a FilterError."""
        finished: Finished = self.call("run", command, who=who, timeout_s=timeout_s)
        if finished.flooded:
            raise self.error(
                f"{who} floods its output: it was stopped after {command.limit_bytes} bytes, far "
                "too many. It must write one sample for each that it reads, then exit.",
                fatal=True,
            )
        if finished.status:
            raise self.error(f"{who} {how_it_ended(finished.status)}.", fatal=True)
        return finished

    def attempt(self, argv: Sequence[str | Path], folder: Path | None = None) -> tuple[bool, str]:
        """Run a compiler: whether it succeeded, and what it said."""
        # Its temporary files go where they are removed even if it is killed.
        env = {"LC_ALL": "C", "TMPDIR": str(self.scratch)}
        command = Command([str(word) for word in argv], "keep-all", env=env, folder=folder)
        who = Path(argv[0]).name
        finished: Finished = self.call("run", command, who=who, timeout_s=self.load_timeout_s)
        return finished.status == 0, finished.output.decode(errors="replace")

    def build(self, argv: Sequence[str | Path], failure: str, folder: Path | None = None) -> str:
        """What a compiler said, or an InputError that starts with `failure`."""
        succeeded, said = self.attempt(argv, folder)
        if not succeeded:
            lines = self.portable(said).strip().splitlines()[:_FIRST_LINES]
            raise InputError("\n  ".join([failure, *(line[:300] for line in lines)]))
        return said

    def build_first(self, attempts: Mapping[str, Sequence[str | Path]], failure: str) -> str:
        """The name of the first command that succeeds. If none does, as `build` for the last."""
        *earlier, last = attempts
        for name in earlier:
            if self.attempt(attempts[name])[0]:
                return name
        self.build(attempts[last], failure)
        return last
