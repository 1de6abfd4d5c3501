"""Numbers in sentences are short, and still show the gap that the sentence is about."""

from fractions import Fraction

import pytest

from verifier.model.numbers import decimal, show, telling_apart


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (Fraction(2, 3), "2/3"),
        (Fraction(999, 50), "19.98"),
        (Fraction(1000, 7), "142.86"),
        (2.734737343438275e-05, "0.00002735"),
        (1234567, "1234567"),
        (1e-12, "1e-12"),
        (Fraction(10**400, 3), "3.333e+399"),
        (float("inf"), "inf"),
    ],
)
def test_a_number_is_a_short_fraction_or_rounded(number, text):
    assert show(number) == text


def test_two_sides_that_differ_never_read_alike():
    left, right = Fraction(1002000, 1001), 1001
    assert show(left) == show(right)
    with telling_apart(right - left, left, right):
        assert (show(left), show(right)) == ("1000.999", "1001")


@pytest.mark.parametrize("text", ["0.7", "1/3", "1e-09", "10000000", "-5", "0"])
def test_a_setting_is_shown_exactly(text):
    assert decimal(Fraction(text)) == text
