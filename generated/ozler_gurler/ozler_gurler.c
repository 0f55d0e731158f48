// Reliability of k_out_of_n(2, 3, 'F') with strength FGM(Exponential(lambda1), alpha) under stress
// Exponential(lambda2). Written by symrel.
//   R = 3*lambda2*(1 + alpha)/(lambda2 + 2*lambda1) + 9*alpha*lambda2/(lambda2 + 4*lambda1) - 2*alpha*lambda2/(lambda2
//       + 6*lambda1) - 2*lambda2*(1 + 5*alpha)/(lambda2 + 3*lambda1)
//   alpha: in [-1/4, 1/2]; lambda1, lambda2: positive
// C99 or C++; link with -lm. The result is NaN outside the domain, and where doubles cannot give 12 digits.

#include <math.h>

double ozler_gurler(double alpha, double lambda1, double lambda2)
{
    if (!(alpha >= -0.25 && alpha <= 0.5)) return NAN;
    if (!(lambda1 > 0.0 && lambda1 < INFINITY)) return NAN;
    if (!(lambda2 > 0.0 && lambda2 < INFINITY)) return NAN;
    double largest = fmax(lambda1, lambda2);
    lambda1 = lambda1 / largest;
    lambda2 = lambda2 / largest;
    double t1 = lambda1 * (lambda1 * (12.0 * (0.25 + alpha) + 117.0) + lambda2 * (6.0 * (0.5 - alpha) + 71.0));
    double top = lambda2 * (lambda1 * (t1 + 15.0 * (lambda2 * lambda2)) + lambda2 * lambda2 * lambda2);
    double t2 = (2.0 * lambda1 + lambda2) * (3.0 * lambda1 + lambda2) * (4.0 * lambda1 + lambda2);
    double bottom = t2 * (6.0 * lambda1 + lambda2);
    double formula = top / bottom;
    return ((bottom >= 1e-304) && ((top >= 1e-304) || (bottom >= 1e-11)) && (formula < INFINITY) ? formula : NAN);
}
