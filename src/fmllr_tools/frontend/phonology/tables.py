"""Parses the compact notation in which the front end's small tables are written."""


def table(rows: str, space: str = " ") -> dict[str, str]:
    """Parse `key=value key=value`. In a value, the character `space` stands for a space."""
    return {
        key: value.replace(space, " ") for key, value in (row.split("=") for row in rows.split())
    }
