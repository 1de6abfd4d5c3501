"""From the first counterexample to the one that is reported: the smallest, or the worst."""

from collections.abc import Iterator

from verifier.engine.outcomes import Refuted
from verifier.engine.searches import Searches
from verifier.engine.wording import Wording
from verifier.model.request import Limits
from verifier.model.results import Result
from verifier.search.finding.aimed import LandmarkSearch
from verifier.search.finding.enumeration import Enumerations
from verifier.search.instances.tester import Violation
from verifier.search.minimising.minimise import Minimiser
from verifier.search.minimising.worst import Worst, closed


def refined(searches: Searches, refuted: Refuted) -> Iterator[Result]:
    """Each result is a true verdict. The last one is the best."""
    tester, found, method = searches.tester, refuted.violation, refuted.method
    wording = Wording(tester)
    yield wording.violated(found, method, "the run ended before it was minimised")
    minimiser = Minimiser(tester, searches.enumerations, searches.by_solver, searches.aimed)
    found, doubt = minimiser.smallest(found)
    if tester.options.worst and found.gap:
        yield wording.violated(found, method, "the run ended before the search for the worst")
        yield _worst(searches, found)
        return
    yield wording.violated(found, method, doubt or _doubt_from_the_limits(searches, found))


def _worst(searches: Searches, smallest: Violation) -> Result:
    tester = searches.tester.within(closed(searches.tester.limits, smallest))
    worst = Worst(tester, searches.by_solver, LandmarkSearch(tester, searches.landmarks), smallest)
    doubt = worst.search()
    return Wording(tester).worst(worst.best, doubt)


def _doubt_from_the_limits(searches: Searches, found: Violation) -> str | None:
    """The smallest within the limits is minimal only if it is the smallest of all."""
    if searches.tester.limits == Limits():
        return None
    free = searches.tester.within(Limits())
    aimed = LandmarkSearch(free, searches.landmarks)
    smallest, doubt = Minimiser(free, Enumerations(free), searches.by_solver, aimed).smallest(found)
    if smallest.size < found.size:
        return "it is the smallest within the limits, but a smaller one lies outside them"
    return doubt
