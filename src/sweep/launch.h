/* Child processes, without a shell, and the signals that stop them. */
#ifndef ARAS_SWEEP_LAUNCH_H
#define ARAS_SWEEP_LAUNCH_H

#include "sweep/base.h"

/* A command line, ended by NULL. Zeroed, it is empty. */
typedef struct {
  int          count;
  const char **words;
} SweepCommand;

typedef struct {
  const char *directory, *log; /* where it starts, and the file for all that it prints */
  double      timeout;
  const char *progress; /* if not NULL, a line of the terminal shows this and the time */
} SweepJob;

typedef struct {
  int    status, signal; /* its exit status, or -1 and the signal that ended it */
  bool   timed_out;
  double seconds;
} SweepEnd;

void SweepAppend(SweepCommand *command, const char word[]);

/* The command as a person would type it into a shell. */
const char *SweepQuote(const SweepCommand *command);

/* The absolute path of a program, by PATH unless the name has a slash; NULL if there is none. */
const char *SweepFindProgram(const char name[]);

/* If mpiexec started this process, takes its traces out of the environment and returns the rank; otherwise -1. */
int SweepLeaveLauncher(void);

/* From now on SIGINT, SIGTERM and SIGHUP are only noted. SweepInterruption() gives the signal, or 0. */
void SweepCatchSignals(void);
int  SweepInterruption(void);

/* Runs a command to its end, to its time limit or to an interrupt. No process of it is left afterwards. */
SweepEnd SweepLaunch(const SweepCommand *command, const SweepJob *job);

/* Seconds on a steady clock. */
double SweepClock(void);

#endif
