/* The user's options. */
#include "driver/options.h"
#include "driver/spelling.h"

#include <strings.h>

static ArasJson     given;
static char *const *command_line;

static PetscErrorCode Forget(void)
{
  return ArasJsonDestroy(&given);
}

PetscErrorCode ArasOptionsRemember(char *const words[])
{
  PetscInt count;
  char   **names, **values;

  PetscFunctionBegin;
  command_line = words;
  PetscCall(ArasJsonCreate(&given));
  PetscCall(PetscRegisterFinalize(Forget));
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++) PetscCall(ArasJsonSetText(given, names[i], values[i] ? values[i] : ""));
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ArasJson ArasOptionsGiven(void)
{
  return given;
}

PetscBool ArasOptionsGivenAny(const char name[])
{
  const size_t length = strlen(name) - (name[strlen(name) - 1] == '_');

  ARAS_JSON_EACH (option, given)
    if (strncasecmp(ArasJsonKey(option), name + 1, length) == 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode ArasDefaultOption(const char name[], const char value[])
{
  PetscBool present;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, name, &present));
  if (present) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsSetValue(NULL, name, value));
  PetscCall(PetscOptionsHasName(NULL, NULL, name, &present)); /* marks it as used */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOptionsPath(ArasOptionItems PetscOptionsObject, const char name[], const char help[],
                               char path[PETSC_MAX_PATH_LEN])
{
  PetscBool set;

  PetscFunctionBegin;
  path[0] = '\0';
  PetscCall(PetscOptionsString(name, help, NULL, "", path, PETSC_MAX_PATH_LEN, &set));
  PetscCheck(!set || path[0], PetscOptionsObject->comm, PETSC_ERR_USER_INPUT, "%s needs the name of a file after it",
             name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank without a subdomain never reads the -sub_ options, so an option counts as used if any rank used it. */
static PetscErrorCode IsUsed(MPI_Comm comm, const char name[], int *used)
{
  PetscBool here;

  PetscFunctionBegin;
  PetscCall(PetscOptionsUsed(NULL, name, &here));
  *used = here;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, used, 1, MPI_INT, MPI_MAX, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Options from the environment or from a file may be meant for other programs too. */
static PetscBool IsOnCommandLine(const char name[])
{
  for (char *const *word = command_line; *word; word++)
    if (**word == '-' && strcmp(*word + 1, name) == 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* PETSc takes such an option without its value as if it were absent. */
static PetscBool NeedsValue(const char name[])
{
  static const char *const endings[] = {"_rtol",    "_atol", "_max_it", "_restart", "_subdomains",
                                        "_overlap", "_size", "pc_type", "ksp_type"};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(endings); i++) {
    const char *at = strstr(name, endings[i]);

    if (at && strcmp(at, endings[i]) == 0) return (PetscBool) !(strstr(name, "_print_") || strstr(name, "_dm_"));
  }
  return PETSC_FALSE;
}

PetscErrorCode ArasOptionsCheckSpelling(MPI_Comm comm)
{
  PetscFunctionBegin;
  ARAS_JSON_EACH (option, given) {
    const char  *name = ArasJsonKey(option);
    ArasSpelling spelling;
    int          used;

    PetscCall(IsUsed(comm, name, &used));
    PetscCheck(!used || ArasJsonText(option)[0] || !NeedsValue(name), comm, PETSC_ERR_USER_INPUT,
               "-%s needs a value after it", name);
    if (used || !IsOnCommandLine(name)) continue;
    spelling = ArasSpellOption(name);
    PetscCheck(spelling.correctness != ARAS_SPELLING_WRONG, comm, PETSC_ERR_USER_INPUT,
               "There is no option -%s. The nearest is -%s; -help_all lists them all", name, spelling.nearest);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WarnUnused(MPI_Comm comm, const char name[])
{
  const ArasSpelling spelling = ArasSpellOption(name);

  PetscFunctionBegin;
  if (spelling.correctness == ARAS_SPELLING_RIGHT)
    PetscCall(PetscFPrintf(comm, stderr, "aras: warning: -%s does not apply to this command or solver\n", name));
  else
    PetscCall(PetscFPrintf(comm, stderr, "aras: warning: -%s was not used. The nearest known option is -%s\n", name,
                           spelling.nearest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOptionsWarnUnused(MPI_Comm comm, ArasJson unused)
{
  /* PetscFinalize() reads these. */
  static const char late[] = " log_view log_view_memory log_summary malloc_dump malloc_view memory_view objects_dump "
                             "options_left options_view citations get_total_flops mpidump ";

  PetscFunctionBegin;
  ARAS_JSON_EACH (option, given) {
    const char *name = ArasJsonKey(option);
    char        word[PETSC_MAX_OPTION_NAME + 2];
    int         used;

    PetscCall(IsUsed(comm, name, &used));
    PetscCall(PetscSNPrintf(word, sizeof word, " %s ", name));
    if (used || strstr(late, word)) continue;
    PetscCall(WarnUnused(comm, name));
    PetscCall(ArasJsonSetText(unused, NULL, name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
