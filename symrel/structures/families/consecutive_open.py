"""Consecutive systems for all k and n, from the generating function of the rows that have no run of k.

Call the state that makes a run a hit, with probability x, and the other a miss, with probability y. A row with no run
is fewer than k hits, and then any number of times a miss and fewer than k hits. So its generating function has the
denominator 1 - z + y x^k z^(k + 1), and every probability here is made of the coefficients of its reciprocal. See
Feller, An Introduction to Probability Theory and Its Applications, volume 1 (1968), section XIII.7.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.prose import prose
from symrel.program.instructions import Stretch
from symrel.program.sources.source import Step, equation
from symrel.structures.families.consecutive import Consecutive
from symrel.structures.families.family import Machine
from symrel.structures.families.run_summands import RunSummands, end_counts
from symrel.structures.gates import SystemWords
from symrel.structures.open_sizes.rule import Letters, MonomialSum, OpenRule, Summand, outcome_equation

_ONE = sp.S.One
#: Whether the first component must be a miss, and whether the last must.
Ends = tuple[bool, bool]


class _Rows:
    """Probabilities of no run in rows of one kind of component, in terms of the undefined function `coefficient`.

    `coefficient(m)` is that of z^m in the denominator's reciprocal. A negative length gives 0.
    """

    def __init__(self, stretch: Stretch, k: sp.Expr, name: str, index: sp.Symbol) -> None:
        self.x, self.y, self.k, self.index = stretch.hit, stretch.miss, k, index
        self.coefficient = sp.Function(name)

    def _alternating_sum(self, m: sp.Expr, term: sp.Expr) -> sp.Expr:
        j = self.index
        weight = (-1) ** j * self.y**j * self.x ** (j * self.k)
        return sp.Sum(term * weight, (j, 0, sp.floor(m / (self.k + 1))))

    def written_out(self, m: sp.Expr) -> sp.Expr:
        """The coefficient of z^m, from the geometric series in y x^k z^(k + 1)/(1 - z)."""
        return self._alternating_sum(m, sp.binomial(m - self.index * self.k, self.index))

    def with_a_run(self, m: sp.Expr) -> sp.Expr:
        """A row of m >= -1 with a run. It is 1 less the two sums of a row with none, after a shift of one's index.

        See Muselli, "Simple expressions for success run distributions in Bernoulli trials", Statistics & Probability
        Letters 31 (1996).
        """
        j = self.index
        rest = m - j * self.k
        ways = sp.binomial(rest, j - 1) + self.y * sp.binomial(rest, j)
        term = (-1) ** (j - 1) * self.x ** (j * self.k) * self.y ** (j - 1) * ways
        return sp.Sum(term, (j, 1, sp.floor((m + 1) / (self.k + 1))))

    def on_a_circle(self, n: sp.Expr) -> sp.Expr:
        """A circle of n >= k with no run. Circles come from the logarithmic derivative of the denominator."""
        rest = n - self.index * self.k
        return self._alternating_sum(n, n / rest * sp.binomial(rest, self.index)) - self.x**n

    def opening_below(self, m: sp.Expr, hits: sp.Expr) -> sp.Expr:
        """A row of m with no run, and fewer than so many hits at one end."""
        return self.coefficient(m) - self.x**hits * self.coefficient(m - hits)

    def between(self, m: sp.Expr, ends_in_miss: bool, hits: sp.Expr) -> sp.Expr:
        """The same, with a miss at the other end if that is asked for."""
        if ends_in_miss:
            return self.y * self.opening_below(m - 1, hits)
        return self.opening_below(m, hits)

    def between_misses(self, m: sp.Expr) -> sp.Expr:
        """A row of m with no run, and a miss at each end."""
        return self.between(m, True, _ONE)

    def definitions(self, z: sp.Symbol, m: sp.Symbol) -> tuple[sp.Eq, sp.Eq]:
        """The equations that introduce `coefficient` in a document."""
        series = sp.Sum(self.coefficient(m) * z**m, (m, 0, sp.oo))
        reciprocal = 1 / (1 - z + self.y * self.x**self.k * z ** (self.k + 1))
        return equation(reciprocal, series), equation(self.coefficient(m), self.written_out(m))


@dataclass(frozen=True)
class OpenRun(OpenRule):
    """The open rule of a consecutive system of one run. See `Consecutive`."""

    circular: bool = False
    relay: str | None = None

    @property
    def machine(self) -> Machine | None:
        if not self.k.is_Integer:
            return None
        return Consecutive(int(self.k), self.kind, self.circular, self.relay)

    def words(self, parts: str) -> SystemWords:
        return Consecutive(self.k, self.kind, self.circular, self.relay).words(self.n, parts)

    def summands(self, groups: Sequence[Sequence[Stretch]], failure: bool) -> Iterator[Summand]:
        return RunSummands(self.k, self.kind, self.circular, self.relay).summands(groups, failure)

    def _rows(self, stretches: Sequence[Stretch], letters: Letters) -> list[_Rows]:
        if len(stretches) == 1:
            names, indexes = [letters.name("b")], [letters.index("j")]
        else:
            names, indexes = [letters.name("b_1"), letters.name("b_2")], [letters.index("i"), letters.index("j")]
        named = zip(self.counted(stretches), names, indexes, strict=True)
        return [_Rows(stretch, self.k, name, index) for stretch, name, index in named]

    def _generating_function_step(self, rows: Sequence[_Rows], letters: Letters) -> Step:
        z, m = sp.Symbol(letters.name("z")), letters.index("m")
        other_state = "failed" if self.kind == "G" else "working"
        note = prose(
            "A row with no run of {} {} components is a shorter run of them, and then any number of times a {} one "
            "and a shorter run. That gives its generating function the denominator",
            self.k,
            self.state,
            other_state,
        )
        return Step("Generating function", tuple(part for each in rows for part in each.definitions(z, m)), note)

    def _runs_of_one(self, stretches: Sequence[Stretch]) -> MonomialSum:
        """With k = 1 any hit is a run, so the sums reduce to one product."""
        if self.kind == "G" and self.relay:
            sizes = [stretch.size for stretch in stretches]
            counts = zip(stretches, *end_counts(sizes, True, self.relay == "bipolar"), strict=True)
            total = sp.Mul(*(stretch.hit ** (first + last) for stretch, first, last in counts))
            of_failure = False
            argument = "A working end is itself a run, so the relay works if its ends do."
        else:
            total = sp.Mul(*(stretch.miss**stretch.size for stretch in self.counted(stretches)))
            of_failure = self.kind == "G"
            argument = f"One {self.state} component is a run, so a row with no run has none."
        return MonomialSum(total, of_failure, (Step("Runs", (outcome_equation(of_failure, total),), argument),))

    @property
    def _working_ends(self) -> int:
        """How many ends must work."""
        return {None: 0, "unipolar": 1, "bipolar": 2}[self.relay]

    def _runs_of_two(self, row: _Rows) -> MonomialSum:
        """With k = 2 the rows with no run are counted directly, and no signs alternate."""
        j, n, ends = row.index, self.n, self._working_ends
        weight = row.x**j * row.y ** (n - j)
        gaps = n - j + 1 - ends  # before, between and after the misses; a relay's end settles one
        argument = prose(
            "With no run, each of the {} {} components is alone in a gap that the rest leave.", j, self.state
        )
        of_failure = self.kind == "G" and not self.relay
        if self.circular:
            total = sp.Sum(n / (n - j) * sp.binomial(n - j, j) * weight, (j, 0, sp.floor(n / 2)))
        elif self.kind == "G" and self.relay:
            total = row.x**ends - sp.Sum(sp.binomial(gaps, j - ends) * weight, (j, ends, sp.floor((n + 1) / 2)))
            argument = prose("From the rows whose ends work, take those with no run. {}", argument)
        else:
            total = sp.Sum(sp.binomial(gaps, j) * weight, (j, 0, sp.floor((n + 1 - ends) / 2)))
        return MonomialSum(total, of_failure, (Step("Runs", (outcome_equation(of_failure, total),), argument),))

    def _by_rows_with_a_run(self, row: _Rows) -> sp.Expr:
        """The reliability of a line or a relay, with one sum for each length of row."""
        ends = self._working_ends
        if self.kind == "F":
            return row.y**ends * (1 - row.with_a_run(self.n - ends))
        # By inclusion and exclusion over the ends that have failed.
        terms = []
        for failed in range(ends + 1):
            terms.append(row.y**failed * row.with_a_run(self.n - failed) * (-1) ** failed * sp.binomial(ends, failed))
        return sp.Add(*terms)

    def expansions(self, stretches: Sequence[Stretch], letters: Letters) -> Iterator[MonomialSum]:
        if self.k == 1:
            yield self._runs_of_one(stretches)
            return
        rows = self._rows(stretches, letters)
        if self.k == 2 and len(rows) == 1:
            yield self._runs_of_two(rows[0])
            return
        sizes = [stretch.size for stretch in stretches]
        if self.relay:
            total, argument = self._relayed(rows, sizes, letters)
        elif self.circular:
            total, argument = self._circle(rows, sizes, letters)
        else:
            total = self._line(rows, sizes, (False, False), letters)
            argument = "The numerator, which stands for the run that opens the row, has two terms."
        if len(rows) > 1 and not self.circular:
            argument += " The run that ends the part before the change limits the run that opens the part after it."
        of_failure = self.kind == "G" and not self.relay
        steps = (
            self._generating_function_step(rows, letters),
            Step("Runs", (outcome_equation(of_failure, total),), argument),
        )
        # With a symbol for k, the two ends that a relay of kind F needs may be one component.
        may_share_ends = self.kind == "F" and self.relay == "bipolar" and not self.k.is_Integer
        if len(rows) == 1 and not self.circular and not may_share_ends:
            total = self._by_rows_with_a_run(rows[0])
            note = "The sums join in pairs, once the index of one in each pair is shifted by 1."
            yield MonomialSum(total, False, (*steps, Step("Joining the sums", (equation("R", total),), note)))
            return
        for each in rows:
            total = total.replace(each.coefficient, each.written_out)
        yield MonomialSum(total, of_failure, steps)

    def _line(self, rows: Sequence[_Rows], sizes: Sequence[sp.Expr], ends: Ends, letters: Letters) -> sp.Expr:
        """The probability of a line with no run, and with misses at its ends as `ends` says."""
        if len(rows) == 1:
            return rows[0].between(sizes[0], any(ends), _ONE if all(ends) else self.k)
        first, second = rows
        r = letters.index("r")  # the hits that end the first stretch
        term = first.x**r * first.between(sizes[0] - r, ends[0], _ONE) * second.between(sizes[1], ends[1], self.k - r)
        total = sp.Sum(term, (r, 0, self.k - 1))
        # A stretch that is empty has no miss at its end, so the other must.
        for ends_in_miss, size, other in zip(ends, sizes, rows[::-1], strict=True):
            if ends_in_miss:
                total += (1 - sp.Min(1, size)) * self._line([other], [self.n], ends, letters)
        return total

    def _circle(self, rows: Sequence[_Rows], sizes: Sequence[sp.Expr], letters: Letters) -> tuple[sp.Expr, str]:
        """The probability of a circle with no run, and the argument for it."""
        if len(rows) == 1:
            argument = (
                "Circles come from the logarithmic derivative of the denominator, less the one that is all one run."
            )
            return rows[0].on_a_circle(self.n), argument
        first, second = rows
        k = self.k
        # The hits that open the first stretch, that close it, and that open the second.
        opening, closing, following = (letters.index(letter) for letter in "lrw")
        before = first.x ** (opening + closing) * first.between_misses(sizes[0] - opening - closing)
        after = second.x**following * second.y * second.opening_below(sizes[1] - following - 1, k - opening)
        inner = sp.Sum(after, (following, 0, k - 1 - closing))
        total = sp.Sum(before * inner, (closing, 0, k - 1), (opening, 0, k - 1))
        for all_hits, other in ((0, 1), (1, 0)):
            ends = (closing + 1) * rows[other].x ** closing * rows[other].between_misses(sizes[other] - closing)
            total += rows[all_hits].x ** sizes[all_hits] * sp.Sum(ends, (closing, 0, k - 1 - sizes[all_hits]))
        return total, "Sum over the runs at the two ends of each part. In the last two terms, one part is all one run."

    def _relayed(self, rows: Sequence[_Rows], sizes: Sequence[sp.Expr], letters: Letters) -> tuple[sp.Expr, str]:
        """The reliability of a relay, and the argument for it."""
        is_bipolar = self.relay == "bipolar"
        if self.kind == "F":
            return self._line(rows, sizes, (True, is_bipolar), letters), "The relay's ends work, and there is no run."
        counts = zip(rows, *end_counts(sizes, True, is_bipolar), strict=True)
        total = sp.Mul(*(each.x ** (first + last) for each, first, last in counts))
        last_may_miss = (False, True) if is_bipolar else (False,)
        for first, last in itertools.product((False, True), last_may_miss):
            total -= (-1) ** (first + last) * self._line(rows, sizes, (first, last), letters)
        return total, "From the rows whose ends work, take those with no run, by inclusion and exclusion over the ends."
