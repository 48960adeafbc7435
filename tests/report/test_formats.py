"""Rounding never turns a part into all or nothing, and shortened labels stay apart."""

import pytest

from fastbilevel.report.formats import amount, clock, share, shorten, shorten_apart


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-0.0, "0"),
        (0.12345, "0.123"),
        (999.7, "1,000"),
        (-12345.6, "−12,346"),
        (2e-20, "2e-20"),
        (3e18, "3e+18"),
    ],
)
def test_amount(value, text):
    assert amount(value) == text


@pytest.mark.parametrize(
    ("part", "text"),
    [
        (0, "0%"),
        (1e-9, "under 0.1%"),
        (0.004, "0.4%"),
        (0.5, "50%"),
        (0.996, "99.6%"),
        (0.99999, "over 99.9%"),
    ],
)
def test_share(part, text):
    assert share(part, 1) == text


def test_clock():
    assert [clock(slot, 30) for slot in (0, 27, 48)] == ["00:00", "13:30", "24:00"]


def test_shortening_keeps_both_ends_and_counts_wide_characters():
    assert shorten("abcdefgh", 8) == "abcdefgh"
    assert shorten("abcd" + "-" * 10_000 + "efgh", 9) == "abcd…efgh"
    assert shorten("一二三四五六", 9) == "一二…五六"
    assert shorten("a\nb\x00\ud800", 9) == "a b\ufffd\ufffd"


def test_labels_that_differ_in_the_middle_stay_apart():
    short = shorten_apart([f"{'a' * 30}{middle}{'z' * 30}" for middle in range(12)] + ["b"], 20)
    assert len(set(short)) == 13
    assert short[-1] == "b"
