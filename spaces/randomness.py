"""Random numbers inside kernels: xoshiro256++ (Blackman and Vigna), seeded from the model's generator.

An engine draws a fresh stream for each kernel call, so the model's generator is all that a checkpoint needs.
"""

import math

import numpy as np

from .compiling import inlined

_U = np.uint64


def new_stream(rng: np.random.Generator, lanes: int = 1) -> np.ndarray:
    """Return the state of `lanes` independent streams: four words each."""
    return rng.bit_generator.random_raw(4 * lanes)


@inlined
def xoshiro(a: np.uint64, b: np.uint64, c: np.uint64, d: np.uint64) -> tuple[np.uint64, ...]:
    """Return 64 random bits and the next state. A hot loop keeps the state in registers by calling this."""
    total = a + d
    bits = ((total << _U(23)) | (total >> _U(41))) + a
    c ^= a
    d ^= b
    return bits, a ^ d, b ^ c, c ^ (b << _U(17)), (d << _U(45)) | (d >> _U(19))


@inlined
def random_bits(stream: np.ndarray) -> np.uint64:
    """Return 64 random bits."""
    bits, stream[0], stream[1], stream[2], stream[3] = xoshiro(stream[0], stream[1], stream[2], stream[3])
    return bits


@inlined
def uniform(stream: np.ndarray) -> float:
    """Return a multiple of 2⁻⁵³ in [0, 1)."""
    return float(np.int64(random_bits(stream) >> _U(11))) * 2.0**-53


@inlined
def exponential(stream: np.ndarray) -> float:
    """Return a waiting time of mean 1."""
    return -math.log(1.0 - uniform(stream))
