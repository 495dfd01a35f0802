"""Literals, integers and constraints, written straight to CP-SAT's text format.

Whatever is constant is folded away here, so a rule is written once and costs nothing for the frozen part of a plan.
The search builds hundreds of small models, and this is also quicker than the object API.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from cpshunt.stopping import heed_the_limit

Lit = int  # a variable's index, or its complement (~) for the negation
TRUE: Lit = 0
FALSE: Lit = ~TRUE
UNBOUNDED = 10**12
MOST_PAIRS = 20_000
HEEDING_INTERVAL = 64  # variables between two looks at the time limit


class Int(NamedTuple):
    """A variable plus an offset, with bounds on the sum. A constant has no variable."""

    var: int
    offset: int
    lo: int
    hi: int

    @property
    def fixed(self) -> bool:
        return self.lo == self.hi

    def plus(self, amount: int) -> "Int":
        return Int(self.var, self.offset + amount, self.lo + amount, self.hi + amount) if amount else self


class Interval(NamedTuple):
    """A period that is there only if `present` holds."""

    start: Int
    end: Int
    present: Lit = TRUE


Terms = Sequence[tuple[Int | Lit, int]]


def constant(value: int) -> Int:
    return Int(-1, value, value, value)


def truth(holds: bool) -> Lit:
    return TRUE if holds else FALSE


def _expression(value: Int) -> str:
    return f"{{offset:{value.offset}}}" if value.var < 0 else f"{{vars:{value.var} coeffs:1 offset:{value.offset}}}"


def _difference(var: int, minus: int) -> str:
    """Either may be the variable of a constant, which has none."""
    if minus < 0:
        return f"vars:{var} coeffs:1"
    return f"vars:{minus} coeffs:-1" if var < 0 else f"vars:[{var},{minus}] coeffs:[1,-1]"


class Model:
    """The variables, constraints and hints of one CP-SAT model."""

    def __init__(self) -> None:
        self.variables = ["variables{domain:[1,1]}"]
        self.constraints: list[str] = []
        self.hints: dict[int, int] = {}
        self.contradictory = False  # a constraint folded to false
        self._comparisons: dict[tuple[int, int, int], Lit] = {}
        self._conjunctions: dict[frozenset[Lit], Lit] = {}
        self._sizes: dict[tuple[Int, Int], Int] = {}
        self._intervals: dict[Interval, int] = {}

    def new_bool(self) -> Lit:
        if not len(self.variables) % HEEDING_INTERVAL:
            heed_the_limit()
        self.variables.append("variables{domain:[0,1]}")
        return len(self.variables) - 1

    def new_int(self, lo: int, hi: int) -> Int:
        """An empty range gives a constant: the constraints on it then say whether that matters."""
        if lo >= hi:
            return constant(lo)
        # Variables count from their least value, so that late dates do not overflow the objective.
        self.variables.append(f"variables{{domain:[0,{hi - lo}]}}")
        return Int(len(self.variables) - 1, lo, lo, hi)

    def hint(self, value: Int, suggestion: int) -> None:
        if value.var >= 0 and value.lo <= suggestion <= value.hi:
            self.hints[value.var] = suggestion - value.offset

    def hint_lit(self, lit: Lit, suggestion: bool) -> None:
        if lit not in (TRUE, FALSE):
            self.hints[lit if lit >= 0 else ~lit] = int(suggestion == (lit >= 0))

    def clause(self, *lits: Lit) -> None:
        """At least one holds."""
        if TRUE in lits:
            return
        open_lits = [lit for lit in lits if lit != FALSE]
        self.contradictory |= not open_lits
        self.constraints.append(f"constraints{{bool_or{{literals:{open_lits}}}}}")

    def exactly_one(self, lits: Iterable[Lit]) -> None:
        open_lits = [lit for lit in lits if lit != FALSE]
        if open_lits != [TRUE] and not (len(open_lits) == 2 and open_lits[0] == ~open_lits[1]):
            self.constraints.append(f"constraints{{exactly_one{{literals:{open_lits}}}}}")

    def at_most_one(self, lits: Iterable[Lit]) -> None:
        if len(open_lits := [lit for lit in lits if lit != FALSE]) > 1:
            self.constraints.append(f"constraints{{at_most_one{{literals:{open_lits}}}}}")

    def same(self, one: Lit, other: Lit, *when: Lit) -> None:
        if one != other:
            unless = [~lit for lit in when]
            self.clause(~one, other, *unless)
            self.clause(one, ~other, *unless)

    def all_of(self, *lits: Lit) -> Lit:
        key = frozenset(lits) - {TRUE}
        if FALSE in key:
            return FALSE
        if len(key) <= 1:
            return next(iter(key), TRUE)
        if key not in self._conjunctions:
            both = self._conjunctions[key] = self.new_bool()
            self.constraints.append(f"constraints{{enforcement_literal:{both} bool_and{{literals:{sorted(key)}}}}}")
            self.clause(both, *(~lit for lit in sorted(key)))
        return self._conjunctions[key]

    def any_of(self, lits: Iterable[Lit]) -> Lit:
        return ~self.all_of(*(~lit for lit in lits))

    def choose(self, count: int, when: Lit) -> list[Lit]:
        """Literals of which exactly one holds if `when` does, and none otherwise."""
        if count == 1 or when == FALSE:
            return [when] * count
        lits = [self.new_bool() for _ in range(count)]
        self.exactly_one([*lits, ~when])
        return lits

    def linear(self, terms: Terms, lo: int = -UNBOUNDED, hi: int = UNBOUNDED, when: Sequence[Lit] = ()) -> None:
        if FALSE in when:
            return
        weights, shift, least, most = self.flatten(terms)
        if lo <= least and most <= hi:
            return
        if most < lo or hi < least or not weights:
            if not lo <= shift <= hi or weights:
                self.clause(*(~lit for lit in when))
            return
        self.constraints.append(
            f"constraints{{enforcement_literal:{[lit for lit in when if lit != TRUE]} "
            f"linear{{vars:{list(weights)} coeffs:{list(weights.values())} domain:[{lo - shift},{hi - shift}]}}}}"
        )

    @staticmethod
    def flatten(terms: Terms) -> tuple[dict[int, int], int, int, int]:
        """The weight of each variable in a sum, its constant part, and its least and greatest value."""
        weights: dict[int, int] = {}
        shift = least = most = 0
        for value, weight in terms:
            if isinstance(value, int):
                if value in (TRUE, FALSE):
                    value = constant(value == TRUE)
                elif value >= 0:
                    value = Int(value, 0, 0, 1)
                else:
                    shift, least, most = shift + weight, least + weight, most + weight
                    value, weight = Int(~value, 0, 0, 1), -weight
            var, offset, lo, hi = value
            shift += offset * weight
            least += (lo if weight > 0 else hi) * weight
            most += (hi if weight > 0 else lo) * weight
            if var >= 0:
                weights[var] = weights.get(var, 0) + weight
        return {var: weight for var, weight in weights.items() if weight}, shift, least, most

    def require_le(self, small: Int, large: Int, *when: Lit) -> None:
        if small.hi <= large.lo or FALSE in when:
            return
        if small.var == large.var or small.lo > large.hi:
            self.linear(((large, 1), (small, -1)), lo=0, when=when)
            return
        self.constraints.append(
            f"constraints{{enforcement_literal:{[lit for lit in when if lit != TRUE]} linear{{"
            f"{_difference(small.var, large.var)} domain:[-{UNBOUNDED},{large.offset - small.offset}]}}}}"
        )

    def require_eq(self, one: Int, other: Int, *when: Lit) -> None:
        if one != other:
            self.linear(((one, 1), (other, -1)), 0, 0, when)

    def le(self, small: Int, large: Int) -> Lit:
        """A literal that holds exactly if `small` is at most `large`."""
        if small.hi <= large.lo:
            return TRUE
        if small.lo > large.hi:
            return FALSE
        if small.var == large.var:
            return truth(small.offset <= large.offset)
        room = large.offset - small.offset
        if small.var > large.var:
            return self._at_most(small.var, large.var, room)
        return ~self._at_most(large.var, small.var, -room - 1)

    def lt(self, small: Int, large: Int) -> Lit:
        return ~self.le(large, small)

    def _at_most(self, var: int, minus: int, bound: int) -> Lit:
        lit = self._comparisons.get((var, minus, bound))
        if lit is None:
            lit = self._comparisons[var, minus, bound] = self.new_bool()
            terms = _difference(var, minus)
            self.constraints += (
                f"constraints{{enforcement_literal:{lit} linear{{{terms} domain:[-{UNBOUNDED},{bound}]}}}}",
                f"constraints{{enforcement_literal:{~lit} linear{{{terms} domain:[{bound + 1},{UNBOUNDED}]}}}}",
            )
        return lit

    def apart(self, start: Int, end: Int, other_start: Int, other_end: Int, *unless: Lit) -> None:
        """Two periods do not overlap."""
        if TRUE in unless or end.hi <= other_start.lo or other_end.hi <= start.lo:
            return
        if start.var < 0 or other_start.var < 0 or end.lo > other_start.hi or other_end.lo > start.hi:
            self.clause(self.le(end, other_start), self.le(other_end, start), *unless)
            return
        # Which starts first is a literal that other rules share, so what is learned about it serves them all.
        first, when = self.lt(start, other_start), [~lit for lit in unless]
        self.require_le(end, other_start, first, *when)
        self.require_le(other_end, start, ~first, *when)

    def pick(self, options: Iterable[tuple[Lit, Int]]) -> Int:
        """The value of whichever option holds. At most one may."""
        live = [(lit, value) for lit, value in options if lit != FALSE]
        if len({value for _, value in live}) <= 1:
            return live[0][1] if live else constant(0)
        picked = self.new_int(min(value.lo for _, value in live), max(value.hi for _, value in live))
        for lit, value in live:
            self.require_eq(picked, value, lit)
        return picked

    def select(self, options: Iterable[tuple[Lit, int]]) -> Int:
        """The number of whichever option holds. At most one may; with none, it is any of the numbers."""
        by_value: dict[int, list[Lit]] = {}
        for lit, value in options:
            if lit != FALSE:
                by_value.setdefault(value, []).append(lit)
        values = sorted(by_value) or [0]
        if len(values) == 1:
            return constant(values[0])
        spans = merged((value - values[0], value - values[0] + 1) for value in values)
        self.variables.append(f"variables{{domain:{[edge for lo, end in spans for edge in (lo, end - 1)]}}}")
        selected = Int(len(self.variables) - 1, values[0], values[0], values[-1])
        chosen = {value: self.any_of(lits) for value, lits in by_value.items()}
        nothing = ~self.any_of(chosen.values())
        for value, lit in chosen.items():
            self.require_eq(selected, constant(value), lit)
            self.avoid(selected, [(value, value + 1)], ~lit, ~nothing)
        return selected

    def avoid(self, value: Int, periods: Iterable[tuple[int, int]], *when: Lit) -> None:
        """A value lies in none of some periods, which are in order and apart."""
        taken = [(start, end) for start, end in periods if value.lo < end and start <= value.hi]
        if not taken or FALSE in when:
            return
        edges = [value.lo, *(edge for period in taken for edge in period), value.hi + 1]
        free = [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]
        if not free:
            self.clause(*(~lit for lit in when))
            return
        domain = [edge - value.offset for start, end in free for edge in (start, end - 1)]
        self.constraints.append(
            f"constraints{{enforcement_literal:{[lit for lit in when if lit != TRUE]} "
            f"linear{{vars:{value.var} coeffs:1 domain:{domain}}}}}"
        )

    def pick_lit(self, options: Iterable[tuple[Lit, Lit]]) -> Lit:
        live = [(lit, value) for lit, value in options if lit != FALSE]
        if len({value for _, value in live}) <= 1:
            return live[0][1] if live else FALSE
        picked = self.new_bool()
        for lit, value in live:
            self.same(picked, value, lit)
        return picked

    def differ(self, one: Lit, other: Lit) -> Lit:
        if one in (TRUE, FALSE):
            return ~other if one == TRUE else other
        if other in (TRUE, FALSE):
            return ~one if other == TRUE else one
        return self.pick_lit(((one, ~other), (~one, other)))

    def _declared(self, interval: Interval) -> int:
        """An interval as the solver's own constraint, which is only written once something needs it."""
        if interval not in self._intervals:
            start, end, present = interval
            size = self._size(start, end, present)
            self._intervals[interval] = len(self.constraints)
            self.constraints.append(
                f"constraints{{{'' if present == TRUE else f'enforcement_literal:{present} '}"
                f"interval{{start{_expression(start)} size{_expression(size)} end{_expression(end)}}}}}"
            )
        return self._intervals[interval]

    def _size(self, start: Int, end: Int, present: Lit) -> Int:
        if start.var == end.var:
            self.require_le(start, end, present)
            return constant(max(0, end.offset - start.offset))
        if start.fixed and start.lo <= end.lo:
            return end.plus(-start.lo)
        # The intervals of one stay on its several tracks share a size. Each ties it to its ends when it is present.
        if (start, end) not in self._sizes:
            self._sizes[start, end] = self.new_int(max(0, end.lo - start.hi), end.hi - start.lo)
        return self._sizes[start, end]

    def no_overlap(self, intervals: Iterable[Interval]) -> None:
        """On few intervals the solver learns far more from a choice of order for each pair than from its propagator."""
        ordered = sorted((interval for interval in intervals if interval.present != FALSE), key=lambda i: i.start.lo)
        starts = [interval.start.lo for interval in ordered]
        rivals = [bisect_left(starts, interval.end.hi) for interval in ordered]
        if sum(last - place for place, last in enumerate(rivals)) > MOST_PAIRS:
            self.constraints.append(f"constraints{{no_overlap{{intervals:{list(map(self._declared, ordered))}}}}}")
            return
        for place, (start, end, present) in enumerate(ordered):
            for other_start, other_end, other_present in ordered[place + 1 : rivals[place]]:
                self.apart(start, end, other_start, other_end, ~present, ~other_present)

    def cumulative(self, demands: list[tuple[Interval, int]], capacity: int) -> None:
        """`demands` pairs each interval with what it takes of the capacity."""
        demands = _contested([demand for demand in demands if demand[0].present != FALSE], capacity)
        if demands:
            takes = "".join(f"demands{{offset:{demand}}}" for _, demand in demands)
            intervals = [self._declared(interval) for interval, _ in demands]
            self.constraints.append(
                f"constraints{{cumulative{{capacity{{offset:{capacity}}} intervals:{intervals} {takes}}}}}"
            )


def _contested(demands: list[tuple[Interval, int]], capacity: int) -> list[tuple[Interval, int]]:
    """The demands that can be there at a moment when the capacity could run out."""
    changes = sorted(
        c for i, demand in demands if i.start.lo < i.end.hi for c in ((i.start.lo, demand), (i.end.hi, -demand))
    )
    loads = accumulate(change for _, change in changes)
    peaks = [time for (time, change), load in zip(changes, loads, strict=True) if load > capacity and change > 0]
    return [(i, demand) for i, demand in demands if bisect_left(peaks, i.start.lo) < bisect_left(peaks, i.end.hi)]


def merged(periods: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    union: list[tuple[int, int]] = []
    for start, end in sorted(periods):
        if union and start <= union[-1][1]:
            union[-1] = (union[-1][0], max(end, union[-1][1]))
        elif start < end:
            union.append((start, end))
    return union


def fixed_intervals(periods: Iterable[tuple[int, int]]) -> list[Interval]:
    """The union of fixed periods. What is frozen may overlap itself without making the model infeasible."""
    return [Interval(constant(start), constant(end)) for start, end in merged(periods)]
