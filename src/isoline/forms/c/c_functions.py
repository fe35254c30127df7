"""A filter's functions in C: found from their prototypes, with types that the compiler gives."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from isoline.core.errors import InputError, suggest
from isoline.core.model import FilterSpec
from isoline.forms.c.compiler import Compiler
from isoline.forms.c.names import INIT_VERBS, companion, target_of
from isoline.forms.c.prototypes import Parameter, Prototype, prototypes
from isoline.forms.c.roles import may_be_frame
from isoline.forms.c.signature import KINDS, NUMBERS, Functions, Passed, Signature, Slot, kind_of
from isoline.forms.c.unit import Unit

_POINTER_CLASS = 5  # of __builtin_classify_type
_PASSED: Sequence[Passed] = ("value", "pointer", "pointers")


class CFunctions:
    """`roots` names all that isoline will call, which is known before anything compiles."""

    def __init__(self, spec: FilterSpec, unit: Unit, *, in_library: bool = False) -> None:
        self._spec, self._in_library = spec, in_library
        self._declared = declared = prototypes(unit.own_text)
        step = target_of(spec)[1]
        names = [
            step,
            companion(spec.options.get("c_init"), step, INIT_VERBS, declared),
            companion(spec.options.get("c_reset"), step, ("reset",), declared),
        ]
        self._chosen = [name for name in names if name]
        self.roots, self.step_name, self.declared = " ".join(self._chosen), step, list(declared)
        for name in self._chosen:
            if name not in declared:
                raise InputError(
                    f"{spec.name}: there is no function '{name}'. {suggest(name, declared)}"
                )
        self._names = names

    def typed(self, compiler: Compiler, unit: Unit, given: Collection[str]) -> Functions:
        chosen = {name: self._declared[name] for name in self._chosen}
        slots = _slots(compiler, unit, chosen.values())
        step = chosen[self.step_name]
        if "inputs" in self._spec.options and "wire" in self._spec.options:
            slots |= _sized_frames(compiler, unit, step, slots)
        signatures = {
            name: Signature(
                name,
                each.text,
                slots[id(each.result)],
                tuple(slots[id(parameter)] for parameter in each.parameters),
                each.plain,
                f"isoline_f_{name}" if self._in_library else name,
            )
            for name, each in chosen.items()
        }
        if self._in_library:
            lines = [f"static __typeof__({name}) *isoline_f_{name};" for name in chosen]
            start = "".join(f'isoline_f_{name} = isoline_symbol("{name}"); ' for name in chosen)
        else:  # the extern makes an inline function link
            lines, start = [f"extern __typeof__({name}) {name};" for name in chosen], ""
        init, reset = (signatures.get(name or "") for name in self._names[1:])
        return Functions(signatures[step.name], init, reset, "\n".join(lines), start)


def _slots(compiler: Compiler, unit: Unit, functions: Iterable[Prototype]) -> dict[int, Slot]:
    """A slot for each parameter and result, by its id."""
    parameters, questions = [], []
    for function in functions:
        names = {parameter.name for parameter in function.parameters}
        for parameter in (function.result, *function.parameters):
            words = re.findall(r"\w+", parameter.bound)
            constant = words and names.isdisjoint(words)  # unlike `T x[n]`
            parameters.append(parameter)
            questions += [*_kind_questions(parameter), parameter.bound if constant else "0"]
    answers = compiler.answers(unit, "", questions)
    slots = {}
    for p, code, size, bound in zip(parameters, *(answers[i::3] for i in range(3)), strict=True):
        slot = Slot(p.name, p.base, kind_of(code, size), _PASSED[min(p.stars, 2)], p.const)
        if p.rows:
            slot = replace(
                slot, type="void", holder="record", passed="pointer" if bound else "pointers"
            )
        slots[id(p)] = replace(slot, extent=bound)
    return slots


def _kind_questions(parameter: Parameter) -> tuple[str, str]:
    name = parameter.base
    kind, size = f"__builtin_types_compatible_p({name}, void) ? {KINDS.index('void')} : ", ""
    for code, numbers in {**NUMBERS, "b": ("_Bool", "char")}.items():
        for number in numbers:
            same = f"__builtin_types_compatible_p({name}, {number})"
            kind += f"{same} ? {KINDS.index(code)} : "
            size += f"{same} ? sizeof({number}) : "
    if not parameter.stars and name != "void":
        is_pointer = f"__builtin_classify_type(*({name} *)0) == {_POINTER_CLASS}"
        kind += f"{is_pointer} ? {KINDS.index('pointer')} : "
    return f"{kind}{KINDS.index('other')}", f"{size}0"


def _sized_frames(
    compiler: Compiler, unit: Unit, step: Prototype, slots: Mapping[int, Slot]
) -> dict[int, Slot]:
    """Only the structs that may be frames are sized, since a context may be an incomplete type."""
    structs = [id(p) for p in step.parameters if may_be_frame(slots[id(p)])]
    if structs and slots[id(step.result)].kind == "other":
        structs.append(id(step.result))
    sizes = compiler.answers(unit, "", [f"sizeof({slots[key].type})" for key in structs])
    return {
        key: replace(slots[key], size_bytes=size) for key, size in zip(structs, sizes, strict=True)
    }
