#include "driver/room.h"

#include "base/platform.h"

ArasBytesText ArasBytesInWords(double bytes)
{
  static const char *const units[] = {"kB", "MB", "GB", "TB", "PB", "EB"};
  ArasBytesText            words;
  double                   amount = bytes / 1000;
  size_t                   unit   = 0;

  for (; amount >= 999.5 && unit + 1 < PETSC_STATIC_ARRAY_LENGTH(units); unit++) amount /= 1000;
  (void)snprintf(words.text, sizeof words.text, "%.3g %s", amount, units[unit]);
  return words;
}

PetscErrorCode ArasRequireRoom(MPI_Comm comm, double bytes_for_this_rank, const char what[], const char remedy[])
{
  PetscMPIInt size;
  PetscInt64  room;
  const char *limit;
  char        message[1024];
  struct {
    double lack;
    int    rank;
  } worst;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCallMPI(MPI_Comm_rank(comm, &worst.rank));
  PetscCall(ArasMemoryRoomAndLimit(comm, &room, &limit));
  worst.lack = bytes_for_this_rank - (double)room;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_DOUBLE_INT, MPI_MAXLOC, comm));
  if (worst.lack <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  (void)snprintf(message, sizeof message, "%s needs about %s of memory%s, but there is room for %s under %s. %s", what,
                 ArasBytesInWords(bytes_for_this_rank).text, size > 1 ? " on a rank" : "",
                 ArasBytesInWords((double)room).text, limit, remedy);
  PetscCallMPI(MPI_Bcast(message, sizeof message, MPI_CHAR, worst.rank, comm));
  SETERRQ(comm, PETSC_ERR_ARG_OUTOFRANGE, "%s", message);
}
