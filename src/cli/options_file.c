#include "cli/options_file.h"
#include "io/text.h"

#include <ctype.h>
#include <strings.h>

enum { DEEPEST = 8, MOST_BYTES = 1 << 20 };

/* Words, each ended by a zero. */
typedef struct {
  int  count, length;
  char bytes[MOST_BYTES];
} Words;

static PetscErrorCode Append(Words *words, const char word[])
{
  const size_t size = strlen(word) + 1;

  PetscCheck(size <= (size_t)(MOST_BYTES - words->length), PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "the options take more than %d bytes; is -options_file given the right file?", MOST_BYTES);
  memcpy(words->bytes + words->length, word, size);
  words->length += (int)size;
  words->count++;
  return PETSC_SUCCESS;
}

static bool NamesFile(const char word[])
{
  return strcasecmp(word, "-options_file") == 0;
}

/* As PETSc has it: a dash and a letter, but not a number such as -inf. */
static bool IsOption(const char word[])
{
  char *end;

  if (word[0] != '-' || !isalpha((unsigned char)word[1 + (word[1] == '-')])) return false;
  (void)strtod(word, &end);
  return *end != '\0';
}

/* The bytes of the blank at `at`, or 0. Pasted text has no-break spaces. */
static int BlankLength(const char at[])
{
  if (strncmp(at, "\xC2\xA0", 2) == 0) return 2;
  return isspace((unsigned char)*at) ? 1 : 0;
}

/* Copies the next word of a line, without the quotes that let it hold blanks. False at the end or at a comment. */
static bool NextWord(ArasText text, const char **cursor, char word[PETSC_MAX_PATH_LEN])
{
  const char *at     = *cursor;
  size_t      length = 0;
  bool        quoted = false;

  while (BlankLength(at)) at += BlankLength(at);
  if (!*at || *at == '#') return false;
  if (strncmp(at, "\xE2\x80\x93", 3) == 0 || strncmp(at, "\xE2\x88\x92", 3) == 0) { /* a pasted dash or minus sign */
    word[length++] = '-';
    at += 3;
  }
  for (; *at && (quoted || !(BlankLength(at) || *at == '#')); at++) {
    if (length + 1 == PETSC_MAX_PATH_LEN) return ArasTextFail(text, "a word is longer than %zu bytes", length);
    if (*at == '"') quoted = !quoted;
    else word[length++] = *at;
  }
  word[length] = '\0';
  *cursor      = at;
  return quoted ? ArasTextFail(text, "a quote is not closed") : true;
}

static bool IsForPetsc(const char path[], const char start[])
{
  const char *ending = strrchr(path, '.');

  if (ending && (strcasecmp(ending, ".yaml") == 0 || strcasecmp(ending, ".yml") == 0)) return true;
  if (strncmp(start, "%YAML", 5) == 0 || strncmp(start, "---", 3) == 0) return true;
  return strncmp(start, "alias ", 6) == 0 || strstr(start, "\nalias ");
}

static PetscErrorCode AppendFile(Words *words, const char path[], int depth);

/* An option without a value gets an empty one, or it might take the next word of the command line. */
static PetscErrorCode AppendLine(Words *words, ArasText text, const char line[], int depth)
{
  char name[PETSC_MAX_PATH_LEN], value[PETSC_MAX_PATH_LEN];

  while (NextWord(text, &line, name)) {
    const char *rest = line;

    if (!IsOption(name)) {
      ArasTextFail(text, "'%s' belongs to no option. Write '-name value', and put a value with blanks in double quotes",
                   ArasExcerptOf(name, strlen(name)).text);
      break;
    }
    if (NextWord(text, &rest, value) && !IsOption(value)) line = rest;
    else value[0] = '\0';
    if (NamesFile(name)) PetscCall(AppendFile(words, value, depth + 1));
    else {
      PetscCall(Append(words, name + (name[1] == '-')));
      PetscCall(Append(words, value));
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AppendFile(Words *words, const char path[], int depth)
{
  ArasText text = NULL;

  PetscCheck(depth < DEEPEST, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "%s: options files are nested more than %d deep, or one names itself", path, DEEPEST);
  if (!strstr(path, ":yaml")) PetscCall(ArasTextOpen(PETSC_COMM_SELF, path, &text));
  if (!text || IsForPetsc(path, ArasTextPeek(text))) {
    PetscCall(Append(words, "-options_file"));
    PetscCall(Append(words, path));
  } else
    for (const char *line; (line = ArasTextNextLine(text));) PetscCall(AppendLine(words, text, line, depth));
  return text ? ArasTextClose(&text) : PETSC_SUCCESS;
}

static PetscErrorCode AppendCommandLine(Words *words, int count, char *const given[])
{
  for (int i = 0; i < count; i++) {
    if (NamesFile(given[i])) {
      PetscCheck(++i < count && !IsOption(given[i]), PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
                 "-options_file needs the name of a file after it");
      PetscCall(AppendFile(words, given[i], 0));
    } else PetscCall(Append(words, given[i]));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ArasExpandOptionsFiles(int *count, char ***words)
{
  static Words  all;
  static char **list;
  int           rank, error = 0;
  bool          needed = false;

  for (int i = 0; i < *count; i++) needed |= NamesFile((*words)[i]);
  if (!needed) return PETSC_SUCCESS;
  PetscCallMPI(MPI_Comm_rank(MPI_COMM_WORLD, &rank));
  all.count = all.length = 0;
  if (rank == 0) error = (int)AppendCommandLine(&all, *count, *words);
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, MPI_COMM_WORLD));
  if (error) return (PetscErrorCode)error;
  PetscCallMPI(MPI_Bcast(&all.count, 1, MPI_INT, 0, MPI_COMM_WORLD));
  PetscCallMPI(MPI_Bcast(&all.length, 1, MPI_INT, 0, MPI_COMM_WORLD));
  PetscCallMPI(MPI_Bcast(all.bytes, all.length, MPI_CHAR, 0, MPI_COMM_WORLD));
  list = (char **)calloc((size_t)all.count + 1, sizeof *list);
  PetscCheck(list, PETSC_COMM_SELF, PETSC_ERR_MEM, "no room for the options");
  for (int i = 0; i < all.count; i++) list[i] = i ? list[i - 1] + strlen(list[i - 1]) + 1 : all.bytes;
  *count = all.count;
  *words = list;
  return PETSC_SUCCESS;
}
