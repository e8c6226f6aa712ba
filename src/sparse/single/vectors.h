/* Kernels on vectors of floats. Each goes through its vectors once. Nothing is collective. */
#ifndef ARAS_SPARSE_SINGLE_VECTORS_H
#define ARAS_SPARSE_SINGLE_VECTORS_H

#include "base/compat.h"

/* dots[j] = x . y[j]. */
void ArasSingleDots(size_t size, const float x[], int count, float *const y[], double dots[]);

/* out = sum_j factors[j] in[j], for at least one term. `out` may be in[0]. */
void ArasSingleCombine(size_t size, int count, const double factors[], float *const in[], float out[]);

/* x += length direction and r -= length image. Returns r . r. */
double ArasSingleAdvance(size_t size, double length, const float direction[], const float image[], double x[],
                         float r[]);

/* x += factor y. */
void ArasSingleAccumulate(size_t size, double factor, const float y[], double x[]);

#endif
