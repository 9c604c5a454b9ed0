"""Makes the Python module `icefield_native` from the `*_api.h` headers, for both interpreters."""
