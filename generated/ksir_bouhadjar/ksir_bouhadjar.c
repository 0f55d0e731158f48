// Written by symrel. It needs no part of symrel or SymPy.
//
// Reliability of consecutive(2, 15, 'F') with q = q.
//
//   q: in [0, 1]
//
// C99; link with -lm. The result is NaN outside the domain, and where doubles cannot give 12 digits.

#include <math.h>

double ksir_bouhadjar(double q)
{
    if (!(q >= 0.0 && q <= 1.0)) return NAN;
    double v1 = 1.0 - q;
    double v2 = v1;
    double v3 = v1;
    v2 = v1 + q * v2;
    v2 = v1 * v2;
    double v4 = v2;
    v3 = v2 + q * v3;
    v3 = v1 * v3;
    v2 = v3;
    v4 = v3 + q * v4;
    v4 = v1 * v4;
    v3 = v4;
    v2 = v4 + q * v2;
    v2 = v1 * v2;
    v4 = v2;
    v3 = v2 + q * v3;
    v3 = v1 * v3;
    v2 = v3;
    v4 = v3 + q * v4;
    v4 = v1 * v4;
    v3 = v4;
    v2 = v4 + q * v2;
    v2 = v1 * v2;
    v4 = v2;
    v3 = v2 + q * v3;
    v3 = v1 * v3;
    v2 = v3;
    v4 = v3 + q * v4;
    v4 = v1 * v4;
    v3 = v4;
    v2 = v4 + q * v2;
    v2 = v1 * v2;
    v4 = v2;
    v3 = v2 + q * v3;
    v3 = v1 * v3;
    v2 = v3;
    v4 = v3 + q * v4;
    v4 = v1 * v4;
    v3 = v4;
    v2 = v4 + q * v2;
    v3 = v1 * v2 + q * v3;
    return v3;
}
