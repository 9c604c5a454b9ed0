"""How a command fails."""


class CommandError(Exception):
    """Its text is the one line that the user sees."""
