"""Running kernels as plain Python or as machine code, and compiling and caching that code."""
