/* Numbers as the bytes of a binary file, in either order. */
#ifndef ARAS_IO_BYTES_H
#define ARAS_IO_BYTES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum { ARAS_HOST_IS_BIG_ENDIAN = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ };

/* The unsigned integer in up to 8 bytes. */
static inline uint64_t ArasDecodeBits(const unsigned char bytes[], int size, bool big_endian)
{
  uint64_t bits = 0;

  for (int k = 0; k < size; k++) bits = bits << 8 | bytes[big_endian ? k : size - 1 - k];
  return bits;
}

/* The real number in 4 or 8 bytes. */
static inline double ArasDecodeReal(const unsigned char bytes[], int size, bool big_endian)
{
  const uint64_t bits = size == 4 ? ArasDecodeBits(bytes, 4, big_endian) : ArasDecodeBits(bytes, 8, big_endian);
  const uint32_t half = (uint32_t)bits;
  float          single;
  double         full;

  memcpy(&single, &half, sizeof single);
  memcpy(&full, &bits, sizeof full);
  return size == 4 ? single : full;
}

static inline uint64_t ArasBitsOf(double value)
{
  uint64_t bits;

  memcpy(&bits, &value, sizeof bits);
  return bits;
}

/* Stores the high byte first, and returns the end of what it stored. */
static inline unsigned char *ArasEncodeBits(unsigned char *bytes, uint64_t bits, int size)
{
  for (int k = 0; k < size; k++) bytes[k] = (unsigned char)(bits >> 8 * (size - 1 - k));
  return bytes + size;
}

#endif
