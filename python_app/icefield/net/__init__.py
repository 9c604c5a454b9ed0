"""The one layer that owns sockets and real time."""
