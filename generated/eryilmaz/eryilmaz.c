// Reliability of consecutive(2, 3, 'G') with strength change_point(2, Exponential(alpha), Exponential(beta)) under
// stress Exponential(theta). Written by symrel.
//   R = theta/(theta + 2*alpha) + theta/(theta + alpha + beta) - theta/(theta + 2*alpha + beta)
//   alpha, beta, theta: positive
// C99 or C++; link with -lm. The result is NaN outside the domain, and where doubles cannot give 12 digits.

#include <math.h>

double eryilmaz(double alpha, double beta, double theta)
{
    if (!(alpha > 0.0 && alpha < INFINITY)) return NAN;
    if (!(beta > 0.0 && beta < INFINITY)) return NAN;
    if (!(theta > 0.0 && theta < INFINITY)) return NAN;
    double largest = fmax(fmax(alpha, beta), theta);
    alpha = alpha / largest;
    beta = beta / largest;
    theta = theta / largest;
    double t1 = alpha * (4.0 * alpha + 3.0 * beta + 4.0 * theta) + beta * (beta + 2.0 * theta) + theta * theta;
    double top = theta * t1;
    double bottom = (2.0 * alpha + theta) * (alpha + beta + theta) * (2.0 * alpha + beta + theta);
    double formula = top / bottom;
    return ((bottom >= 1e-305) && ((top >= 1e-305) || (bottom >= 1e-13)) && (formula < INFINITY) ? formula : NAN);
}
