/* Derivatives of a steady flow with respect to its parameters.

   With q(p + t) = sum of t^n q_n, each coefficient of the series of F(q(p + t), p + t) must vanish. That of t^n is
   G q_n plus what the lower terms alone give, where G is the Jacobian. So every order is one solve with G: equations
   1.2 to 1.4 of Dufaud's thesis on Aitken-Schwarz preconditioning, 2011. Every function is collective. */
#ifndef ARAS_CFD_DERIVATIVES_H
#define ARAS_CFD_DERIVATIVES_H

#include "cfd/flow.h"

/* The Taylor series of the flow in one parameter. Term n is the nth derivative over n!. */
typedef struct {
  CfdParameter parameter;
  PetscInt     order;            /* of the last term */
  Vec          terms[CFD_LANES]; /* the first is the steady state itself */
} CfdSeries;

/* Starts a series at order 0. It keeps a reference to the steady state. */
PetscErrorCode CfdSeriesCreate(CfdParameter parameter, Vec state, CfdSeries *series);
PetscErrorCode CfdSeriesDestroy(CfdSeries *series);

/* Adds a term, as zero.
     rhs  out  the caller then solves G terms[order] = rhs */
PetscErrorCode CfdSeriesExtend(const CfdFlow *flow, CfdSeries *series, Vec rhs);

/* Adds to `state` the change of the flow when the parameter moves by `step`, to an order that the series has. */
PetscErrorCode CfdSeriesAddChange(const CfdSeries *series, PetscInt order, PetscReal step, Vec state);

/* The force and its derivatives up to the order of the series. */
PetscErrorCode CfdSeriesForce(const CfdFlow *flow, const CfdSeries *series, PetscReal derivatives[CFD_LANES]);

/* The derivative of the force with respect to a parameter, with no solve of its own.
     adjoint  in  the solution of G^T adjoint = the force's gradient from CfdJacobian() */
PetscErrorCode CfdAdjointDerivative(const CfdFlow *flow, CfdParameter parameter, Vec state, Vec adjoint,
                                    PetscReal *derivative);

#endif
