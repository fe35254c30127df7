"""From a filter's prototypes to the C code that calls it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from isoline.core.errors import InputError
from isoline.forms.c.prototypes import Parameter, Prototype
from isoline.forms.settings import RATE_NAMES

_SAMPLE_KINDS = ("f4", "f8", "i1", "i2", "i4", "i8")
_COUNT_NAME = re.compile(r"^n(?:$|_|[A-Z])|len|count(?!s)|cnt|size|num|samples|frames", re.I)
_OUTPUT_NAME = re.compile(r"out|dst|dest|^y$", re.I)
_NOT_SAMPLES_NAME = re.compile(r"state|ctx|context|coef|taps|hist", re.I)
_FORMS = (
    "isoline calls `T f(T x)`, `f(T x, T *y)`, `f(const T *in, T *out, n)` or `f(T *buffer, n)`, "
    "each with or without a pointer to a struct. Wrap it in one of these."
)


@dataclass(frozen=True)
class Functions:
    step: Prototype
    init: Prototype | None = None
    reset: Prototype | None = None

    @property
    def all(self) -> list[Prototype]:
        return list({f.name: f for f in (self.step, self.init, self.reset) if f}.values())


class Calls:
    """Gives each parameter its role. `kinds` is from `Compiler.kinds`; `values` are by name."""

    def __init__(
        self, functions: Functions, kinds: Mapping[str, str], values: Mapping[str, str]
    ) -> None:
        self._functions, self._kinds, self._values = functions, kinds, values
        self.max_block: int | None = None  # for a block function: what its count can hold
        step = functions.step
        data = [p for p in step.parameters if not self._is_context(p) and not self._is_value(p)]
        if not step.plain or any(p.stars > 1 or not self._is_number(p) for p in data):
            raise _unsupported(step)
        scalars, buffers = [p for p in data if not p.stars], [p for p in data if p.stars]
        # A const buffer is the input. Otherwise the names decide, and then the order.
        buffers.sort(key=lambda p: (not p.const, bool(_OUTPUT_NAME.search(p.name))))
        if len(scalars) != 1 or len(buffers) > 2 or (buffers and buffers[-1].const):
            raise _unsupported(step)
        if any(_NOT_SAMPLES_NAME.search(buffer.name) for buffer in buffers):
            raise _unsupported(step)
        scalar = scalars[0]
        counts = kinds[scalar.base][0] in "iu" and (
            len(buffers) == 2 or _COUNT_NAME.search(scalar.name) or scalar.base == "size_t"
        )
        if buffers and counts:
            source, sink = buffers[0], buffers[-1]
            self.max_block = 2 ** (8 * int(kinds[scalar.base][1:]) - 1) - 1
            self._roles = {id(scalar): "isoline_n", id(source): "isoline_x", id(sink): "isoline_y"}
        elif not buffers and self._is_number(step.result) and not step.result.stars:
            source, sink = scalar, step.result
            self._roles = {id(scalar): "isoline_x[isoline_i]"}
        elif len(buffers) == 1 and self._is_result_pointer(buffers[0], scalar):
            source, sink = scalar, buffers[0]
            self._roles = {id(scalar): "isoline_x[isoline_i]", id(sink): "isoline_y + isoline_i"}
        else:
            raise _unsupported(step)
        self._source, self._sink = source, sink
        self.in_dtype, self.out_dtype = kinds[source.base], kinds[sink.base]
        for sample in (source, sink):
            if kinds[sample.base] not in _SAMPLE_KINDS:
                raise InputError(
                    f"`{step.text}` has samples of type {sample.base}. isoline needs float, double "
                    "or a signed integer: wrap it in a function that takes and gives one."
                )

    def code(self, *, in_library: bool) -> str:
        """The definitions that harness.c needs."""
        functions = self._functions
        lines = ["void isoline_fail(const char *, const char *);"]
        lines += ["void *isoline_symbol(const char *);", *self._context()]
        bind = ""
        for name in (function.name for function in functions.all):
            if in_library:
                lines.append(f"static __typeof__({name}) *isoline_f_{name};")
                bind += f'isoline_f_{name} = isoline_symbol("{name}"); '
            else:  # the extern makes an inline function link
                lines.append(f"extern __typeof__({name}) {name};")
                lines.append(f"#define isoline_f_{name} {name}")
        step = f"{self._call(functions.step)};"
        if self._sink is functions.step.result:
            step = f"isoline_y[isoline_i] = {step}"
        if self.max_block is None:
            step = f"for (isoline_i = 0; isoline_i < isoline_n; isoline_i++) {step}"
        elif self._sink is self._source:
            step = f"__builtin_memcpy(isoline_y, isoline_x, isoline_n * sizeof *isoline_x); {step}"
        source, sink = self._source.base, self._sink.base
        reset = functions.reset or functions.init
        return "\n".join(
            [
                *lines,
                f"const unsigned long isoline_in_bytes = sizeof({source});",
                f"const unsigned long isoline_out_bytes = sizeof({sink});",
                # Without an init, a reset is what sets the filter up.
                f"void isoline_start(void) {{ {bind}{self._set_up(functions.init or reset)} }}",
                f"void isoline_reset(void) {{ {self._set_up(reset)} }}",
                "void isoline_process(void *isoline_a, void *isoline_b, unsigned long isoline_n)",
                f"{{ {source} *isoline_x = isoline_a; {sink} *isoline_y = isoline_b;",
                f"  unsigned long isoline_i; {step} }}\n",
            ]
        )

    def _context(self) -> list[str]:
        """Declare `isoline_context`: what init returns, or else zeroed memory of its type."""
        init = self._functions.init
        users = [p for f in self._functions.all for p in f.parameters if self._is_context(p)]
        if not users:
            return []
        if init and self._creates(init):
            return ["static void *isoline_context;"]
        typed = [p.base for p in users if p.stars == 1 and self._kinds[p.base] == "other"]
        if not typed:
            raise InputError(
                f"isoline cannot make the context of `{self._functions.step.text}`. Name a "
                "function that returns one, or that takes a pointer to its struct, with --c-init."
            )
        if len(set(typed)) > 1:  # perhaps `struct s` and its typedef
            same = " && ".join(f"__builtin_types_compatible_p({typed[0]}, {t})" for t in typed)
            check = [f"typedef char the_functions_must_take_one_type_of_struct[{same} ? 1 : -1];"]
        else:
            check = []
        state = f"static {typed[0]} isoline_state;"
        return [*check, state, "static void *isoline_context = (void *)&isoline_state;"]

    def _set_up(self, function: Prototype | None) -> str:
        if function is None:
            return ""
        call = self._call(function)
        if function is self._functions.init and self._creates(function):
            return (
                f"if (!(isoline_context = (void *){call})) "
                f'isoline_fail("{function.name}", " returned NULL");'
            )
        returns_struct = self._kinds[function.result.base] == "other" and not function.result.stars
        return f"isoline_state = {call};" if returns_struct else f"{call};"

    def _call(self, function: Prototype) -> str:
        if not function.plain or sum(map(self._is_context, function.parameters)) > 1:
            raise _unsupported(function)
        arguments = []
        for parameter in function.parameters:
            if id(parameter) in self._roles:
                arguments.append(self._roles[id(parameter)])
            elif self._is_context(parameter):
                arguments.append("isoline_context")
            elif self._is_value(parameter):
                arguments.append(f"({self._values.get(parameter.name, 'ISOLINE_FS')})")
            elif self._is_number(parameter) and parameter.name and not parameter.stars:
                raise InputError(
                    f"`{function.text}` needs a value for '{parameter.name}': add --set "
                    f"{parameter.name}=VALUE, or --set {parameter.name}=ISOLINE_FS for the rate."
                )
            else:
                raise _unsupported(function)
        return f"isoline_f_{function.name}({', '.join(arguments)})"

    def _creates(self, init: Prototype) -> bool:
        return self._is_context(init.result) and not any(map(self._is_context, init.parameters))

    def _is_number(self, parameter: Parameter) -> bool:
        return self._kinds[parameter.base] not in ("void", "pointer", "other")

    def _is_context(self, parameter: Parameter) -> bool:
        if parameter.stars == 0:
            return self._kinds[parameter.base] == "pointer"
        return parameter.stars == 1 and not self._is_number(parameter)

    def _is_value(self, parameter: Parameter) -> bool:
        return not parameter.stars and parameter.name in (*RATE_NAMES, *self._values)

    def _is_result_pointer(self, buffer: Parameter, sample: Parameter) -> bool:
        """`f(T x, T *y)`, as against `T f(T *state, T x)`, whose state has no known size."""
        step = self._functions.step
        in_order = step.parameters.index(sample) < step.parameters.index(buffer)
        returns_nothing = self._kinds[step.result.base] == "void"
        return bool(_OUTPUT_NAME.search(buffer.name)) or (in_order and returns_nothing)


def _unsupported(function: Prototype) -> InputError:
    return InputError(f"isoline cannot tell how to call `{function.text}`. {_FORMS}")
