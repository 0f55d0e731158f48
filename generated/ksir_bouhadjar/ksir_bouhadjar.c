// Reliability of consecutive(2, 15, 'F') with q = q. Written by symrel.
//   q: in [0, 1]
// C99 or C++; link with -lm. The result is NaN outside the domain, and where doubles cannot give 12 digits.

#include <math.h>

double ksir_bouhadjar(double q)
{
    if (!(q >= 0.0 && q <= 1.0)) return NAN;
    double t1 = 1.0 - q;
    double t2 = q * t1;
    double t3 = t1 * (t1 + t2);
    double t4 = t1 * (t3 + t2);
    double t5 = t1 * (t4 + q * t3);
    double t6 = t1 * (t5 + q * t4);
    double t7 = t1 * (t6 + q * t5);
    double t8 = t1 * (t7 + q * t6);
    double t9 = t1 * (t8 + q * t7);
    double t10 = t1 * (t9 + q * t8);
    double t11 = t1 * (t10 + q * t9);
    double t12 = t1 * (t11 + q * t10);
    double t13 = t1 * (t12 + q * t11);
    double t14 = t1 * (t13 + q * t12);
    double total = t1 * (t14 + q * t13) + q * t14;
    return total;
}
