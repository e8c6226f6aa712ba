/* Memory, text, files and errors for a sweep. */
#include "sweep/base.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stddef.h>
#include <unistd.h>

enum { LARGEST_FILE = 1 << 28 };

typedef union Block {
  union Block *previous;
  max_align_t  alignment;
} Block;

static Block *latest;

static void FreeBlocks(void)
{
  while (latest) {
    Block *block = latest;

    latest = block->previous;
    free(block);
  }
}

void *SweepAllocated(void *memory)
{
  if (memory) return memory;
  (void)fputs("aras: out of memory\n", stderr);
  exit(3);
}

void *SweepAllocate(size_t count, size_t size)
{
  Block *block = SweepAllocated(calloc(1, sizeof *block + count * size));

  if (!latest) (void)atexit(FreeBlocks);
  block->previous = latest;
  latest          = block;
  return block + 1;
}

char *SweepFormat(const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  const size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
  va_end(arguments);
  char *text = SweepAllocate(size, 1);
  va_start(arguments, format);
  (void)vsnprintf(text, size, format, arguments);
  va_end(arguments);
  return text;
}

void SweepFail(const char path[], int line, const char format[], ...)
{
  va_list arguments;

  (void)fflush(stdout);
  SweepPrint(stderr, "aras: ");
  if (path && line) SweepPrint(stderr, "%s:%d: ", path, line);
  else if (path) SweepPrint(stderr, "%s: ", path);
  va_start(arguments, format);
  (void)vfprintf(stderr, format, arguments);
  va_end(arguments);
  SweepPrint(stderr, "\n");
  exit(2);
}

void SweepPrint(FILE *stream, const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  (void)vfprintf(stream, format, arguments);
  va_end(arguments);
}

char *SweepReadFile(const char path[], size_t *size)
{
  FILE  *file   = fopen(path, "rb");
  size_t length = 0;
  char  *bytes  = NULL;

  if (!file) return NULL;
  for (size_t room = 4096; room <= LARGEST_FILE && !feof(file) && !ferror(file); room *= 4) {
    char *larger = SweepAllocate(room + 1, 1);

    if (bytes) memcpy(larger, bytes, length);
    bytes = larger;
    length += fread(bytes + length, 1, room - length, file);
  }
  const int error = ferror(file) ? errno : feof(file) ? 0 : EFBIG;

  (void)fclose(file);
  if (size) *size = length;
  errno = error;
  return error ? NULL : bytes;
}

FILE *SweepCreateFile(const char path[])
{
  FILE *stream = fopen(SweepFormat("%s.part", path), "w");

  if (!stream) SweepFail(path, 0, "cannot be written: %s", strerror(errno));
  return stream;
}

void SweepCommitFile(FILE *stream, const char path[])
{
  const char *part    = SweepFormat("%s.part", path);
  const bool  written = fflush(stream) == 0 && !ferror(stream) && fsync(fileno(stream)) == 0;

  if (fclose(stream) == 0 && written && rename(part, path) == 0) return;
  const int error = errno;

  (void)unlink(part);
  SweepFail(path, 0, "cannot be written: %s. The finished runs are kept", strerror(error));
}

bool SweepIsNumber(const char text[], double *value)
{
  char *end;

  if (!text || !text[0] || text[strspn(text, "0123456789+-.eE")]) return false;
  const double number = strtod(text, &end);

  if (*end || !isfinite(number)) return false;
  if (value) *value = number;
  return true;
}

int SweepIndexOf(const char word[], const char *const words[])
{
  for (int i = 0; words[i]; i++)
    if (strcmp(word, words[i]) == 0) return i;
  return -1;
}
