/* The Schur form of vbarms. Functions are collective unless they say otherwise, and vectors are in the inner layout. */
#ifndef ARAS_SCHUR_VBARMS_INTERFACE_H
#define ARAS_SCHUR_VBARMS_INTERFACE_H

#include "ilu/variable/factors.h"
#include "ras/decomposition.h"
#include "schur/interface.h"

/* Read its fields freely. Arrays have an entry for each local part, unless they say otherwise. */
typedef struct ArasVbInterface_ {
  ArasDecomposition     decomposition; /* without overlap */
  const ArasVbSettings *settings;
  PetscInt              node_size;
  Mat                  *matrices;
  ArasVbFactors        *factors;
  PetscInt             *local_row; /* for each row of the local parts, its local inner row */
  PetscBool            *marked;    /* and whether it is coupled to another subdomain */
  Mat                   coupling;  /* E, scaled as the first levels are */
  Vec                   work;
  ArasInterfaceSolver  *solver;
} * ArasVbInterface;

extern const ArasInterfaceMethod aras_vb_interface_method;

/* The solver has that method, and must outlive the result. */
PetscErrorCode ArasVbInterfaceCreate(ArasInterfaceSolver *solver, ArasDecomposition decomposition, PetscInt node_size,
                                     const ArasVbSettings *settings, ArasVbInterface *interface);
PetscErrorCode ArasVbInterfaceDestroy(ArasVbInterface *interface);

/* Factors with the present values of an AIJ or BAIJ matrix in the outer layout. `failure` is the same on all ranks. */
PetscErrorCode ArasVbInterfaceSetUp(ArasVbInterface interface, Mat matrix, PCFailedReason *failure);

/* `failed` tells whether x is of no use. */
PetscErrorCode ArasVbInterfaceApply(ArasVbInterface interface, PetscBool transpose, Vec b, Vec x, PetscBool *failed);

#endif
