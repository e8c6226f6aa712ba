/* A decimal number is an integer w of up to 19 digits times a power of ten. One product of w with the leading 64 bits
   of that power fixes the rounded double, unless it falls within its own error of a tie; strtod() decides those. The
   idea is that of D. Lemire, "Number parsing at a gigabyte per second" (2021). */
#include "io/number.h"

#include <math.h>
#include <stdint.h>
#include <strings.h>

__extension__ typedef unsigned __int128 Wide;

enum { POWER_LIMIT = 330, EXACT_DIGITS = 19, DECIDING_DIGITS = 780 };

/* 10^q is a little above or equal to bits * 2^exponent, and the top one of the bits is set. */
typedef struct {
  uint64_t bits;
  int      exponent;
} Power;

static Power powers[2 * POWER_LIMIT + 1];

static void TabulatePowers(int step)
{
  Wide value    = (Wide)1 << 123;
  int  exponent = -123;

  for (int q = 0; abs(q) <= POWER_LIMIT; q += step) {
    powers[POWER_LIMIT + q] = (Power){(uint64_t)(value >> 60), exponent + 60};
    value                   = step > 0 ? value * 10 : (value << 4) / 10;
    if (step < 0) exponent -= 4;
    for (; value >> 124; exponent++) value >>= 1;
  }
}

/* Rounds w * 10^q for w > 0, given that the product's top word is low by less than `error`. False if undecided. */
static bool RoundQuickly(uint64_t w, int64_t q, uint64_t error, double *value)
{
  if (q < -POWER_LIMIT || q > POWER_LIMIT) return false;
  if (!powers[0].bits) {
    TabulatePowers(1);
    TabulatePowers(-1);
  }
  const Power    power   = powers[POWER_LIMIT + q];
  const int      zeros   = __builtin_clzll(w);
  const uint64_t top     = (uint64_t)(((Wide)(w << zeros) * power.bits) >> 64);
  const int      dropped = 10 + (int)(top >> 63);
  const uint64_t half = (uint64_t)1 << (dropped - 1), rest = top & (2 * half - 1);
  const int      biased = power.exponent + 64 - zeros + dropped + 52 + 1023;

  if (half - rest <= error || biased < 1 || biased > 2045) return false;
  /* The hidden bit, and a carry out of the rounding, add to the exponent's field. */
  const uint64_t bits = ((uint64_t)(biased - 1) << 52) + (top >> dropped) + (rest > half);
  memcpy(value, &bits, sizeof bits);
  return true;
}

/* Rounds the integer spelt by the digits of [first, last), a point ignored, times 10^q. */
static double RoundLong(const char *first, const char *last, int64_t q)
{
  char     digits[DECIDING_DIGITS + 32];
  int      count  = 0;
  bool     sticky = false;
  uint64_t w      = 0;
  double   value;

  for (; first < last; first++) {
    if (*first == '.' || (*first == '0' && !count)) continue;
    if (count < EXACT_DIGITS) w = 10 * w + (uint64_t)(*first - '0');
    if (count < DECIDING_DIGITS) digits[count++] = *first;
    else {
      sticky |= *first != '0';
      q++;
    }
  }
  if (!count) return 0;
  if (RoundQuickly(w, q + PetscMax(count - EXACT_DIGITS, 0), 24, &value)) return value;
  /* Without a point the text means the same in every locale. */
  (void)snprintf(digits + count, 32, "%de%lld", sticky, (long long)q - 1);
  return strtod(digits, NULL);
}

static inline const char *AppendDigits(const char *text, uint64_t *w)
{
  uint64_t sum = *w;

  for (uint64_t digit; (digit = (uint64_t)(unsigned char)*text - '0') < 10; text++) sum = 10 * sum + digit;
  *w = sum;
  return text;
}

/* Adds to q the exponent that starts here, if one does. */
static inline const char *AddExponent(const char *text, int64_t *q)
{
  int64_t exponent = 0;

  if ((*text | 32) != 'e' && (*text | 32) != 'd') return text;
  const char *next = text + 1 + (text[1] == '-' || text[1] == '+');
  if (!ArasIsDigit(*next)) return text;
  for (; ArasIsDigit(*next); next++)
    if (exponent < INT32_MAX) exponent = 10 * exponent + (*next - '0');
  *q += text[1] == '-' ? -exponent : exponent;
  return next;
}

/* As ArasParseReal(), but a number out of range gives infinity. */
static inline const char *ParseDecimal(const char *text, double *value)
{
  const char *first = text + (*text == '-' || *text == '+');
  uint64_t    w     = 0;
  const char *last  = AppendDigits(first, &w);
  int64_t     count = last - first, q = 0;
  double      magnitude = 0;

  if (*last == '.') {
    const char *fraction = last + 1;

    last = AppendDigits(fraction, &w);
    q    = fraction - last;
    count -= q;
  }
  if (!count) return NULL;
  const char *end = AddExponent(last, &q);
  if (count > EXACT_DIGITS || (w && !RoundQuickly(w, q, 3, &magnitude))) magnitude = RoundLong(first, last, q);
  *value = copysign(magnitude, *text == '-' ? -1.0 : 1.0);
  return end;
}

const char *ArasParseReal(const char *text, double *value)
{
  const char *end = ParseDecimal(text, value);

  return end && isfinite(*value) ? end : NULL;
}

const char *ArasParseInteger(const char *text, PetscInt64 *value)
{
  const char *first = text + (*text == '-' || *text == '+');
  uint64_t    w     = 0;
  const char *last  = AppendDigits(first, &w);

  if (last == first || last - first > 18) return NULL;
  *value = *text == '-' ? -(PetscInt64)w : (PetscInt64)w;
  return last;
}

const char *ArasWhyNotNumber(const char *word)
{
  const char *bare  = word + (*word == '-' || *word == '+');
  double      value = 0;
  const char *end   = ParseDecimal(word, &value);
  const char *stop  = end ? end : bare;

  if (!strncasecmp(bare, "nan", 3) || !strncasecmp(bare, "inf", 3) || !strncmp(bare, "1.#", 3))
    return "is not finite (NaN or infinity); check the program that wrote the file";
  if (!isfinite(value)) return "is not finite in double precision; rescale the values";
  if (stop[0] == ',' && ArasIsDigit(stop[1]))
    return "has a comma; write a decimal point, not a decimal comma, and put blanks between numbers";
  if ((unsigned char)*stop > 127) return "is not a number; write it in plain ASCII, as in -1.5e-3";
  return "is not a number; write numbers as in -1.5e-3, with blanks between them";
}
