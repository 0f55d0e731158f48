"""Claims about likelihoods and estimators: which formula each is of, and when its failure is the author's."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symrel.algebra.data import Datum
from symrel.algebra.domain import Domain
from symrel.algebra.names import SymbolTable, canonical, fresh_names, ordered
from symrel.algebra.prose import listed
from symrel.algebra.special_functions import readable
from symrel.auditing.claims.checkers import Checker, FormulaChecker
from symrel.auditing.claims.inference_checkers import GAP, REARRANGED, EquationChecker, EstimatorChecker
from symrel.auditing.claims.inference_names import InferenceNames, Named
from symrel.auditing.claims.left_sides import Meaning
from symrel.auditing.claims.reading import ClaimReading, Values
from symrel.auditing.claims.statements import Assertion
from symrel.auditing.manuscript.equations import DisplayedEquation, EquationChain, Side, chains_of, is_blank
from symrel.auditing.manuscript.manuscript import Manuscript
from symrel.auditing.manuscript.passage import Passage
from symrel.auditing.plan import Claim
from symrel.core.errors import SymrelError
from symrel.estimation.inference import InferenceCall, inference_call
from symrel.models.names import Name
from symrel.program.instructions import at_point
from symrel.program.sources.description import Description
from symrel.program.sources.expression import Expression
from symrel.program.sources.source import Source
from symrel.readers.latex.likelihood_shapes import CONSEQUENCE
from symrel.readers.latex.plain import plain
from symrel.verification.estimators import in_sums, is_in_other_terms
from symrel.verification.in_data.reading import is_constant
from symrel.verification.statement import Definition, Statement
from symrel.verification.verdict import Verdict

_PROPORTIONAL = r"\\propto(?![a-zA-Z])|∝"
#: A claim for the first of a pair may be printed as one for the second.
_PAIRS = [("likelihood", "log_likelihood"), ("information", "hessian"), ("expected_information", "expected_hessian")]
_SIBLINGS = {**dict(_PAIRS), **{second: first for first, second in _PAIRS}, "mle": "score"}
#: A name with one of these letters is that of another quantity.
_TAKEN_LETTERS = set("EFHIJLPRVfhl")
_SUMS_IN_DOUBT = r"its sums may be numbered otherwise than symrel's; define them, as in T_1 = '\sum x_i'"
_ALLOWANCES = {
    "log_likelihood": "a term that is free of the parameters is not checked",
    "likelihood": "a factor that is free of the parameters is not checked",
    "posterior": "a factor that is free of the parameters is not checked",
}


def _cut(passage: Passage, signs: str) -> list[Passage]:
    ends = [0, *(end for sign in re.finditer(signs, passage.text) for end in sign.span()), len(passage.text)]
    return [passage.part(start, end) for start, end in zip(ends[::2], ends[1::2], strict=True)]


def _statements(chain: EquationChain) -> Iterator[EquationChain]:
    """An arrow starts a new statement, and the sign of proportion a new side."""
    sides: list[Side] = []
    for side in chain.sides:
        for number, statement in enumerate(_cut(side.passage, CONSEQUENCE)):
            if number and sides:
                yield EquationChain(sides)
                sides = []
            pieces = [piece for piece in _cut(statement, _PROPORTIONAL) if not is_blank(piece.text)]
            sides += [side._replace(passage=piece) for piece in pieces]
    if sides:
        yield replace(chain, sides=sides)


def _is_zero(side: Side) -> bool:
    return plain(side.passage.text).strip("{} ") == "0"


class InferenceReading(ClaimReading):
    """A claim, read as one about the formula `call`."""

    def __init__(
        self,
        claim: Claim,
        manuscript: Manuscript,
        display: DisplayedEquation,
        names: InferenceNames,
        call: InferenceCall,
    ) -> None:
        self._names, self.call = names, call
        self.covers_all_cases = call.name == "estimator"
        self._customary: list[Definition] = []
        texts = [side.passage.text for chain in display.chains for side in chain.sides]
        self._is_proportional = any(re.search(_PROPORTIONAL, text) for text in texts)
        display = display._replace(chains=[each for chain in display.chains for each in _statements(chain)])
        super().__init__(replace(claim, target=replace(claim.target, quantity=str(call))), manuscript, display, False)
        self._offer_the_law()
        self._is_equation = False
        if call.name in ("score", "mle"):
            for assertion in self.statements.assertions:
                self._read_as_equation(assertion)

    def _offer_the_law(self) -> None:
        """Where there is one law, f and F are its density and its cdf, unless the paper defines them."""
        laws = self.claim.target.subject.laws
        if len(set(laws)) > 1 or laws[0].cdfs or laws[0].is_discrete:
            return
        (x,) = fresh_names("z", 1, self.notation.symbols.symbols)
        for letter, formula in (("f", laws[0].measure.pdf), ("F", laws[0].measure.cdf)):
            definition = Definition(sp.Function(letter)(x), readable(at_point(formula, x)), is_given=True)
            if self.notation.offer(definition):
                self._customary.append(definition)

    def _notation_for(self, example: Source) -> Source:
        """A paper's own T_1 need not be symrel's, so the names of an estimator's sums are left free."""
        self._example = example
        if example.sums is None:
            return example
        source = Expression(sp.S.Zero, Domain(), "", example.description)
        source.symbols = ordered(
            {*example.symbols, *(each.symbol for each in example.sums.columns)} - example.sums.names
        )
        source.cdfs = example.cdfs
        return source

    def statement(self, side: Side) -> Statement:
        """An estimator's sums get their symbols. Where the claim has one such as T_1 itself, that is a guess."""
        if self._customary:
            side = side._replace(passage=replace(side.passage, text=self._names.without_parameters(side.passage.text)))
        statement = super().statement(side)
        if any(definition in self._customary for definition in statement.used):
            statement = replace(statement, doubts=(*statement.doubts, "f and F are taken to be those of the law"))
        sums = self._example.sums
        if sums is None:
            return statement
        expr = statement.expanded()
        numbered = [symbol for symbol in expr.free_symbols if re.fullmatch(r"T_?\d+", symbol.name)]
        if len(sums.definitions) > 1 and any(self.may_be_unknown(symbol.name) for symbol in numbered):
            statement = replace(statement, doubts=(*statement.doubts, _SUMS_IN_DOUBT))
        if is_in_other_terms(expr, sums):
            return in_sums(statement, self._example)
        return statement

    def _named(self, side: Side) -> Named | None:
        return self._names.named(side.passage.text)

    def _read_as_equation(self, assertion: Assertion) -> None:
        """Take away a side that is 0. Of two sides that are no names, take the difference."""
        sides = assertion.sides
        others = [side for side in sides if not _is_zero(side)]
        formulas = [side for side in others if self.meaning(side, self.assumed) is None]
        if len(others) < len(sides):
            if not formulas:
                raise SymrelError("it has 0 for its only formula, so it is the start of an equation, and no claim")
            assertion.sides, self._is_equation = others, True
        elif len(formulas) == len(sides) == 2:
            for side in sides:
                side.passage.check()
            left, right = (side.passage.text.rstrip(" \n.,;") for side in sides)
            difference = Passage.plain(f"({left}) - ({right})", sides[0].passage.place)
            assertion.sides = [sides[1]._replace(passage=difference, doubt=sides[0].doubt or sides[1].doubt)]
            self._is_equation = True
        elif self._is_proportional:
            self._is_equation = self.call.name == "score"

    @property
    def is_declared(self) -> bool:
        """Whether its formula is the one that the audit file names."""
        return self.call == self._names.declared

    @property
    def is_an_equation_for_the_estimate(self) -> bool:
        return self._is_equation and self.call.name == "mle"

    def meaning(self, side: Side, relations: Sequence[sp.Rel]) -> Meaning | None:
        named, text = self._named(side), side.passage.text
        fault = doubt = ""
        estimator = Description.of(self._example.description).estimator
        if estimator is not None and named is not None:
            fault, doubt = estimator.objections(text, self.values_under(relations))
        if named is not None and self.call in named.calls:
            if fault:
                return Meaning(fault, is_usual=False)
            doubt = named.doubt or doubt
            if named.guess and self._names.declared is None:
                doubt = f'{named.guess}; if it is the {self.call} here, write quantity = "{self.call}"'
            return Meaning(doubt=doubt, is_usual=named.calls[0].name != _SIBLINGS.get(self.call.name))
        with suppress(SymrelError):
            if not self.statement(side).definitions or not self._is_name(text):
                return None
        if named is not None and named.calls:
            usual = named.calls[0]
            if named.guess and usual.name == "mle":
                return Meaning(f'that is an estimate; if it is the {usual}, write quantity = "{usual}"', is_usual=False)
            return Meaning(f'that is the {usual}; for that, write quantity = "{usual}"', is_usual=False)
        if named is None and not self._is_name(text):
            return None
        name = Name.of(text)
        is_free = len(name.head) == 1 or text.lstrip("& \n").startswith(f"\\{name.head}")
        if named is None and is_free and not (name.head in _TAKEN_LETTERS or name.accent or name.primes or name.above):
            return Meaning(doubt=f"that is no usual name of the {self.call}", is_usual=False)
        return Meaning(f"that is not known to be the {self.call}", is_usual=False)

    def _leading(self) -> Named:
        """The first name of the claim."""
        return self._named(self.statements.assertions[0].sides[0]) or Named()

    def _in_sums(self, side: sp.Expr) -> sp.Expr:
        """A side of a condition on the data, in the estimator's sums."""
        if not side.has(Datum):
            return side
        return in_sums(Statement(side), self._example).expr

    def checker(self, relations: Sequence[sp.Rel], more: Values) -> Checker:
        if self._example.sums:
            relations = [relation.func(*map(self._in_sums, relation.args)) for relation in relations]
        checker = super().checker(relations, more)
        if not isinstance(checker, FormulaChecker):
            return checker
        if unknowns := self._leading().unknowns:
            source = checker.source.named(checker.source.name, checker.source.description)
            source.is_up_to, source.unknowns = checker.source.is_up_to, unknowns
            return replace(checker, source=source)
        if self.covers_all_cases:
            return EstimatorChecker(checker)
        if self._is_equation:
            estimate = self.claim.target.subject.example(str(self.call._replace(name="mle")))
            return EquationChecker(checker, replace(checker, source=estimate))
        return checker

    def _lacking(self, statement: Statement, symbols: Sequence[sp.Symbol]) -> Sequence[sp.Symbol]:
        """Those of the symbols that have no value, and that the statement has neither plain nor with a hat."""
        written = [*statement.expanded().free_symbols, *self.values]
        names = {canonical(symbol.name.replace("hat", "", 1)) for symbol in written}
        return ordered(symbol for symbol in symbols if canonical(symbol.name) not in names)

    def check_is_refutable(self, statement: Statement, verdict: Verdict) -> None:
        """It raises where the author may mean a relative of the formula."""
        assert verdict.origin is not None
        formula = verdict.origin.formula
        name, subject = self.call.name, self.claim.target.subject
        if statement.doubts:
            raise SymrelError(f"the claim fails as it was read, but {statement.doubts[0]}")
        is_guessed = self._names.declared is None and name in ("likelihood", "log_likelihood")
        if is_guessed and not statement.expanded().has(Datum):
            raise SymrelError(f'it has no data, so it may be of something else; if not, write quantity = "{name}"')
        held = formula.expr.free_symbols
        parameters = [symbol for law in subject.laws for symbol in law.symbols if symbol in held]
        lacking = self._lacking(statement, parameters)
        if lacking and (self._is_equation or name == "mle"):
            cause = f"it lacks {listed(lacking)}, whose estimate may have been put in"
            raise SymrelError(f"it fails, but {cause}; if so, give that under at")
        sizes = [symbol for symbol in held if formula.domain.bounds(symbol).integer]
        if name.startswith(("expected", "delta")) and sizes and self._lacking(statement, sizes) == ordered(sizes):
            raise SymrelError("it fails, but it has no sample size, so it may be for one value; give the size under at")
        if self._is_proportional and not (self._is_equation or formula.is_up_to == "factor"):
            raise SymrelError("it fails, but it is only said to be proportional")
        if subject.sampling.has_numbered_scheme and name != "estimator":
            raise SymrelError("it fails for the scheme's whole kind; give the scheme by its name, without numbers")

    def remark_on(self, statement: Statement, verdict: Verdict) -> str:
        """What to say of a side. It raises where one that holds would seem to cover a density's constant."""
        if verdict.reason == GAP:
            return GAP
        if not verdict:
            return ""
        is_named = self._leading().calls and self.call.name == "posterior"
        own = set(self.notation.symbols.symbols)
        is_open = any(map(is_constant, statement.expanded().free_symbols - own))
        if is_named and not (self._is_proportional or is_open):
            raise SymrelError(r"it holds up to a factor, but its constant is not checked; write \propto for the rest")
        if verdict.reason.startswith(REARRANGED):
            return REARRANGED
        return _ALLOWANCES.get(self.call.name, "")

    def may_be_unknown(self, name: str) -> bool:
        """A constant that is not spelt out, the estimate itself, or one of an estimator's sums."""
        if self._example.sums:
            return SymbolTable(self._example.sums.names).find(name) is not None
        if self.call.name in _ALLOWANCES:
            return is_constant(sp.Symbol(name))
        return self.call.name == "mle" and canonical(name) == canonical(self.call.arguments[0])


def _calls_by_statement(display: DisplayedEquation, names: InferenceNames) -> Iterator[list[InferenceCall]]:
    """For each statement that has names, the formulas that they may all stand for."""
    clauses = [inner for chain in display.chains for clause in chain.clauses for inner in chains_of(clause)]
    for chain in (each for whole in (*display.chains, *clauses) for each in _statements(whole)):
        leading: list[Named] = []
        for side in chain.sides[:-1]:
            named = names.named(side.passage.text)
            if named is not None and named.calls:
                leading.append(named)
            elif not _is_zero(side):
                break
        if leading:
            yield [call for call in leading[0].calls if all(call in named.calls for named in leading)]


def _candidates(display: DisplayedEquation, names: InferenceNames) -> list[InferenceCall]:
    """The formula that the claim is of, and then the others that its left side may stand for."""
    statements, declared = list(filter(None, _calls_by_statement(display, names))), names.declared
    if declared is None:
        return next(iter(statements), [])
    sibling = declared._replace(name=_SIBLINGS.get(declared.name, declared.name))
    fitting = [sorted(calls, key=lambda call: call not in (declared, sibling)) for calls in statements]
    for wanted in (declared, sibling):
        for calls in fitting:
            if calls[0] == wanted:
                return calls
    return [declared]


def inference_readings(claim: Claim, manuscript: Manuscript, display: DisplayedEquation) -> Iterator[InferenceReading]:
    """The readings of a claim about inference, the likeliest first. Any other claim has none.

    A claim that names no quantity is one if its left side says so, and its model describes samples or is a law.
    """
    subject, declared = claim.target.subject, inference_call(claim.target.quantity)
    is_of_samples = subject.sampling.entries or subject.kind == "variable"
    if declared is None and (claim.names_its_quantity or not is_of_samples):
        return
    names = InferenceNames(subject, declared)
    for number, call in enumerate(_candidates(display, names)):
        try:
            reading = InferenceReading(claim, manuscript, display, names, call)
        except SymrelError:
            if number == 0:
                raise
            continue  # the model has no such formula
        if reading.is_an_equation_for_the_estimate:
            reading = InferenceReading(claim, manuscript, display, names, call._replace(name="score"))
        yield reading
