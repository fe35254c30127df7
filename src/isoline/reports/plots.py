"""Panels as inline SVG, each with its title and key. templates/plots.css gives them their look."""

import math
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from msgspec.structs import replace

from isoline.core.record import Panel, Series
from isoline.reports import wording
from isoline.reports.page import printable
from isoline.reports.scales import SQUARE_MV, SQUARE_S, WIDE_PX, WIDTH_PX, Range, Scale, scale_of
from isoline.reports.svg import UNITS_PER_PX, to_svg

_LEFT_PX, _RIGHT_PX, _TOP_PX, _BOTTOM_PX = 56, 14, 6, 36
_LAYERS = ("input", "earlier", "removed", "output", "points", "limit", "worst")  # back to front
_VARIANTS = 8  # looks for several series of one role
_CRAMPED = 0.06  # limits nearer each other than this share of the axis get a magnified panel

# Whatever of a user's matplotlibrc could reach the drawing.
_STYLE: Any = {
    "text.usetex": False,
    "text.parse_math": False,
    "font.family": "DejaVu Sans",
    "path.simplify": True,
    "path.simplify_threshold": 0.8,
    "path.effects": [],
    "path.sketch": None,
    "axes.axisbelow": True,
    "axes.grid": False,
    "xtick.minor.visible": False,
    "ytick.minor.visible": False,
    "xtick.alignment": "center",
    "ytick.alignment": "center_baseline",
}


def draw(panels: Sequence[Panel]) -> Markup:
    """One <figure> for each panel. Put them in an element of the class "panels"."""
    return Markup().join(figure for panel in panels for figure in _figures(panel))


def _figures(panel: Panel) -> Iterator[Markup]:
    scale = scale_of(panel)
    yield draw_at(panel, scale)
    levels = [y for each in panel.series if each.role == "limit" for y in _levels(each)]
    if levels and not panel.ecg_grid:
        low, high = min(levels), max(levels)
        if low == high:  # a single limit is told apart from zero
            low, high = min(low, 0), max(high, 0)
        if 0 < high - low < _CRAMPED * (scale.y[1] - scale.y[0]):
            title = f"{panel.title}, magnified to the limit"
            near = replace(panel, title=title, y_range=(2 * low - high, 2 * high - low))
            yield draw_at(near, scale_of(near))


def draw_at(panel: Panel, scale: Scale, css_class: str = "") -> Markup:
    """One <figure>, with the ranges and ticks given."""
    classes = _classes(panel.series)
    keys = [(name, _label(each, scale.y)) for name, each in zip(classes, panel.series, strict=True)]
    keys += [("ignored", "not measured")] if panel.ignored else []
    key = Markup().join(
        Markup('<span><i class="{}"></i>{}</span>').format(name, printable(label))
        for name, label in dict.fromkeys(keys)
        if label and len(keys) > 1
    )
    if scale.square:
        text = "large square: {:g} s × {:g} mV".format(*scale.square)
        usual = scale.square == (SQUARE_S, SQUARE_MV)
        key += Markup("<span>{}</span>" if usual else "<b>{}, not the usual scale</b>").format(text)
    title = printable(panel.title)
    description = printable(f"{title}: {panel.y_label} against {panel.x_label}")
    with _STYLING, matplotlib.rc_context(_STYLE), np.errstate(all="ignore"):
        image = to_svg(_filled(panel, scale, classes), description)
    names = filter(None, ("plot", "ecg" * panel.ecg_grid, "wide" * scale.wide, css_class))
    return Markup(
        '<figure class="{}"><figcaption>{}</figcaption><div>{}</div><p class="key">{}</p></figure>'
    ).format(" ".join(names), title, image, key)


def _classes(series: Sequence[Series]) -> list[str]:
    """Series that share a role, but not a label, differ in colour and in dash or shape."""
    roles = {each.role for each in series}
    dotted = "points" in roles and "output" not in roles  # then so were the earlier ones
    seen: Counter[str] = Counter()
    found: dict[tuple[str, str], str] = {}
    for each in series:
        if (each.role, each.label) not in found:
            variant = seen[each.role] % _VARIANTS if each.role not in ("limit", "worst") else 0
            name = "earlier points" if each.role == "earlier" and dotted else each.role
            found[each.role, each.label] = name + (f" v{variant}" if variant else "")
            seen[each.role] += 1
    return [found[each.role, each.label] for each in series]


def _levels(series: Series) -> list[float]:
    return sorted({y for y in series.y if y is not None and math.isfinite(y)})


def _label(series: Series, shown: Range) -> str:
    """A limit and a worst point give their values, so that they can be read at any scale."""
    levels = _levels(series) if series.role in ("limit", "worst") else []
    if not 0 < len(levels) <= 2:
        return series.label
    if len(levels) == 2 and levels[0] == -levels[1]:
        values = f"±{wording.number(levels[1])}"
    else:
        values = " and ".join(map(wording.number, levels))
    off_scale = levels[0] < shown[0] or levels[-1] > shown[1]
    return f"{series.label} {values}" + (" (off scale)" if off_scale else "")


class _Easel(threading.local):
    """Making axes costs more than drawing them, so each thread uses its own again and again."""

    def __init__(self) -> None:
        self.axes: dict[bool, Axes] = {}


_EASEL = _Easel()
_STYLING = threading.Lock()  # matplotlib's settings are those of the whole process


def _new_axes(x_log: bool) -> Axes:
    axes = Figure(dpi=72 * UNITS_PER_PX).add_axes((0, 0, 1, 1), frameon=False)
    axes.set_xscale("log" if x_log else "linear")
    axes.minorticks_off()
    axes.set_autoscale_on(False)
    axes.set_title("", y=1)  # a fixed place, or matplotlib measures every label to find one
    axes.tick_params(left=False, bottom=False, top=False, right=False, length=0, pad=5)
    axes.tick_params(labelleft=True, labelbottom=True, labeltop=False, labelright=False)
    axes.tick_params(gridOn=True, grid_linestyle="-", grid_linewidth=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: _tick_label(value))
        axis.label.set(horizontalalignment="center", verticalalignment="baseline")
    return axes


def _tick_label(value: float) -> str:
    text = f"{value:.7g}" if 1e-4 <= abs(value) < 1e6 else f"{value:.3g}"
    return "0" if abs(value) < 1e-15 else text.replace("-", "−")


def _filled(panel: Panel, scale: Scale, classes: list[str]) -> Axes:
    x_log = panel.x_log and not panel.ecg_grid
    if x_log not in _EASEL.axes:
        _EASEL.axes[x_log] = _new_axes(x_log)
    axes = _EASEL.axes[x_log]
    for artist in (*axes.lines, *axes.patches):
        artist.remove()
    across, up = scale.width_px, scale.height_px
    width = _LEFT_PX + (WIDE_PX if scale.wide else WIDTH_PX) + _RIGHT_PX
    height = _BOTTOM_PX + up + _TOP_PX
    assert isinstance(axes.figure, Figure)
    axes.figure.set_size_inches(width / 72, height / 72)
    axes.set_position((_LEFT_PX / width, _BOTTOM_PX / height, across / width, up / height))
    axes.set_xticks(scale.x_ticks)
    axes.set_yticks(scale.y_ticks)
    axes.set_xlim(scale.x)
    axes.set_ylim(scale.y)
    axes.xaxis.label.set_text(" ".join(printable(panel.x_label).split()))
    axes.yaxis.label.set_text(" ".join(printable(panel.y_label).split()))
    axes.xaxis.set_label_coords(0.5, (4 - _BOTTOM_PX) / up)
    axes.yaxis.set_label_coords((11 - _LEFT_PX) / across, 0.5)

    if scale.square:
        for name, parts in (("fine", 5), ("bold", 1)):
            axes.add_artist(_ruling(scale, scale.square[0] / parts, scale.square[1] / parts, name))
    for start, stop in panel.ignored:
        start, stop = max(start, scale.x[0]), min(stop, scale.x[1])
        if start < stop:
            tall = scale.y[1] - scale.y[0]
            axes.add_artist(
                Rectangle((start, scale.y[0]), stop - start, tall, gid="ignored", zorder=0)
            )
    if scale.y[0] < 0 < scale.y[1] and not scale.square:
        axes.add_artist(_line(scale.x, (0, 0), "zero", 1))
    for name, each in zip(classes, panel.series, strict=True):
        line = _line(each.x, each.y, name, 2 + _LAYERS.index(each.role))
        if "points" in name or each.role == "worst":
            line.set(marker="o", linestyle="none")
        axes.add_artist(line)
        if each.role == "worst":  # a dot inside a dot makes a ring
            inner = _line(each.x, each.y, "hole", 2 + len(_LAYERS))
            inner.set(marker="o", linestyle="none")
            axes.add_artist(inner)
    return axes


def _line(x: Sequence[float], y: Sequence[float | None], name: str, layer: float) -> Line2D:
    xs, ys = np.array(x, dtype=float), np.array(y, dtype=float)
    return Line2D(xs, ys, gid=name, zorder=layer, linestyle="-", linewidth=1, marker="none")


def _ruling(scale: Scale, step_s: float, step_mv: float, name: str) -> Line2D:
    (left, right), (bottom, top) = scale.x, scale.y
    xs: list[float] = []
    ys: list[float | None] = []
    for x in np.linspace(left, right, round((right - left) / step_s) + 1):
        xs, ys = [*xs, x, x, x], [*ys, bottom, top, None]
    for y in np.linspace(bottom, top, round((top - bottom) / step_mv) + 1):
        xs, ys = [*xs, left, right, right], [*ys, y, y, None]
    return _line(xs, ys, name, 1)
