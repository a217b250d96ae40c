"""Random streams that depend only on the seed, the data model's name, the replicate's number and their purpose."""

import hashlib
import json
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Streams:
    """One replicate's source of randomness."""

    seed: int
    data: str
    replicate: int

    def key(self, purpose: str) -> int:
        """128 bits for one purpose."""
        label = json.dumps([self.seed, self.data, self.replicate, purpose])
        return int.from_bytes(hashlib.sha256(label.encode()).digest()[:16], "little")

    def generator(self, purpose: str) -> np.random.Generator:
        """A new generator, at the start of that purpose's stream."""
        return np.random.Generator(np.random.PCG64(self.key(purpose)))
