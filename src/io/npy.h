/* NumPy's .npy format, versions 1 to 3: a header that states the type, the order and the shape, and then the items.

   Every rank reads for itself, and only the range of items that it asks for. The functions that return bool are not
   collective; on false they have recorded a fault, which ArasSourceClose() raises:

     PetscCall(ArasSourceOpen(comm, path, &source));
     if (ArasIsNpy(&source) && ArasNpyOpen(&source, &array)) ArasNpyReadReals(&array, first, count, values);
     PetscCall(ArasSourceClose(&source)); */
#ifndef ARAS_IO_NPY_H
#define ARAS_IO_NPY_H

#include "io/output.h"
#include "io/source.h"

enum { ARAS_NPY_MOST_DIMENSIONS = 8 };

/* Where the bytes of an array come from: a file, or a member of an archive. */
typedef struct {
  void *context;
  /* Reads `count` bytes at an offset. False if there are fewer. */
  bool (*read)(void *context, PetscInt64 offset, size_t count, void *bytes);
  PetscInt64 size_bound; /* on the bytes that there are */
  ArasFault *fault;
} ArasNpyStream;

typedef struct {
  int        dimensions; /* 0 for a single item */
  PetscInt64 shape[ARAS_NPY_MOST_DIMENSIONS];
  PetscInt64 items;         /* the product of the shape */
  bool       fortran_order; /* the first index runs fastest; else the last does */
  char       kind;          /* NumPy's letter: b boolean, i signed, u unsigned, f real, c complex, S or U text */
  int        item_size;     /* in bytes */
  bool       big_endian;
  PetscInt64 start; /* the offset of the first item */

  ArasNpyStream stream;
} ArasNpy;

/* Whether the file starts as a .npy file does. */
bool ArasIsNpy(const ArasSource *source);

/* Reads the header, and checks that the file can hold the items. There is nothing to close but the source. */
bool ArasNpyOpen(ArasSource *source, ArasNpy *array);
bool ArasNpyOpenStream(ArasNpyStream stream, ArasNpy *array);

/* Reads the items first .. first + count - 1, in the file's order, of any boolean, integer or real type. NaN and
   infinity are passed on. Ranges that rise are cheapest in a gzipped file. */
bool ArasNpyReadReals(const ArasNpy *array, PetscInt64 first, size_t count, double values[]);

/* The same for these types and the complex ones, as pairs of a real and an imaginary part. */
bool ArasNpyReadPairs(const ArasNpy *array, PetscInt64 first, size_t count, double pairs[][2]);

/* The same for the integer types, exactly. An unsigned item of 2^63 or more is given as negative. */
bool ArasNpyReadIntegers(const ArasNpy *array, PetscInt64 first, size_t count, PetscInt64 values[]);

/* Reads an array that is one ASCII word, cut to `room` bytes with its final zero. */
bool ArasNpyReadWord(const ArasNpy *array, size_t room, char word[]);

/* Writes a header. The items follow in this machine's byte order, by ArasOutputWriteOrdered(). Not collective.
     type           in  NumPy's kind and size, such as "f8" for double, "f4", "i4" or "c16"
     dimensions     in  at most ARAS_NPY_MOST_DIMENSIONS
     fortran_order  in  whether the first index runs fastest */
PetscErrorCode ArasNpyWriteHeader(ArasOutput output, const char type[], int dimensions, const PetscInt64 shape[],
                                  bool fortran_order);

#endif
