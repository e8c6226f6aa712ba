/* The multilevel factors of a matrix on one rank. Nothing here is collective. */
#ifndef ARAS_ILU_VARIABLE_FACTORS_H
#define ARAS_ILU_VARIABLE_FACTORS_H

#include "ilu/variable/level.h"

/* Start it as {0}. */
typedef struct {
  ArasVbLevel   *top;
  PetscInt64     nonzeros;  /* of the matrix */
  PetscInt       retries;   /* how often the drop tolerance was lowered */
  PetscInt       lowerings; /* by how much: see ArasVbLoweredDrop() */
  PetscBool      unstable;  /* even at that tolerance */
  PCFailedReason failure;
} ArasVbFactors;

/* Factors an AIJ or BAIJ matrix. Until the next reset, its pattern, the settings and the marks must stay the same: the
   blocks, order and memory of the first level are used again. marked  in  NULL, or for each row whether it must be left
   to the second level */
PetscErrorCode ArasVbFactorsSetUp(ArasVbFactors *factors, const ArasVbSettings *settings, Mat matrix,
                                  const PetscBool marked[]);

PetscErrorCode ArasVbFactorsReset(ArasVbFactors *factors);

/* Eliminates the first `leading` rows of a scalar matrix [B F; E C] incompletely, and keeps no factors.
     update   out  an approximation of -E B^-1 F, which the caller destroys
     entries  out  those of U and of L^-1 F */
PetscErrorCode ArasVbSchurUpdate(const ArasCsr *matrix, PetscInt leading, ArasVbDropping dropping, ArasCsr *update,
                                 PetscInt64 *entries);

/* The number of unknowns of a level's Schur complement. They end its vector `x`. */
static inline PetscInt ArasVbReducedRows(const ArasVbLevel *level)
{
  return level->rows - level->offset[level->split];
}

/* x = M^-1 b or M^-T b, for the factors from this level down, which may be NULL. The vectors may be the same. */
PetscErrorCode ArasVbSolve(const ArasVbLevel *level, PetscBool transpose, const PetscScalar b[], PetscScalar x[]);

/* The halves of a solve. The first leaves the right-hand side for the Schur complement at the end of level->x, and the
   second expects the solution there. Entry i of the input's numbering is b[index[i]] and x[index[i]], or b[i] and x[i]
   if `index` is NULL. */
PetscErrorCode ArasVbDescend(const ArasVbLevel *level, PetscBool transpose, const PetscInt index[],
                             const PetscScalar b[]);
PetscErrorCode ArasVbAscend(const ArasVbLevel *level, PetscBool transpose, const PetscInt index[], PetscScalar x[]);

/* Sizes of some factors. The sums come first and the maxima after them. */
typedef struct {
  PetscInt64 nonzeros, entries, bytes, rows, blocks, last_rows, repairs, unstable;
  PetscInt64 levels, largest_block, retries, lowerings, entry_size;
} ArasVbStatistics;

/* Adds the factors to statistics that started as {0}. */
void ArasVbFactorsCount(const ArasVbFactors *factors, ArasVbStatistics *totals);

/* Combines the statistics of all ranks. Collective. */
PetscErrorCode ArasVbStatisticsReduce(MPI_Comm comm, ArasVbStatistics *totals);

/* The drop tolerance after some lowerings, of which two make a factor of ten. */
static inline PetscReal ArasVbLoweredDrop(PetscReal drop, PetscInt64 lowerings)
{
  return drop * PetscPowReal(0.1, (PetscReal)lowerings / 2);
}

#endif
