/* The state of reading one file of cell properties, which the readers of all formats share.

   A fault is recorded in the text and ends the reading; the error codes are for memory and for MPI. All ranks meet the
   same faults, but for those found in the finished arrays. */
#ifndef ARAS_IO_DECK_H
#define ARAS_IO_DECK_H

#include "io/model.h"
#include "io/text.h"

typedef enum { ARAS_RUNSPEC, ARAS_GRID, ARAS_EDIT, ARAS_PROPS, ARAS_SUMMARY, ARAS_SCHEDULE } ArasSection;

typedef struct {
  char       name[ARAS_NAME];
  ArasRegion region;
  int        face;
  PetscReal  factor[2]; /* from GRID and from EDIT */
} ArasFaultFace;

typedef struct {
  char name[ARAS_NAME], folder[PETSC_MAX_PATH_LEN];
} ArasAlias;

typedef struct {
  MPI_Comm                comm;
  const ArasModelRequest *request;
  ArasModel              *model;
  const char             *root; /* the path of the outermost file */
  ArasText                text;
  const char             *cursor;     /* in the current line; NULL at the end of the file */
  int                     depth;      /* of INCLUDE */
  PetscInt64              outer_line; /* of the INCLUDE in the outermost file */
  bool                    keywords, ended;
  ArasSection             section;
  ArasRegion              region;    /* what BOX selected */
  PetscReal               grid_unit; /* in metres; 0 for the deck's length */
  ArasFaultFace          *faults;
  ArasAlias              *aliases;
  PetscInt                fault_count, alias_count;
  PetscReal               time, start; /* of the schedule, and the day number of START */
} ArasDeck;

/* The items before a slash. An item that is defaulted or absent is empty. */
enum { ARAS_MOST_ITEMS = 24 };

typedef struct {
  const char *keyword;
  int         count;
  char        items[ARAS_MOST_ITEMS][ARAS_NAME];
} ArasRecord;

/* ---- Words and records: deck_words.c ---- */

/* Moves the cursor to the next word, over comments, line ends and SKIP. False at the end, or after a fault. */
bool ArasDeckNextWord(ArasDeck *deck);

/* The length of the word at the cursor, which ends at a blank, a slash or a comment. */
size_t ArasDeckWordLength(const ArasDeck *deck);

/* Whether the word at the cursor starts with a letter, and is no spelling of NaN or infinity. */
bool ArasDeckAtKeyword(const ArasDeck *deck);

/* Takes the word at the cursor in capitals, without its quotes and the blanks inside them. */
void ArasDeckReadName(ArasDeck *deck, char name[ARAS_NAME]);

/* Whether a record ends here. What follows the slash on its line is a comment. */
bool ArasDeckTakeSlash(ArasDeck *deck);

/* Reads a number or n*value; for n* the value is NaN. */
bool ArasDeckReadRun(ArasDeck *deck, PetscInt64 *repeats, double *value);

/* False after a fault. ArasDeckNextRecord() is false too at the lone slash that ends a list. */
bool ArasDeckReadRecord(ArasDeck *deck, const char keyword[], ArasRecord *record);
bool ArasDeckNextRecord(ArasDeck *deck, const char keyword[], ArasRecord *record);

/* An item, counted from 0, as a number. ArasDeckRequired() records a fault if it is absent. */
PetscReal ArasDeckNumber(ArasDeck *deck, const ArasRecord *record, int item, PetscReal otherwise);
PetscReal ArasDeckRequired(ArasDeck *deck, const ArasRecord *record, int item);

/* An item as the index of a cell, counted from 0. If it is absent or 0, `otherwise` serves unless that is negative. */
PetscInt ArasDeckIndex(ArasDeck *deck, const ArasRecord *record, int item, int axis, PetscInt otherwise);

/* Six items as I1 I2 J1 J2 K1 K2. Those that are absent keep their value. */
bool ArasDeckRegion(ArasDeck *deck, const ArasRecord *record, int first, ArasRegion *region);

/* Whether a name is among the words of a list, and whether it matches a pattern; both may hold * and ?. */
bool ArasIsListed(const char name[], const char list[]);
bool ArasNameMatches(const char name[], const char pattern[]);

/* ---- Arrays: deck_values.c ---- */

/* Fixes the size of the grid, as the file states it or with NULL as requested, and makes the window. Collective. */
PetscErrorCode ArasDeckPlace(ArasDeck *deck, const PetscInt64 stated[3]);

/* The array of a name, or -1; with `create`, a new one for a new name. */
int ArasDeckFindArray(ArasDeck *deck, const char name[], bool create);

/* Allocates an array if need be, and notes that this line changes it. */
PetscErrorCode ArasDeckTouch(ArasDeck *deck, int array);

/* Records a fault unless the value suits the array. */
bool ArasDeckCheckValue(ArasDeck *deck, int array, double value);

/* Moves to the next cell of a region. Returns whether that completed it. */
bool       ArasRegionAdvance(const ArasRegion *region, PetscInt cell[3]);
PetscInt64 ArasRegionCells(const ArasRegion *region);
ArasRegion ArasDeckWholeGrid(const ArasDeck *deck);

/* Read the data of a keyword, or all of a plain list. */
PetscErrorCode ArasDeckReadArray(ArasDeck *deck, int array);
PetscErrorCode ArasDeckReadWidths(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckReadPillars(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckReadDepths(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckReadPlain(ArasDeck *deck, ArasProperty wanted);

/* ---- The other files ---- */

/* deck.c: reads keywords from the cursor to the end of the file. Collective. */
PetscErrorCode ArasDeckReadKeywords(ArasDeck *deck);

/* deck_edit.c: arithmetic on arrays in boxes and in regions. */
PetscErrorCode ArasDeckReadOperations(ArasDeck *deck, const char keyword[]);
ArasProperty   ArasDeckRegionArray(ArasDeck *deck, const char letter[]);

/* deck_connections.c: faults, pinch-outs and other connections. */
PetscErrorCode ArasDeckReadFaults(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckReadFaultFactors(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckReadRegionFactors(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckReadConnections(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckReadPinch(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckApplyFaults(ArasDeck *deck);

/* deck_wells.c: the fluid and the schedule. */
PetscErrorCode ArasDeckReadFluid(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckReadWells(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckReadPerforations(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckReadControls(ArasDeck *deck, const char keyword[]);
PetscErrorCode ArasDeckReadTimes(ArasDeck *deck, const char keyword[]);

/* cell_tables.c: CSV, GSLIB and NumPy. ArasDeckReadTable() leaves a file of another kind unread. Collective. */
PetscErrorCode ArasDeckReadTable(ArasDeck *deck, ArasProperty wanted, bool *is_table);
PetscErrorCode ArasDeckReadNpy(ArasDeck *deck, ArasSource *source, ArasProperty wanted);

#endif
