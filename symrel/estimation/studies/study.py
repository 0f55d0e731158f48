"""The results of simulation studies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from symrel.core.errors import SymrelError, short_repr
from symrel.estimation.bayes.losses import Loss
from symrel.estimation.sample_roles import SamplingPlan
from symrel.estimation.studies.summary import Summary
from symrel.estimation.studies.table import StudyTable, labelled

#: A smaller share of failed fits moves no figure by much more than its Monte Carlo error.
_NOTABLE_FAILURES = 0.01


@dataclass(frozen=True, repr=False)
class Study(Mapping[str, Summary]):
    """The result of `simulate`: a mapping from the name of each method to its summary.

    A summary has the `mean`, `bias` and `mse` of the estimates, their Monte Carlo standard errors `mean_error`,
    `bias_error` and `mse_error`, the number of `failures` of the fit, and the `estimates` themselves. Its `intervals`
    hold the `coverage`, `coverage_error` and `mean_length` of each kind.

    Attributes
    ----------
    true_value
        The quantity at the true parameters.
    replications
        How many sets of samples were drawn.
    seed
        The seed from which they were drawn.
    summaries
        The summary of each method, by its name.
    level
        The level of the intervals.
    plans
        The `size` and the `scheme` of each sample.
    quantity
        What was estimated, in words.
    name
        Its symbol.
    losses
        The loss of each Bayes entry that is not under squared error, by the name of the entry.

    Examples
    --------
    >>> import symrel as sr
    >>> model = sr.StressStrength(sr.series(1, 2), sr.Exponential(1), sr.Exponential(2))
    >>> study = sr.simulate(model, {}, size=5, methods=["nonparametric"], replications=10)
    >>> study.true_value, study["nonparametric"].failures
    (0.5, 0)
    """

    true_value: float
    replications: int
    seed: int
    summaries: dict[str, Summary]
    level: float = 0.95
    plans: tuple[SamplingPlan, ...] = ()
    quantity: str = "reliability"
    name: str = "R"
    losses: dict[str, Loss] = field(default_factory=dict)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the figures should know, as sentences."""
        if all(summary.failures <= _NOTABLE_FAILURES * self.replications for summary in self.values()):
            return ()
        return (
            "Failed fits are left out, which may bias the figures. They come from samples with no failure or no "
            "maximum, and from means that are infinite or did not converge.",
        )

    def csv(self) -> str:
        """The study's table as CSV, with every digit.

        Returns
        -------
        str
            A line of headings, and a line for each method and kind of interval.

        Examples
        --------
        >>> import symrel as sr
        >>> life = sr.Lifetime(sr.parallel(1, 2), sr.Exponential("a"))
        >>> sr.simulate(life, {"a": 1}, 10, replications=20).csv().splitlines()[0]
        'size,scheme,true_value,method,mean,bias,mse,failures,interval,coverage,mean_length'
        """
        return StudyTable((self,)).csv()

    def latex(self, fragment: bool = True) -> str:
        """The study's table in LaTeX, with booktabs.

        Parameters
        ----------
        fragment
            If true, only the table, to be read into a paper. If false, a whole article.

        Returns
        -------
        str
            The LaTeX source.

        Examples
        --------
        >>> import symrel as sr
        >>> life = sr.Lifetime(sr.parallel(1, 2), sr.Exponential("a"))
        >>> "toprule" in sr.simulate(life, {"a": 1}, 10, replications=20).latex()
        True
        """
        return StudyTable((self,)).latex(fragment)

    def __getitem__(self, method: str) -> Summary:
        return self.summaries[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self.summaries)

    def __len__(self) -> int:
        return len(self.summaries)

    def __repr__(self) -> str:
        lines = [
            f"{self.name} = {self.true_value:.6g}; {self.replications} simulated replications, seed {self.seed}; ± is "
            "one standard error"
        ]
        width = max(14, *map(len, labelled(self)))
        for method, summary in labelled(self).items():
            lines.append(
                f"{method:<{width}} mean {summary.mean:.6g}  bias {summary.bias:.2g} ± {summary.mean_error:.1g}  "
                f"mse {summary.mse:.4g} ± {summary.mse_error:.1g}  failed fits {summary.failures}"
            )
            for kind, interval in summary.intervals.items():
                lines.append(
                    f"  {100 * self.level:g}% {kind:<13} coverage {interval.coverage:.3f} ± "
                    f"{interval.coverage_error:.1g}  mean length {interval.mean_length:.4g}"
                )
        return "\n".join([*lines, *self.notes])


def study_table(studies: Study | Iterable[Study]) -> StudyTable:
    """One table of several simulation studies, such as one for each size and scheme.

    Parameters
    ----------
    studies
        One result of `simulate`, or several.

    Returns
    -------
    StudyTable
        It prints as text, and has `rows`, `csv()` and `latex(fragment=True)`. There is a row for each study, method
        and kind of interval.

    Examples
    --------
    >>> import symrel as sr
    >>> life = sr.Lifetime(sr.parallel(1, 2), sr.Exponential("a"))
    >>> study_table(sr.simulate(life, {"a": 1}, size, replications=200) for size in (10, 40))
    Estimates of the mean life, whose true value is 1.5000, in 200 simulated replications. ...
    Size  Method  Mean  Bias  MSE  Interval  CP  Length
    10    MLE     ...
    40    MLE     ...
    """
    if isinstance(studies, Iterable) and not isinstance(studies, Study):
        listed = tuple(studies)
    else:
        listed = (studies,)
    if not listed or not all(isinstance(study, Study) for study in listed):
        raise SymrelError(f"The studies are {short_repr(listed)}; give a list of what simulate returns.")
    return StudyTable(listed)
