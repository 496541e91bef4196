"""Random numbers that depend only on the seed, the path's number and the driver's name."""

import hashlib

import numpy as np


def stream(seed: int, path: int, driver: str) -> np.random.Generator:
    name = int.from_bytes(hashlib.sha256(driver.encode()).digest()[:16], "little")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(path), name)))
