"""Icefield's workstation tools. They run on CPython only."""
