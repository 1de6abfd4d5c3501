"""The order of a set of strings differs from process to process, so no trace may rest on it."""

import pytest

from tests.tracing.harness import check_fixed_shape, formula_of, refusal_of


def _first_of(order):
    text = f"""
        def index(totals):
            first = {order}
            return {{a: n + (a == first) for a, n in totals.items()}}
    """
    return formula_of(text, takes="totals")


@pytest.mark.parametrize(
    "order",
    [
        "list(set(totals))[0]",
        "[*{a for a in totals}][0]",
        "set(totals).pop()",
        "next(iter(totals.keys() - {'nobody'}))",
        "max(frozenset(totals).union(), key=totals.get)",
        "sorted(set(totals) | set(), key=totals.get)[0]",
        "list(operator.sub(totals.keys(), ()))[0]",
        "(lambda ids=[*{a for a in totals}]: ids[0])()",
        "[a for a in {'artist_1', 'artist_2', 'artist_3'}][0]",
    ],
)
def test_the_order_of_a_set_of_ids_is_refused_at_a_fixed_shape(order):
    refusal = refusal_of(check_fixed_shape, _first_of(order), (2, 1))
    assert "line 3 of formula.py loops over a set" in str(refusal)


def test_a_set_can_be_sorted_and_searched():
    order = "sorted(set(totals))[len(set(totals)) - ('artist_1' in set(totals))]"
    assert check_fixed_shape(_first_of(order), (2, 1))


def test_the_order_of_a_set_of_numbers_is_refused_too():
    large = _first_of("list(totals)[list({k for k in (17, 2, 3, 4, 5)})[0] % 2]")
    assert "loops over a set" in str(refusal_of(check_fixed_shape, large, (2, 1)))


def test_the_keys_of_a_dict_become_a_set_in_place():
    text = """
        def index(totals):
            ids = totals.keys()
            ids -= {"nobody"}
            return {a: k + 1 for k, a in enumerate(ids)}
    """
    refusal = refusal_of(check_fixed_shape, formula_of(text, takes="totals"), (2, 1))
    assert "line 5 of formula.py loops over a set" in str(refusal)


def test_the_order_of_a_set_of_column_names_is_refused():
    text = """
        import pandas as pd
        def index(df: pd.DataFrame):
            return df.groupby("artist")["plays"].sum() * len(list(set(df.columns))[0])
    """
    refusal = refusal_of(check_fixed_shape, formula_of(text, takes="table"), (2, 1))
    assert "line 4 of formula.py loops over a set" in str(refusal)
