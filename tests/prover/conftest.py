import pytest
import z3


@pytest.fixture(autouse=True)
def one_context_for_each_test(monkeypatch):
    """Making a context for each goal would take most of these tests' time."""
    context = z3.Context()
    monkeypatch.setattr(z3, "Context", lambda: context)
