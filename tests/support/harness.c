#include "support/harness.h"

#include <stdarg.h>

static int         failed;
static const char *skip_reason;
static char        caught[2048];
static char       *command_line_options;

PetscErrorCode TestExpect(int holds, const char file[], int line, const char format[], ...)
{
  char    message[1024];
  va_list arguments;

  PetscFunctionBegin;
  if (holds) PetscFunctionReturn(PETSC_SUCCESS);
  va_start(arguments, format);
  (void)vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "# %s:%d: %s\n", file, line, message));
  failed = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepMessage(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function,
                                  PETSC_UNUSED const char *file, PetscErrorCode error, PetscErrorType type,
                                  const char *message, PETSC_UNUSED void *context)
{
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(caught, sizeof caught, "%s", message ? message : "");
  return error;
}

PetscErrorCode TestCatchBegin(void)
{
  caught[0] = '\0';
  return PetscPushErrorHandler(KeepMessage, NULL);
}

PetscErrorCode TestCatchEnd(PetscErrorCode error, const char words[], const char file[], int line)
{
  PetscFunctionBegin;
  PetscCall(PetscPopErrorHandler());
  PetscCall(
      TestExpect(error && strstr(caught, words), file, line, "expected an error with '%s', got '%s'", words, caught));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestSkip(const char reason[])
{
  skip_reason = reason;
  return PETSC_SUCCESS;
}

PetscErrorCode TestDataPath(const char name[], char path[PETSC_MAX_PATH_LEN], PetscBool *found)
{
  const char *folder = getenv("ARAS_DATA");

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/%s", folder ? folder : "../shared/data", name));
  PetscCall(PetscTestFile(path, 'r', found));
  if (!*found) PetscCall(TestSkip("the public data is absent"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestSetOptions(const char format[], ...)
{
  char    options[4096];
  va_list arguments;

  PetscFunctionBegin;
  va_start(arguments, format);
  (void)vsnprintf(options, sizeof options, format, arguments);
  va_end(arguments);
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(PetscOptionsInsertString(NULL, command_line_options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCase(const TestCase *test, int *failures)
{
  PetscFunctionBegin;
  failed      = 0;
  skip_reason = NULL;
  PetscCall(TestSetOptions(" "));
  PetscCall(test->run());
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, PETSC_COMM_WORLD));
  if (failed) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "FAIL %s\n", test->name));
  else if (skip_reason) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "SKIP %s (%s)\n", test->name, skip_reason));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "PASS %s\n", test->name));
  *failures += failed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int TestMain(int argc, char **argv, const TestCase cases[], size_t count)
{
  char only[256] = "";
  int  failures  = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCallAbort(PETSC_COMM_WORLD, ArasRegisterAll());
  PetscCallAbort(PETSC_COMM_WORLD, PetscOptionsGetString(NULL, NULL, "-case", only, sizeof only, NULL));
  PetscCallAbort(PETSC_COMM_WORLD, PetscOptionsGetAll(NULL, &command_line_options));
  for (size_t i = 0; i < count; i++)
    if (!only[0] || strcmp(only, cases[i].name) == 0) PetscCallAbort(PETSC_COMM_WORLD, RunCase(&cases[i], &failures));
  PetscCall(TestSetOptions(" "));
  PetscCall(PetscFree(command_line_options));
  PetscCall(PetscFinalize());
  return failures > 0;
}
