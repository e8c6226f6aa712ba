#include "sparse/single/vectors.h"

/* A piece of this many entries stays in the first cache while the other vectors pass by. */
enum { PIECE = 1024 };

ARAS_KERNEL static void Dots(size_t size, const float x[], int count, float *const y[], double dots[])
{
  for (int j = 0; j < count; j++) dots[j] = 0;
  for (size_t first = 0; first < size; first += PIECE) {
    const size_t end = PetscMin(first + PIECE, size);

    for (int j = 0; j < count; j++) {
      const float *other = y[j];
      double       sum   = 0;

#pragma omp simd reduction(+ : sum) simdlen(32)
      for (size_t i = first; i < end; i++) sum += (double)x[i] * other[i];
      dots[j] += sum;
    }
  }
}

void ArasSingleDots(size_t size, const float x[], int count, float *const y[], double dots[])
{
  Dots(size, x, count, y, dots);
}

ARAS_KERNEL static void Combine(size_t size, int count, const double factors[], float *const in[], float out[])
{
  for (size_t first = 0; first < size; first += PIECE) {
    const size_t end     = PetscMin(first + PIECE, size);
    const float *leading = in[0], scale = (float)factors[0];

#pragma omp simd
    for (size_t i = first; i < end; i++) out[i] = scale * leading[i];
    for (int j = 1; j < count; j++) {
      const float *term = in[j], factor = (float)factors[j];

#pragma omp simd
      for (size_t i = first; i < end; i++) out[i] += factor * term[i];
    }
  }
}

void ArasSingleCombine(size_t size, int count, const double factors[], float *const in[], float out[])
{
  Combine(size, count, factors, in, out);
}

ARAS_KERNEL static double Advance(size_t size, float length, const float direction[], const float image[], double x[],
                                  float r[])
{
  double square = 0;

#pragma omp simd reduction(+ : square) simdlen(32)
  for (size_t i = 0; i < size; i++) {
    x[i] += (double)length * direction[i];
    r[i] -= length * image[i];
    square += (double)r[i] * r[i];
  }
  return square;
}

double ArasSingleAdvance(size_t size, double length, const float direction[], const float image[], double x[],
                         float r[])
{
  return Advance(size, (float)length, direction, image, x, r);
}

ARAS_KERNEL static void Accumulate(size_t size, double factor, const float y[], double x[])
{
#pragma omp simd
  for (size_t i = 0; i < size; i++) x[i] += factor * y[i];
}

void ArasSingleAccumulate(size_t size, double factor, const float y[], double x[])
{
  Accumulate(size, factor, y, x);
}
