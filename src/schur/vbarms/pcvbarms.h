/* The context of -pc_type vbarms, shared by its options and its operations. */
#ifndef ARAS_SCHUR_VBARMS_PCVBARMS_H
#define ARAS_SCHUR_VBARMS_PCVBARMS_H

#include "schur/vbarms/parallel.h"

typedef struct {
  ArasVbSettings settings;
  ArasVbLayout   layout;
  PetscBool      changed;  /* a setting, since the last set-up */
  ArasVbFactors  factors;  /* of the whole matrix, if there is one subdomain */
  ArasVbParallel parallel; /* or else this */
} ArasVbContext;

/* The context of a PC, or NULL if it has another type. */
PetscErrorCode ArasVbGetContext(PC pc, ArasVbContext **context);

void           ArasVbSetDefaults(ArasVbContext *context);
PetscErrorCode ArasVbSetFromOptions(PC pc, ArasOptionItems PetscOptionsObject);
PetscErrorCode ArasVbViewSettings(const ArasVbContext *context, PetscViewer viewer);

/* The names of PCVbarmsParallel, in the form of PetscOptionsEnum(). */
extern const char *const aras_vb_parallel_names[];

#endif
