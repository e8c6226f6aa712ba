/* Arithmetic on the columns of blocks, for kernels that are compiled once for each block size `b`. */
#ifndef ARAS_ILU_LANES_H
#define ARAS_ILU_LANES_H

#include "ilu/blocks.h"

/* Columns are only passed within one file, so their calling convention does not matter. */
#pragma GCC diagnostic ignored "-Wpsabi"

/* A column, padded to a register. The padding holds anything. */
typedef float    Lanes __attribute__((vector_size(ARAS_ILU_LANES * sizeof(float)), aligned(sizeof(float)), may_alias));
typedef uint32_t Words __attribute__((vector_size(sizeof(Lanes)), aligned(sizeof(float)), may_alias));

#define UNROLLED _Pragma("GCC unroll 8")

/* Runs a statement with `b` as a constant, so that its loops unroll. */
#define BLOCK_CASE(size, ...)                                                                                          \
  case size: {                                                                                                         \
    enum { b = size };                                                                                                 \
    __VA_ARGS__;                                                                                                       \
  } break
#define WITH_BLOCK_SIZE(size, ...)                                                                                     \
  switch (size) {                                                                                                      \
    BLOCK_CASE(1, __VA_ARGS__);                                                                                        \
    BLOCK_CASE(2, __VA_ARGS__);                                                                                        \
    BLOCK_CASE(3, __VA_ARGS__);                                                                                        \
    BLOCK_CASE(4, __VA_ARGS__);                                                                                        \
    BLOCK_CASE(5, __VA_ARGS__);                                                                                        \
    BLOCK_CASE(6, __VA_ARGS__);                                                                                        \
    BLOCK_CASE(7, __VA_ARGS__);                                                                                        \
    BLOCK_CASE(8, __VA_ARGS__);                                                                                        \
  default: break;                                                                                                      \
  }

ARAS_INLINE Lanes Load(const float *from)
{
  return *(const Lanes *)from;
}

ARAS_INLINE void Store(int b, const Lanes *column, float *to)
{
  memcpy(to, column, b * sizeof(float));
}

ARAS_INLINE Lanes Column(int b, bool rounded, const float *block, int c)
{
  if (!rounded) return Load(block + (ptrdiff_t)c * b);
  const Words words = *(const Words *)(block + (ptrdiff_t)(c / 2) * b);

  if (c % 2) return (Lanes)(words << 16U);
  return c == b - 1 ? (Lanes)words : (Lanes)(words & 0xffff0000U);
}

/* A block times b numbers. Two partial sums halve the chain of additions. */
ARAS_INLINE Lanes Times(int b, bool rounded, const float *block, const float x[])
{
  Lanes even = Column(b, rounded, block, 0) * x[0], odd = {0};

  if (b == 1) return even;
  odd = Column(b, rounded, block, 1) * x[1];
  UNROLLED for (int c = 2; c < b; c++)
  {
    if (c % 2) odd += Column(b, rounded, block, c) * x[c];
    else even += Column(b, rounded, block, c) * x[c];
  }
  return even + odd;
}

/* Writes a block in the rounded form, in rising order of addresses. It overwrites up to a register after the block. */
ARAS_INLINE void Pack(int b, const Lanes columns[], float *block)
{
  const uint32_t half = 0x8000U;

  UNROLLED for (int c = 0; c + 1 < b; c += 2)
  {
    const Words words = (((Words)columns[c] + half) & 0xffff0000U) | ((Words)columns[c + 1] + half) >> 16U;

    *(Words *)(block + (ptrdiff_t)(c / 2) * b) = words;
  }
  if (b % 2) *(Lanes *)(block + (ptrdiff_t)(b / 2) * b) = columns[b - 1];
}

#endif
