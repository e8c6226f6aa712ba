/* The parts of a JSON report that do not depend on the command. All functions are collective. */
#ifndef ARAS_IO_REPORT_H
#define ARAS_IO_REPORT_H

#include "io/json.h"
#include <aras/base.h>

/* Sets a solver's `type`, and the facts that it states about itself, in an object.
     solver  in  a PC or a KSP, after its set-up */
PetscErrorCode ArasReportSolver(PetscObject solver, ArasJson object);

/* Sets `ranks`, `peak_memory_mb` (the sum of the ranks' resident peaks) and `versions`. */
PetscErrorCode ArasReportProcess(MPI_Comm comm, ArasJson report);

/* Writes the document of rank 0, whole or not at all. */
PetscErrorCode ArasReportWrite(MPI_Comm comm, const char path[], ArasJson report);

#endif
