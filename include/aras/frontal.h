/* -pc_type frontal: a sparse direct solver on any number of ranks, and a subdomain solver of PCARAS.

   Setters are logically collective, do nothing on another type of PC, and take effect at the next factorisation. Each
   names the option that it mirrors. Arguments are inputs unless they are marked. */
#ifndef ARAS_FRONTAL_H
#define ARAS_FRONTAL_H

#include <aras/base.h>

#define PCFRONTAL "frontal"

typedef enum { PC_FRONTAL_DOUBLE, PC_FRONTAL_SINGLE } PCFrontalPrecision;
typedef enum {
  PC_FRONTAL_ORDERING_AUTO,
  PC_FRONTAL_ORDERING_AMD,
  PC_FRONTAL_ORDERING_ND,
  PC_FRONTAL_ORDERING_METIS,
  PC_FRONTAL_ORDERING_NATURAL
} PCFrontalOrdering;

/* What a factorisation did, or is expected to do. */
typedef struct {
  PetscInt64         entries;         /* numbers in the factors */
  PetscInt64         bytes;           /* of the factors, their indices and the scaling */
  PetscInt64         work_bytes;      /* held only while factoring */
  PetscLogDouble     flops;           /* of the elimination */
  PetscInt           fronts;          /* dense blocks that were eliminated */
  PetscInt           largest_front;   /* in rows */
  PetscInt           delayed_pivots;  /* each time that a front handed a pivot to its parent */
  PetscInt           repaired_pivots; /* null pivots: the numerical nullity of the matrix */
  PetscReal          shift;           /* added to the scaled diagonal if repairs left the inverse unbounded; mostly 0 */
  PetscInt           analyses;        /* by this PC; none is needed for a pattern that a frontal PC holds */
  PetscBool          symmetric;       /* whether the factors have the symmetric form */
  PCFrontalPrecision precision;       /* in use, which is double if single was unsafe */
  PCFrontalOrdering  ordering;        /* in use */
} PCFrontalInfo;

/* -pc_frontal_precision: of the factors; double by default. Solves always compute in the precision of PetscScalar. */
ARAS_EXTERN PetscErrorCode PCFrontalSetPrecision(PC pc, PCFrontalPrecision precision);

/* -pc_frontal_krylov: whether a Krylov method corrects the solves; false by default. Single precision is then kept
   however inaccurate it is, unless the factorisation breaks down. */
ARAS_EXTERN PetscErrorCode PCFrontalSetKrylov(PC pc, PetscBool krylov);

/* -pc_frontal_ordering: the fill-reducing ordering; auto by default. */
ARAS_EXTERN PetscErrorCode PCFrontalSetOrdering(PC pc, PCFrontalOrdering ordering);

/* -pc_frontal_symmetric: whether a real symmetric matrix gets L D L^T; true by default. */
ARAS_EXTERN PetscErrorCode PCFrontalSetSymmetric(PC pc, PetscBool symmetric);

/* -pc_frontal_threshold: a pivot is at least this fraction, in (0, 1], of the largest entry in its column; 0.1 by
   default. */
ARAS_EXTERN PetscErrorCode PCFrontalSetThreshold(PC pc, PetscReal threshold);

/* -pc_frontal_null_pivot: a column of the scaled matrix is null once no entry exceeds this; in [0, 1), or
   PETSC_DECIDE, the default. */
ARAS_EXTERN PetscErrorCode PCFrontalSetNullPivot(PC pc, PetscReal tolerance);

/* -pc_frontal_blas: whether large products go to the BLAS. By default they do unless the processor has AVX-512. */
ARAS_EXTERN PetscErrorCode PCFrontalSetBlas(PC pc, PetscBool blas);

/* Analyses the PC's matrix without factoring it, and predicts the factors under the present settings, if no pivot is
   delayed. The next set-up uses this analysis, and until then the PC may keep a copy of the matrix. Collective.
     info  out  totals over the ranks; all zero on another type of PC */
ARAS_EXTERN PetscErrorCode PCFrontalEstimate(PC pc, PCFrontalInfo *info);

/* Describes the factors, in totals over the ranks. Not collective.
     info  out  all zero before the set-up, and on another type of PC */
ARAS_EXTERN PetscErrorCode PCFrontalGetInfo(PC pc, PCFrontalInfo *info);

/* Describes the last estimate or factorisation by the most that any rank has of each count. Not collective.
     info  out  all zero before either, and on another type of PC */
ARAS_EXTERN PetscErrorCode PCFrontalGetBusiestInfo(PC pc, PCFrontalInfo *info);

#endif
