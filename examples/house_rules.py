"""An axiom of our own, which the policy beside this file loads."""

from verifier import Claim, axiom, show, where


@axiom("listener-ceiling", "No artist receives more than their listeners paid.")
def listener_ceiling(t, case):
    i = case.artist(t)
    paid = sum(where(t[i, j] > 0, 1, 0) for j in t.users)
    reward = case.rewards(t)[i]
    return Claim(
        reward,
        "<=",
        paid,
        lambda: f"{t.name_artists(i)} receives {show(reward)}, but their listeners paid {paid}",
    )
