/* The interface bases of -pc_type aras, and -ksp_type aitken: Aitken-Schwarz as a solver.

   P maps the error on the interface through one Schwarz step, U is the basis, and P_U is P in that basis. Setters are
   logically collective, do nothing on another type of PC or KSP, and name the option that they mirror, with its
   default. Arguments are inputs unless they are marked. */
#ifndef ARAS_AITKEN_H
#define ARAS_AITKEN_H

#include <aras/base.h>

#define KSPAITKEN "aitken"

typedef enum { PC_ARAS_INVERSE_LU, PC_ARAS_INVERSE_KRYLOV, PC_ARAS_INVERSE_SERIES } PCArasInverse;
typedef enum { PC_ARAS_AXIS_AUTO, PC_ARAS_AXIS_X, PC_ARAS_AXIS_Y, PC_ARAS_AXIS_Z } PCArasAxis;
typedef enum { PC_ARAS_COUPLING_AUTO, PC_ARAS_COUPLING_SEPARABLE, PC_ARAS_COUPLING_COUPLED } PCArasCoupling;

/* The modes along one axis of an interface, and the boundary conditions that they suit. */
typedef enum {
  PC_ARAS_MODES_AUTO,        /* inferred from the matrix */
  PC_ARAS_MODES_SINE,        /* Dirichlet, a whole step beyond the outermost unknowns */
  PC_ARAS_MODES_SINE_CELL,   /* Dirichlet on the faces of the outermost cells */
  PC_ARAS_MODES_COSINE,      /* those faces are closed */
  PC_ARAS_MODES_SINE_COSINE, /* Dirichlet on the first face; the last is closed */
  PC_ARAS_MODES_COSINE_SINE, /* the reverse */
  PC_ARAS_MODES_PERIODIC,
  PC_ARAS_MODES_NONUNIFORM /* any spacing and any conditions but periodic ones */
} PCArasModes;

typedef enum {
  KSP_AITKEN_RENEW_AUTO,
  KSP_AITKEN_RENEW_FRESH,
  KSP_AITKEN_RENEW_GROW,
  KSP_AITKEN_RENEW_KEEP
} KSPAitkenRenewal;

/* ---- All interface bases ---- */

/* -pc_aras_inverse (lu): how I - P_U is inverted. The Krylov method has the prefix -pc_aras_inverse_. */
ARAS_EXTERN PetscErrorCode PCArasSetInverse(PC pc, PCArasInverse inverse);

/* -pc_aras_transfer_limit (4096): the largest order of a dense P_U, and so the largest interface of the basis
   "full". */
ARAS_EXTERN PetscErrorCode PCArasSetTransferLimit(PC pc, PetscInt order);

/* -pc_aras_build_rtol (0): the relative tolerance of iterative subdomain solvers while a basis is built; 0 for their
   own. */
ARAS_EXTERN PetscErrorCode PCArasSetBuildTolerance(PC pc, PetscReal tolerance);

/* -pc_aras_seed (0): of all random vectors. They do not depend on the number of ranks. */
ARAS_EXTERN PetscErrorCode PCArasSetSeed(PC pc, PetscInt seed);

/* -pc_aras_estimate (off): whether ArasDescribe() calls PCArasEstimateConvergenceFactor(). */
ARAS_EXTERN PetscErrorCode PCArasSetEstimate(PC pc, PetscBool estimate);

/* ---- svd and svd_inverse ---- */

/* -pc_aras_svd_traces (PETSC_DECIDE): the Schwarz iterates to compress. By default it is the basis size; without one,
   traces are taken until the incremental SVD finds nothing new in them. */
ARAS_EXTERN PetscErrorCode PCArasSetSVDTraces(PC pc, PetscInt traces);

/* -pc_aras_svd_tolerance (1e-12): singular values under this fraction of the largest are cut off. */
ARAS_EXTERN PetscErrorCode PCArasSetSVDTolerance(PC pc, PetscReal tolerance);

/* -pc_aras_svd_relaxation (1): the factor on each Schwarz step that makes a trace; under 1 it damps a divergence. */
ARAS_EXTERN PetscErrorCode PCArasSetSVDRelaxation(PC pc, PetscReal relaxation);

/* -pc_aras_svd_normalize (off): scale each trace to length 1 before the SVD. */
ARAS_EXTERN PetscErrorCode PCArasSetSVDNormalize(PC pc, PetscBool normalize);

/* ---- random ---- */

/* -pc_aras_random_reduction (0): r, for one vector to every r unknowns of each interface. 0 leaves it to the basis
   size. */
ARAS_EXTERN PetscErrorCode PCArasSetRandomReduction(PC pc, PetscReal reduction);

/* -pc_aras_random_smoothing (2): Schwarz applications to the random vectors, which the right-hand side then joins. */
ARAS_EXTERN PetscErrorCode PCArasSetRandomSmoothing(PC pc, PetscInt passes);

/* ---- fourier, and the partitioner "slabs" ---- */

/* -pc_aras_grid NXxNYxNZ: the rows lie on this grid, the unknowns of a node together and x running fastest. It
   overrides a DMDA. Sizes of 0 withdraw it. */
ARAS_EXTERN PetscErrorCode PCArasSetGrid(PC pc, PetscInt nx, PetscInt ny, PetscInt nz);

/* Tells that the rows lie on the grid of PCArasSetGrid() in another order. Collective.
     natural  in  for each row of this rank, its number in the order described there; NULL withdraws it */
ARAS_EXTERN PetscErrorCode PCArasSetGridOrdering(PC pc, IS natural);

/* -pc_aras_slab_axis: the axis that slabs divide. Unless it is set, it is the last with more than one node. */
ARAS_EXTERN PetscErrorCode PCArasSetSlabAxis(PC pc, PCArasAxis axis);

/* -pc_aras_fourier_modes, _x, _y and _z (auto): the modes along one axis, or along all for PC_ARAS_AXIS_AUTO. */
ARAS_EXTERN PetscErrorCode PCArasSetFourierModes(PC pc, PCArasAxis axis, PCArasModes modes);

/* -pc_aras_fourier_coupling: whether P keeps the modes apart. Unless it is set, one application finds out. */
ARAS_EXTERN PetscErrorCode PCArasSetFourierCoupling(PC pc, PCArasCoupling coupling);

/* -pc_aras_fourier_tolerance (0.1): a coupled mode is selected if a step changes it by more than this fraction of what
   it changes any other. */
ARAS_EXTERN PetscErrorCode PCArasSetFourierTolerance(PC pc, PetscReal tolerance);

/* ---- Diagnostics. All are collective, and need a PC aras that is set up. ---- */

/* The unknowns that a Schwarz step depends on, with any basis.
     size   out  their number
     ratio  out  that number over the rows; may be NULL */
ARAS_EXTERN PetscErrorCode PCArasGetInterfaceSize(PC pc, PetscInt *size, PetscReal *ratio);

/* The falling singular values of the latest traces; there are none but for "svd" and "svd_inverse".
     count   out  how many
     values  out  an array that the PC keeps until its next solve or set-up */
ARAS_EXTERN PetscErrorCode PCArasGetSingularValues(PC pc, PetscInt *count, const PetscReal *values[]);

/* The eigenvalues of P_U, by falling modulus. The first modulus estimates the convergence factor of plain Schwarz. A
   basis that is not yet built is built now. For separable modes they are those of the lowest modes.
     count            out  how many
     real, imaginary  out  arrays that the PC keeps until its next solve or set-up */
ARAS_EXTERN PetscErrorCode PCArasGetEigenvalues(PC pc, PetscInt *count, const PetscReal *real[],
                                                const PetscReal *imaginary[]);

/* The spectral radius of I - M^-1 A on the interface, for the whole preconditioner M^-1, by Arnoldi's method. It takes
   up to 96 applications of M^-1, which are counted. The basis must not be "adaptive".
     factor  out  by how much a Richardson step reduces the error in the long run */
ARAS_EXTERN PetscErrorCode PCArasEstimateConvergenceFactor(PC pc, PetscReal *factor);

/* ---- The solver ---- */

/* -ksp_aitken_renewal: what becomes of the basis after a cycle. Unless it is set, each basis has its own way. */
ARAS_EXTERN PetscErrorCode KSPAitkenSetRenewal(KSP ksp, KSPAitkenRenewal renewal);

/* -ksp_aitken_memory (30): the corrections of so many cycles are combined for the least residual. With 0 each is taken
   as it is, and the iteration may diverge. */
ARAS_EXTERN PetscErrorCode KSPAitkenSetMemory(KSP ksp, PetscInt cycles);

/* -ksp_aitken_basis (svd): the second basis, which accelerates the iteration of -pc_aras_form aras2. */
ARAS_EXTERN PetscErrorCode KSPAitkenSetBasis(KSP ksp, const char name[]);

/* -ksp_aitken_basis_size (PETSC_DECIDE): the size of that second basis. */
ARAS_EXTERN PetscErrorCode KSPAitkenSetBasisSize(KSP ksp, PetscInt size);

#endif
