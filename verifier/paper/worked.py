"""Every worked number of the paper: as printed, and as the catalogue's files compute it."""

from dataclasses import dataclass, replace
from fractions import Fraction

from verifier.explore.exact import ExactIndex, catalogued
from verifier.model import game
from verifier.model.problem import Problem

EXAMPLE_1 = Problem.of([[10, 0], [0, 90]])


@dataclass(frozen=True)
class Worked:
    quantity: str
    printed: tuple[str, ...]
    """Fractions, decimals, or a word where the paper states a fact."""
    computed: tuple[Fraction | bool, ...]

    @property
    def exact(self) -> bool:
        return self.computed == tuple(map(_read, self.printed))

    @property
    def agrees(self) -> bool:
        """Equal, or equal once rounded to the printed decimals."""
        return all(
            _read(text) == (round(value, len(text.partition(".")[2])) if "." in text else value)
            for text, value in zip(self.printed, self.computed, strict=True)
        )


@dataclass(frozen=True)
class Passage:
    title: str
    text: str
    problems: tuple[Problem, ...]
    numbers: tuple[Worked, ...]


def _read(text: str) -> Fraction | bool:
    return text == "yes" if text in ("yes", "no") else Fraction(text)


def _worked(quantity: str, printed: str, *computed: Fraction | bool) -> Worked:
    return Worked(quantity, tuple(printed.split(", ")), computed)


def passages() -> list[Passage]:
    """It runs the catalogue's files, so call it in a worker."""
    pro_rata, user_centric = (ExactIndex(catalogued(n)) for n in ("pro-rata", "user-centric"))
    return [
        _example_1(pro_rata, user_centric),
        _third_user(pro_rata, user_centric),
        _click_fraud(pro_rata),
        _shortfall(pro_rata, user_centric),
        _footnotes(),
    ]


def _example_1(pro_rata: ExactIndex, user_centric: ExactIndex) -> Passage:
    t = EXAMPLE_1
    numbers = (
        _worked("total streams", "10, 90", *(Fraction(sum(row)) for row in t.streams)),
        _worked("pro-rata rewards", "0.2, 1.8", *pro_rata.rewards(t)),
        _worked("user-centric rewards", "1, 1", *user_centric.rewards(t)),
    )
    return Passage("Example 1", "Each of two users plays one artist (section 2).", (t,), numbers)


def _third_user(pro_rata: ExactIndex, user_centric: ExactIndex) -> Passage:
    t, thresholds = EXAMPLE_1.plus_user([5, 35]), {"alpha": 20, "beta": 60}
    weighted = ExactIndex(replace(catalogued("weighted"), parameters=thresholds))
    weights = [Fraction(sum(weighted.scores(t.only([j]))), sum(t.profile(j))) for j in t.users]
    paid = zip(pro_rata.rewards(t), weighted.rewards(t), user_centric.rewards(t), strict=True)
    between = all(min(p, u) <= w <= max(p, u) for p, w, u in paid)
    numbers = (
        _worked("weights of users a, b and c", "1/10, 60/1800, 1/20", *weights),
        _worked("weighted index", "1.25, 4.75", *weighted.scores(t)),
        _worked("pro-rata index", "15, 125", *pro_rata.scores(t)),
        _worked("user-centric index", "1.125, 1.875", *user_centric.scores(t)),
        _worked("pro-rata rewards", "0.3, 2.7", *pro_rata.rewards(t)),
        _worked("user-centric rewards", "1.1, 1.9", *user_centric.rewards(t)),
        _worked("weighted rewards", "0.6, 2.4", *weighted.rewards(t)),
        _worked("the weighted rewards lie between the other two", "yes", between),
    )
    text = "User c joins. The weighted index has α = {alpha} and β = {beta} (section 2)."
    return Passage("A third user", text.format(**thresholds), (t,), numbers)


def _click_fraud(pro_rata: ExactIndex) -> Passage:
    t, changed = EXAMPLE_1, EXAMPLE_1.with_profile(1, [0, 2])
    before, after = pro_rata.rewards(t)[1], pro_rata.rewards(changed)[1]
    numbers = (
        _worked("pro-rata reward of artist 2, before and after", "180/100, 4/12", before, after),
        _worked("the gap", "22/15", abs(before - after)),
        _worked("the gap is above the 1 that user b pays", "yes", abs(before - after) > 1),
    )
    text = "User b of Example 1 goes from 90 streams to 2 (appendix)."
    return Passage("Click fraud", text, (t, changed), numbers)


def _shortfall(pro_rata: ExactIndex, user_centric: ExactIndex) -> Passage:
    t, alone = EXAMPLE_1, frozenset([0])
    worth, paid = game.streaming_game(t.streams), pro_rata.rewards(t)
    short = game.shortfalls(worth, paid).get(alone, Fraction())
    numbers = (
        _worked("worth of artist 1 alone, which is what user a pays", "1", worth[alone]),
        _worked("pro-rata reward of artist 1", "20/100", paid[0]),
        _worked("the shortfall, which the paper leaves as these two sides", "80/100", short),
        _worked("pro-rata is in the core", "no", game.in_core(worth, paid)),
        _worked("user-centric is in the core", "yes", game.in_core(worth, user_centric.rewards(t))),
    )
    text = (
        "In Example 1, user a plays only artist 1. The same numbers show that pro-rata leaves the "
        "core (section 4) and breaks the lower bound (appendix)."
    )
    return Passage("The core and the lower bound", text, (t,), numbers)


def _footnotes() -> Passage:
    numbers = (
        _worked("70% of a subscription of 10", "7", Fraction(70, 100) * 10),
        _worked("streams of 30 seconds in 31 days", "89280", Fraction(31 * 24 * 60 * 60, 30)),
    )
    return Passage("Footnotes", "From the introduction and section 4.", (), numbers)
