/* The folder of a sweep. A run has ended if and only if its record runs/ID.json exists, and that appears whole. */
#ifndef ARAS_SWEEP_FOLDER_H
#define ARAS_SWEEP_FOLDER_H

#include "sweep/launch.h"
#include "sweep/study.h"

/* Refuses a folder of a later format, and one whose files a sweep would replace though they are not a sweep's. */
void SweepCheckFolder(const char folder[]);

/* Makes the folder if need be, and locks it until the program ends. Returns its absolute path. */
const char *SweepClaimFolder(const char folder[]);

/* The path of a run's file, such as its ".log". */
const char *SweepRunFile(const char folder[], const SweepRun *run, const char ending[]);

/* The record of a run; NULL if there is none, or it is damaged. */
const SweepNode *SweepLoadRecord(const char folder[], const SweepRun *run);

/* Makes the record of a run from the report that it left at ".report", if any, and from the way that it ended. */
void SweepStoreRecord(const char folder[], const SweepStudy *study, const SweepRun *run, const SweepCommand *command,
                      SweepEnd end);

/* The error that a log holds, or else its first line of words. */
const char *SweepComplaint(const char log[]);

/* converged, diverged, error, crashed, timeout, or pending for a run without a record. */
const char *SweepStatus(const SweepRun *run);
bool        SweepConverged(const SweepRun *run);

#endif
