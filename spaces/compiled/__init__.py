"""What all numba kernels share: the cache, random numbers and hints to the processor."""
