// Written by symrel. It needs no part of symrel or SymPy.
//
// Reliability of k_out_of_n(2, 3, 'F') with strength FGM(Exponential(lambda1), alpha) under stress
// Exponential(lambda2).
//
//   alpha: in [-1/4, 1/2]
//   lambda1: positive
//   lambda2: positive
//
// C99; link with -lm. The result is NaN outside the domain, and where doubles cannot give 12 digits.

#include <math.h>

// Components fail at constant rates until a clock of rate `stop` rings: gain times the time in each state.
static void race(double *table, int count, const int *sizes, const double *rates, double stop, double gain)
{
    int strides[count], length = 1;
    for (int c = count - 1; c >= 0; length *= sizes[c--] + 1) strides[c] = length;
    for (int i = 0; i < length; i++) table[i] = i == length - 1 ? gain : 0;
    for (int i = length - 1; i >= 0; i--) {
        double total = stop;
        for (int c = 0; c < count; c++) total += i / strides[c] % (sizes[c] + 1) * rates[c];
        for (int c = 0; c < count; c++) {
            int working = i / strides[c] % (sizes[c] + 1);
            if (working) table[i - strides[c]] += table[i] * (working * rates[c] / total);
        }
        table[i] = total == 0 ? 0 : table[i] / total;
    }
}

// For each edge (to, source, entry): result[to] += weight table[entry] vector[source].
static void layer(double *result, const double *vector, const double *table, int width, int count,
                  const int *edge, const double *weights)
{
    for (int i = 0; i < width; i++) result[i] = 0;
    for (int i = 0; i < count; i++, edge += 3) result[edge[0]] += weights[i] * table[edge[2]] * vector[edge[1]];
}

double ozler_gurler(double alpha, double lambda1, double lambda2)
{
    if (!(alpha >= -0.25 && alpha <= 0.5)) return NAN;
    if (!(lambda1 > 0.0 && lambda1 < INFINITY)) return NAN;
    if (!(lambda2 > 0.0 && lambda2 < INFINITY)) return NAN;
    double t = lambda1 / lambda2;
    static const int sizes[] = {3};
    double counts[4];
    race(counts, 1, sizes, (const double[]){t}, 1.0, 1.0);
    static const int edges[] = {0, 0, 2, 0, 0, 3};
    static const double weights[] = {1.0, 1.0};
    double sums[1];
    layer(sums, (const double[]){1.0}, counts, 1, 2, edges, weights);
    double total = sums[0];
    double t_2 = 2.0 * lambda1 / lambda2;
    static const int sizes_2[] = {3};
    double counts_2[4];
    race(counts_2, 1, sizes_2, (const double[]){t_2}, 1.0, 1.0);
    static const int edges_2[] = {0, 0, 2, 0, 0, 3};
    static const double weights_2[] = {1.0, 1.0};
    double sums_2[1];
    layer(sums_2, (const double[]){1.0}, counts_2, 1, 2, edges_2, weights_2);
    double total_2 = sums_2[0];
    static const int sizes_3[] = {2, 1};
    double counts_3[6];
    race(counts_3, 2, sizes_3, (const double[]){t, t_2}, 1.0, 1.0);
    static const int edges_3[] = {0, 0, 3, 0, 0, 4, 0, 0, 5};
    static const double weights_3[] = {1.0, 1.0, 1.0};
    double sums_3[1];
    layer(sums_3, (const double[]){1.0}, counts_3, 1, 3, edges_3, weights_3);
    double total_3 = sums_3[0];
    double t_3 = total * (1.0 + 2.0 * alpha);
    double t_4 = total_2 * alpha;
    double t_5 = -3.0 * total_3 * alpha;
    double value = t_3 + t_4 - 3.0 * total_3 * alpha;
    return fabs(t_3) + fabs(t_4) + fabs(t_5) <= 1000 * fabs(value) ? value : NAN;
}
