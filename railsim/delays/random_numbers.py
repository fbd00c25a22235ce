"""Random numbers that depend only on the seed, the replication and what they are for.

"Train 7's stop at Tunja in replication 12" gets the same number under every policy, in every
scenario and on every worker, so differences between them are paired. Each number is a
SplitMix64 hash of those three things.
"""

import hashlib

import numpy as np

from railsim.compiling.kernels import kernel

_STEP, _MIX_1, _MIX_2 = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def key_of(*words: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(words).encode(), digest_size=8).digest())


@kernel
def uniform(key: np.uint64, counter: int) -> float:
    """Number `counter` of a key's stream, strictly between 0 and 1."""
    z = key + np.uint64(counter + 1) * _STEP
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return (float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12))) + 0.5) / 2.0**52
