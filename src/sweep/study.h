/* A study: what a parameter file asks for, and the runs that follow from it. */
#ifndef ARAS_SWEEP_STUDY_H
#define ARAS_SWEEP_STUDY_H

#include "sweep/tree.h"

/* The version of parameter files and of folders. A release reads every version up to its own. */
enum { SWEEP_FORMAT = 1 };

/* An option of the command, without its dash, or one of the sweep's own: matrix, ranks and repeat. */
typedef struct {
  const char *name, *value;
  int         line;
} SweepSetting;

typedef struct {
  const char   *label;
  int           line, count;
  SweepSetting *settings;
} SweepChoice;

typedef struct {
  const char  *name;
  int          line;
  bool         cases; /* its choices are named sets of options, and not the values of one */
  int          count;
  SweepChoice *choices;
} SweepAxis;

typedef struct {
  int             *choice; /* on each axis */
  int              count, ranks;
  SweepSetting    *settings; /* in the order of their names */
  const char      *id;       /* a digest of the command, the settings and the bytes of the input files */
  const SweepNode *record;   /* its JSON, once it has ended */
} SweepRun;

typedef struct {
  const char      *path, *folder; /* of the file; runs start in that folder */
  const char      *title, *description, *citation, *command;
  double           timeout;
  const SweepNode *columns, *reference;
  SweepChoice      fixed;
  int              axis_count, run_count;
  SweepAxis       *axes;
  SweepRun        *runs;
} SweepStudy;

/* Reads and checks a parameter file. A mistake ends the program with its line. */
SweepStudy SweepReadStudy(const char path[]);

/* Ends the program for an unknown option, and names the nearest real one. */
_Noreturn void SweepRefuseOption(const SweepStudy *study, const char name[], int line);

/* Crosses the axes, the last fastest, and leaves out the runs that an entry of `exclude` selects. */
void SweepCross(SweepStudy *study, const SweepNode *exclude);

/* Whether a run has, on each axis that the map `where` names, its label or one of its list. */
bool SweepSelects(const SweepStudy *study, const SweepNode *where, const SweepRun *run);

/* The axis of a name, with or without dashes before it, or -1. */
int SweepAxisOf(const SweepStudy *study, const char name[]);

/* A run's label on one axis, and its labels on all axes but two (-1 for none) as a phrase. */
const char *SweepLabel(const SweepStudy *study, const SweepRun *run, int axis);
const char *SweepDescribe(const SweepStudy *study, const SweepRun *run, int skipped, int also_skipped);

/* A run's setting of a name, or NULL. */
const SweepSetting *SweepSettingOf(const SweepRun *run, const char name[]);

/* What kind of setting a name is: the sweep's own, a file to read, or a file to write. */
bool SweepIsOwn(const char name[]);
bool SweepIsInput(const char name[]);
bool SweepIsOutput(const char name[]);

#endif
