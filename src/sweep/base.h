/* Memory, text, files and errors for a sweep. A sweep launches MPI programs, so it uses neither MPI nor PETSc itself.
 */
#ifndef ARAS_SWEEP_BASE_H
#define ARAS_SWEEP_BASE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SWEEP_PRINTF(position) __attribute__((format(printf, position, (position) + 1)))
#define SWEEP_LENGTH(array)    ((int)(sizeof(array) / sizeof((array)[0])))

/* Returns what a library has allocated, or ends the program with status 3 if that is NULL. */
__attribute__((returns_nonnull)) void *SweepAllocated(void *memory);

/* Zeroed memory that lives until the program ends. */
__attribute__((returns_nonnull)) void *SweepAllocate(size_t count, size_t size);

/* A formatted text that lives as long. */
__attribute__((returns_nonnull)) char *SweepFormat(const char format[], ...) SWEEP_PRINTF(1);

/* Prints "aras: path:line: message" and ends the program with status 2. `path` may be NULL, and `line` 0. */
_Noreturn void SweepFail(const char path[], int line, const char format[], ...) SWEEP_PRINTF(3);

/* Writes to a stream whose errors are checked when it is closed. */
void SweepPrint(FILE *stream, const char format[], ...) SWEEP_PRINTF(2);

/* The bytes of a file and a closing zero, or NULL with errno set. `size` may be NULL. */
char *SweepReadFile(const char path[], size_t *size);

/* Starts a file that appears under `path`, whole and on disk, only at SweepCommitFile(). */
FILE *SweepCreateFile(const char path[]);
void  SweepCommitFile(FILE *stream, const char path[]);

/* Whether all of a text is a finite decimal number. `value` may be NULL. */
bool SweepIsNumber(const char text[], double *value);

/* The position of a word in a list that NULL ends, or -1. */
int SweepIndexOf(const char word[], const char *const words[]);

#endif
