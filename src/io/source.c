#include "io/source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LARGEST_READ = 1 << 30 };

static size_t ReadFile(ArasSource *source, void *bytes, size_t count)
{
  const int got = gzread(source->file, bytes, (unsigned)count);
  int       status;

  if (got == (int)count) return count;
  (void)gzerror(source->file, &status);
  if (status == Z_ERRNO) ArasFaultSet(&source->fault, PETSC_ERR_FILE_READ, 0, "cannot read: %s", strerror(errno));
  else if (status != Z_OK)
    ArasFaultSet(&source->fault, PETSC_ERR_FILE_READ, 0, "the gzip data is %s; copy or compress the file again",
                 status == Z_BUF_ERROR ? "truncated" : "corrupt");
  return (size_t)PetscMax(got, 0);
}

/* Names the containers that users may take for a matrix file. */
static void RefuseForeignContent(ArasSource *source)
{
  static const struct {
    const char *magic, *what;
  } kinds[] = {{"BZh91AY", "compressed by bzip2; unpack it, or use gzip"},
               {"\3757zXZ", "compressed by xz; unpack it, or use gzip"},
               {"\x28\xB5\x2F\xFD", "compressed by zstd; unpack it, or use gzip"},
               {"\x1F\x8B", "gzipped twice; unpack it once"},
               {"\x89HDF", "an HDF5 file; save its content as text"},
               {"version https://git-lfs", "a Git LFS pointer; fetch the content with 'git lfs pull'"}};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(kinds); i++)
    if (!memcmp(source->head, kinds[i].magic, strlen(kinds[i].magic)))
      ArasFaultSet(&source->fault, PETSC_ERR_FILE_UNEXPECTED, 0, "this is %s", kinds[i].what);
}

static bool OpenLocally(ArasSource *source)
{
  ArasFault  *fault = &source->fault;
  struct stat status;

  if (stat(source->path, &status))
    return ArasFaultSet(fault, PETSC_ERR_FILE_OPEN, 0, "cannot open: %s", strerror(errno));
  if (S_ISDIR(status.st_mode)) return ArasFaultSet(fault, PETSC_ERR_FILE_OPEN, 0, "this is a directory; name a file");
  if (!S_ISREG(status.st_mode) && source->ranks > 1)
    return ArasFaultSet(fault, PETSC_ERR_FILE_OPEN, 0, "ranks cannot share a pipe or device; save it to a file first");
  source->stored_size = S_ISREG(status.st_mode) ? status.st_size : -1;
  source->file        = gzopen(source->path, "rbe");
  if (!source->file) return ArasFaultSet(fault, PETSC_ERR_FILE_OPEN, 0, "cannot open: %s", strerror(errno));
  (void)gzbuffer(source->file, 1 << 15);
  source->head_size = ReadFile(source, source->head, sizeof source->head);
  source->gzipped   = !gzdirect(source->file);
  RefuseForeignContent(source);
  return true;
}

PetscErrorCode ArasSourceTryOpen(MPI_Comm comm, const char path[], ArasSource *source)
{
  PetscFunctionBegin;
  PetscCheck(path && path[0], comm, PETSC_ERR_FILE_OPEN, "the name of the file to read is empty");
  *source = (ArasSource){.comm = comm};
  PetscCallMPI(MPI_Comm_rank(comm, &source->rank));
  PetscCallMPI(MPI_Comm_size(comm, &source->ranks));
  PetscCall(PetscStrallocpy(path, &source->path));
  OpenLocally(source);
  PetscCall(ArasFaultAgree(comm, &source->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool ArasIsZip(const ArasSource *source)
{
  return !memcmp(source->head, "PK\3\4", 4);
}

bool ArasIsMatlab(const ArasSource *source)
{
  return !memcmp(source->head, "MATLAB ", 7) && !memcmp(source->head + 10, " MAT-file", 9);
}

PetscErrorCode ArasSourceOpen(MPI_Comm comm, const char path[], ArasSource *source)
{
  PetscFunctionBegin;
  PetscCall(ArasSourceTryOpen(comm, path, source));
  if (ArasIsZip(source) || ArasIsMatlab(source))
    ArasFaultSet(&source->fault, PETSC_ERR_FILE_UNEXPECTED, 0, "this is %s save its content as text",
                 ArasIsZip(source) ? "a zip archive (or .npz, .xlsx); unpack it, or" : "a MATLAB file;");
  if (source->fault.code) PetscCall(ArasSourceClose(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool CopyTo(ArasSource *source, int descriptor)
{
  char bytes[1 << 16];

  for (size_t count; (count = ArasSourceRead(source, bytes, sizeof bytes));)
    if (write(descriptor, bytes, count) != (ssize_t)count) return false;
  return !source->fault.code;
}

void *ArasSourceOpenWith(ArasSource *source, void *(*open)(const char path[], void *context), void *context)
{
  const char *folder = getenv("TMPDIR");
  char        path[PETSC_MAX_PATH_LEN];
  void       *opened = NULL;

  if (!source->gzipped && source->stored_size >= 0) return open(source->path, context);
  (void)snprintf(path, sizeof path, "%s/aras-XXXXXX", folder && folder[0] ? folder : "/tmp");
  const int descriptor = mkstemp(path);
  if (descriptor >= 0 && CopyTo(source, descriptor)) opened = open(path, context);
  else
    ArasFaultSet(&source->fault, PETSC_ERR_FILE_WRITE, 0,
                 "cannot make a plain copy in %s; unpack the file, or set TMPDIR", path);
  if (descriptor < 0) return NULL;
  (void)unlink(path);
  (void)close(descriptor);
  return opened;
}

PetscErrorCode ArasSourceClose(ArasSource *source)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  if (source->file) (void)gzclose(source->file);
  source->file = NULL;
  PetscCall(PetscStrncpy(path, source->path, sizeof path));
  PetscCall(PetscFree(source->path));
  PetscCall(ArasFaultRaise(source->comm, path, &source->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t ArasSourceRead(ArasSource *source, void *bytes, size_t count)
{
  size_t done = 0, got = 1;

  if (source->fault.code) return 0;
  if (source->offset < (PetscInt64)source->head_size) {
    done = PetscMin(count, source->head_size - (size_t)source->offset);
    memcpy(bytes, source->head + source->offset, done);
  }
  for (; done < count && got && !source->fault.code; done += got)
    got = ReadFile(source, (char *)bytes + done, PetscMin(count - done, (size_t)LARGEST_READ));
  source->offset += (PetscInt64)done;
  return done;
}

bool ArasSourceSeek(ArasSource *source, PetscInt64 offset)
{
  const bool direct = !source->gzipped && source->stored_size >= 0;
  char       skipped[1 << 16];

  if (direct || offset < source->offset) {
    source->offset = direct ? PetscMin(offset, source->stored_size) : 0;
    /* The file itself never stands inside the head, which is served from memory. */
    if (gzseek(source->file, PetscMax(source->offset, (PetscInt64)source->head_size), SEEK_SET) < 0)
      return ArasFaultSet(&source->fault, PETSC_ERR_FILE_READ, 0, "cannot seek; save the input to a file first");
  }
  while (source->offset < offset)
    if (!ArasSourceRead(source, skipped, (size_t)PetscMin(offset - source->offset, (PetscInt64)sizeof skipped)))
      return false;
  return !source->fault.code;
}

PetscInt64 ArasSourceSizeBound(const ArasSource *source)
{
  if (source->stored_size < 0) return INT64_MAX / 64;
  return source->stored_size * (source->gzipped ? ARAS_DEFLATE_BEST_RATIO : 1);
}
