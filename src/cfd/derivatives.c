#include "cfd/derivatives.h"

PetscErrorCode CfdSeriesCreate(CfdParameter parameter, Vec state, CfdSeries *series)
{
  *series = (CfdSeries){.parameter = parameter, .terms = {state}};
  return PetscObjectReference((PetscObject)state);
}

PetscErrorCode CfdSeriesDestroy(CfdSeries *series)
{
  PetscFunctionBegin;
  for (PetscInt n = 0; n <= series->order; n++) PetscCall(VecDestroy(&series->terms[n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdSeriesExtend(const CfdFlow *flow, CfdSeries *series, Vec rhs)
{
  const PetscInt order = series->order + 1;

  PetscFunctionBegin;
  PetscCheck(order <= CFD_HIGHEST_ORDER, PetscObjectComm((PetscObject)rhs), PETSC_ERR_ARG_OUTOFRANGE,
             "A series ends at order %d", CFD_HIGHEST_ORDER);
  PetscCall(CfdResidualSeries(flow, series->parameter, order, series->terms, order, rhs, NULL));
  PetscCall(VecScale(rhs, -1));
  PetscCall(VecDuplicate(rhs, &series->terms[order]));
  PetscCall(VecZeroEntries(series->terms[order]));
  series->order = order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdSeriesAddChange(const CfdSeries *series, PetscInt order, PetscReal step, Vec state)
{
  PetscFunctionBegin;
  for (PetscInt n = order; n > 0; n--) PetscCall(VecAXPY(state, PetscPowRealInt(step, n), series->terms[n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdSeriesForce(const CfdFlow *flow, const CfdSeries *series, PetscReal derivatives[CFD_LANES])
{
  PetscReal factorial = 1;

  PetscFunctionBegin;
  PetscCall(CfdResidualSeries(flow, series->parameter, series->order + 1, series->terms, 0, NULL, derivatives));
  for (PetscInt n = 1; n <= series->order; n++) {
    factorial *= n;
    derivatives[n] *= factorial;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdAdjointDerivative(const CfdFlow *flow, CfdParameter parameter, Vec state, Vec adjoint,
                                    PetscReal *derivative)
{
  PetscReal force[CFD_LANES], through_state;
  Vec       partial;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(state, &partial));
  PetscCall(CfdResidualSeries(flow, parameter, 1, &state, 1, partial, force));
  PetscCall(VecDot(adjoint, partial, &through_state));
  *derivative = force[1] - through_state;
  PetscCall(VecDestroy(&partial));
  PetscFunctionReturn(PETSC_SUCCESS);
}
