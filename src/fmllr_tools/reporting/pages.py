"""The one way from a template to a page.

Every value is escaped; data for a script goes through `| tojson`.
"""

import functools

import jinja2


def render_page(template: str, **values: object) -> str:
    """`template` is a path below this package.

    It extends `templates/base.html`, which needs a `title`.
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
