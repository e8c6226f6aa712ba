/* The bytes of an input file, inflated if it is gzipped. Each rank opens the file for itself; only opening and closing
   are collective. After a fault, reads give nothing. */
#ifndef ARAS_IO_SOURCE_H
#define ARAS_IO_SOURCE_H

#include "io/fault.h"
#include <zlib.h>

enum { ARAS_DEFLATE_BEST_RATIO = 1032 };

typedef struct {
  MPI_Comm      comm;
  PetscMPIInt   rank, ranks;
  char         *path;
  ArasFault     fault;
  gzFile        file;
  bool          gzipped;
  PetscInt64    stored_size; /* bytes on disk; negative for a pipe */
  PetscInt64    offset;      /* of the next byte, in the inflated content */
  unsigned char head[64];    /* the first bytes, by which the content is recognised; then zeros */
  size_t        head_size;
} ArasSource;

/* Raises an error, with nothing left to close, if a rank cannot read the file. Collective. */
PetscErrorCode ArasSourceOpen(MPI_Comm comm, const char path[], ArasSource *source);

/* The same, but the fault is only agreed, and the source must be closed. It also opens zip archives and MATLAB files,
   which ArasSourceOpen() refuses by name. Collective. */
PetscErrorCode ArasSourceTryOpen(MPI_Comm comm, const char path[], ArasSource *source);

bool ArasIsZip(const ArasSource *source);
bool ArasIsMatlab(const ArasSource *source);

/* Hands the content to a library that opens files by name, and returns what `open` returns. A gzipped file or a pipe
   is first copied to a temporary file, which has a name only during that call. */
void *ArasSourceOpenWith(ArasSource *source, void *(*open)(const char path[], void *context), void *context);

/* Closes the file, and then raises the fault of the lowest rank that has one. Collective. */
PetscErrorCode ArasSourceClose(ArasSource *source);

/* Returns how many bytes were read: fewer than asked only at the end or after a fault. */
size_t ArasSourceRead(ArasSource *source, void *bytes, size_t count);

/* Moves to an offset in the content; a pipe moves only forwards. False if the content ends before it. */
bool ArasSourceSeek(ArasSource *source, PetscInt64 offset);

/* A bound on the size of the content, known without reading it. */
PetscInt64 ArasSourceSizeBound(const ArasSource *source);

#endif
