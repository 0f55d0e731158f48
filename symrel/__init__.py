"""Exact system reliability: derive, verify, typeset, compile and estimate.

>>> import symrel as sr, sympy
>>> sr.consecutive(2, 3, "G").reliability(sympy.Symbol("p")).expr
-p**3 + 2*p**2
"""

from symrel.core.errors import LimitError as LimitError
from symrel.core.errors import SymrelError as SymrelError
from symrel.core.limits import limits as limits
from symrel.core.version import __version__ as __version__
from symrel.distributions.bounded import Beta as Beta
from symrel.distributions.bounded import Kumaraswamy as Kumaraswamy
from symrel.distributions.bounded import Uniform as Uniform
from symrel.distributions.custom import GeneralExponentialForm as GeneralExponentialForm
from symrel.distributions.custom import Unspecified as Unspecified
from symrel.distributions.custom import from_cdf as from_cdf
from symrel.distributions.frechet import Frechet as Frechet
from symrel.distributions.gamma import Gamma as Gamma
from symrel.distributions.gamma import GeneralizedLindley as GeneralizedLindley
from symrel.distributions.gamma import Lindley as Lindley
from symrel.distributions.generalized_exponential import GeneralizedExponential as GeneralizedExponential
from symrel.distributions.gompertz import Gompertz as Gompertz
from symrel.distributions.joint import FGM as FGM
from symrel.distributions.joint import JointSurvival as JointSurvival
from symrel.distributions.joint import MarshallOlkin as MarshallOlkin
from symrel.distributions.law import Law as Law
from symrel.distributions.normal import LogNormal as LogNormal
from symrel.distributions.normal import Normal as Normal
from symrel.distributions.pareto import BurrXII as BurrXII
from symrel.distributions.pareto import Lomax as Lomax
from symrel.distributions.pareto import Pareto as Pareto
from symrel.distributions.weibull import Exponential as Exponential
from symrel.distributions.weibull import Rayleigh as Rayleigh
from symrel.distributions.weibull import Weibull as Weibull
from symrel.formula.formula import Formula as Formula
from symrel.models.dynamic import DynamicStressStrength as DynamicStressStrength
from symrel.models.lifetime import Lifetime as Lifetime
from symrel.models.stress_strength import StressStrength as StressStrength
from symrel.models.stress_strength import stress_strength as stress_strength
from symrel.program.source import Step as Step
from symrel.structures.assignment import change_point as change_point
from symrel.structures.assignment import groups as groups
from symrel.structures.builders import consecutive as consecutive
from symrel.structures.builders import from_boolean as from_boolean
from symrel.structures.builders import from_cuts as from_cuts
from symrel.structures.builders import from_paths as from_paths
from symrel.structures.builders import k_out_of_n as k_out_of_n
from symrel.structures.builders import parallel as parallel
from symrel.structures.builders import series as series
from symrel.structures.family import ConsecutiveFamily as ConsecutiveFamily
from symrel.structures.family import consecutive_family as consecutive_family
from symrel.structures.network import network as network
from symrel.structures.system import System as System
from symrel.structures.window import markov_approximation as markov_approximation
from symrel.structures.window import markov_approximation_error as markov_approximation_error
from symrel.structures.window import window_transitions as window_transitions
from symrel.readers.text import read_formula as read_formula
from symrel.verification.sweep import Sweep as Sweep, verify_sweep as verify_sweep
from symrel.verification.verdict import Verdict as Verdict
from symrel.readers.latex import read_latex as read_latex
from symrel.emit.latex.report import Report as Report
