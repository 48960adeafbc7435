"""Labels coded by their hashes are coded as by their text, also where hashes collide."""

import numpy as np
import polars as pl
import pytest

from fastbilevel.io import codes, visits
from fastbilevel.io.log import load_log


@pytest.mark.parametrize("collide", [False, True])
def test_hashing_gives_each_row_its_own_label(collide, monkeypatch):
    words = [None, "", " 7", "7", "07", "NA", *(f"id{number}" for number in range(300))]
    column = pl.Series("customer", words).gather(np.random.default_rng(0).integers(len(words), size=5000))
    expected = codes.encode(column)
    monkeypatch.setattr(codes, "_ROWS_FOR_HASHING", 1)
    if collide:
        real_hash = pl.Series.hash
        monkeypatch.setattr(pl.Series, "hash", lambda text: real_hash(text) % 5)
    found = codes.encode(column)
    assert found.labels.to_list() == expected.labels.to_list()
    assert np.array_equal(found.codes, expected.codes)


def test_stretches_of_rows_give_the_same_day(monkeypatch):
    random = np.random.default_rng(1)
    sizes = {"customer": 40, "cell": 5, "application": 2, "time": 86_400}
    frame = pl.DataFrame({name: random.integers(size, size=3000) for name, size in sizes.items()})
    frame = frame.with_columns(pl.col("time") + 1_772_409_600)
    (whole,) = load_log(frame, flexible="0", timezone="UTC").days.values()
    monkeypatch.setattr(visits, "_STRETCH", 50)
    (pieced,) = load_log(frame, flexible="0", timezone="UTC").days.values()
    assert np.array_equal(pieced.trajectories, whole.trajectories)
    assert np.array_equal(pieced.flexible[0].preferences, whole.flexible[0].preferences)
    assert np.array_equal(pieced.fixed[0].load, whole.fixed[0].load)
