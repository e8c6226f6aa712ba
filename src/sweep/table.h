/* The results of a study as a table: a row for each run. */
#ifndef ARAS_SWEEP_TABLE_H
#define ARAS_SWEEP_TABLE_H

#include "sweep/folder.h"

typedef struct {
  enum { SWEEP_NUMBER, SWEEP_AXIS, SWEEP_STATUS, SWEEP_MEASURED, SWEEP_PUBLISHED, SWEEP_ID } kind;
  enum { SWEEP_ON_TERMINAL, SWEEP_ON_PAGE, SWEEP_IN_CSV } reach; /* each place also shows the columns of those before */
  const char *name, *heading;                                    /* for programs, and for people */
  const char *key;                                               /* its path in a record */
  int         axis;
} SweepColumn;

typedef struct {
  const SweepStudy *study;
  int               count;
  SweepColumn      *columns;
} SweepTable;

SweepTable SweepMakeTable(const SweepStudy *study);

/* A cell in full, and with a measured number rounded for people. */
const char *SweepCell(const SweepTable *table, const SweepRun *run, const SweepColumn *column);
const char *SweepShortCell(const SweepTable *table, const SweepRun *run, const SweepColumn *column);

/* The characters that a column needs if its heading may break between words. */
int SweepColumnWidth(const SweepTable *table, const SweepColumn *column);

void SweepWriteCsv(const SweepTable *table, FILE *stream);
void SweepPrintTable(const SweepTable *table, FILE *stream);

#endif
