"""The laws that model files can name, and that the contract test runs over."""

from symrel.distributions.bounded import Beta, Kumaraswamy, Uniform
from symrel.distributions.custom import GeneralExponentialForm, Unspecified
from symrel.distributions.frechet import Frechet
from symrel.distributions.gamma import Gamma, GeneralizedLindley, Lindley
from symrel.distributions.generalized_exponential import GeneralizedExponential
from symrel.distributions.gompertz import Gompertz
from symrel.distributions.joint import FGM, JointSurvival, MarshallOlkin
from symrel.distributions.normal import LogNormal, Normal
from symrel.distributions.pareto import BurrXII, Lomax, Pareto
from symrel.distributions.weibull import Exponential, Rayleigh, Weibull

LAWS: list[type] = [
    Beta,
    BurrXII,
    Exponential,
    FGM,
    Frechet,
    Gamma,
    GeneralExponentialForm,
    GeneralizedExponential,
    GeneralizedLindley,
    Gompertz,
    JointSurvival,
    Kumaraswamy,
    Lindley,
    LogNormal,
    Lomax,
    MarshallOlkin,
    Normal,
    Pareto,
    Rayleigh,
    Uniform,
    Unspecified,
    Weibull,
]
