/* What follows from a solution: the dissipated power and the velocity. */
#include "darcy/flow.h"

PetscErrorCode DarcyFlowPower(const DarcyFlow *flow, PetscReal *power)
{
  PetscReal sum = 0;

  PetscFunctionBegin;
  for (int kind = 0; kind < DARCY_LINK_KINDS; kind++)
    for (PetscInt n = 0; n < flow->network->links[kind].count; n++) {
      const DarcyLink *link = &flow->network->links[kind].items[n];
      const PetscReal  rate = DarcyLinkFlow(flow, &flow->state, kind, link);

      if (link->from < flow->grid->cells) sum += rate / link->transmissibility * rate;
    }
  for (const DarcyContact *contact = flow->contacts; contact < flow->contacts + flow->contact_count; contact++) {
    const PetscReal rate = DarcyContactFlow(&flow->state, contact);

    if (contact->transmissibility > 0) sum += rate / contact->transmissibility * rate;
  }
  PetscCallMPI(MPI_Allreduce(&sum, power, 1, MPIU_REAL, MPIU_SUM, flow->grid->box.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums the flows through the low and the high face of each cell along each axis. */
static void SumFaces(const DarcyFlow *flow, PetscReal sums[][3])
{
  for (int kind = 0; kind < DARCY_OTHER; kind++)
    for (PetscInt n = 0; n < flow->network->links[kind].count; n++) {
      const DarcyLink *link = &flow->network->links[kind].items[n];
      const PetscReal  rate = DarcyLinkFlow(flow, &flow->state, kind, link);

      if (link->from < flow->grid->cells) sums[link->from][kind % 3] += rate;
      if (link->to < flow->grid->cells) sums[link->to][kind % 3] += rate;
    }
  for (const DarcyContact *contact = flow->contacts; contact < flow->contacts + flow->contact_count; contact++)
    if (contact->group < DARCY_FACES)
      sums[contact->cell][contact->group / 2] +=
          (contact->group % 2 ? -1 : 1) * DarcyContactFlow(&flow->state, contact);
}

/* The mean velocity is the sum over the faces of the outflow times the way from the centre, over the volume. */
PetscErrorCode DarcyFlowVelocity(const DarcyFlow *flow, PetscReal velocity[][3])
{
  const DarcyRock *rock = flow->network->rock;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(velocity, flow->grid->cells));
  SumFaces(flow, velocity);
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    if (!DarcyIsActive(flow->network, n)) continue;
    const DarcyCell cell    = DarcyCellAt(flow->grid, n);
    const PetscReal volume  = rock->volume_constant * DarcyCellVolume(rock, cell.at, flow->network->places[n]);
    const PetscReal sums[3] = {velocity[n][0], velocity[n][1], velocity[n][2]};
    DarcyShape      shape;

    DarcyCellShape(rock, cell.at, flow->network->places[n], &shape);
    for (int d = 0; d < 3; d++)
      velocity[n][d] = (sums[0] * shape.arms[0][d] + sums[1] * shape.arms[1][d] + sums[2] * shape.arms[2][d]) / volume;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
