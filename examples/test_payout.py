"""The same gate as a pytest test. Run `pytest` in this folder."""

from payout import index

from verifier import assert_satisfies


def test_no_user_moves_more_than_their_subscription():
    assert_satisfies(index, "click-fraud-proofness", evidence="proved", params={"cap": 50})
