/* Scratch files for the tests of readers and writers, and small samples of every format. */
#ifndef ARAS_TESTS_IO_SCRATCH_H
#define ARAS_TESTS_IO_SCRATCH_H

#include "io/system.h"
#include "support/problems.h"
#include <stdbool.h>

/* The ways in which a text is saved; they combine. */
enum {
  SAVE_GZIP       = 1,
  SAVE_CRLF       = 2,
  SAVE_CR         = 4,
  SAVE_MARK       = 8,
  SAVE_UTF16      = 16,
  SAVE_UTF32      = 32,
  SAVE_BIG_ENDIAN = 64,
  SAVE_UPPER_CASE = 128,
  SAVE_SPACED     = 256, /* a blank line after every line */
  SAVE_OPEN_END   = 512  /* no last newline */
};

typedef struct {
  char folder[256];
  char path[512]; /* a file in the folder, with spaces and an accent in its name */
} Scratch;

/* All are collective. */
PetscErrorCode ScratchCreate(Scratch *scratch);
PetscErrorCode ScratchSave(const Scratch *scratch, const char bytes[], size_t length, int ways);
PetscErrorCode ScratchSaveText(const Scratch *scratch, const char text[], int ways);
PetscErrorCode ScratchLoad(const char path[], size_t room, char bytes[], size_t *length);
PetscErrorCode ScratchCountFiles(const Scratch *scratch, int *count);
PetscErrorCode ScratchDestroy(const Scratch *scratch);

/* A 3 x 3 system and how it reads. */
typedef struct {
  const char *text;
  double      matrix[9]; /* by rows */
  PetscInt    stored;    /* entries, zeros included */
  PetscInt    rhs_count;
  double      rhs[6]; /* by columns */
} Sample;

/* Those that store nothing hold vectors alone. */
extern const Sample scratch_samples[];
extern const size_t scratch_sample_count;

#endif
