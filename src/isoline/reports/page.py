"""What every HTML page shares: templates/base.html, its stylesheets, and the escaping."""

import re
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from isoline.reports import wording

_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]"
)


def render_page(template: str, **context: Any) -> str:
    """Fill a file of templates/. base.html needs `title`, and shows `report_id` and `created`."""
    return _environment().get_template(template).render(context)


def printable(text: str) -> str:
    """Without control characters, nor those that would reorder the text around them."""
    return _UNPRINTABLE.sub("\ufffd", text)


def _css_string(text: str) -> Markup:
    escaped = re.sub(r"[^A-Za-z0-9 .-]", lambda found: f"\\{ord(found[0]):06x} ", text)
    return Markup(f'"{escaped}"')


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("isoline.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        optimized=False,  # it compiles sooner, and each template is used once
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["css_string"] = _css_string
    environment.globals["wording"] = wording
    return environment
