/* Spelling. PETSc keeps no list of its options, and one kept here would fall behind every solver and version. But each
   option is a string constant "-name" in the code that reads it, so the constants of the loaded program, libaras and
   libpetsc are the dictionary. */
#include "driver/spelling.h"

#include "base/platform.h"
#include <ctype.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static int Least(int a, int b)
{
  return a < b ? a : b;
}

static bool Same(char a, char b)
{
  return tolower((unsigned char)a) == tolower((unsigned char)b);
}

int ArasEditDistance(const char word[], const char other[])
{
  const int length = (int)strnlen(word, ARAS_LONGEST_WORD), width = (int)strnlen(other, ARAS_LONGEST_WORD);
  int       rows[3][ARAS_LONGEST_WORD + 1] = {{0}};

  for (int j = 0; j <= width; j++) rows[0][j] = j;
  for (int i = 1; i <= length; i++) {
    int       *row   = rows[i % 3];
    const int *above = rows[(i + 2) % 3], *twice_above = rows[(i + 1) % 3];

    row[0] = i;
    for (int j = 1; j <= width; j++) {
      row[j] = Least(Least(above[j], row[j - 1]) + 1, above[j - 1] + !Same(word[i - 1], other[j - 1]));
      if (i > 1 && j > 1 && Same(word[i - 1], other[j - 2]) && Same(word[i - 2], other[j - 1]))
        row[j] = Least(row[j], twice_above[j - 2] + 1);
    }
  }
  return rows[length % 3][width];
}

const char *ArasNearestWord(const char word[], size_t count, const char *const words[])
{
  const char *nearest = words[0];

  for (size_t i = 1; i < count; i++)
    if (ArasEditDistance(word, words[i]) < ArasEditDistance(word, nearest)) nearest = words[i];
  return nearest;
}

typedef struct {
  const char  *name;
  int          cost;     /* of the nearest so far: four for each edit, and a little to break ties */
  bool         prefixed; /* the name ends in a real option of a solver or matrix */
  ArasSpelling result;
} Search;

/* What other programs call some of the options. */
static const char *const HABITS[][2] = {{"output", "o"},
                                        {"out", "o"},
                                        {"tol", "ksp_rtol"},
                                        {"tolerance", "ksp_rtol"},
                                        {"maxit", "ksp_max_it"},
                                        {"b", "rhs"},
                                        {"x0", "initial_guess"},
                                        {"bs", "block_size"},
                                        {"subdomains", "pc_aras_subdomains"}};

static bool EndsInWords(const char text[], const char end[])
{
  const size_t length = strlen(text), tail = strlen(end);

  return length > tail && text[length - tail - 1] == '_' && strcasecmp(text + length - tail, end) == 0;
}

static bool TakesPrefix(const char option[])
{
  return strncmp(option, "ksp_", 4) == 0 || strncmp(option, "pc_", 3) == 0 || strncmp(option, "mat_", 4) == 0 ||
         strncmp(option, "snes_", 5) == 0 || strncmp(option, "sub_", 4) == 0;
}

/* A name that only lacks its first words, as "subdomains" does, is as near as one slip. */
static void Consider(Search *search, const char prefix[], const char option[], int penalty)
{
  char candidate[sizeof search->result.nearest];
  int  cost;

  (void)snprintf(candidate, sizeof candidate, "%s%s", prefix, option);
  cost = 4 * abs((int)strlen(candidate) - (int)strlen(search->name));
  if (cost < search->cost) cost = 4 * ArasEditDistance(search->name, candidate);
  if (cost > 4 && strncmp(candidate, "sub_", 4) != 0 && TakesPrefix(option) && EndsInWords(option, search->name))
    cost = strlen(option) > strlen(search->name) + 4 ? 7 : 4;
  /* Stray bytes can look like a short option, so PETSc's are suggested only if they have several words. */
  if (cost > 0 && penalty > 0 && !strchr(option, '_')) return;
  if (cost > 0) cost += penalty;
  if (cost >= search->cost) return;
  search->cost = cost;
  memcpy(search->result.nearest, candidate, sizeof candidate);
}

/* The bytes between a program's constants are read too, which a sanitizer would take for a fault. */
__attribute__((no_sanitize("address"))) static void SearchBytes(Search *search, const char *at, const char *end,
                                                                int penalty)
{
  for (; at + 2 < end; at++) {
    char option[ARAS_LONGEST_WORD];
    int  length = 0;

    /* The linker may merge a constant into the end of a longer one, so anything but a letter may precede it. */
    if (at[1] != '-' || isalpha((unsigned char)at[0]) || !islower((unsigned char)at[2])) continue;
    for (at += 2; at < end && length < ARAS_LONGEST_WORD - 1 && (isalnum((unsigned char)*at) || *at == '_'); at++)
      option[length++] = *at;
    option[length] = '\0';
    if (at-- == end || at[1] != '\0') continue;
    Consider(search, "", option, penalty);
    if (TakesPrefix(option)) Consider(search, "sub_", option, penalty);
    if (TakesPrefix(option) && EndsInWords(search->name, option)) search->prefixed = true;
  }
}

static void SearchSegment(const char file[], const char *start, const char *end, void *search)
{
  const bool ours = !file[0] || strstr(file, "libaras");

  if (ours || strstr(file, "libpetsc")) SearchBytes(search, start, end, ours ? 0 : 2);
}

ArasSpelling ArasSpellOption(const char name[])
{
  Search search = {.name = name, .cost = INT_MAX};

  ArasVisitConstants(SearchSegment, &search);
  /* Without a dictionary, no name can be called wrong. */
  if (search.cost == INT_MAX) return (ArasSpelling){.correctness = ARAS_SPELLING_RIGHT};
  for (size_t i = 0; i < sizeof HABITS / sizeof HABITS[0]; i++)
    if (strcmp(name, HABITS[i][0]) == 0) {
      (void)snprintf(search.result.nearest, sizeof search.result.nearest, "%s", HABITS[i][1]);
      search.cost = 4;
    }
  if (search.cost == 0) search.result.correctness = ARAS_SPELLING_RIGHT;
  else if (search.cost < 8 || !(search.prefixed || strpbrk(name, "0123456789")))
    search.result.correctness = ARAS_SPELLING_WRONG;
  else search.result.correctness = ARAS_SPELLING_UNSURE;
  return search.result;
}
