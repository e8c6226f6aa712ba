#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for dladdr() */
#include "base/outer.h"

#include "base/net.h"
#include "base/types.h"
#include <petsc/private/kspimpl.h>

#if __has_include(<execinfo.h>)
#include <dlfcn.h>
#include <execinfo.h>
#define HAVE_BACKTRACE 1
#endif

PetscErrorCode ArasKSPIsFlexible(KSP ksp, PetscBool *flexible)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, flexible, KSPFGMRES, KSPPIPEFGMRES, KSPGCR, KSPPIPEGCR, KSPFCG,
                                      KSPPIPEFCG, KSPFBCGS, KSPFBCGSR, KSPRICHARDSON, ""));
  PetscTryMethod(ksp, ARAS_IS_FLEXIBLE_METHOD, (KSP, PetscBool *), (ksp, flexible));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKSPNeedsSymmetry(KSP ksp, PetscBool *symmetric)
{
  return PetscObjectTypeCompareAny((PetscObject)ksp, symmetric, KSPCG, KSPGROPPCG, KSPPIPECG, KSPPIPECGRR, KSPPIPELCG,
                                   KSPPIPEPRCG, KSPPIPECG2, KSPCR, KSPPIPECR, KSPMINRES, KSPSYMMLQ, KSPNASH, KSPSTCG,
                                   KSPGLTR, KSPQCG, "");
}

/* PETSc's own composite solvers end the prefixes of their inner methods in one of these words. */
static PetscBool HasInnerPrefix(KSP ksp)
{
  const char *const words[] = {"mg_levels_", "mg_coarse_", "fieldsplit_", "redundant_", "telescope_", "redistribute_"};
  const char *const prefix  = ((PetscObject)ksp)->prefix;

  for (size_t w = 0; prefix && w < PETSC_STATIC_ARRAY_LENGTH(words); w++)
    if (strstr(prefix, words[w])) return PETSC_TRUE;
  return (PetscBool)(prefix && (strncmp(prefix, "sub_", 4) == 0 || strncmp(prefix, "ksp_", 4) == 0 ||
                                strstr(prefix, "_sub_") != NULL));
}

/* PETSc keeps no link from a solver to the one that owns it, and the solver inside a caller's PCSHELL has any prefix.
   But the owner is among the functions that led here. */
static PetscBool HasSolverOnStack(void)
{
#if defined(HAVE_BACKTRACE)
  enum { DEPTH = 48 };
  void     *frames[DEPTH];
  const int count  = backtrace(frames, DEPTH);
  int       solves = 0;

  for (int f = 0; f < count; f++) {
    Dl_info place;

    if (!dladdr(frames[f], &place) || !place.dli_sname) continue;
    const char *const name = place.dli_sname;

    if (strncmp(name, "PCApply", 7) == 0 || strcmp(name, "PCMatApply") == 0 || strcmp(name, "PCSetUp") == 0)
      return PETSC_TRUE;
    solves += strcmp(name, "KSPSolve") == 0 || strcmp(name, "KSPSolveTranspose") == 0;
  }
  return (PetscBool)(solves > 1);
#else
  return PETSC_FALSE;
#endif
}

PetscErrorCode ArasOuterBegin(KSP ksp, ArasOuter *outer)
{
  PetscBool preonly, richardson;

  PetscFunctionBegin;
  PetscCall(ArasNetInstall(ksp));
  if (!outer) PetscFunctionReturn(PETSC_SUCCESS);
  if (outer->ksp != ((PetscObject)ksp)->id) outer->nested = (PetscBool)(HasInnerPrefix(ksp) || HasSolverOnStack());
  outer->ksp = ((PetscObject)ksp)->id;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, "none", ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  PetscCall(ArasKSPIsFlexible(ksp, &outer->may_vary));
  PetscCall(ArasKSPNeedsSymmetry(ksp, &outer->symmetric));
  /* Any other flexible method is nonlinear whatever its preconditioner does, so its owner must cope with that. */
  if (richardson && outer->nested) outer->may_vary = PETSC_FALSE;
  outer->alone = (PetscBool)(preonly && !outer->nested);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOuterPreSolve(PETSC_UNUSED PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  return ArasOuterBegin(ksp, NULL);
}
