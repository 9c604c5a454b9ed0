"""MicroPython never evaluates annotations; CPython needs this import to do the same."""

annotations = True
