"""The laws and copulas that model files can name, and that the contract tests run over."""

from symrel.distributions.copulas.clayton import Clayton
from symrel.distributions.copulas.frank import Frank
from symrel.distributions.copulas.gumbel_hougaard import GumbelHougaard
from symrel.distributions.joint.fgm import FGM
from symrel.distributions.joint.marshall_olkin import MarshallOlkin
from symrel.distributions.joint.typed import JointSurvival
from symrel.distributions.laws.bounded import Beta, Kumaraswamy, ToppLeone, Uniform
from symrel.distributions.laws.discrete import Binomial, Geometric, Poisson
from symrel.distributions.laws.frechet import Frechet
from symrel.distributions.laws.gamma import Gamma, GeneralizedLindley, InverseGamma, Lindley
from symrel.distributions.laws.generalized_exponential import GeneralizedExponential
from symrel.distributions.laws.gompertz import Chen, Gompertz
from symrel.distributions.laws.gumbel import Gumbel
from symrel.distributions.laws.normal import LogNormal, Normal
from symrel.distributions.laws.pareto import BurrXII, LogLogistic, Lomax, Pareto
from symrel.distributions.laws.weibull import Exponential, Rayleigh, Weibull
from symrel.distributions.typed.by_cdf import GeneralExponentialForm, Unspecified

LAWS: list[type] = [
    Beta,
    Binomial,
    BurrXII,
    Chen,
    Exponential,
    FGM,
    Frechet,
    Gamma,
    GeneralExponentialForm,
    GeneralizedExponential,
    GeneralizedLindley,
    Geometric,
    Gompertz,
    Gumbel,
    InverseGamma,
    JointSurvival,
    Kumaraswamy,
    Lindley,
    LogLogistic,
    LogNormal,
    Lomax,
    MarshallOlkin,
    Normal,
    Pareto,
    Poisson,
    Rayleigh,
    ToppLeone,
    Uniform,
    Unspecified,
    Weibull,
]
COPULAS: list[type] = [Clayton, Frank, GumbelHougaard]
