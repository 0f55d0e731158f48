// Written by symrel. It needs no part of symrel or SymPy.
//
// Reliability from time t for h of DynamicStressStrength(series([1]), strength=Weibull(shape=1/5,
// scale=50/t), stresses=[Weibull(shape=3/5, scale=4*t/5), Weibull(shape=3/5, scale=6*t/5),
// Weibull(shape=8/5, scale=11*t/10)], time=t).
//
//   h: 0 or more
//   t: 0 or more
//
// C99; link with -lm. The result is NaN outside the domain, and where doubles cannot give 12 digits.

#include <math.h>

double gokdere(double h, double t)
{
    if (!(h >= 0.0 && h < INFINITY)) return NAN;
    if (!(t >= 0.0 && t < INFINITY)) return NAN;
    double t_2 = -3.99538268456537;
    double t_3 = 57.64717254382401;
    double t_4 = fmin(h + t, t_3);
    double t_5 = t_2 * pow(t_4, 2);
    double t_6 = 18000.0 + t_5;
    double t_7 = pow(t, 2) * t_2;
    double t_8 = 18000.0 + t_7;
    double t_9 = pow(t_6 / t_8, 0.12514445785920794);
    double t_10 = (t < t_4 ? t_9 : 1.0);
    double t_11 = 0.896574280056598;
    double t_12 = 6000.0 - 1.1 * pow((h + t), 2) * t_11;
    double t_13 = 70.60307892327448;
    double t_14 = fmax(t, t_13);
    double t_15 = 6000.0 - 1.1 * t_11 * pow(t_14, 2);
    double t_16 = pow(t_12 / t_15, 0.5069802521178284);
    double t_17 = (h + t > t_14 ? t_16 : 1.0);
    double t_18 = -2.1898920986635027;
    double t_19 = fmin(h + t, t_13);
    double t_20 = t_18 * pow(t_19, 2);
    double t_21 = 12000.0 + t_20;
    double t_22 = t_18 * pow(fmax(t, t_3), 2);
    double t_23 = 12000.0 + t_22;
    double t_24 = pow(t_21 / t_23, 0.22832175169961635);
    double t_25 = (fmax(t, t_3) < t_19 ? t_24 : 1.0);
    double t_26 = (((h + t < t_3 || h + t < t_13) || h + t < 77.99848091734826) ? t_10 * t_17 * t_25 : 0.0);
    double v1 = t_26;
    double t_27 = -1.1 * pow((h + t), 2) * t_11;
    double t_28 = fabs(1.0 / t_15);
    double t_29 = -1.1 * t_11 * pow(t_14, 2);
    double t_30 = (6000.0 + fabs(t_27)) * t_28 + (6000.0 + fabs(t_29)) * fabs(t_12) * t_28 / fabs(t_15);
    double t_31 = (h + t > t_14 ? t_30 * fabs(t_16) / fabs(t_12 / t_15) : 1.0);
    double t_32 = fabs(1.0 / t_8);
    double t_33 = (18000.0 + fabs(t_5)) * t_32 + (18000.0 + fabs(t_7)) * t_32 * fabs(t_6) / fabs(t_8);
    double t_34 = (t < t_4 ? t_33 * fabs(t_9) / fabs(t_6 / t_8) : 1.0);
    double t_35 = fabs(1.0 / t_23);
    double t_36 = (12000.0 + fabs(t_20)) * t_35 + (12000.0 + fabs(t_22)) * t_35 * fabs(t_21) / fabs(t_23);
    double t_37 = (fmax(t, t_3) < t_19 ? t_36 * fabs(t_24) / fabs(t_21 / t_23) : 1.0);
    double t_38 = t_31 * fabs(t_10 * t_25) + t_34 * fabs(t_17 * t_25);
    double t_39 = (((h + t < t_3 || h + t < t_13) || h + t < 77.99848091734826) ? t_38 + t_37 * fabs(t_10 * t_17) : 0.0);
    double t_40 = 1.0 + t_31 * fabs(-t_10 * t_25) + t_34 * fabs(-t_17 * t_25);
    double t_41 = (((h + t < t_3 || h + t < t_13) || h + t < 77.99848091734826) ? t_40 + t_37 * fabs(-t_10 * t_17) : 1.0);
    double t_42 = (((h + t < t_3 || h + t < t_13) || h + t < 77.99848091734826) ? 1.0 - t_10 * t_17 * t_25 : 1.0);
    double t_43 = fmin(t_39 + t_41, v1 * (t_39 / (1e-308 + fabs(t_26)) + t_41 / (1e-308 + fabs(t_42))));
    double value = v1;
    return t_43 <= 1000 * fabs(value) ? value : NAN;
}
