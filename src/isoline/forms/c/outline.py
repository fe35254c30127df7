"""Where each declaration of C or C++ starts and ends, and the names in it.

This only counts brackets. It offers names to the compiler, which alone says what they mean.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from isoline.core.memo import memoized
from isoline.forms.c.unit import Unit

_LITERAL_OR_DIRECTIVE = re.compile(
    r"""R"([^\s()]*)\((?s:.*?)\)\1"|"(?:\\.|[^"\\\n])*"|"""
    r"(?<![\w'])[uUL]?'(?:\\.|[^'\\\n])*'|^#.*",
    re.M,
)
_BRACKET = re.compile(r"[(){}\[\]]")
_STOP = re.compile(r"[;({\[]")
_LEADING = re.compile(r"(?:\s+|(?:public|protected|private)\s*:(?!:))*")
_ATTRIBUTE = re.compile(
    r"\b(?:__attribute__|__declspec|__asm__|__asm|asm|alignas|_Alignas|decltype|noexcept|throw|"
    r"__typeof__)\s*\(\s*\)|\btemplate\b|\bfinal\b"
)
_OPERATOR = re.compile(r"(?<=\boperator)\b\s*(?:\(\s*\))?[^(;]*")
_CLASS = re.compile(r"\b(?:class|struct|union)\b(?:[^:(=]|::)*?(\w*)\s*(?::(?!:)[^(=]*)?$")
_CALL = re.compile(r"((?:\w+\s*::\s*)*)~?\s*(\w+)\s*\(")
_MEMBERS_SET = re.compile(r"\)[^:]*(?<!:):(?!:)")  # what follows is a constructor's initializers
_NUMBER_TYPE = r"(?:void|bool|char|short|int|long|float|double|signed|unsigned|auto|\w+_t)"
_LOCAL = re.compile(rf"(?<!extern )\b{_NUMBER_TYPE}\b[\s*&]+(\w+)\s*(?=[=;,\[{{:])")
_QUALIFIER = re.compile(r"\b(?:const|volatile|struct|class|enum|typename|(?:__)?restrict(?:__)?)\b")


class Argument(NamedTuple):
    """A function's parameter, as it is written."""

    name: str
    optional: bool
    is_pointer: bool
    bound: int  # the N of `T x[N]`, where it is a plain number


@dataclass(eq=False)
class Declaration:
    """`start` and `end` are places in the unit's text. `scope` includes the `A` of `A::name`."""

    kind: Literal["function", "class", "other"]
    start: int
    end: int
    code: str  # a class's is without the members that are functions
    head: str  # up to the body, without what is inside brackets
    scope: tuple[str, ...]
    names: tuple[str, ...]  # what it declares
    body: int = 0  # where a function's `{` is, in `code`
    arguments: tuple[Argument, ...] | None = None  # of anything that reads as `name(...)`
    text: str = ""  # its prototype, for people
    members: list["Declaration"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.names[-1] if self.names else ""

    @memoized
    def locals(self) -> set[str]:
        if self.kind == "class":
            return {name for m in self.members if m.arguments is None for name in m.names}
        if self.kind == "other" and self.arguments is None:
            return set()
        return {*(each.name for each in self.arguments or ()), *_LOCAL.findall(self.code)}


@dataclass
class Outline:
    """`namespaces` are see-through: `declarations` holds what is in them."""

    code: str  # as long as the unit's text, with all but the user's own code blanked
    declarations: list[Declaration] = field(default_factory=list)
    namespaces: set[str] = field(default_factory=set)

    def everything(self) -> Iterator[Declaration]:
        """With the members of classes."""
        pending = self.declarations[::-1]
        while pending:
            yield (each := pending.pop())
            pending += each.members[::-1]


def outline_of(unit: Unit) -> Outline:
    pieces = (
        _LITERAL_OR_DIRECTIVE.sub(_blank, text) if own else " " * len(text)
        for text, own in unit.pieces
    )
    outline = Outline("".join(pieces))
    outline.declarations += _Reader(outline).read(0, len(outline.code), ())
    return outline


def statements(code: str, start: int) -> list[tuple[int, int]]:
    """Where each statement is, in the block that opens at `start`."""
    closing = _closings(code)
    found, at, end = [], start + 1, closing[start]
    start = at
    while stop := _STOP.search(code, at, end):
        at = closing.get(stop.start(), stop.start()) + 1
        rest = code[at:end].lstrip()
        goes_on = re.match(r"else\b|catch\b", rest) or (stop[0] == "{" and rest[:1] in ";,(")
        in_do = re.match(r"\s*do\b", code[start:at]) and stop[0] == "{"
        if stop[0] in ";{" and not (rest and (goes_on or in_do)):
            found.append((start, at))
            start = at
    return found


def words_in(code: str) -> tuple[set[str], set[str]]:
    """The names that stand alone, and those that follow `.` or `->`."""
    found = re.findall(r"(\.|->)?\s*(?<!\w)([A-Za-z_]\w*)", " ".join(code.split()))
    return {word for mark, word in found if not mark}, {word for mark, word in found if mark}


def declared_in(head: str) -> tuple[str, ...]:
    """The names in `T a = 1, *b[2], c(3)`, once what is in brackets is blanked."""
    return tuple(re.findall(r"(\w+)\s*(?=[,;\[({]|$)", re.sub(r"=[^,;]*", "", head)))


def flat(code: str) -> str:
    """As long as the code, with whatever is inside brackets blanked."""
    closing, parts, at = _closings(code), [], 0
    code = _OPERATOR.sub(_blank, code)
    while opening := re.compile(r"[({\[]").search(code, at):
        end = closing[opening.start()]
        parts += [code[at : opening.end()], " " * (end - opening.end())]
        at = end
    text, before = "".join([*parts, code[at:]]), ""
    while text != before:
        before, text = text, re.sub(r"(?<![<=])<(?![<=])[^<>;]*>", _blank, text)
    return _ATTRIBUTE.sub(_blank, text)


class _Reader:
    def __init__(self, outline: Outline) -> None:
        self._outline, self._code = outline, outline.code
        self._closing = _closings(outline.code)

    def read(self, at: int, end: int, scope: tuple[str, ...]) -> Iterator[Declaration]:
        code, start = self._code, self._first(at, end)
        at, inside = start, None
        while stop := _STOP.search(code, at, end):
            opening = stop.start()
            at = self._closing.get(opening, opening) + 1
            if stop[0] in "([":
                continue
            head = flat(code[start:opening])
            if stop[0] == ";":
                yield self._ended(start, at, head, scope, inside)
            elif space := re.search(r"\bnamespace\b([\w\s:]*)$|^extern\s*$", head):
                names = tuple(re.findall(r"\w+", space[1] or ""))
                self._outline.namespaces.update(names)
                yield from self.read(opening + 1, at - 1, scope + names)
            elif "(" not in head or "=" in head:
                is_class = _CLASS.search(head) and not re.search(r"\benum\b", head)
                inside = inside or (opening if is_class else None)
                continue
            elif _MEMBERS_SET.search(head) and not head.rstrip().endswith((")", "}")):
                continue
            else:
                yield self._called("function", start, at, head, scope)
            at = start = self._first(at, end)
            inside = None

    def _first(self, at: int, end: int) -> int:
        leading = _LEADING.match(self._code, at, max(at, end))
        return leading.end() if leading else at

    def _ended(
        self, start: int, end: int, head: str, scope: tuple[str, ...], inside: int | None
    ) -> Declaration:
        """A declaration that ends in `;`. A class's body opens at `inside`."""
        code, before_value = self._code[start:end], head.partition("=")[0]
        names = declared_in(head)
        if inside is not None and (named := _CLASS.search(head[: inside - start])):
            after = declared_in(head[self._closing[inside] - start :])
            name = named[1] or "".join(after[:1])
            members = list(self.read(inside + 1, self._closing[inside], (*scope, name)))
            for member in members:
                if member.arguments is not None:
                    first, last = member.start - start, member.end - start
                    code = code[:first] + " " * (last - first) + code[last:]
            return Declaration(
                "class", start, end, code, head, scope, (*after, name), members=members
            )
        if pointer := re.match(r"[^(=]*\(\s*[*&]\s*(?:const\s+)?(\w+)[^()]*\)\s*[(\[]", code):
            names = (pointer[1],)
        elif re.search(r"\benum\b", head) and "{" in head:
            names += declared_in(flat(code[head.index("{") + 1 : head.rfind("}")]))
        elif "(" in before_value and not re.search(r"\b(?:typedef|using)\b", head):
            called = self._called("other", start, end, head, scope)
            called.names = (*(name for name in names if "," in head), *called.names)
            return called
        elif qualified := re.search(r"(\w+)\s*::\s*\w+\s*(?:[\[{].*)?$", before_value, re.S):
            scope += (qualified[1],) * (not head.startswith("using"))
        return Declaration("other", start, end, code, head, scope, names)

    def _called(
        self,
        kind: Literal["function", "other"],
        start: int,
        end: int,
        head: str,
        scope: tuple[str, ...],
    ) -> Declaration:
        code, body = self._code[start:end], len(head) if kind == "function" else 0
        initializers = _MEMBERS_SET.search(head)
        calls = list(_CALL.finditer(head[: initializers.end()] if initializers else head))
        if not calls:
            return Declaration(kind, start, end, code, head, scope, (), body)
        call = calls[-1]
        closing = self._closing[start + call.end() - 1] - start
        return Declaration(
            kind,
            start,
            end,
            code,
            head,
            scope + tuple(re.findall(r"\w+", call[1])),
            (call[2],),
            body,
            _arguments(code[call.end() : closing]),
            " ".join(
                re.sub(r"\b(?:extern|static|inline|virtual)\b", "", code[: closing + 1]).split()
            ),
        )


def _arguments(inside: str) -> tuple[Argument, ...]:
    if inside.strip() in ("", "void"):
        return ()
    found, at = [], 0
    for piece in flat(inside).split(","):
        declarator, equals, _ = piece.partition("=")
        written = inside[at : at + len(declarator)]
        words = re.findall(r"\w+(?:\s*::\s*\w+)*", _QUALIFIER.sub(" ", declarator))
        name = words[-1] if len(words) > 1 and not re.fullmatch(_NUMBER_TYPE, words[-1]) else ""
        inner = re.search(r"\(\s*[*&]\s*(\w*)\s*\)", written)
        bound = re.fullmatch(r"[^\[(]*\[\s*(\d+)\s*\]\s*", written)
        is_pointer = bool(re.search(r"[*\[]", declarator)) and "&" not in written
        found.append(
            Argument(
                inner[1] if inner else name, bool(equals), is_pointer, int(bound[1]) if bound else 0
            )
        )
        at += len(piece) + 1
    return tuple(found)


def _closings(code: str) -> dict[int, int]:
    """Where each bracket closes. One that never does closes at the end."""
    closing, opened = {}, []
    for bracket in _BRACKET.finditer(code):
        if bracket[0] in "({[":
            opened.append(bracket.start())
            closing[bracket.start()] = len(code)
        elif opened:
            closing[opened.pop()] = bracket.start()
    return closing


def _blank(match: re.Match[str]) -> str:
    return " " * len(match[0])
