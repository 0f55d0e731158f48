"""The value of an expression as it is written, by mpmath alone. It shares no code with symrel's programs."""

import mpmath as mp
import sympy as sp

#: Formulas as they are written cancel, so they get many more digits than an integral of them is asked for.
DIGITS, INTEGRAL_DIGITS = 90, 11
#: exp of more than this changes no result, and would fill memory inside another exp.
VAST = 10**5
CONSTANTS = {sp.oo: mp.inf, -sp.oo: -mp.inf, sp.zoo: mp.nan, sp.nan: mp.nan}
FUNCTIONS = {
    "Add": lambda *terms: mp.fsum(terms),
    "Mul": lambda *factors: mp.fprod(factors),
    "Pow": lambda base, power: mp.inf if base == 0 and power < 0 else mp.power(base, power),
    "exp": lambda z: mp.exp(VAST if VAST < z < mp.inf else z),
    "Max": max,
    "Min": min,
    "Abs": abs,
    "ceiling": mp.ceil,
    "Ei": mp.ei,
    "LambertW": mp.lambertw,
    "RisingFactorial": mp.rf,
    "FallingFactorial": mp.ff,
    "Heaviside": lambda z, at_zero: at_zero if z == 0 else (1 + mp.sign(z)) / 2,
    "erfcinv": lambda z: mp.erfinv(1 - z),
    "lowergamma": lambda a, z: mp.gammainc(a, 0, z),
    "uppergamma": mp.gammainc,
    "GammaP": lambda a, z: mp.gammainc(a, 0, z, regularized=True),
    "GammaQ": lambda a, z: mp.gammainc(a, z, regularized=True),
    "betainc_regularized": lambda a, b, low, high: mp.betainc(a, b, low, high, regularized=True),
    "expconv": lambda x, *rates: mp.expm(_bidiagonal(rates) * x)[0, len(rates) - 1],
    "hyperu": lambda a, b, z: mp.hyperu(a, b, z, zeroprec=8 * mp.mp.prec),
    "And": lambda *truths: all(truths),
    "Or": lambda *truths: any(truths),
    "Not": lambda truth: not truth,
    "ITE": lambda truth, yes, no: yes if truth else no,
}


def _bidiagonal(rates):
    matrix = -mp.diag(rates)
    for i in range(len(rates) - 1):
        matrix[i, i + 1] = 1
    return matrix


class TooNested(Exception):
    """One quadrature inside another takes mpmath minutes."""


def value(expr, point):
    """At rational values of the symbols. As in SymPy, 1/0 is infinite and 0/0 is nan."""
    if any(integral.function.has(sp.Integral) or integral.limits[1:] for integral in expr.atoms(sp.Integral)):
        raise TooNested
    with mp.workdps(DIGITS):
        return _value(expr, {symbol: _value(number, {}) for symbol, number in point.items()})


def _value(node, scope):
    if node in scope:
        return scope[node]
    if node.is_Rational:
        return mp.mpf(node.p) / node.q
    if node in (sp.true, sp.false):
        return bool(node)
    if node in CONSTANTS:
        return CONSTANTS[node]
    if node.is_Atom:
        return mp.mpmathify(node.evalf(DIGITS))
    if node.is_Relational:
        return _holds(node, scope)
    name = "Sum" if isinstance(node, sp.Sum) else type(node).__name__
    if name in _BINDING:
        return _BINDING[name](node, scope)
    function = FUNCTIONS.get(name) or getattr(mp, name)
    return function(*(_value(arg, scope) for arg in node.args))


def _holds(relation, scope):
    left, right = (_value(side, scope) for side in relation.args)
    sign = 0 if mp.almosteq(left, right, abs_eps=0) else int(mp.sign(left - right))
    return bool(relation.func(sign, 0))


def _cases(node, scope):
    return next((_value(piece, scope) for piece, condition in node.args if _value(condition, scope)), mp.nan)


def _hyper(node, scope):
    above, below = ([_value(parameter, scope) for parameter in row] for row in (node.ap, node.bq))
    return mp.hyper(above, below, _value(node.argument, scope))


def _bisected(is_past, low, high):
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if is_past(middle) else (middle, high)
    return high


def _kinks(function, x, scope, grid):
    """Where a condition changes, or two arguments of Min or Max cross, between the points of a grid."""
    gaps = [relation.lhs - relation.rhs for relation in function.atoms(sp.Rel)]
    gaps += [a - b for call in function.atoms(sp.Min, sp.Max) for i, a in enumerate(call.args) for b in call.args[:i]]
    for gap in {gap for gap in gaps if gap.has(x) and gap.free_symbols <= {x, *scope}}:

        def is_above(at, gap=gap):
            return mp.re(_value(gap, scope | {x: at})) > 0

        sides = [is_above(at) for at in grid]
        for i, side in enumerate(sides[1:]):
            if side != sides[i]:
                yield _bisected(lambda at, side=side: is_above(at) == side, grid[i], grid[i + 1])


def _integral(node, scope):
    ((x, *ends),) = node.limits
    low, high = (_value(end, scope) for end in ends)
    if high <= low:
        return 0 if high == low else -_integral(sp.Integral(node.function, (x, *ends[::-1])), scope)
    near = max(low, -64), min(high, 64)
    grid = [near[0] + (near[1] - near[0]) * mp.mpf(share) for share in (1e-15, 1 / 67, 1 / 17, 1 / 3, 0.7, 1 - 1e-15)]
    inner = {*_kinks(node.function, x, scope, grid), *(mp.mpf(at) for at in (-4, 0, 1, 4, 16) if low < at < high)}
    cuts = [low, *sorted(inner), high]

    def piece(start, stop):
        # A high power of the variable smooths the ends, and brings an infinite one within the rule's reach.
        def integrand(s):
            with mp.workdps(DIGITS):
                if mp.isinf(stop - start):
                    at = start + (s / (1 - s)) ** 2 if mp.isinf(stop) else stop - (s / (1 - s)) ** 2
                    slope = 2 * s / (1 - s) ** 3
                else:
                    at, slope = start + (stop - start) * s**2 * (3 - 2 * s), 6 * (stop - start) * s * (1 - s)
                found = _value(node.function, scope | {x: at})
                # Far out, 1 - exp(-x) rounds to 1 even with these digits, and its logarithm may divide.
                return 0 if mp.isnan(found) and abs(at) > 64 else found * slope

        with mp.workdps(INTEGRAL_DIGITS):
            return mp.quad(integrand, [0, 1], maxdegree=5)

    return mp.fsum(map(piece, cuts, cuts[1:]))


def _terms(node, scope):
    *inner, (index, *ends) = node.limits
    term = node.func(node.function, *inner) if inner else node.function
    first, last = (_value(end, scope) for end in ends)
    at = first
    while at <= last:
        found = _value(term, scope | {index: at})
        yield found
        if mp.isinf(last) and at > first + 30 and not abs(found) > 1e-14:
            return
        at += 1


def _root(node, scope):
    (x,), function = node.args[0].args
    low, high = (_value(end, scope) for end in node.args[1:])
    return _bisected(lambda at: _value(function, scope | {x: at}) >= 0, low, min(high, low + 2**12))


def _slope(node, scope):
    *earlier, x = node.variables
    function = sp.Derivative(node.expr, *earlier) if earlier else node.expr
    step = mp.mpf(2) ** -14
    here, near, far = (_value(function, scope | {x: scope[x] + k * step}) for k in range(3))
    return (4 * near - 3 * here - far) / (2 * step)


def _substituted(node, scope):
    return _value(node.expr, scope | {x: _value(at, scope) for x, at in zip(node.variables, node.point, strict=True)})


def _meijer(node, scope):
    rows = [[_value(parameter, scope) for parameter in row] for row in (node.an, node.aother, node.bm, node.bother)]
    return mp.meijerg(rows[:2], rows[2:], _value(node.argument, scope))


#: The nodes whose arguments are not simply computed first.
_BINDING = {
    "Piecewise": _cases,
    "hyper": _hyper,
    "meijerg": _meijer,
    "Integral": _integral,
    "Sum": lambda node, scope: mp.fsum(_terms(node, scope)),
    "Product": lambda node, scope: mp.fprod(_terms(node, scope)),
    "Root": _root,
    "Derivative": _slope,
    "Subs": _substituted,
}
