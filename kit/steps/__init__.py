"""The steps of the GPU kit. They need only Python's standard library."""
