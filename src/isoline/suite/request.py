"""What a pytest run asks for: the config's filters, and those of decorated functions."""

import os
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import pytest

from isoline.audit.baseline import read_baseline
from isoline.compliance.plan import Entry, Plan
from isoline.config import (
    Table,
    configured_out,
    entries_from,
    find_config,
    linked,
    plan_from,
    read_table,
)
from isoline.errors import InputError, IsolineError
from isoline.record import Record


class Collected(msgspec.Struct):
    """Whether any test takes the config's filters, and the table of each decorated one.

    `absent` names the test files with checks that gave no tests.
    """

    configured: bool = False
    decorated: list[Table] = []
    absent: list[str] = []


class Request:
    def __init__(self, config: pytest.Config) -> None:
        self.config = config
        self.collected = Collected()

    def _absolute(self, path: Path) -> Path:
        """A test may change the working directory."""
        return self.config.invocation_params.dir / path

    def _option(self, name: str) -> Path | None:
        path = self.config.getoption(f"isoline_{name}")
        return self._absolute(path) if path else None

    @cached_property
    def _file(self) -> Path | None:
        start = self.config.invocation_params.dir
        return self._option("config") or find_config(start) or find_config(self.config.rootpath)

    @cached_property
    def _source(self) -> tuple[Table, Path, str]:
        """The config's keys, the folder that its paths start from, and its name in errors."""
        hook = self.config.hook.pytest_isoline_config
        try:
            table = None if self._option("config") else hook(config=self.config)
        except Exception as error:
            raise InputError(f"pytest_isoline_config raised {error!r}.") from error
        if table is None and self._file:
            table, where = read_table(self._file)
            return table, self._file.parent, where
        return table or {}, self.config.rootpath, "pytest_isoline_config"

    @cached_property
    def base(self) -> Plan:
        """The config, with the flags applied."""
        plan = plan_from(*self._source)
        report = not self.config.getoption("isoline_no_report")
        return replace(
            plan,
            out=self._option("out") or plan.out,
            baseline=self._option("baseline") or plan.baseline,
            report=report,
            pdf=plan.pdf and report,
        )

    @cached_property
    def earlier(self) -> Record | None:
        return read_baseline(self.base.baseline) if self.base.baseline else None

    def best_plan(self) -> Plan:
        """The whole plan, or else just where to say that the config is at fault."""
        with suppress(IsolineError):
            return self.whole()
        try:
            return self.base
        except IsolineError:
            out = self._option("out") or self._absolute(configured_out(self._file))
            return Plan(out=out, report=not self.config.getoption("isoline_no_report"))

    def configured(self) -> Plan:
        self.collected.configured = True
        if not self.base.entries and not self._file:
            raise InputError("There is no isoline.toml or [tool.isoline]. Run `isoline init`.")
        return self.base

    def decorated(self, file: str, name: str, keys: dict[str, Any]) -> Plan:
        path = Path(os.path.relpath(file, self.base.root)).as_posix()
        table = {"name": name, **keys, "target": f"{path}:{name}"}
        if table not in self.collected.decorated:
            self.collected.decorated.append(table)
        return replace(self.base, entries=self._entries(table))

    def whole(self) -> Plan:
        configured = self.configured().entries if self.collected.configured else ()
        decorated = (entry for each in self.collected.decorated for entry in self._entries(each))
        narrowed = configured != self.base.entries or bool(self.collected.absent)
        return replace(self.base, entries=(*configured, *decorated), narrowed=narrowed)

    def _entries(self, table: Table) -> tuple[Entry, ...]:
        top, root, _ = self._source
        entries = entries_from(table, top, root, f"check_filter on {table['name']}")
        return linked(entries, (*self.base.entries, *entries))
