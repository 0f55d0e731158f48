// Reliability from time t for h of DynamicStressStrength(series([1]), strength=Weibull(shape=1/5, scale=50/t),
// stresses=[Weibull(shape=0.6, scale=0.8*t), Weibull(shape=0.6, scale=1.2*t), Weibull(shape=1.6, scale=1.1*t)],
// time=t). Written by symrel.
//   h, t: 0 or more
// C99 or C++; link with -lm. The result is NaN outside the domain, and where doubles cannot give 12 digits.

#include <math.h>

double gokdere(double h, double t)
{
    if (!(h >= 0.0 && h < INFINITY)) return NAN;
    if (!(t >= 0.0 && t < INFINITY)) return NAN;
    double t1 = h + t;
    int t2 = (t1 < 57.64717254382401) || (t1 < 70.60307892327448) || (t1 < 77.99848091734826);
    double t3 = fmax(t, 70.60307892327448);
    int t4 = t3 < t1;
    double t5 = (-98.62317080622577) * (t1 * t1);
    double t6 = (-98.62317080622577) * (t3 * t3);
    double t7 = 600000.0 + t6;
    double t8 = (600000.0 + t5) / t7;
    double t9 = pow(t8, 0.5069802521178284);
    double t10 = (t4 ? t9 : 1.0);
    double t11 = fmin(t1, 57.64717254382401);
    int t12 = t < t11;
    double t13 = (-3.99538268456537) * (t * t);
    double t14 = 18000.0 + t13;
    double t15 = (18000.0 + (-3.99538268456537) * (t11 * t11)) / t14;
    double t16 = pow(t15, -(-0.12514445785920794));
    double t17 = (t12 ? t16 : 1.0);
    double t18 = fmax(t, 57.64717254382401);
    double t19 = fmin(t1, 70.60307892327448);
    int t20 = t18 < t19;
    double t21 = (-2.1898920986635027) * (t18 * t18);
    double t22 = 12000.0 + t21;
    double t23 = (12000.0 + (-2.1898920986635027) * (t19 * t19)) / t22;
    double t24 = pow(t23, -(-0.22832175169961635));
    double t25 = (t20 ? t24 : 1.0);
    double t26 = t10 * t17;
    double t27 = t26 * t25;
    double total = (t2 ? t27 : 0.0);
    double t28 = t + 70.60307892327448;
    int t29 = t28 == t28;
    double t30 = fabs(t7);
    double t31 = 5.0 * t5 / t30;
    double t32 = fabs(t8);
    double t33 = (-t31 > 0.0 ? -t31 * pow(t32 - 1.1102230246251565e-16 * t31, 0.5069802521178284 - 1.0) : 0.0);
    int t34 = t29 && (t30 < INFINITY) && (t30 - 5.0 * t6 <= 90071992547409.92 * t30) && (t8 >= 0.0) && (2.2250738585072014e-308 * (100.0 * (1.0 / t30) + 1.0) <= t32);
    double t35 = 3.0 * 0.5069802521178284 - 0.5069802521178284 * (5.0 * t6 / t30);
    double t36 = t35 + fmin(0.5069802521178284 * fabs(log(t32 + 5e-324)), 1e+200);
    double t37 = (t36 + 2.0) * t9 + t33 + fabs(t9 - 1.0) / 1.1102230246251565e-16;
    double t38 = (((fabs(t3 - t1) < 1.1102230246251565e-16 * (t3 + t1)) && (t37 < INFINITY)) ? t37 : (t4 ? t33 : 0.0));
    double t39 = t1 + 57.64717254382401;
    int t40 = t39 == t39;
    double t41 = fabs(t14);
    int t42 = t40 && (t41 >= 1e-306) && (t41 < INFINITY) && (t41 - 3.0 * t13 <= 90071992547409.92 * t41) && (t15 >= 0.0);
    double t43 = fabs(t15);
    double t44 = (-0.12514445785920794) * (3.0 * t13 / t41) - 18.0 * (-0.12514445785920794);
    double t45 = t44 + fmin(-(-0.12514445785920794) * fabs(log(t43)), 1e+200);
    double t46 = (t45 + 2.0) * t16 + fabs(t16 - 1.0) / 1.1102230246251565e-16;
    double t47 = (((fabs(t - t11) < 1.1102230246251565e-16 * t11) && (t46 < INFINITY)) ? t46 : 0.0);
    double t48 = t + 57.64717254382401;
    int t49 = t48 == t48;
    double t50 = t1 + 70.60307892327448;
    int t51 = t50 == t50;
    double t52 = fabs(t22);
    int t53 = t51 && t49 && (t52 < INFINITY) && (t52 - 5.0 * t21 <= 90071992547409.92 * t52) && (t23 >= 0.0);
    double t54 = fabs(t23);
    double t55 = (-0.22832175169961635) * (5.0 * t21 / t52) - 54.0 * (-0.22832175169961635);
    double t56 = t55 + fmin(-(-0.22832175169961635) * fabs(log(t54)), 1e+200);
    double t57 = (t56 + 2.0) * t24 + fabs(t24 - 1.0) / 1.1102230246251565e-16;
    double t58 = (((fabs(t18 - t19) < 1.1102230246251565e-16 * (t18 + t19)) && (t57 < INFINITY)) ? t57 : 0.0);
    double t59 = t38 * t17 + t47 * t10 + 1.1102230246251565e-16 * t38 * t47;
    int t60 = t29 && (t4 ? t34 && (t32 < INFINITY) && (t36 <= 90071992547409.92) : 1) && t40 && (t12 ? t42 && (t43 >= 1e-307) && (t43 < INFINITY) && (t45 <= 90071992547409.92) : 1);
    double t61 = t59 * t25 + t58 * t26 + 1.1102230246251565e-16 * t59 * t58;
    int t62 = t60 && t49 && t51 && (t20 ? t53 && (t54 >= 1e-307) && (t54 < INFINITY) && (t56 <= 90071992547409.92) : 1);
    double t63 = (t2 ? (t17 + t10 + 1.0) * t25 + t26 + 1.0 : 0.0);
    double t64 = (t4 ? t36 : 0.0) + (t12 ? t45 : 0.0) + (t20 ? t56 : 0.0);
    int t65 = (!(fabs(t1 - 57.64717254382401) < 1.1102230246251565e-16 * t39)) && (!(fabs(t1 - 70.60307892327448) < 1.1102230246251565e-16 * t50));
    double t66 = (t64 + 8.0) * t27 + t61 + t27 / 1.1102230246251565e-16;
    int t67 = (!(t65 && (!(fabs(t1 - 77.99848091734826) < 1.1102230246251565e-16 * (t1 + 77.99848091734826))))) && (t66 < INFINITY);
    double t68 = (t2 ? t64 : 0.0) * total + (t67 ? t66 : (t2 ? t61 : 0.0));
    int t69 = (t2 ? t62 : 1) && (t68 <= 8992.0 * total + 4.5035996273704956e-293) && ((2.2250738585072014e-308 * t63 <= total) || (t2 ? 0 : 1) || (t63 <= 506005633268276.5));
    return (t69 ? total : NAN);
}
