"""Finding functions in preprocessed C. What each type is, only the compiler can say."""

import re
from dataclasses import dataclass

_LITERAL_OR_DIRECTIVE = re.compile(r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|^#.*""", re.M)
_ATTRIBUTE = re.compile(r"\b(?:__attribute__|__declspec|__asm__|__asm)\s*\(")
_NOISE = re.compile(
    r"\b(?:static|extern|register|volatile|(?:__)?(?:inline|restrict)(?:__)?|__extension__|"
    r"_Noreturn|_Nonnull|_Nullable)\b"
)
_HIDDEN, _SHOWN = str.maketrans("(),", "{};"), str.maketrans("{};", "(),")
_TYPE_WORDS = {"void", "char", "short", "int", "long", "float", "double", "signed", "unsigned"}


@dataclass(frozen=True)
class Parameter:
    """A parameter or a result. `base` is its type without `const` and the stars."""

    name: str
    base: str
    stars: int
    const: bool
    bound: str = ""  # the N of `T x[N]` or of `T x[][N]`
    rows: bool = False  # it is the second of those


@dataclass(frozen=True)
class Prototype:
    name: str
    text: str
    result: Parameter
    parameters: tuple[Parameter, ...]
    plain: bool  # no function pointers, and no `...`


def prototypes(preprocessed: str) -> dict[str, Prototype]:
    """Every function that is declared or defined at file scope."""
    found, arrays = {}, {}
    for declaration in _declarations(_LITERAL_OR_DIRECTIVE.sub(" ", preprocessed)):
        text = " ".join(_NOISE.sub(" ", _without_attributes(declaration)).split())
        if array := re.fullmatch(r"typedef ([\w ]+) (\w+) ?(\[[^\]]+\])", text):
            arrays[array[2]] = rf"{array[1]} \1{array[3]}"
        match = re.fullmatch(r"([\w\s*]+?[\s*])(\w+) ?\((.*)\)", text)
        if not match or "typedef" in match[1].split():
            continue
        result, name, inside = match.groups()
        for alias, written_out in arrays.items():  # `frame_t x` is `T x[N]`
            inside = re.sub(rf"\b{alias} (\w+)(?= ?(?:,|$))", written_out, inside)
        inside = re.sub(r"\( ?\* ?(\w*) ?\) ?\[", r" \1[][", inside)  # `T (*x)[N]` is `T x[][N]`
        inside = re.sub(r"\[[^\]]*\]", lambda bound: bound[0].translate(_HIDDEN), inside)
        if not inside.strip() and name in found:  # `f()` says nothing of the parameters
            continue
        texts = [] if inside.strip() in ("", "void") else inside.split(",")
        plain = "(" not in inside and "..." not in inside
        parameters = tuple(map(_parameter, texts)) if plain else ()
        found[name] = Prototype(name, text, _parameter(result), parameters, plain)
    return found


def _declarations(code: str) -> list[str]:
    """What stands before each `;` or `{` at file scope."""
    found, depth, start = [], 0, 0
    for mark in re.finditer(r"[;{}]", code):
        if depth == 0:
            found.append(code[start : mark.start()])
        depth += {"{": 1, "}": -1, ";": 0}[mark[0]]
        start = mark.end()
    return found


def _without_attributes(text: str) -> str:
    while attribute := _ATTRIBUTE.search(text):
        depth, end = 1, attribute.end()
        while depth and end < len(text):
            depth += {"(": 1, ")": -1}.get(text[end], 0)
            end += 1
        text = f"{text[: attribute.start()]} {text[end:]}"
    return text


def _parameter(text: str) -> Parameter:
    bounds = re.findall(r"\[([^\]]*)\]", text)
    text = re.sub(r"\[[^\]]*\]", " ", text)
    words = [word for word in re.findall(r"\w+", text) if word != "const"]
    named = (
        len(words) > 1
        and words[-1] not in _TYPE_WORDS
        and words[-2] not in ("struct", "union", "enum")
    )
    name = words.pop() if named else ""
    const = bool(re.search(r"\bconst\b", text.partition("*")[0]))
    rows = len(bounds) == 2 and "*" not in text
    stars = text.count("*") + len(bounds) - rows
    bound = bounds[-1].translate(_SHOWN).replace("const", "").strip() if bounds else ""
    return Parameter(name, " ".join(words), stars, const, bound, rows)
