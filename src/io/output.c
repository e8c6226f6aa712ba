#include "io/output.h"

#include "base/platform.h"
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

enum { PIECE = 1 << 20, MOST_LINKS = 40, MOST_ATTEMPTS = 1000 };

typedef char Path[PETSC_MAX_PATH_LEN];

/* What a path leads to. */
typedef struct {
  Path        file, folder; /* after symbolic links */
  const char *name;         /* the last part of `file` */
  bool        exists;
  bool        direct; /* written in place, since it is no file to replace */
  int         stream; /* the standard stream that it is, or 0 */
  struct stat status;
} Target;

struct ArasOutputData {
  MPI_Comm    comm;
  PetscMPIInt rank;
  Path        path;
  Target      target;
  int         descriptor;
  gzFile      file; /* buffers, and perhaps deflates, into a copy of the descriptor; NULL beyond rank 0 */
  ArasFault   fault;
};

static bool Fail(ArasFault *fault, const char reason[])
{
  return ArasFaultSet(fault, PETSC_ERR_FILE_WRITE, 0, "cannot write: %s", reason);
}

static bool EndsWith(const char text[], size_t length, const char ending[])
{
  return length >= strlen(ending) && !strncasecmp(text + length - strlen(ending), ending, strlen(ending));
}

bool ArasHasExtension(const char path[], const char extension[])
{
  const size_t length = strlen(path);

  return EndsWith(path, length - (EndsWith(path, length, ".gz") ? 3 : 0), extension);
}

static bool SameFile(const struct stat *a, const struct stat *b)
{
  return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Follows the links by hand, since the last may lead to a file that does not exist yet. */
static bool FollowLinks(const char path[], Target *target, ArasFault *fault)
{
  Path   link;
  size_t kept = 0;

  for (int depth = 0; depth < MOST_LINKS; depth++) {
    if (kept + strlen(path) >= sizeof(Path)) return Fail(fault, strerror(ENAMETOOLONG));
    memcpy(target->file + kept, path, strlen(path) + 1);
    const char *slash = strrchr(target->file, '/');
    target->name      = slash ? slash + 1 : target->file;
    kept              = (size_t)(target->name - target->file);
    (void)snprintf(target->folder, sizeof(Path), "%.*s.", (int)kept, target->file);

    const ssize_t length = readlink(target->file, link, sizeof link - 1);
    if (length < 0) return true;
    link[length] = '\0';
    path         = link;
    if (link[0] == '/') kept = 0;
  }
  return Fail(fault, strerror(ELOOP));
}

static bool FindTarget(const char path[], Target *target, ArasFault *fault)
{
  struct stat stream;

  memset(target, 0, sizeof *target);
  target->exists = !stat(path, &target->status);
  if (!target->exists && errno != ENOENT) return Fail(fault, strerror(errno));
  if (!target->exists) return FollowLinks(path, target, fault);
  if (S_ISDIR(target->status.st_mode)) return Fail(fault, "this is a directory; name a file");
  for (int descriptor = STDERR_FILENO; descriptor >= STDOUT_FILENO; descriptor--)
    if (!fstat(descriptor, &stream) && SameFile(&stream, &target->status)) target->stream = descriptor;
  target->direct = target->stream || !S_ISREG(target->status.st_mode) || !strncmp(path, "/dev/fd/", 8);
  if (!target->stream && access(path, W_OK)) return Fail(fault, strerror(errno));
  return target->direct || FollowLinks(path, target, fault);
}

/* Makes a new name beside the target: that of the open file `nameless`, or if that is negative, of an empty file, which
   is opened. Returns a negative number on failure. */
static int CreateBeside(const Target *target, int nameless, Path name)
{
  int result = -1;

  errno = EEXIST;
  for (int attempt = 0; result < 0 && errno == EEXIST && attempt < MOST_ATTEMPTS; attempt++) {
    if (snprintf(name, sizeof(Path), "%s/.aras-%ld-%d", target->folder, (long)getpid(), attempt) >= (int)sizeof(Path))
      errno = ENAMETOOLONG;
    else if (nameless >= 0) result = ArasLinkNameless(nameless, name);
    else result = open(name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  }
  return result;
}

/* Opens a file without a name on the target's file system. */
static int OpenNameless(const Target *target, ArasFault *fault)
{
  Path name;
  int  descriptor = ArasOpenNameless(target->folder);

  if (descriptor >= 0) return descriptor;
  descriptor = CreateBeside(target, -1, name);
  if (descriptor >= 0) (void)unlink(name);
  else if (errno == ENOENT) Fail(fault, "its directory does not exist or takes no files; create it, or choose another");
  else Fail(fault, strerror(errno));
  return descriptor;
}

static bool CopyContent(int from, int to)
{
  char    bytes[1 << 16];
  off_t   offset = 0;
  ssize_t count;

  while ((count = pread(from, bytes, sizeof bytes, offset)) > 0) {
    count = write(to, bytes, (size_t)count);
    if (count < 0) return false;
    offset += count;
  }
  return count == 0;
}

/* Makes the content durable, with the owner and permissions of the file that it replaces where that is allowed. */
static bool Settle(const Target *target, int descriptor)
{
  if (target->exists) {
    (void)!fchown(descriptor, target->status.st_uid, target->status.st_gid);
    (void)fchmod(descriptor, target->status.st_mode & 0777);
  }
  return !fsync(descriptor) || errno == EINVAL;
}

/* Gives the nameless file a passing name, or copies it to one where the system cannot. */
static bool GiveName(ArasOutput output, Path name)
{
  const Target *target = &output->target;

  if (!Settle(target, output->descriptor)) return Fail(&output->fault, strerror(errno));
  if (CreateBeside(target, output->descriptor, name) == 0) return true;
  const int copy = CreateBeside(target, -1, name);
  if (copy < 0) return Fail(&output->fault, strerror(errno));
  if (!CopyContent(output->descriptor, copy) || !Settle(target, copy)) {
    Fail(&output->fault, strerror(errno));
    (void)unlink(name);
  }
  (void)close(copy);
  return !output->fault.code;
}

/* A whole result that cannot take its place, as that of a mounted file, is kept under its passing name. */
static void PutInPlace(ArasOutput output)
{
  Path name;

  if (GiveName(output, name) && rename(name, output->target.file))
    ArasFaultSet(&output->fault, PETSC_ERR_FILE_WRITE, 0, "cannot replace it: %s; the content is in %s",
                 strerror(errno), name);
}

static bool OpenOnRoot(ArasOutput output)
{
  const Target *target = &output->target;

  if (!FindTarget(output->path, &output->target, &output->fault)) return false;
  /* A limit on the size of files should fail the write, not end the program. */
  (void)signal(SIGXFSZ, SIG_IGN);
  if (target->stream) (void)fflush(NULL);
  if (target->stream) output->descriptor = dup(target->stream);
  else if (target->direct) output->descriptor = open(output->path, O_WRONLY | O_APPEND | O_CLOEXEC);
  else output->descriptor = OpenNameless(target, &output->fault);
  if (output->descriptor < 0) return Fail(&output->fault, strerror(errno));
  output->file = gzdopen(dup(output->descriptor), EndsWith(output->path, strlen(output->path), ".gz") ? "wb3" : "wbT");
  if (!output->file) return Fail(&output->fault, strerror(errno));
  return !gzbuffer(output->file, 1 << 16);
}

static PetscErrorCode CheckName(MPI_Comm comm, const char path[])
{
  PetscFunctionBegin;
  PetscCheck(path && path[0], comm, PETSC_ERR_FILE_OPEN, "the name of the file to write is empty");
  PetscCheck(strlen(path) < sizeof(Path), comm, PETSC_ERR_FILE_OPEN, "the name of the file to write is too long");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOutputCheck(MPI_Comm comm, const char path[])
{
  ArasFault   fault = {0};
  Target      target;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCall(CheckName(comm, path));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank == 0 && FindTarget(path, &target, &fault) && !target.direct) {
    const int descriptor = OpenNameless(&target, &fault);

    if (descriptor >= 0) (void)close(descriptor);
  }
  PetscCall(ArasFaultRaise(comm, path, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool SameTarget(const char path[], const char other[])
{
  ArasFault   ignored = {0};
  Target      a, b;
  struct stat first, second;

  if (!FindTarget(path, &a, &ignored) || a.direct) return false;
  if (a.exists) return !stat(other, &second) && SameFile(&a.status, &second);
  if (!FindTarget(other, &b, &ignored) || b.exists || strcmp(a.name, b.name) != 0) return false;
  return !stat(a.folder, &first) && !stat(b.folder, &second) && SameFile(&first, &second);
}

PetscErrorCode ArasOutputCheckDistinct(MPI_Comm comm, const char path[], const char other[])
{
  ArasFault   fault = {0};
  PetscMPIInt rank;

  PetscFunctionBegin;
  if (!path || !other || !path[0] || !other[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank == 0 && SameTarget(path, other))
    ArasFaultSet(&fault, PETSC_ERR_FILE_WRITE, 0, "writing it would overwrite %s; choose another name", other);
  PetscCall(ArasFaultRaise(comm, path, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the output, and then raises its fault if a rank has one. */
static PetscErrorCode Finish(ArasOutput *output)
{
  struct ArasOutputData last = **output;

  PetscFunctionBegin;
  PetscCall(ArasOutputDiscard(output));
  PetscCall(ArasFaultRaise(last.comm, last.path, &last.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOutputOpen(MPI_Comm comm, const char path[], ArasOutput *output)
{
  PetscFunctionBegin;
  *output = NULL;
  PetscCall(CheckName(comm, path));
  PetscCall(PetscNew(output));
  (*output)->comm       = comm;
  (*output)->descriptor = -1;
  PetscCall(PetscStrncpy((*output)->path, path, sizeof(Path)));
  PetscCallMPI(MPI_Comm_rank(comm, &(*output)->rank));
  if ((*output)->rank == 0) OpenOnRoot(*output);
  PetscCall(ArasFaultAgree(comm, &(*output)->fault));
  if ((*output)->fault.code) PetscCall(Finish(output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOutputWrite(ArasOutput output, const void *bytes, size_t count)
{
  PetscFunctionBegin;
  if (output->file && count && !output->fault.code && gzfwrite(bytes, 1, count, output->file) != count)
    Fail(&output->fault, strerror(errno));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOutputPrintf(ArasOutput output, const char format[], ...)
{
  va_list arguments;
  char   *text   = NULL;
  size_t  length = 0;

  PetscFunctionBegin;
  if (!output->file) PetscFunctionReturn(PETSC_SUCCESS);
  FILE *const stream = open_memstream(&text, &length);
  PetscCheck(stream, PETSC_COMM_SELF, PETSC_ERR_MEM, "no memory to format the output");
  va_start(arguments, format);
  const bool printed = vfprintf(stream, format, arguments) >= 0;
  va_end(arguments);
  const bool whole = fclose(stream) == 0 && printed;
  if (!whole) free(text);
  PetscCheck(whole, PETSC_COMM_SELF, PETSC_ERR_MEM, "no memory to format the output");
  const PetscErrorCode error = ArasOutputWrite(output, text, length);
  free(text);
  PetscFunctionReturn(error);
}

/* Rank 0 asks each rank in turn, so that messages never pile up there. A short piece is a rank's last. */
static PetscErrorCode ReceivePieces(ArasOutput output, MPI_Comm comm, PetscMPIInt tag)
{
  PetscMPIInt size;
  MPI_Status  status;
  char       *piece;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscMalloc1(PIECE, &piece));
  for (PetscMPIInt sender = 1; sender < size; sender++) {
    PetscCallMPI(MPI_Send(piece, 0, MPI_BYTE, sender, tag, comm));
    for (PetscMPIInt count = PIECE; count == PIECE;) {
      PetscCallMPI(MPI_Recv(piece, PIECE, MPI_BYTE, sender, tag, comm, &status));
      PetscCallMPI(MPI_Get_count(&status, MPI_BYTE, &count));
      PetscCall(ArasOutputWrite(output, piece, (size_t)count));
    }
  }
  PetscCall(PetscFree(piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendPieces(const char *bytes, size_t count, MPI_Comm comm, PetscMPIInt tag)
{
  char turn;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Recv(&turn, 0, MPI_BYTE, 0, tag, comm, MPI_STATUS_IGNORE));
  for (; count >= PIECE; count -= PIECE, bytes += PIECE) PetscCallMPI(MPI_Send(bytes, PIECE, MPI_BYTE, 0, tag, comm));
  PetscCallMPI(MPI_Send(bytes, (PetscMPIInt)count, MPI_BYTE, 0, tag, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOutputWriteOrdered(ArasOutput output, const void *bytes, size_t count)
{
  MPI_Comm    comm;
  PetscMPIInt tag;

  PetscFunctionBegin;
  PetscCall(PetscCommDuplicate(output->comm, &comm, &tag));
  PetscCall(ArasOutputWrite(output, bytes, count));
  if (output->rank == 0) PetscCall(ReceivePieces(output, comm, tag));
  else PetscCall(SendPieces(bytes, count, comm, tag));
  PetscCall(PetscCommDestroy(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOutputCommit(ArasOutput *output)
{
  ArasOutput self = *output;

  PetscFunctionBegin;
  if (self->file) {
    if (gzclose(self->file) != Z_OK) Fail(&self->fault, strerror(errno));
    self->file = NULL;
    if (!self->fault.code && !self->target.direct) PutInPlace(self);
  }
  PetscCall(Finish(output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOutputDiscard(ArasOutput *output)
{
  PetscFunctionBegin;
  if (!*output) PetscFunctionReturn(PETSC_SUCCESS);
  if ((*output)->file) (void)gzclose((*output)->file);
  if ((*output)->descriptor >= 0) (void)close((*output)->descriptor);
  PetscCall(PetscFree(*output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
