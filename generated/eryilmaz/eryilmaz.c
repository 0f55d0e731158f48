// Written by symrel. It needs no part of symrel or SymPy.
//
// Reliability of consecutive(2, 3, 'G') with strength change_point(2, Exponential(alpha),
// Exponential(beta)) under stress Exponential(theta).
//
//   alpha: positive
//   beta: positive
//   theta: positive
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

double eryilmaz(double alpha, double beta, double theta)
{
    if (!(alpha > 0.0 && alpha < INFINITY)) return NAN;
    if (!(beta > 0.0 && beta < INFINITY)) return NAN;
    if (!(theta > 0.0 && theta < INFINITY)) return NAN;
    static const int sizes[] = {2, 1};
    double counts[6];
    race(counts, 2, sizes, (const double[]){alpha / theta, beta / theta}, 1.0, 1.0);
    static const int edges[] = {0, 0, 3, 0, 0, 4, 0, 0, 5};
    static const double weights[] = {0.5, 1.0, 1.0};
    double sums[1];
    layer(sums, (const double[]){1.0}, counts, 1, 3, edges, weights);
    double total = sums[0];
    return total;
}
