"""Each module here is an `icefield sim` command, made like those of `icefield_tools.commands`."""
