"""Random streams that follow from where in a run they are used, and so need no saved state."""

import hashlib
from enum import IntEnum


class Purpose(IntEnum):
    SAMPLE = 0
    ASK = 1
    TELL = 2
    EMIGRATE = 3
    TOPOLOGY = 4


def stream_key(seed: int, island: int, generation: int, purpose: Purpose, attempt: int = 0) -> int:
    """63 bits that seed one stream. A hash, since `SeedSequence` takes ten times as long."""
    place = b"%d %d %d %d %d" % (seed, island, generation, purpose, attempt)
    return int.from_bytes(hashlib.blake2b(place, digest_size=8).digest(), "little") >> 1
