// Reliability of consecutive(2, 6, 'F') with strength Exponential(delta) under stress change_point(4,
// Exponential(lambda1), Exponential(lambda2)). Written by symrel.
//   R = 4*lambda1*lambda2/((lambda1 + 2*delta)*(lambda2 + delta)) - lambda1*lambda2/((lambda1 + 3*delta)*(lambda2 +
//       delta)) - lambda1*lambda2/((lambda1 + 2*delta)*(lambda2 + 2*delta)) - lambda1*lambda2/((lambda1 +
//       4*delta)*(lambda2 + delta)) - lambda1*lambda2/((lambda1 + 3*delta)*(lambda2 + 2*delta)) +
//       lambda1*lambda2/((lambda1 + 4*delta)*(lambda2 + 2*delta))
//   delta, lambda1, lambda2: positive
// C99 or C++; link with -lm. The result is NaN outside the domain, and where doubles cannot give 12 digits.

#include <math.h>

double bakry_mokhlis(double delta, double lambda1, double lambda2)
{
    if (!(delta > 0.0 && delta < INFINITY)) return NAN;
    if (!(lambda1 > 0.0 && lambda1 < INFINITY)) return NAN;
    if (!(lambda2 > 0.0 && lambda2 < INFINITY)) return NAN;
    double largest = fmax(fmax(delta, lambda1), lambda2);
    delta = delta / largest;
    lambda1 = lambda1 / largest;
    lambda2 = lambda2 / largest;
    double t1 = delta * (54.0 * delta + 26.0 * lambda1 + 20.0 * lambda2) + lambda1 * (3.0 * lambda1 + 9.0 * lambda2);
    double top = lambda2 * lambda1 * (delta * t1 + lambda1 * lambda1 * lambda2);
    double t2 = (delta + lambda2) * (2.0 * delta + lambda2) * (2.0 * delta + lambda1) * (3.0 * delta + lambda1);
    double bottom = t2 * (4.0 * delta + lambda1);
    double formula = top / bottom;
    return ((bottom >= 1e-304) && ((top >= 1e-304) || (bottom >= 1e-11)) && (formula < INFINITY) ? formula : NAN);
}
