/* The state of reading one file of cell properties; shared by the plain and the GRDECL reader. */
#ifndef ARAS_IO_DECK_H
#define ARAS_IO_DECK_H

#include "io/permeability.h"
#include "io/text.h"

typedef enum { ARAS_PERMX, ARAS_PERMY, ARAS_PERMZ, ARAS_ACTNUM, ARAS_PROPERTIES } ArasProperty;

/* Cells from low up to, but without, high. */
typedef struct {
  PetscInt low[3], high[3];
} ArasRegion;

typedef struct {
  const ArasCellBox *box;
  PetscReal         *values[ARAS_PROPERTIES]; /* NaN until they are set */
  PetscInt64         set_at[ARAS_PROPERTIES]; /* the line of the last change, or 0 */
  ArasRegion         region;                  /* what BOX selected */
  int                depth;                   /* of INCLUDE */
  char               ignored[120];            /* keywords, each after a blank */
  ArasText           text;
  const char        *cursor; /* in the current line; NULL at the end of the file */
} ArasDeck;

extern const char *const ArasPropertyNames[ARAS_PROPERTIES];

/* Moves the cursor to the next word, over comments and line ends. False at the end, or after a fault. */
bool ArasDeckNextWord(ArasDeck *deck);

/* The length of the word at the cursor, which ends at a blank, a slash or a comment. */
size_t ArasDeckWordLength(const ArasDeck *deck);

/* Records a fault unless the value suits the property. */
bool ArasDeckCheckValue(ArasDeck *deck, ArasProperty property, double value);

/* Reads numbers and n*value into the region of `count` properties in turn, up to a slash, a keyword or the end.
   Returns how many there were; a surplus is counted and not stored.
     surplus_line  out  where the surplus began */
PetscInt64 ArasDeckReadValues(ArasDeck *deck, ArasProperty first, int count, PetscInt64 *surplus_line);

PetscInt64 ArasRegionCells(const ArasRegion *region);
ArasRegion ArasDeckWholeGrid(const ArasDeck *deck);

/* Reads keywords from the cursor to the end of the file. Collective, for the sake of INCLUDE. */
PetscErrorCode ArasDeckReadKeywords(ArasDeck *deck);

#endif
