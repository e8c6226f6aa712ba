/* The nearest real word to a misspelt one. Nothing here is collective, and nothing needs MPI. */
#ifndef ARAS_DRIVER_SPELLING_H
#define ARAS_DRIVER_SPELLING_H

#include <stddef.h>

enum { ARAS_LONGEST_WORD = 96 };

typedef struct {
  enum {
    ARAS_SPELLING_RIGHT,
    ARAS_SPELLING_UNSURE, /* it may be a real option under some solver's prefix */
    ARAS_SPELLING_WRONG
  } correctness;
  char nearest[ARAS_LONGEST_WORD + 8];
} ArasSpelling;

/* The insertions, deletions, replacements and swaps of neighbours that turn one word into the other, in any case. */
int ArasEditDistance(const char word[], const char other[]);

/* The nearest of at least one word. */
const char *ArasNearestWord(const char word[], size_t count, const char *const words[]);

/* Judges the name of an option, without its dash, against those of the program, of its library and of PETSc. */
ArasSpelling ArasSpellOption(const char name[]);

#endif
