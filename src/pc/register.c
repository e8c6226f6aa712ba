/* Registration of the solver types with PETSc, once it is known to be the PETSc that the library was built for. */
#include "base/types.h"

#include <aras.h>
#include <petsc/private/petscimpl.h>

static PetscBool registered = PETSC_FALSE;

/* PETSc forgets types when it is finalised, and may be initialised again. */
static PetscErrorCode Unregister(void)
{
  PetscFunctionBegin;
  registered = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What decides the layout of PETSc's objects, which the library reaches into. */
typedef struct {
  int         major, minor, index_bits;
  const char *scalars;
} Flavour;

static const char *NameScalars(PetscDataType scalar, PetscDataType real)
{
  if (real == PETSC_DOUBLE) return scalar == real ? "real" : "complex";
  if (real == PETSC_FLOAT) return scalar == real ? "single-precision real" : "single-precision complex";
  return scalar == real ? "other real" : "other complex";
}

/* Asks the PETSc that runs, by calls that all versions share. Its PetscInt may have either width: a narrow one leaves
   the second half of a number as it was. */
static PetscErrorCode GetRunningFlavour(Flavour *flavour)
{
  union {
    int32_t narrow[2];
    int64_t wide;
  } major = {.wide = -1}, minor = {.wide = -1};
  PetscDataType scalar, real;

  PetscCall(PetscGetVersionNumber((void *)&major, (void *)&minor, NULL, NULL));
  PetscCall(PetscDataTypeFromString("scalar", &scalar, (void *)&(int64_t){0}));
  PetscCall(PetscDataTypeFromString("real", &real, (void *)&(int64_t){0}));
  if (major.narrow[1] == -1) *flavour = (Flavour){major.narrow[0], minor.narrow[0], 32, NameScalars(scalar, real)};
  else *flavour = (Flavour){(int)major.wide, (int)minor.wide, 64, NameScalars(scalar, real)};
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckPetsc(void)
{
  const Flavour built   = {PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, 8 * sizeof(PetscInt),
                           NameScalars(PETSC_SCALAR, PETSC_REAL)};
  Flavour       running = {.scalars = ""};

  PetscCheck(
      PETSC_COMM_WORLD != MPI_COMM_NULL, PETSC_COMM_SELF, PETSC_ERR_ORDER,
      "aras was built for the PETSc %d.%d in %s, which has not been initialised; call PetscInitialize() first, or "
      "build aras against the PETSc of this program",
      built.major, built.minor, PETSC_DIR);
  PetscCall(GetRunningFlavour(&running));
  const int same_version = running.major == built.major && running.minor == built.minor;
  const int same_types   = running.index_bits == built.index_bits && !strcmp(running.scalars, built.scalars);
  PetscCheck(same_version && same_types, PETSC_COMM_WORLD, PETSC_ERR_SUP,
             "aras was built for PETSc %d.%d (%s, %d-bit indices), but this program runs PETSc %d.%d (%s, %d-bit "
             "indices); build aras again with that PETSC_DIR",
             built.major, built.minor, built.scalars, built.index_bits, running.major, running.minor, running.scalars,
             running.index_bits);
  return PETSC_SUCCESS;
}

/* These two keep no frame on PETSc's stack, whose layout is unknown until the check has passed. */
PetscErrorCode ArasRegisterAll(void)
{
  if (registered) return PETSC_SUCCESS;
  PetscCall(CheckPetsc());
  registered = PETSC_TRUE;
  PetscCall(PCRegister(PCARAS, ArasPCCreateAras));
#if !defined(PETSC_USE_COMPLEX)
  PetscCall(PCRegister(PCAGGREGATION, ArasPCCreateAggregation));
  PetscCall(PCRegister(PCBLOCKILU, ArasPCCreateBlockILU));
#endif
  PetscCall(PCRegister(PCFRONTAL, ArasPCCreateFrontal));
  PetscCall(PCRegister(PCGPREMS, ArasPCCreateGprems));
  PetscCall(PCRegister(PCSCHUR, ArasPCCreateSchur));
  PetscCall(PCRegister(PCVBARMS, ArasPCCreateVbarms));
  PetscCall(KSPRegister(KSPAITKEN, ArasKSPCreateAitken));
  PetscCall(KSPRegister(KSPAGMRES, ArasKSPCreateAgmres));
  PetscCall(KSPRegister(KSPGCRODR, ArasKSPCreateGcrodr));
  PetscCall(PetscRegisterFinalize(Unregister));
  return PETSC_SUCCESS;
}

PetscErrorCode PetscDLLibraryRegister_aras(void)
{
  return ArasRegisterAll();
}
