/* Steady compressible flow through a channel with a bump: the equations F(q, p) = 0 and their exact derivatives.

   Density and the speed of sound are 1 in the free stream, and the channel is 1 high. */
#ifndef ARAS_CFD_FLOW_H
#define ARAS_CFD_FLOW_H

#include "cfd/grid.h"

#define CFD_GAMMA 1.4

/* The unknowns of a cell. The temperature is scaled to be the square of the speed of sound. 2D lacks the last. */
enum { CFD_PRESSURE, CFD_TEMPERATURE, CFD_VELOCITY, CFD_MOST_FIELDS = CFD_VELOCITY + 3 };

/* The angle is in degrees. The Euler equations have a Reynolds number of 0. */
typedef enum { CFD_MACH, CFD_REYNOLDS, CFD_ANGLE, CFD_BUMP, CFD_PARAMETERS } CfdParameter;

/* The force on the bump, by the axis that it acts along. */
typedef enum { CFD_DRAG, CFD_LIFT } CfdForce;

/* The reals in a dual number or a series, and so the highest order of a derivative. */
enum { CFD_LANES = 8, CFD_HIGHEST_ORDER = CFD_LANES - 1 };

typedef struct {
  PetscInt  cells[3];
  CfdForce  force;
  PetscReal parameters[CFD_PARAMETERS];
} CfdProblem;

/* The parameters may change at any time, but for a Reynolds number to or from 0. */
typedef struct {
  CfdProblem problem;
  CfdGrid    grid;
} CfdFlow;

extern const char *const CfdParameterNames[CFD_PARAMETERS];

static inline PetscBool CfdIsViscous(const CfdProblem *problem)
{
  return problem->parameters[CFD_REYNOLDS] > 0 ? PETSC_TRUE : PETSC_FALSE;
}

/* All that follows is collective. States are global vectors of `flow->grid.da`. */

/* Raises an error that names the parameter that is out of its range, if one is. */
PetscErrorCode CfdProblemCheck(MPI_Comm comm, const CfdProblem *problem);

PetscErrorCode CfdFlowCreate(MPI_Comm comm, const CfdProblem *problem, CfdFlow *flow);
PetscErrorCode CfdFlowDestroy(CfdFlow *flow);

/* Fills a state with the free stream. */
PetscErrorCode CfdFreeStream(const CfdFlow *flow, Vec state);

/* Evaluates F(q, p).
     residual  out  F, or NULL
     force     out  the coefficient of the force, or NULL */
PetscErrorCode CfdResidual(const CfdFlow *flow, Vec state, Vec residual, PetscReal *force);

/* Evaluates F along the curve q(t) = sum of t^n terms[n] for n < count, with `parameter` moved by t.
     order     in   which coefficient of the series of F is wanted
     residual  out  that coefficient, or NULL
     force     out  CFD_LANES coefficients of the series of the force, or NULL */
PetscErrorCode CfdResidualSeries(const CfdFlow *flow, CfdParameter parameter, PetscInt count, const Vec terms[],
                                 PetscInt order, Vec residual, PetscReal force[]);

/* Makes a block matrix with room for just the couplings of the scheme. */
PetscErrorCode CfdJacobianCreate(const CfdFlow *flow, Mat *jacobian);

/* Differentiates F with respect to the state.
     jacobian        in,out  from CfdJacobianCreate()
     force_gradient  out     the derivative of the force, or NULL */
PetscErrorCode CfdJacobian(const CfdFlow *flow, Vec state, Mat jacobian, Vec force_gradient);

#endif
