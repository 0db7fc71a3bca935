"""Decodes streams of raw values. All arithmetic is in wrapping 64-bit arrays."""

import numpy as np
from numpy.typing import NDArray

from .chunks import Cursor, require

Words = NDArray[np.uint64]
WORD = 2**64


def decode_bins(code: bytes, weights: list[int], count: int) -> list[int]:
    """The bin of each point, from the entropy code."""
    if len(weights) == 1:
        require(not code, "a single bin has an entropy code")
        return [0] * count
    require(len(code) >= 8 and len(code) % 2 == 0, f"an entropy code has {len(code)} bytes")
    slots = [(bin_, weight, rank) for bin_, weight in enumerate(weights) for rank in range(weight)]
    state, other = np.frombuffer(code, "<u4", 2).tolist()
    words = np.frombuffer(code, "<u2", offset=8)[::-1].tolist()
    bins = [0] * count
    for point in range(count):
        bins[point], weight, rank = slots[state & 2047]
        state = weight * (state >> 11) + rank
        if state < 65536:
            require(words, "an entropy code ends early")
            state = state << 16 | words.pop()
        state, other = other, state
    require(state == other == 65536 and not words, "an entropy code does not end cleanly")
    return bins


def unpack_bits(data: bytes, widths: Words) -> Words:
    ends = np.cumsum(widths, dtype=np.uint64)
    require(len(data) == (int(ends[-1]) + 7) // 8, "a string of bits has the wrong length")
    words = np.frombuffer(data + bytes(16 - len(data) % 8), "<u8")
    word, shift = np.divmod(ends - widths, np.uint64(64))
    window = words[word] >> shift | words[word + 1] << 1 << (63 - shift)
    offsets: Words = window & ((np.uint64(1) << widths) - 1)
    return offsets


def read_residuals(cursor: Cursor, count: int) -> Words:
    widths, lowests, weights, end = [], [], [], 0
    for _ in range(cursor.byte() + 1):
        has_gap, bits = divmod(cursor.byte(), 128)
        lowest = end + (cursor.signed() if has_gap else 0)
        end = lowest + 2**bits
        widths.append(bits)
        lowests.append(lowest % WORD)
        weights.append(cursor.varint())
    require(max(widths) <= 63, f"a bin has {max(widths)} bits")
    require(min(weights) >= 1 and sum(weights) == 2048, f"bins have the weights {weights}")
    bins = np.array(decode_bins(cursor.sized(), weights, count))
    offsets = unpack_bits(cursor.sized(), np.array(widths, np.uint64)[bins])
    residuals: Words = np.array(lowests, np.uint64)[bins] + offsets
    return residuals


def read_streams(cursor: Cursor, count: int) -> list[Words]:
    """The streams from here to the end of the chunk."""
    streams: list[Words] = []
    a = b = np.zeros(count, np.int64)
    while not cursor.ended():
        method, base = cursor.byte(), np.uint64(cursor.signed() % WORD)
        require(method <= 3, f"a stream has method {method}")
        if method == 0:
            streams.append(np.full(count, base))
            continue
        stride = np.uint64(cursor.varint())
        steps = np.zeros(count, np.int64)
        if method == 3:
            slopes = np.frombuffer(cursor.take(4 * -(-count // 256)), "<i2").reshape(-1, 2)
            p, q = slopes[np.arange(count) // 256].T
            steps = (p * a + q * b + 2048) >> 12
        multiples = read_residuals(cursor, count)
        if method != 1:
            steps = steps + multiples.view(np.int64)
            multiples = np.cumsum(steps).view(np.uint64)
        streams.append(base + stride * multiples)
        a, b = steps, a
    return streams
