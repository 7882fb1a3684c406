"""Random numbers inside kernels: xoshiro256++ (Blackman and Vigna), seeded from the model's generator.

An engine draws a fresh stream for each kernel call, so the model's generator is all that a checkpoint needs.
"""

import math

import numpy as np

from .compiling import inlined, outlined
from .processor import ones_in, rarely

_U = np.uint64
# Where a ziggurat's tail must start for 256 layers to end at the top of the curve
_TAIL, _NORMAL_TAIL = 7.69711747013104972, 3.6541528853610088
_MOST_BY_BITS = 1024
_LOG_FACTORIALS = np.array(
    [math.lgamma(count + 1) for count in range(4096)]
)  # beyond these, Stirling's series is exact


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
def key_at(seed: np.uint64, place: int) -> np.uint64:
    """Return the state of SplitMix64 (Steele, Lea and Flood) after some draws."""
    return seed + _U(place) * _U(0x9E3779B97F4A7C15)


@inlined
def bits_at(seed: np.uint64, place: int) -> np.uint64:
    """Return one output of SplitMix64, which can be read at any place."""
    bits = key_at(seed, place)
    bits = (bits ^ (bits >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> _U(27))) * _U(0x94D049BB133111EB)
    return bits ^ (bits >> _U(31))


@inlined
def fraction_of(bits: np.uint64) -> float:
    """Return a multiple of 2⁻⁵³ in [0, 1)."""
    return float(np.int64(bits >> _U(11))) * 2.0**-53


@inlined
def random_bits(stream: np.ndarray) -> np.uint64:
    """Return 64 random bits."""
    bits, stream[0], stream[1], stream[2], stream[3] = xoshiro(stream[0], stream[1], stream[2], stream[3])
    return bits


@inlined
def uniform(stream: np.ndarray) -> float:
    """Return a multiple of 2⁻⁵³ in [0, 1)."""
    return fraction_of(random_bits(stream))


def _ziggurat(power: int, tail: float, tail_area: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of 256 layers of equal area under exp(−xᵖ / p), widest first, and the curve's height at each."""
    height = math.exp(-(tail**power) / power)
    area = tail * height + tail_area
    edges = [area / height, tail]  # the lowest layer's overhang stands for the tail
    while len(edges) < 256:
        height += area / edges[-1]
        edges.append((-power * math.log(height)) ** (1 / power))
    return np.array([*edges, 0.0]), np.exp(-(np.array([*edges, 0.0]) ** power) / power)


_EDGES, _HEIGHTS = _ziggurat(1, _TAIL, math.exp(-_TAIL))
_NORMAL_EDGES, _NORMAL_HEIGHTS = _ziggurat(2, _NORMAL_TAIL, math.sqrt(math.pi / 2) * math.erfc(_NORMAL_TAIL / 2**0.5))


@inlined
def exponential(stream: np.ndarray) -> float:
    """Return a waiting time of mean 1, by Marsaglia and Tsang's ziggurat: exact, and it seldom needs a logarithm."""
    while True:
        bits = random_bits(stream)
        layer = np.int64(bits & _U(255))
        time = float(np.int64(bits >> _U(11))) * 2.0**-53 * float(_EDGES[layer])
        if not rarely(time >= _EDGES[layer + 1]):
            return time
        if layer == 0:
            return _TAIL - math.log(1.0 - uniform(stream))
        if _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-time):
            return time


@inlined
def normal(stream: np.ndarray) -> float:
    """Return a standard normal number, by the ziggurat too."""
    while True:
        bits = random_bits(stream)
        layer, sign = np.int64(bits & _U(255)), 1.0 - float(np.int64(bits >> _U(7) & _U(2)))
        size = fraction_of(bits) * float(_NORMAL_EDGES[layer])
        if not rarely(size >= _NORMAL_EDGES[layer + 1]):
            return sign * size
        while layer == 0:
            beyond = exponential(stream) / _NORMAL_TAIL
            if 2 * exponential(stream) > beyond**2:
                return sign * (_NORMAL_TAIL + beyond)
        low, high = _NORMAL_HEIGHTS[layer], _NORMAL_HEIGHTS[layer + 1]
        if low + uniform(stream) * (high - low) < math.exp(-(size**2) / 2):
            return sign * size


@outlined
def gamma(shape: float, stream: np.ndarray) -> float:
    """Return the sum of `shape` ≥ 1 waiting times of mean 1, by Marsaglia and Tsang's method, which is exact."""
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        z, chance = normal(stream), uniform(stream)
        t = c * z
        v = (1 + t) ** 3
        # From the remainder of the series of log(1 + t). It spares nearly every logarithm when the shape is large.
        if not rarely((1 - chance) * min(1 + t, 1.0) <= 0.75 * d * t**4):
            return d * v
        if v > 0 and math.log(chance) < z**2 / 2 + d * (1 - v + math.log(v)):
            return d * v


@outlined
def poisson(mean: float, stream: np.ndarray) -> int:
    """Return a Poisson number: a small one by counting arrivals, a large one by Hörmann's transformed rejection."""
    if mean < 10:
        count, left = 0, mean - exponential(stream)
        while left > 0:
            count, left = count + 1, left - exponential(stream)
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, scale, surely = -0.059 + 0.02483 * b, 1.1239 + 1.1328 / (b - 3.4), 0.9277 - 3.6224 / (b - 2)
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        margin = 0.5 - abs(u)
        if margin < 0.013 and v >= margin:
            continue
        count = math.floor((2 * a / margin + b) * u + mean + 0.43)
        if margin >= 0.07 and v <= surely:
            return count
        height = math.log(v * scale / (a / margin**2 + b))
        if count >= 0 and height <= _log_poisson(count, mean):
            return count


@inlined
def _log_poisson(count: int, mean: float) -> float:
    """Return the logarithm of a Poisson chance. For large counts the plain formula would cancel all its digits."""
    if count < len(_LOG_FACTORIALS):
        return count * math.log(mean) - mean - _LOG_FACTORIALS[count]
    excess = count - mean
    return excess - count * math.log1p(excess / mean) - math.log(math.tau * count) / 2 - 1 / (12 * count)


@outlined
def binomial(trials: int, chance: float, stream: np.ndarray) -> int:
    """Return a binomial number: of few trials by bits, a small one by inversion, or by Hörmann's rejection."""
    p = min(chance, 1 - chance)
    if p <= 0:
        count = 0
    elif trials <= _MOST_BY_BITS and p >= 2.0**-10:  # so that all the digits of p fit into a word
        count = _binomial_by_bits(trials, p, stream)
    elif trials * p < 10:
        count = _small_binomial(trials, p, stream)
    else:
        count = _large_binomial(trials, p, stream)
    return count if chance <= 0.5 else trials - count


@inlined
def _binomial_by_bits(trials: int, p: float, stream: np.ndarray) -> int:
    """Compare all the trials' uniform numbers with p at once, a binary digit at a time. Each digit decides half."""
    count, digits, a, b, c, d = 0, np.int64(p * 2.0**63) << 1, stream[0], stream[1], stream[2], stream[3]
    while trials >= 64:
        bits, a, b, c, d = xoshiro(a, b, c, d)
        tied = ones_in(bits >> _U(-trials & 63))
        for _ in range((trials - 1) >> 6):
            bits, a, b, c, d = xoshiro(a, b, c, d)
            tied += ones_in(bits)
        count, trials, digits = count + ((trials - tied) & (digits >> 63)), tied, digits << 1
    while trials:  # ten digits a turn are mostly enough, and loops of a fixed length are not mispredicted
        for width in (64, 32, 16, 16):
            bits, a, b, c, d = xoshiro(a, b, c, d)
            for shift in range(0, 64 if trials <= width else 0, width):
                tied = ones_in((bits >> _U(shift)) & _U((1 << trials) - 1))
                count, trials, digits = count + ((trials - tied) & (digits >> 63)), tied, digits << 1
    stream[0], stream[1], stream[2], stream[3] = a, b, c, d
    return count


@inlined
def _small_binomial(trials: int, p: float, stream: np.ndarray) -> int:
    count = 0
    left, odds, term = uniform(stream), p / (1 - p), math.exp(trials * math.log1p(-p))
    while left >= term > 0 and count < trials:
        left -= term
        term *= odds * (trials - count) / (count + 1)
        count += 1
    return count if term > 0 else 0  # the terms run out only if rounding has left their sum below the draw


@inlined
def _large_binomial(trials: int, p: float, stream: np.ndarray) -> int:
    mean = trials * p
    deviation = math.sqrt(mean * (1 - p))
    b = 1.15 + 2.53 * deviation
    a, surely = -0.0873 + 0.0248 * b + 0.01 * p, 0.92 - 4.2 / b
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        margin = 0.5 - abs(u)
        place = (2 * a / margin + b) * u + mean + 0.5
        if margin >= 0.07 and v <= surely:
            return int(place)
        if not 0 <= place < trials + 1:
            continue
        count, mode = int(place), int((trials + 1) * p)
        height = math.log(v * (2.83 + 5.1 / b) * deviation / (a / margin**2 + b))
        if trials < len(_LOG_FACTORIALS):
            at_mode = _LOG_FACTORIALS[mode] + _LOG_FACTORIALS[trials - mode]
            at_count = _LOG_FACTORIALS[count] + _LOG_FACTORIALS[trials - count]
            relative = at_mode - at_count + (count - mode) * math.log(p / (1 - p))
        else:  # a binomial chance is in proportion to the Poisson chances of its successes and its failures
            relative = _log_poisson(count, mean) + _log_poisson(trials - count, trials - mean)
            relative -= _log_poisson(mode, mean) + _log_poisson(trials - mode, trials - mean)
        if height <= relative:
            return count
