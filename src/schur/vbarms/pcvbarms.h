/* The context of -pc_type vbarms, shared by its options and its operations. */
#ifndef ARAS_SCHUR_VBARMS_PCVBARMS_H
#define ARAS_SCHUR_VBARMS_PCVBARMS_H

#include "base/contract.h"
#include "schur/vbarms/parallel.h"

typedef struct {
  ArasVbSettings settings;
  ArasVbLayout   layout;
} ArasVbOptions;

typedef struct {
  ArasVbOptions       options, factored; /* as they are now, and as they were at the latest set-up */
  ArasVbFactors       factors;           /* of the whole matrix, if there is one subdomain */
  ArasVbParallel      parallel;          /* or else this */
  ArasInterfaceSolver solver;            /* of the Schur form; it knows the outer method in every form */
  PetscBool           failed;            /* the latest set-up */
  PetscBool           symmetrise;        /* as the user asks, whatever the method */
  PetscBool           keeps_symmetry;    /* as the running method needs */
  PetscBool           smooths;           /* that method is Richardson's */
  ArasSymmetry        symmetry;          /* of the matrix */
  Vec                 mirror[2];         /* for the transposed half of a symmetric application */
} ArasVbContext;

/* The context of a PC, or NULL if it has another type. */
PetscErrorCode ArasVbGetContext(PC pc, ArasVbContext **context);

void           ArasVbSetDefaults(ArasVbOptions *options);
PetscErrorCode ArasVbSetFromOptions(PC pc, ArasOptionItems PetscOptionsObject);
PetscErrorCode ArasVbViewSettings(const ArasVbContext *context, PetscViewer viewer);

/* The names of PCVbarmsParallel, in the form of PetscOptionsEnum(). */
extern const char *const aras_vb_parallel_names[];

#endif
