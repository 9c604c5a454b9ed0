"""Measuring adapters."""
