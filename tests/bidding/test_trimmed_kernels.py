"""Kernels compiled without their extras, and the other short cuts that must change no result."""

import hashlib

import numpy as np
import pandas as pd
import pytest

from headrace.bidding.walk import Trading
from headrace.randomness import stream
from support import DAM, STORE, SWITCHED, WIND, run_study


@pytest.mark.slow
def test_a_plain_study_is_the_same_to_the_bit_with_the_extras(tmp_path, monkeypatch):
    needing, needs = Trading._needs_extras, []
    tables = {"reservoir": [DAM], "wind": [WIND], "storage": [STORE | SWITCHED]}
    values = {"market.imbalance": {"rule": "dual", "beta": 0.5}}
    monkeypatch.setattr(Trading, "_needs_extras", lambda month: needs.append(needing(month)))
    trimmed = run_study(tmp_path, None, values, **tables)
    assert needs == [False]
    monkeypatch.setattr(Trading, "_needs_extras", lambda month: True)
    pd.testing.assert_frame_equal(
        run_study(tmp_path, None, values, **tables).periods, trimmed.periods, check_exact=True
    )


@pytest.mark.parametrize("seed", [0, 7, 2**62 + 5, 2**140])
def test_a_stream_is_that_of_numpy_s_spawn_key(seed):
    name = int.from_bytes(hashlib.sha256(b"wind").digest()[:16], "little")
    theirs = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(3, name)))
    np.testing.assert_array_equal(stream(seed, 3, "wind").random(4), theirs.random(4))
