/* Work that cannot fit in memory is refused before it starts. */
#ifndef ARAS_DRIVER_ROOM_H
#define ARAS_DRIVER_ROOM_H

#include "base/compat.h"

/* Raises an error of usage on all ranks if one of them has no room (see ArasMemoryRoom()) for the bytes that it is
   about to allocate. Give a low estimate, so that nothing that fits is refused. The message is
     "<what> needs about 12.3 GB of memory, but there is room for 3.9 GB under ulimit -v. <remedy>"
   where what is like "a grid of 900x900x900 cells", and remedy like "Use a smaller -grid, or more machines".
   Collective. */
PetscErrorCode ArasRequireRoom(MPI_Comm comm, double bytes_for_this_rank, const char what[], const char remedy[]);

/* A number of bytes as text, such as "3.9 GB". */
typedef struct {
  char text[32];
} ArasBytesText;

ArasBytesText ArasBytesInWords(double bytes);

#endif
