#include "io/fault.h"

bool ArasFaultSetList(ArasFault *fault, PetscErrorCode code, PetscInt64 line, const char format[], va_list arguments)
{
  if (fault->code) return false;
  fault->code = code;
  fault->line = line;
  (void)vsnprintf(fault->message, sizeof fault->message, format, arguments);
  return false;
}

bool ArasFaultSet(ArasFault *fault, PetscErrorCode code, PetscInt64 line, const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  ArasFaultSetList(fault, code, line, format, arguments);
  va_end(arguments);
  return false;
}

PetscErrorCode ArasFaultAgree(MPI_Comm comm, ArasFault *fault)
{
  PetscMPIInt rank, size, first;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  first = fault->code ? rank : size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm));
  if (first < size) PetscCallMPI(MPI_Bcast(fault, sizeof *fault, MPI_BYTE, first, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasFaultRaise(MPI_Comm comm, const char path[], ArasFault *fault)
{
  PetscFunctionBegin;
  PetscCall(ArasFaultAgree(comm, fault));
  if (!fault->code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(fault->line, comm, fault->code, "%s: %s", path, fault->message);
  SETERRQ(comm, fault->code, "%s:%" PetscInt64_FMT ": %s", path, fault->line, fault->message);
}

ArasExcerpt ArasExcerptOf(const char text[], size_t length)
{
  ArasExcerpt excerpt = {""};
  size_t      used = 0, i = 0;

  for (; i < length && used + 8 <= sizeof excerpt.text; i++) {
    const unsigned char byte = text[i] == '\t' ? ' ' : (unsigned char)text[i];

    if (byte >= ' ' && byte <= '~') excerpt.text[used++] = (char)byte;
    else used += (size_t)snprintf(excerpt.text + used, 5, "\\x%02X", byte);
  }
  if (i < length) memcpy(excerpt.text + used, "...", 4);
  return excerpt;
}
