"""A hundred standard results, each in the form that a textbook would print.

The forms are model-written, from knowledge of the field and before symrel's own forms were read. None is a quotation.
A form is changed only to correct its mathematics, and no result is dropped because it prints badly.
"""

from __future__ import annotations

from typing import NamedTuple

#: What the code of each result may use.
PREAMBLE = """\
from sympy import Rational, exp, symbols
from symrel import *

a, b, c, d, k, m, n, p, r, t, u, x = symbols("a b c d k m n p r t u x")
alpha, beta, eta, lam, mu, sigma, theta = symbols("alpha beta eta lambda mu sigma theta")
low, high = symbols("a b", positive=True)
E = Exponential
one, pair, two_of_three = series([1]), parallel(1, 2), k_out_of_n(2, 3, "G")
bridge = from_paths([[1, 4], [2, 5], [1, 3, 5], [2, 3, 4]])
weibull = Weibull(shape=beta, scale=eta)

def life(law):
    return Lifetime(one, law)

def variance(model):
    return model.moment(2) - model.mttf() ** 2
"""


class Result(NamedTuple):
    title: str
    #: One line of Python that gives the Formula.
    code: str
    #: The textbook's form, as formula text and as LaTeX.
    text: str
    latex: str
    #: What the textbook takes for granted beside it.
    assuming: tuple[str, ...] = ()


SURVIVAL = [
    Result("Weibull law", "life(weibull).survival(t)", "exp(-(t/eta)^beta)", r"e^{-(t/\eta)^\beta}"),
    Result(
        "Lindley law",
        "life(Lindley(theta)).survival(t)",
        "(1 + theta*t/(1 + theta))*exp(-theta*t)",
        r"\left(1 + \frac{\theta t}{1 + \theta}\right) e^{-\theta t}",
    ),
    Result(
        "Lognormal law",
        "life(LogNormal(mu=mu, sigma=sigma)).survival(t)",
        "Phi((mu - log(t))/sigma)",
        r"\Phi\left(\frac{\mu - \ln t}{\sigma}\right)",
        ("t > 0",),
    ),
    Result(
        "Log-logistic law",
        "life(LogLogistic(shape=beta, scale=alpha)).survival(t)",
        "1/(1 + (t/alpha)^beta)",
        r"\frac{1}{1 + (t/\alpha)^\beta}",
    ),
    Result(
        "Parallel pair of exponential lives",
        "Lifetime(pair, [E(a), E(b)]).survival(t)",
        "exp(-a*t) + exp(-b*t) - exp(-(a + b)*t)",
        r"e^{-at} + e^{-bt} - e^{-(a + b)t}",
    ),
    Result(
        "2-out-of-3 with Weibull lives",
        "Lifetime(two_of_three, weibull).survival(t)",
        "3*exp(-2*(t/eta)^beta) - 2*exp(-3*(t/eta)^beta)",
        r"3 e^{-2 (t/\eta)^\beta} - 2 e^{-3 (t/\eta)^\beta}",
    ),
]

UNRELIABILITY = [
    Result(
        "Three like components in parallel",
        "Lifetime(parallel(1, 2, 3), E(lam)).unreliability(t)",
        "(1 - exp(-lambda*t))^3",
        r"(1 - e^{-\lambda t})^3",
    ),
    Result(
        "Three unlike components in series",
        "Lifetime(series(1, 2, 3), [E(a), E(b), E(c)]).unreliability(t)",
        "1 - exp(-(a + b + c)*t)",
        r"1 - e^{-(a + b + c)t}",
    ),
    Result(
        "Two unlike components in parallel",
        "Lifetime(pair, [E(a), E(b)]).unreliability(t)",
        "(1 - exp(-a*t))*(1 - exp(-b*t))",
        r"(1 - e^{-at})(1 - e^{-bt})",
    ),
    Result(
        "A cut of two named events",
        'pair.unreliability(q=symbols("q_Gen_Fail q_Pump"))',
        "q_Gen_Fail*q_Pump",
        r"q_{\text{Gen\_Fail}} \cdot q_{\text{Pump}}",
    ),
]

HAZARD = [
    Result(
        "Weibull law",
        "life(weibull).hazard(t)",
        "beta/eta*(t/eta)^(beta - 1)",
        r"\frac{\beta}{\eta} \left(\frac{t}{\eta}\right)^{\beta - 1}",
        ("t > 0",),
    ),
    Result("Lindley law", "life(Lindley(a)).hazard(t)", "a^2*(1 + t)/(1 + a + a*t)", r"\frac{a^2 (1 + t)}{1 + a + at}"),
    Result("Gompertz law", "life(Gompertz(shape=a, rate=b)).hazard(t)", "a*b*exp(b*t)", r"a b e^{bt}"),
    Result("Lomax law", "life(Lomax(shape=a, scale=b)).hazard(t)", "a/(b + t)", r"\frac{a}{b + t}"),
    Result(
        "Log-logistic law",
        "life(LogLogistic(shape=beta, scale=alpha)).hazard(t)",
        "beta*t^(beta - 1)/(alpha^beta + t^beta)",
        r"\frac{\beta t^{\beta - 1}}{\alpha^\beta + t^\beta}",
        ("t > 0",),
    ),
    Result(
        "Gamma law of shape 2",
        "life(Gamma(shape=2, rate=lam)).hazard(t)",
        "lambda^2*t/(1 + lambda*t)",
        r"\frac{\lambda^2 t}{1 + \lambda t}",
    ),
    Result(
        "Parallel pair of exponential lives",
        "Lifetime(pair, [E(a), E(b)]).hazard(t)",
        "(a*exp(-a*t) + b*exp(-b*t) - (a + b)*exp(-(a + b)*t))/(exp(-a*t) + exp(-b*t) - exp(-(a + b)*t))",
        r"\frac{a e^{-at} + b e^{-bt} - (a + b) e^{-(a + b)t}}{e^{-at} + e^{-bt} - e^{-(a + b)t}}",
    ),
    Result(
        "2-out-of-3 with exponential lives",
        "Lifetime(two_of_three, E(lam)).hazard(t)",
        "6*lambda*(1 - exp(-lambda*t))/(3 - 2*exp(-lambda*t))",
        r"\frac{6 \lambda (1 - e^{-\lambda t})}{3 - 2 e^{-\lambda t}}",
    ),
]

MEAN_LIFE = [
    Result("Weibull law", "life(weibull).mttf()", "eta*gamma(1 + 1/beta)", r"\eta \, \Gamma(1 + 1/\beta)"),
    Result("Lomax law", "life(Lomax(shape=a, scale=b)).mttf()", "b/(a - 1)", r"\frac{b}{a - 1}", ("a > 1",)),
    Result(
        "Lognormal law",
        "life(LogNormal(mu=mu, sigma=sigma)).mttf()",
        "exp(mu + sigma^2/2)",
        r"e^{\mu + \sigma^2/2}",
    ),
    Result(
        "Lindley law",
        "life(Lindley(theta)).mttf()",
        "(theta + 2)/(theta*(theta + 1))",
        r"\frac{\theta + 2}{\theta (\theta + 1)}",
    ),
    Result("Gompertz law", "life(Gompertz(shape=a, rate=b)).mttf()", "exp(a)*expint(1, a)/b", r"\frac{e^a E_1(a)}{b}"),
    Result(
        "Linear hazard",
        "life(from_hazard(a + b*x, x)).mttf()",
        "sqrt(2*pi/b)*exp(a^2/(2*b))*Phi(-a/sqrt(b))",
        r"\sqrt{\frac{2\pi}{b}} \, e^{\frac{a^2}{2b}} \, \Phi\left(-\frac{a}{\sqrt{b}}\right)",
    ),
    Result(
        "Burr III law",
        "life(from_cdf((1 + x**-a)**-b, x)).mttf()",
        "b*beta(b + 1/a, 1 - 1/a)",
        r"b \, B(b + 1/a, 1 - 1/a)",
        ("a > 1",),
    ),
    Result(
        "2-out-of-3 with Weibull lives",
        "Lifetime(two_of_three, Weibull(shape=a, scale=b)).mttf()",
        "b*gamma(1 + 1/a)*(3/2^(1/a) - 2/3^(1/a))",
        r"b \, \Gamma(1 + 1/a) \left(\frac{3}{2^{1/a}} - \frac{2}{3^{1/a}}\right)",
    ),
    Result(
        "Parallel pair of exponential lives",
        "Lifetime(pair, [E(a), E(b)]).mttf()",
        "1/a + 1/b - 1/(a + b)",
        r"\frac{1}{a} + \frac{1}{b} - \frac{1}{a + b}",
    ),
    Result(
        "Bridge with exponential lives", "Lifetime(bridge, E(lam)).mttf()", "49/(60*lambda)", r"\frac{49}{60 \lambda}"
    ),
    Result(
        "Two Weibull lives of one shape in series",
        "Lifetime(series(1, 2), [Weibull(shape=k, scale=a), Weibull(shape=k, scale=b)]).mttf()",
        "(a^(-k) + b^(-k))^(-1/k)*gamma(1 + 1/k)",
        r"(a^{-k} + b^{-k})^{-1/k} \, \Gamma(1 + 1/k)",
    ),
]

MOMENTS = [
    Result("Weibull law", "life(weibull).moment(r)", "eta^r*gamma(1 + r/beta)", r"\eta^r \, \Gamma(1 + r/\beta)"),
    Result(
        "Gamma law",
        "life(Gamma(shape=alpha, rate=lam)).moment(r)",
        "gamma(alpha + r)/(lambda^r*gamma(alpha))",
        r"\frac{\Gamma(\alpha + r)}{\lambda^r \, \Gamma(\alpha)}",
    ),
    Result(
        "Variance of a Weibull law",
        "variance(life(weibull))",
        "eta^2*(gamma(1 + 2/beta) - gamma(1 + 1/beta)^2)",
        r"\eta^2 \left(\Gamma(1 + 2/\beta) - \Gamma(1 + 1/\beta)^2\right)",
    ),
    Result(
        "Variance of a lognormal law",
        "variance(life(LogNormal(mu=mu, sigma=sigma)))",
        "exp(2*mu + sigma^2)*(exp(sigma^2) - 1)",
        r"e^{2\mu + \sigma^2} (e^{\sigma^2} - 1)",
    ),
]

MEAN_RESIDUAL_LIFE = [
    Result(
        "Lindley law",
        "life(Lindley(a)).mean_residual_life(t)",
        "(2 + a + a*t)/(a*(1 + a + a*t))",
        r"\frac{2 + a + at}{a (1 + a + at)}",
    ),
    Result(
        "Weibull law",
        "life(weibull).mean_residual_life(t)",
        "eta/beta*exp((t/eta)^beta)*uppergamma(1/beta, (t/eta)^beta)",
        r"\frac{\eta}{\beta} e^{(t/\eta)^\beta} \, \Gamma\left(1/\beta, (t/\eta)^\beta\right)",
    ),
    Result(
        "Lomax law",
        "life(Lomax(shape=a, scale=b)).mean_residual_life(t)",
        "(b + t)/(a - 1)",
        r"\frac{b + t}{a - 1}",
        ("a > 1",),
    ),
    Result(
        "Log-logistic law",
        "life(LogLogistic(shape=b, scale=a)).mean_residual_life(t)",
        "a/b*(1 + (t/a)^b)*beta(1 - 1/b, 1/b)*betainc_regularized(1 - 1/b, 1/b, 0, 1/(1 + (t/a)^b))",
        r"\frac{a}{b} \left(1 + (t/a)^b\right) B(1 - 1/b, 1/b) \, I_{\frac{1}{1 + (t/a)^b}}(1 - 1/b, 1/b)",
        ("b > 1",),
    ),
    Result(
        "Parallel pair of like exponential lives",
        "Lifetime(pair, E(lam)).mean_residual_life(t)",
        "(4 - exp(-lambda*t))/(2*lambda*(2 - exp(-lambda*t)))",
        r"\frac{4 - e^{-\lambda t}}{2 \lambda (2 - e^{-\lambda t})}",
    ),
]

QUANTILES = [
    Result(
        "Weibull law", "life(weibull).quantile(u)", "eta*(-log(1 - u))^(1/beta)", r"\eta \, (-\ln(1 - u))^{1/\beta}"
    ),
    Result(
        "Unit Gompertz law",
        "life(from_cdf(exp(-a*(x**-b - 1)), x, support=(0, 1))).quantile(u)",
        "(1 - log(u)/a)^(-1/b)",
        r"\left(1 - \frac{\ln u}{a}\right)^{-1/b}",
    ),
    Result(
        "Exponential law with a guarantee time",
        "life(E(a).shift(b)).quantile(u)",
        "b - log(1 - u)/a",
        r"b - \frac{\ln(1 - u)}{a}",
    ),
    Result(
        "Lindley law",
        "life(Lindley(a)).quantile(u)",
        "-1 - 1/a - LambertW((1 + a)*(u - 1)*exp(-1 - a), -1)/a",
        r"-1 - \frac{1}{a} - \frac{1}{a} W_{-1}\left((1 + a)(u - 1) e^{-1 - a}\right)",
    ),
    Result(
        "Gompertz law",
        "life(Gompertz(shape=a, rate=b)).quantile(u)",
        "log(1 - log(1 - u)/a)/b",
        r"\frac{1}{b} \ln\left(1 - \frac{\ln(1 - u)}{a}\right)",
    ),
    Result(
        "Log-logistic law",
        "life(LogLogistic(shape=beta, scale=alpha)).quantile(u)",
        "alpha*(u/(1 - u))^(1/beta)",
        r"\alpha \left(\frac{u}{1 - u}\right)^{1/\beta}",
    ),
    Result(
        "Median of 2-out-of-3", "Lifetime(two_of_three, E(a)).quantile(Rational(1, 2))", "log(2)/a", r"\frac{\ln 2}{a}"
    ),
]

PAIRS = [
    Result("Two exponential laws", "stress_strength(strength=E(a), stress=E(b))", "b/(a + b)", r"\frac{b}{a + b}"),
    Result(
        "Two normal laws",
        "stress_strength(strength=Normal(mean=a, sd=b), stress=Normal(mean=c, sd=d))",
        "Phi((a - c)/sqrt(b^2 + d^2))",
        r"\Phi\left(\frac{a - c}{\sqrt{b^2 + d^2}}\right)",
    ),
    Result(
        "Two lognormal laws",
        "stress_strength(strength=LogNormal(mu=a, sigma=b), stress=LogNormal(mu=c, sigma=d))",
        "Phi((a - c)/sqrt(b^2 + d^2))",
        r"\Phi\left(\frac{a - c}{\sqrt{b^2 + d^2}}\right)",
    ),
    Result(
        "Two geometric laws",
        "stress_strength(strength=Geometric(a), stress=Geometric(b))",
        "b*(1 - a)/(a + b - a*b)",
        r"\frac{b (1 - a)}{a + b - ab}",
    ),
    Result(
        "Two Weibull laws of one shape",
        "stress_strength(strength=Weibull(shape=k, scale=a), stress=Weibull(shape=k, scale=b))",
        "a^k/(a^k + b^k)",
        r"\frac{a^k}{a^k + b^k}",
    ),
    Result(
        "Two Weibull laws of different shapes",
        "stress_strength(strength=Weibull(shape=a, scale=b), stress=Weibull(shape=c, scale=d))",
        "Integral(exp(-u - (d/b)^a*u^(a/c)), (u, 0, oo))",
        r"\int_0^\infty e^{-u - (d/b)^a u^{a/c}} \, du",
    ),
    Result(
        "Two gamma laws",
        "stress_strength(strength=Gamma(shape=a, rate=b), stress=Gamma(shape=c, rate=d))",
        "betainc_regularized(c, a, 0, d/(b + d))",
        r"I_{\frac{d}{b + d}}(c, a)",
    ),
    Result(
        "Two Lindley laws",
        "stress_strength(strength=Lindley(a), stress=Lindley(b))",
        "b^2*(2*a + (1 + 2*a)*(a + b) + (1 + a)*(a + b)^2)/((1 + a)*(1 + b)*(a + b)^3)",
        r"\frac{b^2 \left(2a + (1 + 2a)(a + b) + (1 + a)(a + b)^2\right)}{(1 + a)(1 + b)(a + b)^3}",
    ),
    Result(
        "Two Lomax laws",
        "stress_strength(strength=Lomax(shape=a, scale=b), stress=Lomax(shape=c, scale=d))",
        "c/(a + c)*hyp2f1(a, 1, a + c + 1, 1 - d/b)",
        r"\frac{c}{a + c} \, {}_2F_1(a, 1; a + c + 1; 1 - d/b)",
    ),
    Result(
        "Two typed laws",
        "stress_strength(strength=from_sf(exp(-a*x)/(1 + x), x), stress=from_sf(exp(-b*x)/(1 + x), x))",
        "1/2 + (b - a)/2*exp(a + b)*expint(2, a + b)",
        r"\frac{1}{2} + \frac{b - a}{2} e^{a + b} E_2(a + b)",
    ),
    Result(
        "Exponential strength, gamma stress",
        "stress_strength(strength=E(a), stress=Gamma(shape=k, rate=b))",
        "(b/(a + b))^k",
        r"\left(\frac{b}{a + b}\right)^k",
    ),
    Result(
        "Exponential strength, normal stress",
        "stress_strength(strength=E(lam), stress=Normal(mean=mu, sd=sigma))",
        "Phi(-mu/sigma) + exp(lambda^2*sigma^2/2 - lambda*mu)*Phi(mu/sigma - lambda*sigma)",
        r"\Phi(-\mu/\sigma) + e^{\lambda^2 \sigma^2/2 - \lambda \mu} \, \Phi(\mu/\sigma - \lambda \sigma)",
    ),
    Result(
        "Two generalized exponential laws of one rate",
        "stress_strength(strength=E(lam).exponentiated(a), stress=E(lam).exponentiated(b))",
        "a/(a + b)",
        r"\frac{a}{a + b}",
    ),
    Result(
        "Uniform strength, Burr XII stress",
        "stress_strength(strength=Uniform(low=low, high=high), stress=BurrXII(c=c, k=k))",
        "1 - (b*hyp2f1(k, 1/c, 1 + 1/c, -b^c) - a*hyp2f1(k, 1/c, 1 + 1/c, -a^c))/(b - a)",
        r"1 - \frac{b \, {}_2F_1(k, 1/c; 1 + 1/c; -b^c) - a \, {}_2F_1(k, 1/c; 1 + 1/c; -a^c)}{b - a}",
    ),
    Result(
        "Uniform strength, Kumaraswamy stress",
        "stress_strength(strength=Uniform(low=low, high=high), stress=Kumaraswamy(a=c, b=d))",
        "1 - beta(1/c, d + 1)*betainc_regularized(1/c, d + 1, a^c, b^c)/(c*(b - a))",
        r"1 - \frac{B(1/c, d + 1) \left(I_{b^c}(1/c, d + 1) - I_{a^c}(1/c, d + 1)\right)}{c (b - a)}",
        ("b <= 1",),
    ),
]

SYSTEMS_UNDER_STRESS = [
    Result(
        "2-out-of-3, exponential laws",
        "StressStrength(two_of_three, E(a), E(b)).reliability()",
        "3*b/(2*a + b) - 2*b/(3*a + b)",
        r"\frac{3b}{2a + b} - \frac{2b}{3a + b}",
    ),
    Result(
        "Series of three, exponential laws",
        "StressStrength(series(1, 2, 3), [E(a), E(b), E(c)], E(d)).reliability()",
        "d/(a + b + c + d)",
        r"\frac{d}{a + b + c + d}",
    ),
    Result(
        "Consecutive 2-out-of-4:G, Weibull laws of one shape",
        'StressStrength(consecutive(2, 4, "G"), Weibull(shape=k, scale=a), Weibull(shape=k, scale=b)).reliability()',
        "3/(1 + 2*(b/a)^k) - 2/(1 + 3*(b/a)^k)",
        r"\frac{3}{1 + 2 (b/a)^k} - \frac{2}{1 + 3 (b/a)^k}",
    ),
    Result(
        "Parallel pair, exponential strengths, gamma stress",
        "StressStrength(pair, E(a), Gamma(shape=k, rate=b)).reliability()",
        "2*(b/(a + b))^k - (b/(2*a + b))^k",
        r"2 \left(\frac{b}{a + b}\right)^k - \left(\frac{b}{2a + b}\right)^k",
    ),
    Result(
        "A strength between two stresses",
        "between(lower=E(a), strength=E(b), upper=E(c))",
        "a*b/((b + c)*(a + b + c))",
        r"\frac{ab}{(b + c)(a + b + c)}",
    ),
]

STANDBY = [
    Result(
        "Survival of two unlike units",
        "life(convolution(E(a), E(b))).survival(t)",
        "Piecewise(((b*exp(-a*t) - a*exp(-b*t))/(b - a), Ne(a, b)), ((1 + a*t)*exp(-a*t), True))",
        r"\begin{cases} \frac{b e^{-at} - a e^{-bt}}{b - a} & a \ne b \\ (1 + at) e^{-at} & a = b \end{cases}",
    ),
    Result(
        "Survival of three like units",
        "life(convolution(E(lam), E(lam), E(lam))).survival(t)",
        "(1 + lambda*t + lambda^2*t^2/2)*exp(-lambda*t)",
        r"\left(1 + \lambda t + \frac{\lambda^2 t^2}{2}\right) e^{-\lambda t}",
    ),
    Result(
        "Survival of two unlike units, with a switch that may fail",
        "life(mixture((p, convolution(E(a), E(b))), (1 - p, E(a)))).survival(t)",
        "Piecewise((exp(-a*t) + p*a/(a - b)*(exp(-b*t) - exp(-a*t)), Ne(a, b)), ((1 + p*a*t)*exp(-a*t), True))",
        r"\begin{cases} e^{-at} + \frac{pa}{a - b} (e^{-bt} - e^{-at}) & a \ne b \\"
        r" (1 + pat) e^{-at} & a = b \end{cases}",
    ),
    Result(
        "Mean life with that switch",
        "life(mixture((p, convolution(E(a), E(b))), (1 - p, E(a)))).mttf()",
        "1/a + p/b",
        r"\frac{1}{a} + \frac{p}{b}",
    ),
    Result(
        "Mean life of three unlike units",
        "life(convolution(E(a), E(b), E(c))).mttf()",
        "1/a + 1/b + 1/c",
        r"\frac{1}{a} + \frac{1}{b} + \frac{1}{c}",
    ),
    Result(
        "Mean life of a Weibull unit with a gamma spare",
        "life(convolution(weibull, Gamma(shape=k, rate=lam))).mttf()",
        "eta*gamma(1 + 1/beta) + k/lambda",
        r"\eta \, \Gamma(1 + 1/\beta) + \frac{k}{\lambda}",
    ),
]

MIXTURES = [
    Result(
        "Hazard of two exponential laws",
        "life(mixture((p, E(a)), (1 - p, E(b)))).hazard(t)",
        "(p*a*exp(-a*t) + (1 - p)*b*exp(-b*t))/(p*exp(-a*t) + (1 - p)*exp(-b*t))",
        r"\frac{p a e^{-at} + (1 - p) b e^{-bt}}{p e^{-at} + (1 - p) e^{-bt}}",
    ),
    Result(
        "Mean of two exponential laws",
        "life(mixture((p, E(a)), (1 - p, E(b)))).mttf()",
        "p/a + (1 - p)/b",
        r"\frac{p}{a} + \frac{1 - p}{b}",
    ),
]

DEPENDENCE = [
    Result(
        "Mean life of a parallel pair, by the beta-factor model",
        "Lifetime(pair, MarshallOlkin((1 - b)*a, shock=b*a)).mttf()",
        "2/a - 1/((2 - b)*a)",
        r"\frac{2}{a} - \frac{1}{(2 - b) a}",
    ),
    Result(
        "Survival of a Marshall-Olkin parallel pair",
        "Lifetime(pair, MarshallOlkin([a, b], shock=c)).survival(t)",
        "exp(-(a + c)*t) + exp(-(b + c)*t) - exp(-(a + b + c)*t)",
        r"e^{-(a + c)t} + e^{-(b + c)t} - e^{-(a + b + c)t}",
    ),
    Result(
        "Mean life of an FGM series pair",
        "Lifetime(series(1, 2), FGM(E(lam), alpha)).mttf()",
        "(6 + alpha)/(12*lambda)",
        r"\frac{6 + \alpha}{12 \lambda}",
    ),
    Result(
        "Survival of a Gumbel-Hougaard series pair",
        'Lifetime(series(1, 2), coupled(E(lam), GumbelHougaard(theta), of="sf")).survival(t)',
        "exp(-2^(1/theta)*lambda*t)",
        r"e^{-2^{1/\theta} \lambda t}",
    ),
]

STRUCTURES = [
    Result("Bridge", "bridge.reliability(p)", "2*p^2 + 2*p^3 - 5*p^4 + 2*p^5", r"2p^2 + 2p^3 - 5p^4 + 2p^5"),
    Result(
        "Three in parallel",
        "parallel(1, 2, 3).reliability()",
        "1 - (1 - p_1)*(1 - p_2)*(1 - p_3)",
        r"1 - (1 - p_1)(1 - p_2)(1 - p_3)",
    ),
    Result(
        "Birnbaum importance in 2-out-of-3",
        "two_of_three.importance(1)",
        "p_2 + p_3 - 2*p_2*p_3",
        r"p_2 + p_3 - 2 p_2 p_3",
    ),
    Result(
        "Criticality importance of a redundant component",
        'series(1, parallel(2, 3)).importance(2, measure="criticality")',
        "p_1*(1 - p_2)*(1 - p_3)/(1 - p_1*(p_2 + p_3 - p_2*p_3))",
        r"\frac{p_1 (1 - p_2)(1 - p_3)}{1 - p_1 (p_2 + p_3 - p_2 p_3)}",
    ),
    Result(
        "Fussell-Vesely importance in a series pair",
        'series(1, 2).importance(1, measure="fussell-vesely")',
        "(1 - p_1)/(1 - p_1*p_2)",
        r"\frac{1 - p_1}{1 - p_1 p_2}",
    ),
]

DERIVATIVES = [
    Result(
        "Slope of k-out-of-n:G",
        'k_out_of_n(k, n, "G").reliability(p).diff(p)',
        "k*binomial(n, k)*p^(k - 1)*(1 - p)^(n - k)",
        r"k \binom{n}{k} p^{k - 1} (1 - p)^{n - k}",
    ),
    Result(
        "Density of the life of k-out-of-n:G",
        'Lifetime(k_out_of_n(k, n, "G"), E(lam)).unreliability(t).diff(t)',
        "k*lambda*binomial(n, k)*exp(-k*lambda*t)*(1 - exp(-lambda*t))^(n - k)",
        r"k \lambda \binom{n}{k} e^{-k \lambda t} (1 - e^{-\lambda t})^{n - k}",
    ),
    Result(
        "Sensitivity of two exponential laws to the stress's rate",
        "stress_strength(strength=E(a), stress=E(b)).diff(b)",
        "a/(a + b)^2",
        r"\frac{a}{(a + b)^2}",
    ),
]

OPEN_SIZES = [
    Result(
        "Reliability of k-out-of-n:G",
        'k_out_of_n(k, n, "G").reliability(p)',
        "Sum(binomial(n, i)*p^i*(1 - p)^(n - i), (i, k, n))",
        r"\sum_{i=k}^n \binom{n}{i} p^i (1 - p)^{n - i}",
    ),
    Result(
        "Mean life of k-out-of-n:G",
        'Lifetime(k_out_of_n(k, n, "G"), E(lam)).mttf()',
        "Sum(1/i, (i, k, n))/lambda",
        r"\frac{1}{\lambda} \sum_{i=k}^n \frac{1}{i}",
    ),
    Result(
        "k-out-of-n:G under a stress, exponential laws",
        'StressStrength(k_out_of_n(k, n, "G"), E(a), E(b)).reliability()',
        "b/a*Sum(binomial(n, i)*beta(i + b/a, n - i + 1), (i, k, n))",
        r"\frac{b}{a} \sum_{i=k}^n \binom{n}{i} B(i + b/a, n - i + 1)",
    ),
    Result(
        "Survival of n in parallel",
        'Lifetime(k_out_of_n(1, n, "G"), E(lam)).survival(t)',
        "1 - (1 - exp(-lambda*t))^n",
        r"1 - (1 - e^{-\lambda t})^n",
    ),
    Result(
        "Mean life of n Weibull lives in series",
        'Lifetime(k_out_of_n(n, n, "G"), weibull).mttf()',
        "eta*gamma(1 + 1/beta)/n^(1/beta)",
        r"\frac{\eta \, \Gamma(1 + 1/\beta)}{n^{1/\beta}}",
    ),
    Result(
        "Reliability of consecutive 2-out-of-n:F",
        'consecutive(2, n, "F").reliability(p)',
        "Sum(binomial(n - j + 1, j)*(1 - p)^j*p^(n - j), (j, 0, floor((n + 1)/2)))",
        r"\sum_{j=0}^{\lfloor (n + 1)/2 \rfloor} \binom{n - j + 1}{j} (1 - p)^j p^{n - j}",
    ),
    Result(
        "Mean life of consecutive k-out-of-n:G",
        'Lifetime(consecutive(k, n, "G"), E(lam)).mttf()',
        "Sum((-1)^(j - 1)*(binomial(n - j*k, j - 1)*beta(j*k, j) + binomial(n - j*k, j)*beta(j*k, j + 1)),"
        " (j, 1, floor((n + 1)/(k + 1))))/lambda",
        r"\frac{1}{\lambda} \sum_{j=1}^{\lfloor (n + 1)/(k + 1) \rfloor} (-1)^{j - 1}"
        r" \left(\binom{n - jk}{j - 1} B(jk, j) + \binom{n - jk}{j} B(jk, j + 1)\right)",
    ),
]

ESTIMATORS = [
    Result(
        "Maximum likelihood, two exponential laws",
        'estimator(StressStrength(one, E(a), E(b)), "mle", sizes=(10, 15))',
        "3*T_1/(3*T_1 + 2*T_2)",
        r"\frac{3 T_1}{3 T_1 + 2 T_2}",
    ),
    Result(
        "Minimum variance unbiased, two exponential laws",
        'estimator(StressStrength(one, E("lambda_1"), E("lambda_2")), "umvue", sizes=3)',
        "Piecewise((2*T_lambda_1/(3*T_lambda_2) - T_lambda_1^2/(6*T_lambda_2^2), T_lambda_1 <= T_lambda_2),"
        " (1 - 2*T_lambda_2/(3*T_lambda_1) + T_lambda_2^2/(6*T_lambda_1^2), True))",
        r"\begin{cases} \frac{2 T_1}{3 T_2} - \frac{T_1^2}{6 T_2^2} & T_1 \le T_2 \\"
        r" 1 - \frac{2 T_2}{3 T_1} + \frac{T_2^2}{6 T_1^2} & T_1 > T_2 \end{cases}",
    ),
    Result(
        "Posterior mean, two exponential laws",
        'estimator(StressStrength(one, E(a), E(b)), "bayes", sizes=(n, m), prior={a: E(1), b: E(1)})',
        "(m + 1)/(m + n + 2)*hyp2f1(1, n + 1, m + n + 3, 1 - (T_b + 1)/(T_a + 1))",
        r"\frac{m + 1}{m + n + 2} \, {}_2F_1\left(1, n + 1; m + n + 3; 1 - \frac{T_b + 1}{T_a + 1}\right)",
    ),
]

DECIMALS = [
    Result(
        "Survival of a Weibull law",
        "life(Weibull(shape=2.35, scale=8760)).survival(t)",
        "exp(-(t/8760)^2.35)",
        r"e^{-(t/8760)^{2.35}}",
    ),
    Result(
        "Mean of a Weibull law",
        "life(Weibull(shape=2.35, scale=8760)).mttf()",
        "8760*gamma(1 + 1/2.35)",
        r"8760 \, \Gamma(1 + 1/2.35)",
    ),
    Result("Survival at a small rate", "life(E(1.2e-6)).survival(t)", "exp(-1.2e-6*t)", r"e^{-1.2 \times 10^{-6} t}"),
    Result("Survival at one failure a year", "life(E(1/8760)).survival(t)", "exp(-t/8760)", r"e^{-t/8760}"),
    Result(
        "Survival of 2-out-of-3",
        "Lifetime(two_of_three, E(0.0013)).survival(t)",
        "3*exp(-0.0026*t) - 2*exp(-0.0039*t)",
        r"3 e^{-0.0026 t} - 2 e^{-0.0039 t}",
    ),
]

#: The results, by group.
GROUPS = {
    "Survival": SURVIVAL,
    "Unreliability": UNRELIABILITY,
    "Hazard": HAZARD,
    "Mean life": MEAN_LIFE,
    "Moments": MOMENTS,
    "Mean residual life": MEAN_RESIDUAL_LIFE,
    "Quantiles": QUANTILES,
    "Stress and strength": PAIRS,
    "Systems under stress": SYSTEMS_UNDER_STRESS,
    "Standby": STANDBY,
    "Mixtures": MIXTURES,
    "Dependent components": DEPENDENCE,
    "Structures and importance": STRUCTURES,
    "Derivatives": DERIVATIVES,
    "Open sizes": OPEN_SIZES,
    "Estimators": ESTIMATORS,
    "Decimals": DECIMALS,
}
