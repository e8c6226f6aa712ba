/* Restricted, additive and coloured multiplicative Schwarz. Vectors are in the inner layout of the decomposition.

   With R_i the restriction to subdomain i and A_i its matrix, one application to r gives
     additive        z = sum_i R_i^T A_i^-1 R_i r
     restricted      z = sum_i R_i^T D_i A_i^-1 R_i r, where the D_i are a partition of unity
     multiplicative  z += sum_(i of one colour) R_i^T A_i^-1 R_i (r - A z), for each colour in turn, from z = 0 */
#ifndef ARAS_RAS_SCHWARZ_H
#define ARAS_RAS_SCHWARZ_H

#include "ras/solvers.h"

/* Read its fields freely. `type` may be changed between applications; only this module writes the others. */
typedef struct ArasSchwarz_ {
  ArasDecomposition decomposition;
  ArasSolvers       solvers;
  PCArasSchwarzType type;
  Mat               matrix;       /* in the outer layout */
  PetscInt          applications; /* one for each vector */
  PetscInt          colours, *colour;
  PetscSF           restriction; /* roots are inner rows and leaves the rows of the local parts */
  PetscReal        *unity;       /* D on the rows of the parts; NULL if it is 1 on owned rows and 0 on the others */
  PetscInt          capacity;    /* columns of the work space */
  PetscScalar      *in, *out;
  Vec              *residuals;
  Vec               outer[2]; /* for products in the outer layout */
  PetscInt          detours;  /* how many of those were made with the present values */
} * ArasSchwarz;

/* Collective. The decomposition must outlive it. */
PetscErrorCode ArasSchwarzCreate(ArasDecomposition decomposition, const ArasSolverSettings *settings,
                                 PCArasSchwarzType type, PCArasUnity unity, ArasSchwarz *schwarz);
PetscErrorCode ArasSchwarzDestroy(ArasSchwarz *schwarz);

/* Takes the present values of an AIJ or BAIJ matrix, in the outer layout, and factors the subdomains. Collective. */
PetscErrorCode ArasSchwarzSetUp(ArasSchwarz schwarz, Mat matrix);

/* z[j] = M^-1 r[j], or M^-T r[j], for `count` vectors that the subdomains solve as one block. Collective. */
PetscErrorCode ArasSchwarzApply(ArasSchwarz schwarz, PetscBool transpose, PetscInt count, const Vec r[], const Vec z[]);

/* residual = r - A x, or with A^T. The three vectors differ. Collective. */
PetscErrorCode ArasSchwarzResidual(ArasSchwarz schwarz, PetscBool transpose, Vec r, Vec x, Vec residual);

/* Fills the fields `colours` and `colour` (of every subdomain), unless that is done. Collective. */
PetscErrorCode ArasSchwarzColour(ArasSchwarz schwarz);

#endif
