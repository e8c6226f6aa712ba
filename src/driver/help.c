#include "driver/help.h"

#include <stdbool.h>

static PetscErrorCode (*petsc_print)(FILE *, const char[], va_list);
static bool listing;
static char pending[2048]; /* PETSc prints a line in pieces */

static void PrintOption(const char name[], const char text[], const char value[])
{
  (void)printf("  %-21s %s", name, text);
  (void)printf(value[0] ? " [%s]\n" : "%s\n", value);
}

/* The default in PETSc's "now A : formerly B", "A : B" or "B". It is empty where there is none, or the text gives it.
 */
static const char *DefaultOf(const char name[], const char values[], const char text[])
{
  const char *colon = strstr(values, " : ");
  const char *value = colon ? colon + 3 : values;

  if (strncmp(value, "formerly ", 9) == 0) value += 9;
  if (strstr(text, "unless given") || strcmp(value, "nan") == 0 || strcmp(value, "none") == 0) return "";
  if (strcmp(value, "FALSE") == 0 || strcmp(value, "-1") == 0) return ""; /* a flag; PETSC_DECIDE */
  if (strstr(name, "subdomains") && strcmp(value, "0") == 0) return "";   /* left to the command */
  return strcmp(value, "TRUE") == 0 ? "on" : value;
}

/* PETSc's line is "-name <values>: text (manual page)". The values and each colon may be missing. */
static void RewriteOption(char line[])
{
  char *const name_end = line + strcspn(line, " :");
  char       *text     = name_end + strspn(name_end, " :");
  char *const close    = *text == '<' ? strchr(text, '>') : NULL;
  const char *values   = close ? text + 1 : "";

  if (close) {
    *close = '\0';
    text   = close + 1 + strspn(close + 1, " :");
  }
  char *const page = strrchr(text, '(');

  if (page && page > text) page[-1] = '\0';
  *name_end = '\0';
  PrintOption(line, text, DefaultOf(line, values, text));
}

static void RewriteLine(char line[])
{
  char *const start = line + strspn(line, " ");

  if (strncmp(start, "--", 2) == 0) (void)puts("");
  else if (start[0] == '-') RewriteOption(start);
  else (void)puts(start);
}

/* Stands in for PetscVFPrintf(), through which rank 0 prints all that PETSc has to say. */
static __attribute__((format(printf, 2, 0))) PetscErrorCode Collect(FILE *stream, const char format[],
                                                                    va_list arguments)
{
  const size_t length = strlen(pending);

  if (stream != PETSC_STDOUT) return petsc_print(stream, format, arguments);
  if (!listing) return PETSC_SUCCESS;
  (void)vsnprintf(pending + length, sizeof pending - length, format, arguments);
  for (char *end; (end = strchr(pending, '\n'));) {
    *end = '\0';
    RewriteLine(pending);
    memmove(pending, end + 1, strlen(end + 1) + 1);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ArasHelpStart(PetscBool all)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  listing     = !all && rank == 0;
  petsc_print = PetscVFPrintf;
  if (!all) PetscVFPrintf = Collect;
  PetscCall(PetscOptionsSetValue(NULL, "-help", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Most defaults of the solver depend on the system, which -help does not read. Those are not stated. */
void ArasHelpEndWithSolver(void)
{
  if (!listing) return;
  listing = false;
  (void)puts("\nThe solver (what has no default here is chosen for the system, and -report tells the choice):");
  PrintOption("-ksp_rtol", "The bound on |b - Ax| / |b|", "1e-8");
  PrintOption("-ksp_max_it", "Iterations for one right-hand side", "10000");
  PrintOption("-ksp_type", "aitken, agmres, gcrodr, or any of PETSc's", "");
  PrintOption("-pc_type", "aras, gprems, schur, vbarms, frontal, aggregation, blockilu, or PETSc's", "");
  PrintOption("-pc_aras_subdomains", "Subdomains over all ranks", "");
  PrintOption("-pc_aras_overlap", "Layers of overlap", "");
  PrintOption("-pc_aras_basis", "adaptive, interface, none, svd, svd_inverse, random, fourier, eigen or full", "");
  PrintOption("-sub_pc_type", "The solver of the subdomains", "");
  PrintOption("-options_file", "Read further options from a file", "");
  PrintOption("-help_all", "List PETSc's options too, with all those of the chosen solver", "");
}
