#include "base/outer.h"

#include "base/net.h"
#include "base/platform.h"
#include "base/types.h"
#include <petsc/private/kspimpl.h>

PetscErrorCode ArasKSPIsFlexible(KSP ksp, PetscBool *flexible)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, flexible, KSPFGMRES, KSPPIPEFGMRES, KSPGCR, KSPPIPEGCR, KSPFCG,
                                      KSPPIPEFCG, KSPFBCGS, KSPFBCGSR, KSPRICHARDSON, ""));
  PetscTryMethod(ksp, ARAS_IS_FLEXIBLE_METHOD, (KSP, PetscBool *), (ksp, flexible));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NeedsSymmetry(KSP ksp, PetscBool *symmetric)
{
  return PetscObjectTypeCompareAny((PetscObject)ksp, symmetric, KSPCG, KSPGROPPCG, KSPPIPECG, KSPPIPECGRR, KSPPIPELCG,
                                   KSPPIPEPRCG, KSPPIPECG2, KSPCR, KSPPIPECR, KSPMINRES, KSPSYMMLQ, KSPNASH, KSPSTCG,
                                   KSPGLTR, KSPQCG, KSPLSQR, KSPCGLS, "");
}

/* PETSc's own composite solvers end the prefixes of their inner methods in one of these words. */
static const char *FirstInnerWord(KSP ksp)
{
  const char *const words[] = {"mg_levels_", "mg_coarse_",    "fieldsplit_", "redundant_",
                               "telescope_", "redistribute_", "sub_"};
  const char *const prefix  = ((PetscObject)ksp)->prefix;

  if (prefix && strncmp(prefix, "ksp_", 4) == 0) return prefix;
  for (const char *at = prefix; at && *at; at++)
    for (size_t w = 0; w < PETSC_STATIC_ARRAY_LENGTH(words) && (at == prefix || at[-1] == '_'); w++)
      if (strncmp(at, words[w], strlen(words[w])) == 0) return at;
  return NULL;
}

/* Whether the outermost method may be MINRES or SYMMLQ. Only the options can tell that it is not. */
static PetscErrorCode MayBeUnderMinres(KSP ksp, PetscBool *may)
{
  const char *const prefix = ((PetscObject)ksp)->prefix, *const word = FirstInnerWord(ksp);
  char outermost[128] = "", type[64] = KSPMINRES;

  PetscFunctionBegin;
  if (word) (void)snprintf(outermost, sizeof outermost, "%.*s", (int)(word - prefix), prefix);
  if (word)
    PetscCall(PetscOptionsGetString(((PetscObject)ksp)->options, outermost[0] ? outermost : NULL, "-ksp_type", type,
                                    sizeof type, NULL));
  *may = (PetscBool)(strcmp(type, KSPMINRES) == 0 || strcmp(type, KSPSYMMLQ) == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A function shows an owner if it runs a PC, or is the second to solve. */
static bool ShowsOwner(uintptr_t function, void *context)
{
  const uintptr_t owners[] = {(uintptr_t)PCApply,
                              (uintptr_t)PCApplyTranspose,
                              (uintptr_t)PCApplyRichardson,
                              (uintptr_t)PCApplySymmetricLeft,
                              (uintptr_t)PCApplySymmetricRight,
                              (uintptr_t)PCApplyBAorAB,
                              (uintptr_t)PCMatApply,
                              (uintptr_t)PCSetUp};
  int *const      solves   = context;

  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(owners); n++)
    if (function == owners[n]) return true;
  *solves += function == (uintptr_t)KSPSolve || function == (uintptr_t)KSPSolveTranspose;
  return *solves > 1;
}

/* PETSc keeps no link from a solver to the one that owns it, and the solver inside a caller's PCSHELL has any prefix.
   But the owner is among the functions that led here. */
static PetscBool HasSolverOnStack(void)
{
  int solves = 0;

  return (PetscBool)ArasVisitCallers(ShowsOwner, &solves);
}

PetscErrorCode ArasOuterBegin(KSP ksp, ArasOuter *outer)
{
  PetscBool preonly, richardson;

  PetscFunctionBegin;
  PetscCall(ArasNetInstall(ksp));
  if (!outer) PetscFunctionReturn(PETSC_SUCCESS);
  if (outer->ksp != ((PetscObject)ksp)->id) outer->nested = (PetscBool)(FirstInnerWord(ksp) || HasSolverOnStack());
  outer->ksp = ((PetscObject)ksp)->id;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, "none", ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  PetscCall(ArasKSPIsFlexible(ksp, &outer->may_vary));
  PetscCall(NeedsSymmetry(ksp, &outer->symmetric));
  /* Any other flexible method is nonlinear whatever its preconditioner does, so its owner must cope with that. */
  if (richardson && outer->nested) outer->may_vary = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &outer->fussy, KSPMINRES, KSPSYMMLQ, ""));
  if (outer->nested && (preonly || !outer->may_vary) && !outer->fussy) PetscCall(MayBeUnderMinres(ksp, &outer->fussy));
  outer->alone = (PetscBool)(preonly && !outer->nested);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOuterPreSolve(PETSC_UNUSED PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  return ArasOuterBegin(ksp, NULL);
}
