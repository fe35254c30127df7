"""How a product's settings are spelt, one at a time and many together."""

from collections.abc import Iterable, Mapping, Sequence

from isoline.core.model import Scalar

EVERY_SETTING = "every setting"

Setting = Mapping[str, Scalar]
Choices = Mapping[str, Sequence[Scalar]]  # every combination of these values


def spelt(value: Scalar) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def label(setting: Setting) -> str:
    return ",".join(f"{name}={spelt(value)}" for name, value in setting.items())


def selects(when: Choices, setting: Setting) -> bool:
    """A name that is left out means any value."""
    return all(name in setting and setting[name] in values for name, values in when.items())


def choices_in(settings: Iterable[Setting]) -> dict[str, list[Scalar]]:
    found: dict[str, dict[Scalar, None]] = {}
    for setting in settings:
        for name, value in setting.items():
            found.setdefault(name, {})[value] = None
    return {name: list(values) for name, values in found.items()}


def boxes(settings: Sequence[Setting]) -> list[Choices]:
    """Just these settings, as a few sets of choices."""
    found: list[Choices] = [
        {name: (value,) for name, value in setting.items()} for setting in settings
    ]
    for name in reversed(choices_in(settings)):
        merged: dict[object, Choices] = {}
        for box in found:
            rest = tuple(values for other, values in box.items() if other != name)
            earlier = merged[rest][name] if rest in merged else ()
            merged[rest] = {**box, name: (*earlier, *box[name])}
        found = list(merged.values())
    return found


def either(values: Sequence[Scalar]) -> str:
    *most, last = map(spelt, values)
    return f"{', '.join(most)} or {last}" if most else last


def among(settings: Sequence[Setting], menu: Choices) -> str:
    """Such as "hp=0.05, lp=100 or 150". A name whose value does not matter is left out."""
    parts = [
        ", ".join(f"{n}={either(each)}" for n, each in box.items() if len(each) < len(menu[n]))
        for box in boxes(settings)
    ]
    return "; ".join(parts) or EVERY_SETTING
