/* All that needs Linux or glibc. On another POSIX system each function falls back to what it says. */
#ifndef ARAS_BASE_PLATFORM_H
#define ARAS_BASE_PLATFORM_H

#include "base/compat.h"
#include <stdbool.h>
#include <sys/types.h>

/* ---- Memory ---- */

/* The bytes that this rank can still allocate and use: the least of what its limits on address space and data leave
   (ulimit -v, -d), and of its part of what the machine and its control groups have free. The ranks of comm on one
   machine get equal parts, so the result differs between ranks. Swap does not count. Collective. */
PetscErrorCode ArasMemoryRoom(MPI_Comm comm, PetscInt64 *bytes_for_this_rank);

/* The same, with the name of the limit that binds, fit to follow "under". Collective. */
PetscErrorCode ArasMemoryRoomAndLimit(MPI_Comm comm, PetscInt64 *bytes_for_this_rank, const char **limit);

/* The bytes that the control groups of this process leave free, or infinity. The system's files are looked for under
   root, which is "" outside tests. */
double ArasControlGroupRoom(const char root[]);

/* The most memory that this process has had resident, in MiB. Systems count it in different units. */
double ArasPeakMegabytes(void);

/* Asks for huge pages for the part of an array that can have them, before it is touched. That saves most of its page
   faults, which cost as much as several passes over it. Elsewhere it does nothing. */
void ArasAdviseHugePages(void *array, size_t bytes);

/* Has malloc() keep all freed memory for the next use, and put the first bytes of the heap on huge pages. It only
   reserves addresses. This is for a program to call, never for the library. Elsewhere it does nothing. */
void ArasKeepHeap(size_t bytes);

/* ---- Processes ---- */

/* The path of the running program. Elsewhere it returns false. */
bool ArasProgramPath(char path[], size_t size);

/* Whether the standard error of the parent process is a terminal. Elsewhere it returns false. */
bool ArasParentHasTerminal(void);

/* Has this process get SIGTERM when its parent ends, however that ends. Elsewhere it does nothing. */
void ArasEndWithParent(void);

/* Lets this process and its children run on every core that they may have. Elsewhere it does nothing. */
void ArasUseAllCores(void);

/* Kills the session of a child that has not been reaped. Elsewhere it kills only the child's process group. */
void ArasKillSession(pid_t leader);

/* ---- Loaded code ---- */

/* Visits the addresses of the functions that led to this call, the innermost first, until `visit` returns true.
   Returns whether it did. It needs the unwinder of GCC or Clang. */
typedef bool ArasCallerVisitor(uintptr_t function, void *context);
bool         ArasVisitCallers(ArasCallerVisitor *visit, void *context);

/* Visits the read-only segments of the program and of each loaded library. The program's `file` is "". Elsewhere it
   visits none. */
typedef void ArasSegmentVisitor(const char file[], const char *start, const char *end, void *context);
void         ArasVisitConstants(ArasSegmentVisitor *visit, void *context);

/* ---- Files ---- */

/* Opens a new file in a folder, for reading and writing, that has no name. Elsewhere, or on failure, it returns -1. */
int ArasOpenNameless(const char folder[]);

/* Gives such a file a name. It returns 0, or -1 and sets errno, as it always does elsewhere. */
int ArasLinkNameless(int descriptor, const char name[]);

#endif
