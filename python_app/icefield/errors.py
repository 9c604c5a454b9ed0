"""Failures that end a start, each with one line for the person who can mend it."""


class StartError(Exception):
    """The adapter cannot start."""


class DeclarationError(StartError):
    """The device's declaration holds a mistake."""


def require_integer(name: str, value: object, lowest: int, highest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not lowest <= value <= highest:
        raise DeclarationError(f"{name} must be an integer from {lowest} to {highest}: {value!r}")
    return value
