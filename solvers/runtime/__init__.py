"""Compiling, the cache of compiled kernels, threads and deadlines."""
