"""The policy, and the judgement of results against it."""
