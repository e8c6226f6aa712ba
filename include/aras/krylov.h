/* -ksp_type gcrodr: GMRES that recycles a subspace, for one right-hand side or many.
   -ksp_type agmres: GMRES on a Newton basis, augmented by approximate eigenvectors.

   Both take their restart length from KSPGMRESSetRestart(). Setters are logically collective, do nothing on another
   type of KSP, and take effect at the next solve. Each names the option that it mirrors, and its default. All their
   arguments are inputs. */
#ifndef ARAS_KRYLOV_H
#define ARAS_KRYLOV_H

#include <aras/base.h>

#define KSPGCRODR "gcrodr"
#if !defined(KSPAGMRES)
#define KSPAGMRES "agmres"
#endif

typedef enum { KSP_GCRODR_VARIANT_AUTO, KSP_GCRODR_VARIANT_FIXED, KSP_GCRODR_VARIANT_FLEXIBLE } KSPGcrodrVariant;
typedef enum { KSP_GCRODR_STRATEGY_A, KSP_GCRODR_STRATEGY_B } KSPGcrodrStrategy;
typedef enum { KSP_GCRODR_BLOCK, KSP_GCRODR_PSEUDO_BLOCK } KSPGcrodrMode;

/* -ksp_gcrodr_recycle (PETSC_DECIDE): vectors kept per right-hand side, fewer than the restart length. 0 gives GMRES;
   PETSC_DECIDE gives a third of the restart length, and at most 10. */
ARAS_EXTERN PetscErrorCode KSPGcrodrSetRecycle(KSP ksp, PetscInt count);

/* -ksp_gcrodr_variant (auto): whether the preconditioner may change from step to step. Auto is flexible with -pc_type
   aras or shell, unless the side is left or -ksp_pc_side is given. */
ARAS_EXTERN PetscErrorCode KSPGcrodrSetVariant(KSP ksp, KSPGcrodrVariant variant);

/* -ksp_gcrodr_strategy (a): the eigenproblem that refreshes the recycled vectors. A gives harmonic Ritz vectors; B
   takes the recycled vectors to be eigenvectors already, and saves their products with the basis. */
ARAS_EXTERN PetscErrorCode KSPGcrodrSetStrategy(KSP ksp, KSPGcrodrStrategy strategy);

/* -ksp_gcrodr_same_system (off): while the system is unchanged, keep the recycled vectors of its first solve. */
ARAS_EXTERN PetscErrorCode KSPGcrodrSetSameSystem(KSP ksp, PetscBool same_system);

/* -ksp_gcrodr_mode (block): under KSPMatSolve(), one Krylov space for all columns, or one for each. */
ARAS_EXTERN PetscErrorCode KSPGcrodrSetMode(KSP ksp, KSPGcrodrMode mode);

/* -ksp_gcrodr_width (32): the most columns that are solved together. */
ARAS_EXTERN PetscErrorCode KSPGcrodrSetWidth(KSP ksp, PetscInt width);

/* -ksp_gcrodr_basis_limit (1024): a block restarts early rather than keep more vectors than this. */
ARAS_EXTERN PetscErrorCode KSPGcrodrSetBasisLimit(KSP ksp, PetscInt vectors);

/* Drops the recycled vectors. Logically collective. */
ARAS_EXTERN PetscErrorCode KSPGcrodrForget(KSP ksp);

/* -ksp_agmres_eigen (PETSC_DECIDE): the eigenvectors that augment the basis. 0 gives plain GMRES on a Newton basis.
   PETSC_DECIDE starts with 2 and adapts. */
ARAS_EXTERN PetscErrorCode KSPAgmresSetEigenCount(KSP ksp, PetscInt count);

/* Makes the number of eigenvectors adaptive.
     most  in  -ksp_agmres_max_eigen (PETSC_DECIDE): its limit
     step  in  -ksp_agmres_eigen_step (2): by how many it grows */
ARAS_EXTERN PetscErrorCode KSPAgmresSetEigenGrowth(KSP ksp, PetscInt most, PetscInt step);

/* Sets what counts as slow: the iterations that are still needed at the present rate, as a fraction of those that
   -ksp_max_it leaves.
     refresh  in  -ksp_agmres_refresh_above (0): above this fraction, the eigenvectors are refreshed
     grow     in  -ksp_agmres_grow_above (PETSC_DECIDE): above this fraction, their number grows. By default it grows
                  while more than two cycles are needed. */
ARAS_EXTERN PetscErrorCode KSPAgmresSetThresholds(KSP ksp, PetscReal refresh, PetscReal grow);

/* -ksp_agmres_run_length (64): the most Newton vectors that are made between two reductions. */
ARAS_EXTERN PetscErrorCode KSPAgmresSetRunLength(KSP ksp, PetscInt length);

#endif
