/* The Schur complement as an assembled matrix, exact or approximate. */
#ifndef ARAS_SCHUR_ASSEMBLE_H
#define ARAS_SCHUR_ASSEMBLE_H

#include "schur/sparse.h"
#include "schur/system.h"
#include <aras/schur.h>

/* Nothing is left to be decided, but for the elimination. */
typedef struct {
  PCSchurForm        form;
  PCSchurElimination elimination;
  ArasSchurDropping  dropping, ilut;
} ArasSchurParameters;

/* What this rank did. */
typedef struct {
  PetscInt64 ilut_entries, mumps_regions;
} ArasSchurWork;

/* Sums A_GG and the updates of all interiors. Unless the form is dense, the entries that stand no chance in
   ArasSchurSparsify() are left out at once, so that only one update at a time is ever dense. Collective. */
PetscErrorCode ArasSchurAssemble(const ArasSchurSystem *system, const ArasSchurParameters *parameters,
                                 ArasSchurWork *work, Mat *assembled);

#endif
