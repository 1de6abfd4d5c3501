"""The order of work, its budgets, and the worker processes that do it."""
