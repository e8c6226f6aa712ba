/* The program: it picks a command, starts PETSc for it, and turns the outcome into an exit status. */
#include "cli/options_file.h"
#include "driver/commands.h"
#include "driver/help.h"
#include "driver/options.h"
#include "driver/process.h"
#include "driver/spelling.h"

#include <aras.h>
#include <ctype.h>

#if defined(PETSC_USE_COMPLEX)
#define REAL_ONLY(command) NULL
#else
#define REAL_ONLY(command) command
#endif

typedef struct {
  const char  *name, *usage, *purpose;
  ArasCommand *run;
  int          operands;
} Command;

static const Command commands[] = {
    {"solve", "MATRIX [-rhs FILE] [-o FILE] [-block_size N] [-transpose]", "Solve a sparse linear system from a file.",
     ArasCommandSolve, 1},
    {"darcy", "[-grid NXxNYxNZ] [-sigma S -lambda L | -permeability FILE] [-o FILE]",
     "Pressure, flow and effective permeability of a porous medium.", REAL_ONLY(ArasCommandDarcy), 0},
    {"cfd", "[-grid NXxNY[xNZ]] [-mach M] [-reynolds RE] [-order N] [-o FILE]",
     "A steady compressible flow and its derivatives by its parameters.", REAL_ONLY(ArasCommandCfd), 0},
    {"sweep", "PARAMS.yaml -o FOLDER", "Run a command over a grid of parameters, and compare the runs.", NULL, 1},
};

enum { COMMAND_COUNT = PETSC_STATIC_ARRAY_LENGTH(commands) };

static PetscBool IsHelp(const char word[])
{
  return (PetscBool)(!strcmp(word, "-help") || !strcmp(word, "--help") || !strcmp(word, "-h") || !strcmp(word, "-?"));
}

/* Before MPI has started, the launcher's environment tells which process should print. */
static PetscBool Speaks(void)
{
  const char *rank = getenv("PMIX_RANK") ? getenv("PMIX_RANK") : getenv("PMI_RANK");

  return (PetscBool)(!rank || strcmp(rank, "0") == 0);
}

static int PrintUsage(FILE *stream, int status)
{
  if (!Speaks()) return 0;
  (void)fputs("aras solves large sparse systems by Schwarz domain decomposition with Aitken acceleration.\n\n", stream);
  for (int i = 0; i < COMMAND_COUNT; i++)
    (void)fprintf(stream, "  aras %s %s\n      %s\n", commands[i].name, commands[i].usage, commands[i].purpose);
  (void)fputs("\nsolve, darcy and cfd run alone or under mpiexec -n N. They take -report FILE.json, -export FILE,\n"
              "-ksp_rtol (1e-8, on the true residual) and any other option of PETSc's solvers.\n"
              "'aras COMMAND -help' lists a command's options, and -help_all adds PETSc's. 'aras --version' prints the "
              "version.\n"
              "Exit status: 0 converged, 1 not converged, 2 bad input or usage.\n",
              stream);
  return status;
}

static int PrintVersion(void)
{
  if (Speaks())
    (void)printf("aras %s (PETSc %d.%d.%d, %s, %d-bit indices)\n", ARAS_VERSION, PETSC_VERSION_MAJOR,
                 PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR, PetscDefined(USE_COMPLEX) ? "complex" : "real",
                 (int)(8 * sizeof(PetscInt)));
  return 0;
}

/* Only the process that speaks fails, or mpiexec might end it before it has spoken. */
static int RefuseCommand(const char word[], const Command *command)
{
  const char *names[COMMAND_COUNT];

  if (!Speaks()) return 0;
  for (int i = 0; i < COMMAND_COUNT; i++) names[i] = commands[i].name;
  if (command)
    (void)fprintf(stderr, "aras: this build has no command '%s'. darcy and cfd need a PETSc with real scalars\n", word);
  else
    (void)fprintf(stderr, "aras: there is no command '%s'. The nearest is '%s'; 'aras --help' lists them all\n", word,
                  ArasNearestWord(word, COMMAND_COUNT, names));
  return ARAS_EXIT_BAD_INPUT;
}

/* The command line as PETSc should see it. */
typedef struct {
  int       count;
  char    **words;
  PetscBool help, help_all;
} Arguments;

/* Turns --name and --name=value into PETSc's spelling, and takes out -help, under which PetscInitialize() would print
   pages of its own. `words` has room for twice `argc`. */
static Arguments Translate(int argc, char **argv, char *words[])
{
  Arguments arguments = {.count = 1, .words = words};

  words[0] = argv[0];
  for (int i = 2; i < argc; i++) {
    char           *word   = argv[i] + (strncmp(argv[i], "--", 2) == 0 && isalpha((unsigned char)argv[i][2]));
    char           *equals = word[0] == '-' ? strchr(word, '=') : NULL;
    const PetscBool all    = (PetscBool)(!strcmp(word, "-help_all") || !strcmp(word, "-help-all"));

    if (all) arguments.help_all = PETSC_TRUE;
    if (all || IsHelp(word)) arguments.help = PETSC_TRUE;
    else words[arguments.count++] = word;
    if (!equals) continue;
    *equals                  = '\0';
    words[arguments.count++] = equals + 1;
  }
  return arguments;
}

/* An operand is a word that is neither an option nor the value of one. PETSc would pass over it in silence. */
static PetscErrorCode FindOperand(const Command *command, const Arguments *arguments, const char **operand)
{
  PetscBool option = PETSC_FALSE;

  PetscFunctionBegin;
  *operand = NULL;
  for (int i = 1; i < arguments->count; i++) {
    const PetscBool value = option;

    PetscCall(PetscOptionsValidKey(arguments->words[i], &option));
    if (option || value) continue;
    PetscCheck(command->operands && !*operand, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "'%s' belongs to no option. Usage: aras %s %s", arguments->words[i], command->name, command->usage);
    *operand = arguments->words[i];
  }
  PetscCheck(*operand || !command->operands || arguments->help, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Name the file before the options. Usage: aras %s %s", command->name, command->usage);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc drops the message of an error that comes before its start. So a faulty options file is read again after it. */
static PetscErrorCode Start(Arguments arguments)
{
  static Arguments expanded; /* PETSc keeps the command line */

  expanded = arguments;
  PetscCall(ArasProcessStartMPI());
  const PetscErrorCode error = ArasExpandOptionsFiles(&expanded.count, &expanded.words);

  if (error) expanded.count = 1;
  PetscCall(ArasProcessStartPetsc(&expanded.count, &expanded.words));
  if (error) PetscCall(ArasExpandOptionsFiles(&arguments.count, &arguments.words));
  return error;
}

static PetscErrorCode Run(const Command *command, const Arguments *arguments, int *status)
{
  const char *operand;

  PetscCall(Start(*arguments));
  PetscCall(ArasRegisterAll());
  PetscCall(ArasOptionsRemember(arguments->words));
  PetscCall(FindOperand(command, arguments, &operand));
  if (arguments->help) {
    PetscCall(
        PetscPrintf(PETSC_COMM_WORLD, "Usage: aras %s %s\n%s\n", command->name, command->usage, command->purpose));
    PetscCall(ArasHelpStart(arguments->help_all));
  }
  PetscCall(command->run(operand, status));
  if (arguments->help) PetscCall(PetscOptionsClearValue(NULL, "-help"));
  /* The commands have named any unused options. Newer versions of PETSc would list them again. */
  PetscCall(ArasDefaultOption("-options_left", "0"));
  PetscCall(PetscFinalize());
  (void)fflush(NULL);
  PetscCallMPI(MPI_Finalize());
  return PETSC_SUCCESS;
}

static int RunWithPetsc(const Command *command, int argc, char **argv)
{
  char         **words  = calloc(2 * (size_t)argc, sizeof *words);
  int            status = 0;
  Arguments      arguments;
  PetscErrorCode error;

  if (!words) return ARAS_EXIT_FAULT;
  arguments = Translate(argc, argv, words);
  error     = Run(command, &arguments, &status);
  if (error) ArasProcessFail(error);
  free(words);
  return status;
}

int main(int argc, char **argv)
{
  if (argc < 2) return PrintUsage(stderr, ARAS_EXIT_BAD_INPUT);
  if (IsHelp(argv[1]) || strcmp(argv[1], "help") == 0) return PrintUsage(stdout, 0);
  if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-version") || !strcmp(argv[1], "version"))
    return PrintVersion();
  if (strcmp(argv[1], "sweep") == 0) return ArasCommandSweep(argc, argv);
  for (const Command *command = commands; command < commands + COMMAND_COUNT; command++)
    if (strcmp(argv[1], command->name) == 0)
      return command->run ? RunWithPetsc(command, argc, argv) : RefuseCommand(argv[1], command);
  return RefuseCommand(argv[1], NULL);
}
