"""Renders HTML pages from templates.

Every value is escaped; data for a script goes through `| tojson`.
"""

import functools

import jinja2


def render_page(template: str, **values: object) -> str:
    """Fill in a template, given by its path below this package, and return the HTML.

    Every template extends `templates/base.html`, which needs a `title` among the values.
    """
    return _environment().get_template(template).render(**values)


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("fmllr_tools", "reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
