"""A matplotlib renderer that writes small SVG, to be styled by the page's stylesheet.

Matplotlib's own SVG repeats a style on every element and needs ids that differ between figures.
Here an artist's `gid` becomes its CSS class, coordinates are whole numbers, and there are no ids.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from markupsafe import Markup, escape
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.path import Path

UNITS_PER_PX = 4  # so that whole numbers are fine enough for print

_ANCHORS = {"left": "s", "center": "m", "right": "e"}
_DROP_EM = {"top": 0.8, "center": 0.35, "center_baseline": 0.35}


def to_svg(axes: Axes, label: str) -> Markup:
    """The axes as an image the size of their figure. `label` is its text alternative."""
    width, height = (round(each) for each in axes.figure.bbox.size)
    renderer = _Renderer(axes, width, height)
    axes.draw(renderer)
    left, bottom, across, up = (round(each) for each in axes.bbox.bounds)
    box = left, height - bottom - up, across, up
    place = 'x="{}" y="{}" width="{}" height="{}"'.format(*box)
    view = " ".join(map(str, box))
    return Markup(
        f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(label)}">'
        f'<rect class="frame" {place}/><svg {place} viewBox="{view}">{_paths(renderer.lines)}</svg>'
        f"{_paths(renderer.marks)}{''.join(renderer.texts)}</svg>"
    )


def _paths(by_class: dict[str, list[str]]) -> str:
    return "".join(
        f'<path class="{name}" d="{"".join(parts)}"/>' for name, parts in by_class.items()
    )


class _Renderer(RendererBase):
    def __init__(self, axes: Axes, width: int, height: int) -> None:
        super().__init__()
        self._size = width, height
        self._clip = tuple(axes.bbox.padded(2 * UNITS_PER_PX).extents)
        self._classes = [""]
        self.lines: dict[str, list[str]] = defaultdict(list)
        self.marks: dict[str, list[str]] = defaultdict(list)  # whole, even at the frame's edge
        self.texts: list[str] = []

    def open_group(self, s: str, gid: str | None = None) -> None:
        self._classes.append(gid or "grid")

    def close_group(self, s: str) -> None:
        self._classes.pop()

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[int, int, int]:
        return 0, 0, 0  # the browser aligns text, so no font need be measured

    def draw_path(self, gc: Any, path: Path, transform: Any, rgbFace: Any = None) -> None:
        clip: Any = None if rgbFace is not None else self._clip
        cleaned = path.cleaned(transform, remove_nans=True, clip=clip, simplify=rgbFace is None)
        self.lines[self._classes[-1]].append(self._outline(cleaned))

    def draw_markers(
        self,
        gc: Any,
        marker_path: Path,
        marker_trans: Any,
        path: Path,
        trans: Any,
        rgbFace: Any = None,
    ) -> None:
        """Lines of no length, which the stylesheet's line caps turn into dots."""
        left, bottom, right, top = self._clip
        for x, y in trans.transform(path.vertices).tolist():
            if left <= x <= right and bottom <= y <= top:
                self.marks[self._classes[-1]].append(f"M{x:.0f} {self._size[1] - y:.0f}h0")

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        x, y = mtext.get_transform().transform(mtext.get_unitless_position())
        y = self._size[1] - y
        if angle:
            place = f'transform="translate({x:.0f} {y:.0f})rotate({-angle:g})"'
        else:
            y += _DROP_EM.get(mtext.get_verticalalignment(), 0) * 11 * UNITS_PER_PX
            place = f'x="{x:.0f}" y="{y:.0f}"'
        anchor = _ANCHORS[mtext.get_horizontalalignment()]
        self.texts.append(f'<text class="{anchor}" {place}>{escape(s)}</text>')

    def _outline(self, path: Path) -> str:
        codes = np.asarray(path.codes)
        drawn = (codes == Path.MOVETO) | (codes == Path.LINETO)
        points = np.rint(np.asarray(path.vertices)[drawn] * (1, -1) + (0, self._size[1]))
        parts, x0, y0 = [], 0, 0
        for code, (x, y) in zip(codes[drawn].tolist(), points.astype(int).tolist(), strict=True):
            if code == Path.MOVETO:
                parts.append(f"M{x} {y}l0 0")
            elif (x, y) != (x0, y0):
                parts.append(f" {x - x0} {y - y0}")
            x0, y0 = x, y
        return "".join(parts).replace("l0 0 ", "l").replace(" -", "-")
