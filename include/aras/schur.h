/* -pc_type schur: exact interiors, and a Krylov method on the interface system, preconditioned by additive Schwarz on
   the assembled local Schur complements.

   Setters are logically collective, do nothing on another type of PC, and take effect at the next set-up. Each names
   the option that it mirrors, and its default; a number starts as PETSC_DECIDE. All their arguments are inputs. The
   solvers inside read the options -pc_schur_interface_* (the Krylov method), -pc_schur_interior_*, -sub_* (the local
   Schur complements) and -pc_schur_coarse_*. */
#ifndef ARAS_SCHUR_H
#define ARAS_SCHUR_H

#include <aras/base.h>

#define PCSCHUR "schur"

typedef enum {
  PC_SCHUR_FORM_AUTO,   /* dense while that is small, else sparse */
  PC_SCHUR_FORM_DENSE,  /* exact */
  PC_SCHUR_FORM_SPARSE, /* exact, without the small entries */
  PC_SCHUR_FORM_ILUT    /* from a partial incomplete factorisation, without the small entries */
} PCSchurForm;

typedef enum {
  PC_SCHUR_ELIMINATION_AUTO,  /* MUMPS for large interiors, else solves */
  PC_SCHUR_ELIMINATION_MUMPS, /* its Schur complement feature; a singular interior still takes solves */
  PC_SCHUR_ELIMINATION_SOLVES /* block solves with the factors of the interior */
} PCSchurElimination;

/* -pc_schur_subdomains: how many; PETSC_DECIDE gives each at most 8000 rows. It replaces a partition that was given. */
ARAS_EXTERN PetscErrorCode PCSchurSetSubdomainCount(PC pc, PetscInt count);

/* -pc_schur_partitioner (as for aras): a MatPartitioningType, or "rows" for runs of rows. */
ARAS_EXTERN PetscErrorCode PCSchurSetPartitioner(PC pc, const char type[]);

/* Gives the subdomains. Where two meet, the rows of the one with the lower number become interface. Collective.
     count      in  how many subdomains; some may be empty
     partition  in  the subdomain of each of this rank's rows; the PC keeps a reference */
ARAS_EXTERN PetscErrorCode PCSchurSetPartition(PC pc, PetscInt count, IS partition);

/* -pc_schur_form (auto): of the local Schur complements in the preconditioner. The interface system itself is always
   exact. */
ARAS_EXTERN PetscErrorCode PCSchurSetForm(PC pc, PCSchurForm form);

/* -pc_schur_elimination (auto): how the forms dense and sparse compute their Schur complements. */
ARAS_EXTERN PetscErrorCode PCSchurSetElimination(PC pc, PCSchurElimination elimination);

/* -pc_schur_threshold, -pc_schur_keep: what the forms sparse and ilut drop from a local Schur complement.
     threshold  in  s_ij goes if |s_ij| <= threshold (|s_ii| + |s_jj|); PETSC_DECIDE is 0
     keep       in  the largest fraction of the entries that stays, in (0, 1]; PETSC_DECIDE is 0.05, or 1 beside a
                    threshold */
ARAS_EXTERN PetscErrorCode PCSchurSetDropping(PC pc, PetscReal threshold, PetscReal keep);

/* -pc_schur_ilut_threshold, -pc_schur_ilut_keep: what the form ilut drops from its factors.
     threshold  in  relative to a quarter of the row's 1-norm; PETSC_DECIDE is 1e-4
     keep       in  the largest size of the factors as a fraction of the exact ones, where 1 sets no limit; PETSC_DECIDE
                    is 0.2, or 1 beside a threshold */
ARAS_EXTERN PetscErrorCode PCSchurSetIlutDropping(PC pc, PetscReal threshold, PetscReal keep);

/* -pc_schur_adaptive (off): whether the adaptive coarse space surrounds the Schwarz method. */
ARAS_EXTERN PetscErrorCode PCSchurSetAdaptive(PC pc, PetscBool adaptive);

/* -pc_schur_basis_size, -pc_schur_patches: the shape of the adaptive space. Either may be PETSC_DECIDE.
     vectors  in  the most that a patch keeps; PETSC_DECIDE is 96
     patches  in  per subdomain; PETSC_DECIDE is 1 */
ARAS_EXTERN PetscErrorCode PCSchurSetBasisSize(PC pc, PetscInt vectors, PetscInt patches);

/* The Krylov method of the interface system, which the PC keeps. While its relative tolerance is 0, as at first, it
   follows the tolerance of the outer method. Collective on the first call.
     solver  out  the KSP */
ARAS_EXTERN PetscErrorCode PCSchurGetInterfaceKSP(PC pc, KSP *solver);

/* The solvers of this rank's assembled local Schur complements, after set-up. Not collective.
     count    out  how many; 0 if there is no interface
     solvers  out  an array that the PC keeps */
ARAS_EXTERN PetscErrorCode PCSchurGetSubKSP(PC pc, PetscInt *count, KSP *solvers[]);

/* The rows of the matrix that one of those stands for, in its order, after set-up. Not collective.
     index  in   from 0, in the order of PCSchurGetSubKSP()
     rows   out  the PC keeps them */
ARAS_EXTERN PetscErrorCode PCSchurGetLocalInterface(PC pc, PetscInt index, IS *rows);

#endif
