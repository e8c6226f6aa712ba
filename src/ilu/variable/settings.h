/* What the user chooses about the factors of one subdomain. include/aras/vbarms.h explains each. */
#ifndef ARAS_ILU_VARIABLE_SETTINGS_H
#define ARAS_ILU_VARIABLE_SETTINGS_H

#include "base/options.h"
#include <aras/vbarms.h>

typedef struct {
  PCVbarmsBlocks     blocks;
  PetscReal          cosine, density;
  PetscInt           max_block_size;
  PetscBool          unstructured;
  PetscReal          drop;
  PetscInt           max_blocks;
  PetscInt           levels, last_size, group_size;
  PetscReal          dominance;
  PCVbarmsComplement complement;
  char               ordering[ARAS_NAME_LENGTH];
  PetscInt           scaling;
  PCVbarmsPrecision  precision;
  PetscBool          repair;
  PetscInt           retries;
} ArasVbSettings;

#endif
