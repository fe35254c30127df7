"""A filter's functions in C++. The compiler picks among overloads, and says what each type is."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from isoline.core.errors import InputError
from isoline.core.model import FilterSpec
from isoline.forms.c.compiler import Compiler
from isoline.forms.c.cpp_target import last_name, resolve, with_values
from isoline.forms.c.names import INIT_VERBS, companion, context_types, objects_of
from isoline.forms.c.outline import Argument, Declaration, Outline, words_in
from isoline.forms.c.roles import is_value, roles_of
from isoline.forms.c.signature import HOLDERS, PASSED, Functions, Signature, Slot, kind_of
from isoline.forms.c.unit import Unit
from isoline.forms.wire import WIRE_DTYPES

_MOST_SLOTS = 12  # a result and its parameters
_BY_NUMBER = [f"isoline_taking_{count}" for count in range(7)]
_BY_TYPE = [
    f"isoline::starting<{passed.format(number)}>"
    for number in ("float", "double", "short", "int", "long")
    for passed in ("{}", "const {} &", "const {} *", "{} *")
]
_PICKERS = ["isoline::starting<>", *_BY_NUMBER, *_BY_TYPE]
_METHOD_INITS = ("init", "begin", "setup", "initialize", "initialise")


class CppFunctions:
    """`roots` is code that names all that isoline will call, known before anything compiles.

    `values` are the rate and the `--set` values, which stand as macros in --cpp-new.
    """

    def __init__(
        self, spec: FilterSpec, outlines: Sequence[Outline], values: Mapping[str, str]
    ) -> None:
        self._spec, self._outlines = spec, outlines
        self._target = target = resolve(spec, outlines, values)
        self._new = with_values(spec.options.get("cpp_new", ""), values)
        self._all = [each for outline in outlines for each in outline.everything()]
        self._class_names = {each.name for each in self._all if each.kind == "class"}
        self.declared = [each.name for each in self._beside(self._owner_name())]
        verbs = _METHOD_INITS if target.is_method else INIT_VERBS
        init = companion(spec.options.get("c_init"), target.name, verbs, self.declared)
        reset = companion(spec.options.get("c_reset"), target.name, ("reset",), self.declared)
        if "c_init" not in spec.options and init in self._called_by_constructors():
            init, self.declared = None, []
        self._names = [target.function, init, reset]
        mark = "." * target.is_method
        called = " ".join(mark + name for name in self._names if name)
        self.roots = f"{called} {target.owner} {target.instance} {self._new}"
        self.step_name = target.name

    def typed(self, compiler: Compiler, unit: Unit, given: Collection[str]) -> Functions:
        target, options = self._target, self._spec.options
        new = compiler.expand(unit, self._new)
        # The marker makes the compiler's complaints name the flag.
        made = f'\n# 1 "--cpp-new"\n({new})\n# 1 "<isoline>"\n' if new else target.instance
        declarations = _adapter() + self._class(made)
        found, default_made = self._describe(compiler, unit, declarations)
        step = self._step(found[0], given)
        init, reset = (next(iter(each), None) for each in found[1:])
        for flag, chosen in (("c_init", init), ("c_reset", reset)):
            if chosen is None and options.get(flag, "none") != "none":
                raise InputError(
                    f"{self._spec.name}: there is no public '{options[flag]}' to call."
                )
        # An init that would fall back on its own defaults could undo what --cpp-new set.
        unset = init and not all(is_value(p, given) or p.is_context for p in init.parameters)
        if made and unset and "c_init" not in options:
            init = None
        details = (
            {"object": new or target.instance or f"{target.owner}()"}
            if made or step.is_method
            else {}
        )
        if step.is_method and not made and not default_made:
            raise InputError(
                f"{target.owner} has no default constructor that isoline can call. Say how to "
                f'build it, as in --cpp-new "{target.owner}(ARGUMENTS)". ISOLINE_FS is the rate.'
            )
        functions = Functions(step, init, reset, has_object=bool(details), details=details)
        queries = (query for _, query in self._queries(functions.all))
        return replace(
            functions,
            declarations="\n".join([declarations, *queries]),
            start=self._start(step, made, new) if details else "",
            cautions=() if made else self._own_objects(step, bool(init)),
        )

    def _class(self, made: str) -> str:
        """Declare `isoline_class`. A named class comes first: it is the same for every setting."""
        if not self._target.is_method:
            return "typedef int isoline_class;\n"
        if self._target.owner:
            return f"typedef {self._target.owner} isoline_class;\n"
        given = f"isoline::some<decltype({made})>()"
        return (
            f"typedef isoline::slot<decltype(isoline::object({given}, 0))>::type isoline_class;\n"
        )

    def _start(self, step: Signature, made: str, new: str) -> str:
        """Statements that point `isoline_context` at the object, which lasts as long as the run."""
        contexts = [slot.type for slot in step.parameters if slot.is_context]
        if not step.is_method and not contexts and new:
            raise InputError(f"`{step.text}` takes no object. Leave --cpp-new out.")
        kind = "isoline_class" if step.is_method or not contexts else contexts[0]
        return (
            f"static {f'auto &&isoline_made = {made}' if made else 'isoline_class isoline_made'};\n"
            f"const {kind} *isoline_object = &isoline::object(isoline_made, 0);\n"
            f"isoline_context = ({kind} *)isoline_object;"
        )

    def _queries(self, chosen: Sequence[Signature] = ()) -> Iterator[tuple[str, str]]:
        """Each type that names a function's signature, with the code that declares it."""
        target = self._target
        for index, name in enumerate(self._names):
            if target.is_method:
                address = f"&isoline_C::{'template ' * ('<' in (name or ''))}{name}"
            else:
                address = f"&{target.owner}::{name}"
            query, head = f"isoline_query_{index}", "template <class isoline_P, class isoline_C>"
            code = (
                f"{head} auto {query}(int) -> decltype(isoline_P::pick({address}));\n"
                f"{head} isoline::absent {query}(long);\n"
            )
            for number, picker in enumerate(_PICKERS if name else ()):
                alias = f"isoline_signature_{index}_{number}"
                if not chosen or any(f"<{alias}," in each.result.type for each in chosen):
                    yield (
                        alias,
                        f"{code}typedef decltype({query}<{picker}, isoline_class>(0)) {alias};",
                    )
                    code = ""

    def _describe(
        self, compiler: Compiler, unit: Unit, declarations: str
    ) -> tuple[list[list[Signature]], bool]:
        """The overloads of step, init and reset, and whether the class needs no arguments."""
        queries = dict(self._queries())
        questions = ["sizeof(isoline::default_made<isoline_class>(0)) == 1"]
        for alias in queries:
            questions += [f"{alias}::slots", f"{alias}::is_method"]
            for slot in range(_MOST_SLOTS):
                questions += [
                    f"isoline::described<{alias}, {slot}>::{n}" for n in ("flags", "amount")
                ]
        code = "\n".join([declarations, *queries.values()])
        default_made, *answers = compiler.answers(unit, code, questions)
        found: list[dict[tuple[int, ...], Signature]] = [{}, {}, {}]
        for alias, row in zip(
            queries, np.reshape(answers, (len(queries), -1)).tolist(), strict=True
        ):
            index = int(alias.split("_")[2])
            if 0 < row[0] <= _MOST_SLOTS and tuple(row) not in found[index]:
                found[index][tuple(row)] = self._signature(self._names[index] or "", alias, row)
        return [list(each.values()) for each in found], bool(default_made)

    def _signature(self, name: str, alias: str, row: Sequence[int]) -> Signature:
        count, is_method, *numbers = row
        result, *slots = (
            _slot(f"isoline::at<{alias}, {i}>", *numbers[2 * i : 2 * i + 2]) for i in range(count)
        )
        written = self._written(last_name(name), slots)
        for index, each in enumerate(zip(*(w.arguments or () for w in written), strict=True)):
            slots[index] = _named(slots[index], each)
        owner = "isoline_class" if self._target.is_method else self._target.owner
        callee = f"((isoline_class *)isoline_context)->{name}" if is_method else f"{owner}::{name}"
        text = written[0].text if written else f"{name}(...)"
        return Signature(name, text, result, tuple(slots), True, callee, bool(is_method))

    def _written(self, name: str, slots: Sequence[Slot]) -> list[Declaration]:
        """The declarations of a function, which alone hold the names of its parameters."""
        named = [each for each in self._all if each.name == name and each.arguments is not None]
        found = [each for each in named if len(each.arguments or ()) == len(slots)]
        pointers, owner = [slot.passed == "pointer" for slot in slots], self._owner_name()
        found = [each for each in found if "".join(each.scope[-1:]) == owner] or found
        alike = [e for e in found if [a.is_pointer for a in e.arguments or ()] == pointers]
        return alike or found

    def _step(self, overloads: Sequence[Signature], given: Collection[str]) -> Signature:
        """The overload with the fewest parameters, of those that can take the samples."""
        spec, usable, refusals = self._spec, [], []
        for overload in sorted(overloads, key=lambda each: len(each.parameters)):
            try:
                usable.append((roles_of(overload, given, spec.options).source.kind, overload))
            except InputError as refusal:
                refusals.append(refusal)
        if not overloads:
            raise InputError(
                f"The compiler finds no public function for {spec.name} that isoline can call. "
                f"If it is a template, give its arguments, as in {self._target.name}<float>."
            )
        if not usable:
            raise refusals[0]
        stated = WIRE_DTYPES.get(spec.options.get("wire", ""), " ")[1:]
        usable = [each for each in usable if each[0] == stated] or usable
        if len(kinds := sorted({np.dtype(kind).name for kind, _ in usable})) > 1:
            raise InputError(
                f"{spec.name} is overloaded for samples of type {' and '.join(kinds)}. "
                "Say which the device uses with --wire, as in --wire f32."
            )
        blocks = [
            each for _, each in usable if roles_of(each, given, spec.options).takes == "block"
        ]
        return blocks[0] if blocks and spec.options.keys() & {"block", "c_block"} else usable[0][1]

    def _owner_name(self) -> str:
        """The class or the namespace, as far as the names in the source show it."""
        target = self._target
        if target.owner or not target.is_method:
            return last_name(target.owner)
        instance = last_name(target.instance)
        code = " ".join([self._new, *(e.head for e in self._all if instance in e.names)])
        return next((word for word in re.findall(r"\w+", code) if word in self._class_names), "")

    def _beside(self, owner: str) -> list[Declaration]:
        """The functions in the same scope. Those of a class include what it inherits."""
        functions = [each for each in self._all if each.arguments is not None]
        if not self._target.is_method:
            return [each for each in functions if "".join(each.scope[-1:]) == owner]
        family = self._family(owner)
        return [each for each in functions if not family.isdisjoint(each.scope[-1:])]

    def _family(self, owner: str) -> set[str]:
        """The class with its bases. Where the names do not show the class, it may be any."""
        if owner not in self._class_names:
            return self._class_names
        family, heads = {owner}, [each for each in self._all if each.kind == "class"]
        for each in heads[::-1]:  # a base comes before what derives from it
            if each.name in family:
                family |= words_in(each.code.partition("{")[0])[0] & self._class_names
        return family

    def _called_by_constructors(self) -> set[str]:
        if not self._target.is_method:
            return set()
        constructors = [e for e in self._beside(self._owner_name()) if e.name == e.scope[-1]]
        return {name for each in constructors for name in re.findall(r"(\w+)\s*\(", each.code)}

    def _own_objects(self, step: Signature, has_init: bool) -> tuple[str, ...]:
        """A caution where the source has an object of its own, which may be set up differently."""
        types = {self._owner_name()} if step.is_method else context_types(step, self._outlines)
        if not (names := objects_of(types, self._outlines)):
            return ()
        if step.is_method:
            return (
                f"A default {self._owner_name()} was tested, and not the source's own object "
                f"{names[0]}. To test that, name {names[0]}.{self._target.function}.",
            )
        if has_init:
            return ()
        flags = " or ".join(f"--cpp-new {name}" for name in names[:5])
        raise InputError(f"Say which object `{step.text}` works on in the device: give {flags}.")


def _slot(at: str, flags: int, amount: int) -> Slot:
    """See `described` in adapter.hpp."""
    kind, passed, holder = kind_of(flags & 7, flags >> 8), flags >> 3 & 3, flags >> 5 & 3
    slot = Slot("", f"{at}::type", kind, PASSED[passed], bool(flags >> 7 & 1), HOLDERS[holder])
    if slot.is_number:
        return replace(slot, number=f"{at}::number", extent=amount)
    return replace(slot, size_bytes=amount)


def _named(slot: Slot, written: Sequence[Argument]) -> Slot:
    return replace(
        slot,
        name=next((each.name for each in written if each.name), ""),
        optional=any(each.optional for each in written),
        extent=slot.extent or max(each.bound for each in written),
    )


def _adapter() -> str:
    """adapter.hpp, and the pickers that go by the number of parameters."""
    lines = [re.sub("//.*", "", Path(__file__).with_name("adapter.hpp").read_text("utf-8"))]
    for count, picker in enumerate(_BY_NUMBER):
        types = [f"A{i}" for i in range(count)]
        template = "".join(f", class {each}" for each in types)
        lines.append(f"struct {picker} {{")
        for method, owner, after in (
            ("false", "", ""),
            ("true", "C::", ""),
            ("true", "C::", "const"),
        ):
            lines.append(
                f"template <class R{', class C' * bool(owner)}{template}> static "
                f"isoline::signature<{', '.join([method, 'R', *types])}> "
                f"pick(R ({owner}*)({', '.join(types)}) {after});"
            )
        lines.append("};")
    return "\n".join([*lines, ""])
