# What mpy-cross compiles into the interpreter. MicroPython's build supplies these functions.
# ruff: noqa: F821
include("$(MPY_DIR)/extmod/asyncio")
freeze("frozen")
package("icefield", base_path="../../python_app")
