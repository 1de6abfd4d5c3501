"""Running a function once for every sequence of choices that it can make."""

from collections.abc import Iterator


class Choices:
    """Depth-first choices: `for _ in choices.runs(): ... choices.choose(3) ...`.

    The loop's body must be deterministic: the same earlier choices lead to the same next one.
    """

    def __init__(self) -> None:
        self._made: list[list[int]] = []
        self._depth = 0

    def choose(self, options: int) -> int:
        """A number below `options`, which is at least 1."""
        if self._depth == len(self._made):
            self._made.append([0, options])
        self._depth += 1
        return self._made[self._depth - 1][0]

    def runs(self) -> Iterator[None]:
        made = self._made
        while True:
            self._depth = 0
            yield
            while made and made[-1][0] + 1 >= made[-1][1]:
                made.pop()
            if not made:
                return
            made[-1][0] += 1
