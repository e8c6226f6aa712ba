/* What is done with a field: writing it for ParaView, and comparing it with a closed form. All are collective. */
#ifndef MAXWELL_FIELD_H
#define MAXWELL_FIELD_H

#include "chamber.h"

/* Writes STEM.pvts, and a piece STEM-N.vts for each subdomain, with the mean of the field in each cell. */
PetscErrorCode FieldWrite(const Chamber *chamber, Vec field, const char stem[]);

/* The load of the current that drives a known field, the sum of the modes TM010 and TE011 of a closed chamber. */
PetscErrorCode FieldKnownLoad(const Chamber *chamber, Vec load);

/* The relative distance in L2 from that known field. */
PetscErrorCode FieldError(const Chamber *chamber, Vec field, PetscReal *error);

#endif
