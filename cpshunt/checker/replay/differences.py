"""A system of difference constraints over bounded whole numbers."""


class Differences:
    """Bounds are kept tight, so each variable can take any value between its own."""

    def __init__(self) -> None:
        self.lo, self.hi = [0], [0]  # variable 0 is the origin
        self._above: list[list[tuple[int, int]]] = [[]]
        self._below: list[list[tuple[int, int]]] = [[]]

    def variable(self, lo: int, hi: int) -> int:
        self.lo.append(lo)
        self.hi.append(hi)
        self._above.append([])
        self._below.append([])
        return len(self.lo) - 1

    def require(self, first: int, distance: int, second: int) -> int:
        """Make `second` at least `distance` more than `first`. Else returns a shortfall, and does nothing."""
        raised: dict[int, int] = {}
        queue = [(second, self.lo[first] + distance)]
        for variable, bound in queue:
            if bound > raised.get(variable, self.lo[variable]):
                if bound > self.hi[variable] or variable == first:
                    return bound - (self.lo if variable == first else self.hi)[variable]
                raised[variable] = bound
                queue += [(other, bound + step) for other, step in self._above[variable]]
        for variable, bound in raised.items():
            self.lo[variable] = bound
        if first and second:
            self._above[first].append((second, distance))
            self._below[second].append((first, distance))
        queue = [(first, self.hi[second] - distance)]
        for variable, bound in queue:
            if bound < self.hi[variable]:
                self.hi[variable] = bound
                queue += [(other, bound - step) for other, step in self._below[variable]]
        return 0

    def settle(self, variable: int, wanted: int) -> None:
        """Fix a variable as near to a value as it can be."""
        value = max(self.lo[variable], min(self.hi[variable], wanted))
        self.require(0, value, variable)
        self.require(variable, -value, 0)
