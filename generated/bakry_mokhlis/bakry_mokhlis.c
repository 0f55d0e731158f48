// Written by symrel. It needs no part of symrel or SymPy.
//
// Reliability of consecutive(2, 6, 'F') with strength Exponential(delta) under stress
// change_point(4, Exponential(lambda1), Exponential(lambda2)).
//
//   delta: positive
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

double bakry_mokhlis(double delta, double lambda1, double lambda2)
{
    if (!(delta > 0.0 && delta < INFINITY)) return NAN;
    if (!(lambda1 > 0.0 && lambda1 < INFINITY)) return NAN;
    if (!(lambda2 > 0.0 && lambda2 < INFINITY)) return NAN;
    static const int sizes[] = {4};
    double counts[5];
    race(counts, 1, sizes, (const double[]){delta / lambda1}, 1.0, 1.0);
    static const int sizes_2[] = {2};
    double counts_2[3];
    race(counts_2, 1, sizes_2, (const double[]){delta / lambda2}, 1.0, 1.0);
    static const int edges[] = {0, 0, 2, 0, 0, 3, 0, 0, 4, 1, 0, 2, 1, 0, 3};
    static const double weights[] = {0.16666666666666666, 0.75, 1.0, 0.3333333333333333, 0.25};
    double sums[2];
    layer(sums, (const double[]){1.0}, counts, 2, 5, edges, weights);
    static const int edges_2[] = {0, 0, 1, 0, 0, 2, 0, 1, 1, 0, 1, 2};
    static const double weights_2[] = {1.0, 1.0, 0.5, 1.0};
    double sums_2[1];
    layer(sums_2, sums, counts_2, 1, 4, edges_2, weights_2);
    double total = sums_2[0];
    return total;
}
