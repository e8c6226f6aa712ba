/* Steady flow, and the effective permeability where two faces drive it. */
#include "darcy/study.h"

/* Between two faces the rate comes from the dissipated power, whose error is about the square of the imbalance. So
   the imbalance may be this many times the tolerance. */
static const PetscReal SECOND_ORDER_ALLOWANCE = 100;

/* The axis whose two faces have pressures while nothing else drives the flow, or -1. */
static int DrivenAxis(const DarcyStudy *study)
{
  const DarcyBoundary *boundary = study->options.boundary;
  int                  open = 0, axis = -1;

  if (study->options.sources.count || study->options.fixed.count || study->rock.model.schedule.well_count) return -1;
  for (int face = 0; face < DARCY_FACES; face++) {
    open += boundary[face].fixed || boundary[face].value != 0;
    if (face % 2 && boundary[face].fixed && boundary[face - 1].fixed) axis = face / 2;
  }
  return open == 2 ? axis : -1;
}

static PetscErrorCode MeasurePermeability(DarcyStudy *study, int axis)
{
  const DarcyBoundary *boundary = study->options.boundary + 2 * axis;
  const DarcyBlock    *whole    = study->network.blocks;
  const PetscReal      rise     = whole->middles[2 * axis + 1][2] - whole->middles[2 * axis][2];
  const PetscReal      drop     = boundary[0].value - boundary[1].value + study->flow.weight * rise;
  PetscReal            power;

  PetscFunctionBegin;
  if (drop == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DarcyFlowPower(&study->flow, &power));
  study->effective[study->solved] = DarcyBlockPermeability(&study->network, 0, axis, axis, power / drop / drop);
  if (power == 0 && study->rock.model.is_deck)
    PetscCall(ArasRunNote(study->run, "No active cells lead from one face of the grid to the other, as in most field "
                                      "models. Try -flow z, -wells deck, or -upscale with -coarse."));
  if (study->failed) PetscFunctionReturn(PETSC_SUCCESS);
  study->balance.inflow = study->balance.outflow = power / fabs(drop);
  study->flow.rates[2 * axis]                    = power / drop;
  study->flow.rates[2 * axis + 1]                = -power / drop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the user if pressures in double precision, as files hold them, cannot meet the tolerance. */
static PetscErrorCode NoteRounding(DarcyStudy *study)
{
  DarcyFlow    rounded = study->flow;
  DarcyBalance balance;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(DarcyNodes(&study->network), &rounded.state.low, rounded.groups, &rounded.rates));
  PetscCall(DarcyFlowResidual(&rounded, &rounded.state, study->rhs, &balance));
  PetscCall(PetscFree2(rounded.state.low, rounded.rates));
  if (balance.error > study->tolerance * study->balance.whole)
    PetscCall(ArasRunNote(study->run,
                          "The pressures are as good as double precision allows, and too close to each other "
                          "to give the flows. Those were found with twice the digits."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcySteady(DarcyStudy *study)
{
  const int axis  = DrivenAxis(study);
  bool      again = true;

  PetscFunctionBegin;
  PetscCall(DarcyStudyBuild(study, NULL, false));
  if (axis >= 0 && !ArasOptionsGivenAny("-balance_rtol")) study->allowance = SECOND_ORDER_ALLOWANCE;
  DarcyWellsSetTime(&study->wells, 0, true, &again);
  for (int round = 0; round == 0 || again; round++) {
    PetscCall(DarcyStudyConnect(study));
    PetscCall(DarcyStudySetMatrix(study));
    PetscCall(DarcyStudySolveSteady(study));
    PetscCall(DarcyStudyCheckWells(study, round, &again));
  }
  if (!study->failed && study->corrections > 1 && study->solved == 0) PetscCall(NoteRounding(study));
  if (axis >= 0) PetscCall(MeasurePermeability(study, axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
