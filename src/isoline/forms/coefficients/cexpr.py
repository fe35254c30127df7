"""The constant expressions of C initialisers, evaluated with C's types. Nothing is executed."""

import math
import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np

from isoline.core.errors import InputError
from isoline.forms.coefficients.contents import MAX_VALUES, quoted

Value: TypeAlias = int | np.float32 | np.float64

_TOKEN = re.compile(r"0[xX][\w.]+(?:(?<=[pP])[+-]\w+)?|\.?\d(?:[eE][+-]|[\w.])*|\w+|<<|>>|\S")
_PRECEDENCE = {"<<": 1, ">>": 1, "+": 2, "-": 2, "*": 3, "/": 3}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_MAX_DEPTH = 50


@dataclass(frozen=True)
class Macro:
    body: str | None  # None if the file defines it in several ways
    parameters: tuple[str, ...] | None = None


def c_type(declaration: str) -> type[np.generic] | None:
    """The number type that these words name on a 32-bit target."""
    unsigned = bool(re.search(r"\b(unsigned\b|[uU]_?[iI]nt\d)", declaration))
    for pattern, signed_type, unsigned_type in (
        (r"double|(float|real)64_t|real_t", np.float64, np.float64),
        (r"float|(float|real)32_t|float32", np.float32, np.float32),
        (r"char|q7_t|u?int8(_t)?", np.int8, np.uint8),
        (r"short|q15_t|u?int16(_t)?", np.int16, np.uint16),
        (r"long long|q63_t|u?int64(_t)?", np.int64, np.uint64),
        (r"int|long|unsigned|q31_t|u?int32(_t)?", np.int32, np.uint32),
    ):
        if re.search(rf"\b({pattern})\b", declaration, re.IGNORECASE):
            return unsigned_type if unsigned else signed_type
    return None


def converted(value: Value, kind: type[np.generic]) -> Value:
    """The value as assignment to that type leaves it."""
    if kind in (np.float32, np.float64):
        with np.errstate(over="ignore"):
            return np.float32(value) if kind is np.float32 else np.float64(value)
    limits = np.iinfo(kind)  # type: ignore[type-var]
    low, high = int(limits.min), int(limits.max)
    if not isinstance(value, int) and not low - 1 < float(value) < high + 1:
        raise InputError(f"{value} does not fit its integer type, so C leaves it undefined")
    return (int(value) - low) % (high - low + 1) + low


class Evaluator:
    def __init__(self, macros: Mapping[str, Macro]) -> None:
        self._macros = macros
        self._budget = 4 * MAX_VALUES  # tokens in the whole file: macros can multiply them

    def tokens(self, text: str) -> list[str]:
        """The text's tokens, with macros expanded."""
        return self._expand(_TOKEN.findall(text), 0)

    def _expand(self, tokens: list[str], depth: int) -> list[str]:
        self._budget -= len(tokens) + (20 if depth else 0)
        if self._budget < 0 or depth > _MAX_DEPTH:
            raise InputError("it expands without end, or past the limit on values")
        expanded: list[str] = []
        stack = tokens[::-1]
        while stack:
            token = stack.pop()
            macro = self._macros.get(token)
            if macro is None or (macro.parameters is not None and stack[-1:] != ["("]):
                expanded.append(token)
                continue
            if macro.body is None:
                raise InputError(f"{token} is defined in more than one way")
            bound: dict[str, list[str]] = {}
            if macro.parameters is not None:
                bound = dict(zip(macro.parameters, _arguments(stack), strict=False))
            body: list[str] = []
            for word in _TOKEN.findall(macro.body):
                body += bound.get(word, [word])
                if len(body) > self._budget:
                    break
            expanded += self._expand(body, depth + 1)
        return expanded

    def integer(self, text: str) -> int | None:
        try:
            found = evaluate(self.tokens(text))
        except InputError:
            return None
        return found if isinstance(found, int) else None


def _arguments(stack: list[str]) -> list[list[str]]:
    arguments: list[list[str]] = [[]]
    stack.pop()
    depth = 0
    while stack:
        token = stack.pop()
        depth += (token == "(") - (token == ")")
        if depth < 0:
            return arguments
        if token == "," and depth == 0:
            arguments.append([])
        else:
            arguments[-1].append(token)
    raise InputError("a macro's bracket is never closed")


def evaluate(tokens: list[str]) -> Value:
    stack = tokens[::-1]
    value = _binary(stack, 1, 0)
    if stack:
        raise InputError(f"{quoted(stack[-1])} is unexpected")
    if not math.isfinite(value):
        raise InputError("a value is not finite")
    return value


def _binary(stack: list[str], lowest: int, depth: int) -> Value:
    left = _unary(stack, depth)
    while stack and _PRECEDENCE.get(stack[-1], 0) >= lowest:
        symbol = stack.pop()
        left = _apply(symbol, left, _binary(stack, _PRECEDENCE[symbol] + 1, depth))
    return left


def _apply(symbol: str, left: Any, right: Any) -> Value:
    integers = isinstance(left, int) and isinstance(right, int)
    if symbol == "/" and right == 0:
        raise InputError("it divides by zero")
    if symbol in ("<<", ">>"):
        if not integers or not 0 <= right < 64:
            raise InputError("a shift is out of range")
        result = left << right if symbol == "<<" else left >> right
    elif symbol == "/" and integers:
        result = abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
    else:
        with np.errstate(all="ignore"):
            result = _OPERATORS[symbol](left, right)
    if integers and abs(result) >= 2**64:
        raise InputError("an integer overflows")
    return cast(Value, result)


def _unary(stack: list[str], depth: int) -> Value:
    if not stack or depth > _MAX_DEPTH:
        raise InputError("a value is missing" if not stack else "it is nested too deeply")
    token = stack.pop()
    if token in ("+", "-"):
        value = _unary(stack, depth + 1)
        return -value if token == "-" else value
    if token != "(":
        return _literal(token)
    if stack and stack[-1].isidentifier() and ")" in stack[-5:]:
        words = stack[-5:][::-1]
        words = words[: words.index(")")]
        if all(map(str.isidentifier, words)) and (kind := c_type(" ".join(words))):
            del stack[-len(words) - 1 :]
            return converted(_unary(stack, depth + 1), kind)
    value = _binary(stack, 1, depth + 1)
    if not stack or stack.pop() != ")":
        raise InputError("a bracket holds more than + - * / << >> and casts")
    return value


def _literal(token: str) -> Value:
    text = token.lower()
    if whole := re.fullmatch(
        r"(0x[0-9a-f]{1,16}|0b[01]{1,64}|0[0-7]{0,22}|[1-9][0-9]{0,19})[ul]*", text
    ):
        return int(whole[1], 8 if re.fullmatch(r"0\d+", whole[1]) else 0)
    if real := re.fullmatch(r"((?=.*[.e])[0-9]*+\.?[0-9]*+(?:e[+-]?[0-9]+)?)([fl]?)", text):
        value = float(real[1]) if re.match(r"\.?[0-9]", text) else None
    elif real := re.fullmatch(r"(0x[0-9a-f]{1,16}\.?[0-9a-f]*p[+-]?[0-9]{1,2})([fl]?)", text):
        value = float.fromhex(real[1])
    if real is None or value is None:
        raise InputError(f"{quoted(token)} is neither a number nor a macro of this file")
    return converted(np.float64(value), np.float32 if real[2] == "f" else np.float64)
