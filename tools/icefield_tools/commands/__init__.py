"""One module for each command: a docstring as its help, `add_arguments` and `run`.

`run` returns the exit status, or None for success.
"""
