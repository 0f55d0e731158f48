"""Standard results in the many spellings that books give them. Each row has a model, true claims and assumptions."""

import sympy as sp

import symrel as sr
from symrel import Exponential as E
from symrel import Weibull

a, b, c, d, k, n, p, t, u, x = sp.symbols("a b c d k n p t u x")
LOAD, SPEED = sp.symbols("c d", positive=True)
TWO_OF_THREE = sr.k_out_of_n(2, 3, "G")


def life(law):
    return sr.Lifetime(sr.series([1]), law)


def pair(strength, stress):
    return sr.stress_strength(strength=strength, stress=stress)


ODDS = "(1 + (t/b)^a)"
SPELLINGS = {
    "weibull, residual": (
        lambda: life(Weibull(shape=a, scale=b)).mean_residual_life(t),
        [
            "b*exp((t/b)^a)*uppergamma(1 + 1/a, (t/b)^a) - t",
            "b*exp(t^a/b^a)*(gamma(1 + 1/a) - lowergamma(1/a, t^a/b^a)/a)",
            "b*exp((t/b)^a)*(gamma(1 + 1/a) - lowergamma(1 + 1/a, (t/b)^a)) - t",
            "t/a*exp((t/b)^a)*expint(1 - 1/a, (t/b)^a)",
            "exp((t/b)^a)*(b*gamma(1 + 1/a) - t*hyper((1/a,), (1 + 1/a,), -(t/b)^a))",
            "b/a*hyperu(1 - 1/a, 1 - 1/a, (t/b)^a)",
            "Integral(exp(-(x/b)^a), (x, t, oo))/exp(-(t/b)^a)",
            "Integral(exp((t/b)^a - ((x + t)/b)^a), (x, 0, oo))",
        ],
    ),
    "log-logistic, residual": (
        lambda: life(sr.LogLogistic(shape=a, scale=b)).mean_residual_life(t),
        [
            f"{ODDS}*b/a*beta(1/a, 1 - 1/a)*(1 - betainc_regularized(1/a, 1 - 1/a, 0, t^a/(b^a + t^a)))",
            f"{ODDS}*b*pi/a/sin(pi/a)*betainc_regularized(1 - 1/a, 1/a, 0, 1/{ODDS})",
            f"{ODDS}*b*gamma(1 + 1/a)*gamma(1 - 1/a)*betainc_regularized(1 - 1/a, 1 + 1/a, 0, 1/{ODDS}) - t",
            f"{ODDS}*(b*pi/a/sin(pi/a) - t*hyp2f1(1, 1/a, 1 + 1/a, -(t/b)^a))",
            f"{ODDS}*b^a*t^(1 - a)/(a - 1)*hyp2f1(1, 1 - 1/a, 2 - 1/a, -(b/t)^a)",
            f"{ODDS}*Integral(1/(1 + (x/b)^a), (x, t, oo))",
        ],
        "a > 1",
    ),
    "log-logistic of shape 2": (
        lambda: life(sr.LogLogistic(shape=2, scale=b)).mean_residual_life(t),
        ["(b + t^2/b)*(pi/2 - atan(t/b))", "(b + t^2/b)*atan(b/t)"],
    ),
    "log-logistic of shape 3.5": (
        lambda: life(sr.LogLogistic(shape=3.5, scale=b)).mean_residual_life(t),
        ["(1 + (t/b)^3.5)*b*(2*pi/7)/sin(2*pi/7)*betainc_regularized(5/7, 2/7, 0, 1/(1 + (t/b)^3.5))"],
    ),
    "log-logistic, mean": (
        lambda: life(sr.LogLogistic(shape=a, scale=b)).mttf(),
        ["b*pi/a/sin(pi/a)", "b*gamma(1 + 1/a)*gamma(1 - 1/a)", "b*beta(1 + 1/a, 1 - 1/a)", "b*pi/a*csc(pi/a)"],
        "a > 1",
    ),
    "gamma, residual": (
        lambda: life(sr.Gamma(shape=k, rate=a)).mean_residual_life(t),
        [
            "uppergamma(k + 1, a*t)/(a*uppergamma(k, a*t)) - t",
            "k/a - t + a^(k - 1)*t^k*exp(-a*t)/(gamma(k) - lowergamma(k, a*t))",
        ],
    ),
    "rayleigh, residual": (
        lambda: life(sr.Rayleigh(b)).mean_residual_life(t),
        [
            "b*sqrt(2*pi)*exp(t^2/(2*b^2))*(1 - Phi(t/b))",
            "b*sqrt(pi/2)*exp(t^2/(2*b^2))*erfc(t/(b*sqrt(2)))",
            "b/sqrt(2)*exp(t^2/(2*b^2))*uppergamma(1/2, t^2/(2*b^2))",
        ],
    ),
    "lognormal, residual": (
        lambda: life(sr.LogNormal(mu=a, sigma=b)).mean_residual_life(t),
        ["exp(a + b^2/2)*Phi((a + b^2 - log(t))/b)/Phi((a - log(t))/b) - t"],
        "t > 0",
    ),
    "gompertz, residual": (
        lambda: life(sr.Gompertz(shape=a, rate=b)).mean_residual_life(t),
        [
            "exp(a*exp(b*t))*expint(1, a*exp(b*t))/b",
            "-exp(a*exp(b*t))*Ei(-a*exp(b*t))/b",
            "exp(a*exp(b*t))*uppergamma(0, a*exp(b*t))/b",
            "(1 - exp(a*exp(b*t))*expint(2, a*exp(b*t)))/(a*b*exp(b*t))",
        ],
    ),
    "weibull, hazard": (
        lambda: life(Weibull(shape=a, scale=b)).hazard(t),
        ["a/b*(t/b)^(a - 1)", "a*t^(a - 1)/b^a", "a/t*(t/b)^a"],
    ),
    "weibull, 2-out-of-3": (
        lambda: sr.Lifetime(TWO_OF_THREE, Weibull(shape=a, scale=b)).mttf(),
        [
            "b*gamma(1 + 1/a)*(3/2^(1/a) - 2/3^(1/a))",
            "b*factorial(1/a)*(3*(1/2)^(1/a) - 2*exp(-log(3)/a))",
            "b*sqrt(pi)*2^(1 - 2/a)*gamma(2/a)/(a*gamma(1/a + 1/2))*(3/2^(1/a) - 2/3^(1/a))",
        ],
    ),
    "generalized exponential, mean": (
        lambda: life(sr.GeneralizedExponential(shape=a, rate=b)).mttf(),
        ["(digamma(a + 1) - digamma(1))/b", "harmonic(a)/b", "(digamma(a) + 1/a - digamma(1))/b"],
    ),
    "standby": (
        lambda: life(sr.convolution(E(a), E(b))).survival(t),
        ["(b*exp(-a*t) - a*exp(-b*t))/(b - a)", "exp(-a*t)*(1 + a*(1 - exp((a - b)*t))/(b - a))"],
    ),
    "standby with a switch": (
        lambda: life(sr.mixture((p, sr.convolution(E(a), E(b))), (1 - p, E(a)))).survival(t),
        [
            "exp(-a*t) + p*a/(b - a)*(exp(-a*t) - exp(-b*t))",
            "exp(-a*t) + p*Integral(a*exp(-a*x - b*(t - x)), (x, 0, t))",
        ],
    ),
    "standby, rates that are products": (
        lambda: life(sr.convolution(E(LOAD * a), E(SPEED * b))).survival(t),
        ["(b*d*exp(-a*c*t) - a*c*exp(-b*d*t))/(b*d - a*c)"],
    ),
    "weibull in decimals, residual": (
        lambda: life(Weibull(shape=2.35, scale=8760)).mean_residual_life(t),
        ["8760*exp((t/8760)^2.35)*uppergamma(1 + 1/2.35, (t/8760)^2.35) - t"],
    ),
    "k-out-of-n, mean": (
        lambda: sr.Lifetime(sr.k_out_of_n(k, n, "G"), E(a)).mttf(),
        ["(harmonic(n) - harmonic(k - 1))/a", "(digamma(n + 1) - digamma(k))/a"],
    ),
    "normal laws": (
        lambda: pair(sr.Normal(mean=a, sd=b), sr.Normal(mean=c, sd=d)),
        [
            "1 - Phi((c - a)/sqrt(b^2 + d^2))",
            "erfc((c - a)/sqrt(2*b^2 + 2*d^2))/2",
            "Phi((a - c)/(b*sqrt(1 + (d/b)^2)))",
        ],
    ),
    "gamma laws": (
        lambda: pair(sr.Gamma(shape=a, rate=b), sr.Gamma(shape=c, rate=d)),
        [
            "1 - betainc_regularized(a, c, 0, 1/(1 + d/b))",
            "(d/b)^c/(c*beta(a, c))*hyp2f1(a + c, c, c + 1, -d/b)",
            "(d/(b + d))^c*gamma(a + c)/(gamma(a)*gamma(c + 1))*hyp2f1(c, 1 - a, c + 1, d/(b + d))",
            "1 - b^a*d^c/((b + d)^(a + c)*a*beta(a, c))*hyp2f1(1, a + c, a + 1, b/(b + d))",
            "betainc_regularized(c + 1, a, 0, d/(b + d)) + b^a*d^c/((b + d)^(a + c)*c*beta(a, c))",
        ],
    ),
    "lomax laws": (
        lambda: pair(sr.Lomax(shape=a, scale=b), sr.Lomax(shape=c, scale=d)),
        [
            "c/(a + c)*(b/d)^a*hyp2f1(a, a + c, a + c + 1, 1 - b/d)",
            "c/(a + c)*(d/b)^c*hyp2f1(c + 1, a + c, a + c + 1, 1 - d/b)",
            "1 - a/(a + c)*hyp2f1(c, 1, a + c + 1, 1 - b/d)",
        ],
    ),
    "weibull laws": (
        lambda: pair(Weibull(shape=a, scale=b), Weibull(shape=c, scale=d)),
        ["Integral(exp(-u - (d/b)^a*u^(a/c)), (u, 0, oo))", "Integral(c*y^(c - 1)*exp(-y^c - (d*y/b)^a), (y, 0, oo))"],
    ),
    "log-logistic, quantile": (
        lambda: life(sr.LogLogistic(shape=a, scale=b)).quantile(u),
        ["b*(1/u - 1)^(-1/a)", "b*u^(1/a)/(1 - u)^(1/a)", "exp(log(b) + (log(u) - log(1 - u))/a)"],
    ),
    "weibull, quantile": (
        lambda: life(Weibull(shape=a, scale=b)).quantile(u),
        ["b*log(1/(1 - u))^(1/a)", "(-b^a*log(1 - u))^(1/a)", "b*(-log((1 - u)^2)/2)^(1/a)"],
    ),
    "linear hazard, quantile": (
        lambda: life(sr.from_hazard(a + b * x, x)).quantile(u),
        ["(sqrt(a^2 - 2*b*log(1 - u)) - a)/b", "-2*log(1 - u)/(a + sqrt(a^2 - 2*b*log(1 - u)))"],
        ["a > 0", "b > 0"],
    ),
    "uniform, moment": (
        lambda: life(sr.Uniform(low=a, high=b)).moment(k),
        ["(b^(k + 1) - a^(k + 1))/((k + 1)*(b - a))", "b^k*(1 - (a/b)^(k + 1))/((k + 1)*(1 - a/b))"],
        "a > 0",
    ),
}
