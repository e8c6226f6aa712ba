/* The matrix in blocks, for the interiors I and the interface G, and its reduction to the interface:

       S = A_GG - A_GI A_II^-1 A_IG

   S is never stored here: a product with it costs one solve in each interior, which moves fewer bytes than its entries
   would. Whole vectors are in the inner layout. All functions are collective. */
#ifndef ARAS_SCHUR_SYSTEM_H
#define ARAS_SCHUR_SYSTEM_H

#include "ras/schwarz.h"
#include "schur/regions.h"

/* Start it as {0}, and do not move it. */
typedef struct {
  ArasDecomposition decomposition, interior_decomposition;
  ArasSchurRegions  regions;
  PetscInt          block_size;
  Mat               whole;                        /* A, in the inner layout */
  Mat               a_ig, a_gi, a_gg;             /* its blocks */
  ArasSchwarz       interiors;                    /* A_II^-1 */
  Vec               interior_b, load, interior_x; /* work on the interiors */
} ArasSchurSystem;

/* Hands the subdomains to ranks and finds their interface. `owner` has the subdomain of each of this rank's rows of the
   AIJ matrix, and is the same within a node. */
PetscErrorCode ArasSchurSystemCreate(Mat matrix, PetscInt subdomains, const PetscInt owner[], PetscInt block_size,
                                     ArasSchurSystem *system);
PetscErrorCode ArasSchurSystemDestroy(ArasSchurSystem *system);

/* Takes the present values of the matrix, and factors the interiors. */
PetscErrorCode ArasSchurSystemSetUp(ArasSchurSystem *system, Mat matrix, const ArasSolverSettings *settings);

/* g = S y, or S^T y. */
PetscErrorCode ArasSchurMultiply(const ArasSchurSystem *system, PetscBool transpose, Vec y, Vec g);

/* g = b_G - A_GI A_II^-1 b_I, or the same for A^T. */
PetscErrorCode ArasSchurCondense(const ArasSchurSystem *system, PetscBool transpose, Vec b, Vec g);

/* x_G = y and x_I = A_II^-1 (b_I - A_IG y), or the same for A^T. `x` may be `b`. */
PetscErrorCode ArasSchurSubstitute(const ArasSchurSystem *system, PetscBool transpose, Vec b, Vec y, Vec x);

/* The entries and the bytes of a solver's factors; 0 if it has none. Collective on the solver. */
PetscErrorCode ArasSchurFactorSize(KSP solver, PetscInt64 *entries, PetscInt64 *bytes);

/* Whether the default solver found its matrix singular, and factored another. Not collective. */
PetscErrorCode ArasSchurIsRepaired(KSP solver, PetscBool *repaired);

#endif
