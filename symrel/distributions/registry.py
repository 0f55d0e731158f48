"""The laws and copulas that model files can name, and that the contract tests run over."""

from symrel.distributions.bounded import Beta, Kumaraswamy, ToppLeone, Uniform
from symrel.distributions.copulas.clayton import Clayton
from symrel.distributions.copulas.frank import Frank
from symrel.distributions.copulas.gumbel_hougaard import GumbelHougaard
from symrel.distributions.custom import GeneralExponentialForm, Unspecified
from symrel.distributions.discrete import Binomial, Geometric, Poisson
from symrel.distributions.fgm import FGM
from symrel.distributions.frechet import Frechet
from symrel.distributions.gamma import Gamma, GeneralizedLindley, Lindley
from symrel.distributions.generalized_exponential import GeneralizedExponential
from symrel.distributions.gompertz import Chen, Gompertz
from symrel.distributions.gumbel import Gumbel
from symrel.distributions.joint_survival import JointSurvival
from symrel.distributions.marshall_olkin import MarshallOlkin
from symrel.distributions.normal import LogNormal, Normal
from symrel.distributions.pareto import BurrXII, LogLogistic, Lomax, Pareto
from symrel.distributions.weibull import Exponential, Rayleigh, Weibull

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
