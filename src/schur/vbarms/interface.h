/* The Schur form of vbarms. Functions are collective unless they say otherwise, and vectors are in the inner layout. */
#ifndef ARAS_SCHUR_VBARMS_INTERFACE_H
#define ARAS_SCHUR_VBARMS_INTERFACE_H

#include "ilu/variable/factors.h"
#include "ras/decomposition.h"

/* Read its fields freely. Arrays have an entry for each share, unless they say otherwise. */
typedef struct ArasVbInterface_ {
  ArasDecomposition     decomposition; /* without overlap */
  const ArasVbSettings *settings;
  PetscInt              node_size;
  Mat                  *matrices;
  ArasVbFactors        *factors;
  PetscInt             *local_row; /* for each row of the shares, its local inner row */
  PetscBool            *marked;    /* and whether it is coupled to another subdomain */
  Mat                   coupling;  /* E, scaled as the first levels are */
  Vec                   right, solution, work;
  KSP                   solver;
} * ArasVbInterface;

/* The solver takes the options prefix of `parent`, followed by pc_vbarms_interface_. */
PetscErrorCode ArasVbInterfaceCreate(PetscObject parent, ArasDecomposition decomposition, PetscInt node_size,
                                     const ArasVbSettings *settings, ArasVbInterface *interface);
PetscErrorCode ArasVbInterfaceDestroy(ArasVbInterface *interface);

/* Factors with the present values of an AIJ or BAIJ matrix in the outer layout. `failure` is the same on all ranks. */
PetscErrorCode ArasVbInterfaceSetUp(ArasVbInterface interface, Mat matrix, PCFailedReason *failure);

PetscErrorCode ArasVbInterfaceApply(ArasVbInterface interface, PetscBool transpose, Vec b, Vec x);

#endif
