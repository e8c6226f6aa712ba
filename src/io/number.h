/* Decimal numbers from text, whatever the locale. Nothing here is collective. */
#ifndef ARAS_IO_NUMBER_H
#define ARAS_IO_NUMBER_H

#include "base/compat.h"
#include <stdbool.h>

static inline bool ArasIsDigit(char c)
{
  return c >= '0' && c <= '9';
}

static inline bool ArasIsBlank(char c)
{
  return c == ' ' || c == '\t';
}

static inline const char *ArasSkipBlanks(const char *text)
{
  while (ArasIsBlank(*text)) text++;
  return text;
}

/* The number of characters before the next blank or the end. */
static inline size_t ArasWordLength(const char *text)
{
  return strcspn(text, " \t");
}

/* Parses the real number that starts at `text`, correctly rounded. The exponent's letter is E or D in either case.
   Returns the first character after it, or NULL if no finite number starts here (NaN, infinity, overflow). */
const char *ArasParseReal(const char *text, double *value);

/* Parses the integer that starts at `text`. Returns the first character after it, or NULL if there is none or it has
   more than 18 digits. */
const char *ArasParseInteger(const char *text, PetscInt64 *value);

/* Why a word is no finite number, with the remedy. It completes a sentence that begins with the word. */
const char *ArasWhyNotNumber(const char *word);

#endif
