/* An array of numbers written by one Fortran format, such as (16I5) or (1P,4D20.12). Nothing here is collective. */
#ifndef ARAS_IO_FORTRAN_H
#define ARAS_IO_FORTRAN_H

#include "io/text.h"

enum { ARAS_MOST_FIELDS = 512 };

typedef struct {
  char letter; /* i, e, d, f or g; 0 for no format */
  int  per_line, width, decimals;
  int  indent; /* columns before the first field */
  int  scale;  /* the k of kP */
} ArasFortranFormat;

/* Set the first three members, and zero the rest. */
typedef struct {
  ArasText          text;
  ArasFortranFormat format;
  PetscInt64        length;
  PetscInt64        first, end; /* the items on the line last read */
  double            items[ARAS_MOST_FIELDS];
} ArasFortranArray;

/* Parses the next parenthesised format of a line, if there is one, and moves the cursor past it. False after a fault.
 */
bool ArasFortranParseFormat(ArasText text, const char **cursor, ArasFortranFormat *format);

/* Gets an item. Positions must not fall from call to call; lines passed over are not parsed. False after a fault. */
bool ArasFortranGet(ArasFortranArray *array, PetscInt64 position, double *value);

/* Passes over the rest of the array. False after a fault. */
bool ArasFortranFinish(ArasFortranArray *array);

/* The next line that is not blank. NULL, with a fault, if the file ends. */
const char *ArasFortranNextLine(ArasText text);

#endif
