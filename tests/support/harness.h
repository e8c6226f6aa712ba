/* The frame of a C test program.

   A program lists its cases and hands them to TestMain(). A comment of the form "ranks: 1 2 3 4" in its source tells
   tests/run.py on how many ranks to run it; without one it runs on 1. `-case NAME` runs a single case. */
#ifndef ARAS_TESTS_HARNESS_H
#define ARAS_TESTS_HARNESS_H

#include "base/compat.h"
#include <aras.h>

typedef struct {
  const char *name;
  PetscErrorCode (*run)(void);
} TestCase;

// clang-format off
#define TEST_CASE(function) {#function, function}
// clang-format on

/* Fails the running case unless the condition holds on this rank, and goes on. The rest is a printf message. */
#define EXPECT(condition, ...) PetscCall(TestExpect((condition) ? 1 : 0, __FILE__, __LINE__, __VA_ARGS__))

/* Fails the running case unless the call returns an error whose message holds `words`. */
#define EXPECT_ERROR(call, words)                                                                                      \
  do {                                                                                                                 \
    PetscCall(TestCatchBegin());                                                                                       \
    PetscCall(TestCatchEnd((call), (words), __FILE__, __LINE__));                                                      \
  } while (0)

PetscErrorCode TestExpect(int holds, const char file[], int line, const char format[], ...)
    __attribute__((format(printf, 4, 5)));
PetscErrorCode TestCatchBegin(void);
PetscErrorCode TestCatchEnd(PetscErrorCode error, const char words[], const char file[], int line);

/* Reports the running case as skipped; the case then returns. */
PetscErrorCode TestSkip(const char reason[]);

/* The path of a public data file such as "cfd/GT01R.mtx.gz". If it is absent, `found` is false and the case is
   reported as skipped. */
PetscErrorCode TestDataPath(const char name[], char path[PETSC_MAX_PATH_LEN], PetscBool *found);

/* Replaces the options of the running case; printf-like. Each case starts with those of the command line alone. */
PetscErrorCode TestSetOptions(const char format[], ...) __attribute__((format(printf, 1, 2)));

/* Initialises PETSc and aras, runs the cases, and returns the exit status. */
int TestMain(int argc, char **argv, const TestCase cases[], size_t count);

#endif
