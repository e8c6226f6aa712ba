/* The permeability tensor of the grid, or of each of its coarse blocks; see Durlofsky, "Numerical calculation of
   equivalent grid block permeability tensors for heterogeneous porous media" (1991).

   Column j is the mean velocity under a unit mean gradient along axis j. With coordinates s in which a block is a
   unit cube, the mean flow along i is the sum over its faces of the outflow times s_i. All blocks are solved at once,
   as one system without the links between them. Linear and periodic conditions share one matrix among the columns;
   fixed ones close other faces for each column. */
#include "darcy/study.h"

/* Blocks share one mass balance, so the tight ones need a tolerance that is this much lower. */
static const PetscReal BLOCKS_MARGIN = 1e-4;

/* Where a point lies in the block's own coordinates, from -1/2 to 1/2, by Cramer's rule. */
static PetscReal Coordinate(const DarcyBlock *block, int axis, const PetscReal point[3])
{
  PetscReal edges[3][3], offset[3], normal[3];

  for (int d = 0; d < 3; d++) {
    for (int a = 0; a < 3; a++) edges[a][d] = block->middles[2 * a + 1][d] - block->middles[2 * a][d];
    offset[d] = point[d] - (block->middles[2 * axis][d] + block->middles[2 * axis + 1][d]) / 2;
  }
  DarcyCross(edges[(axis + 1) % 3], edges[(axis + 2) % 3], normal);
  return DarcyDot(normal, offset) / DarcyDot(normal, edges[axis]);
}

/* Blocks that are one cell thick along an axis are layers, which linear conditions must not short-circuit. */
static bool IsFlat(const DarcyStudy *study, int axis)
{
  return study->options.upscaling == DARCY_LINEAR && study->network.parts[axis] == study->grid.box.size[axis];
}

static bool IsOpen(const DarcyStudy *study, int face, int column)
{
  if (study->options.upscaling == DARCY_LINEAR) return !IsFlat(study, face / 2);
  return study->options.upscaling == DARCY_FIXED && face / 2 == column;
}

/* A face with a fixed pressure counts as lying where it belongs, however warped it is. */
static PetscReal SideCoordinate(const DarcyStudy *study, const DarcySide *side, int axis)
{
  if (study->options.upscaling == DARCY_FIXED && side->face / 2 == axis) return side->face % 2 - 0.5;
  return Coordinate(&study->network.blocks[side->block], axis, side->middle);
}

static PetscErrorCode SetConditions(DarcyStudy *study, int column)
{
  const DarcyNetwork *network = &study->network;

  PetscFunctionBegin;
  study->flow.contact_count = 0;
  for (int axis = 0; axis < 3; axis++) study->flow.drop[axis] = network->periodic && axis == column;
  for (const DarcySide *side = network->sides; side < network->sides + network->side_count; side++)
    if (IsOpen(study, side->face, column))
      PetscCall(DarcyFlowAddContact(&study->flow, (DarcyContact){side->cell, side->face, side->transmissibility,
                                                                 0.5 - SideCoordinate(study, side, column), 0}));
  PetscCall(DarcyFlowSetUp(&study->flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds this rank's share of the mean flows. The contacts are the open sides, in their order. */
static void SumFlows(const DarcyStudy *study, int column, DarcyTensor tensors[])
{
  const DarcyNetwork *network = &study->network;
  const DarcyFlow    *flow    = &study->flow;
  const DarcyContact *contact = flow->contacts;

  for (const DarcySide *side = network->sides; side < network->sides + network->side_count; side++) {
    if (!IsOpen(study, side->face, column)) continue;
    const PetscReal outflow = -DarcyContactFlow(&flow->state, contact++);

    for (int row = 0; row < 3; row++)
      if (!IsFlat(study, row)) tensors[side->block][row][column] += outflow * SideCoordinate(study, side, row);
  }
  for (int row = 0; row < 3; row++)
    for (PetscInt n = 0; n < network->links[DARCY_ROUND + row].count; n++) {
      const DarcyLink *link = &network->links[DARCY_ROUND + row].items[n];

      if (link->from >= study->grid.cells) continue;
      const DarcyCell cell = DarcyCellAt(&study->grid, link->from);

      tensors[DarcyBlockOf(network, cell.at)][row][column] +=
          DarcyLinkFlow(flow, &flow->state, DARCY_ROUND + row, link);
    }
}

/* Across a layer, the two halves of each cell are in series. */
static void SumLayer(const DarcyNetwork *network, int axis, DarcyTensor tensors[])
{
  for (const DarcySide *side = network->sides; side < network->sides + network->side_count; side++)
    if (side->face / 2 == axis) tensors[side->block][axis][axis] += side->transmissibility / 4;
}

/* The axis of -flow comes last, so that its fields are those that are written. */
static PetscErrorCode FindTensors(DarcyStudy *study, const PetscInt parts[3], DarcyTensor tensors[])
{
  const PetscInt count = parts ? DarcyVolume(parts) : 1;

  PetscFunctionBegin;
  PetscCall(DarcyStudyBuild(study, parts, study->options.upscaling == DARCY_PERIODIC));
  if (parts) study->tolerance *= BLOCKS_MARGIN;
  PetscCall(PetscArrayzero(tensors, count));
  for (int n = 1; n <= 3 && !ArasRunInterrupted(study->run); n++) {
    const int column = (study->options.flow_axis + n) % 3;

    PetscCall(SetConditions(study, column));
    if (!study->matrix || study->options.upscaling == DARCY_FIXED) PetscCall(DarcyStudySetMatrix(study));
    if (IsFlat(study, column)) SumLayer(&study->network, column, tensors);
    if (IsFlat(study, column) && n < 3) continue;
    PetscCall(DarcyStudySolveSteady(study));
    if (!IsFlat(study, column)) SumFlows(study, column, tensors);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, tensors, 9 * (int)count, MPIU_REAL, MPIU_SUM, study->comm));
  for (PetscInt block = 0; block < count; block++)
    for (int n = 0; n < 9; n++)
      tensors[block][n / 3][n % 3] =
          DarcyBlockPermeability(&study->network, block, n / 3, n % 3, tensors[block][n / 3][n % 3]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The coarse grid ---- */

/* What is kept of a block beside its tensor, in the rows of a second one. */
enum { LENGTHS, OTHERS, TOP = 0, POROSITY = 1 };

static PetscErrorCode MeasureBlocks(const DarcyStudy *study, DarcyTensor measures[])
{
  const DarcyNetwork *network = &study->network;
  const PetscInt      count   = DarcyVolume(network->parts);

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(measures, count));
  for (PetscInt n = 0; n < study->grid.cells; n++) {
    const DarcyCell cell = DarcyCellAt(&study->grid, n);

    if (DarcyIsActive(network, n))
      measures[DarcyBlockOf(network, cell.at)][OTHERS][POROSITY] +=
          DarcyPoreVolume(&study->rock, cell.at, network->places[n]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, measures, 9 * (int)count, MPIU_REAL, MPIU_SUM, study->comm));
  for (PetscInt n = 0; n < count; n++) {
    const DarcyBlock *block = &network->blocks[n];

    for (int axis = 0; axis < 3; axis++) measures[n][LENGTHS][axis] = DarcyBlockLength(block, axis);
    measures[n][OTHERS][TOP] = block->middles[4][2];
    if (block->volume > 0) measures[n][OTHERS][POROSITY] /= block->volume * study->rock.volume_constant;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyUpscale(DarcyStudy *study)
{
  const DarcyOptions *options = &study->options;
  const PetscInt      count   = DarcyVolume(options->coarse);
  DarcyTensor         tensor;

  PetscFunctionBegin;
  if (count > 0 && study->solved == options->realisations - 1) {
    PetscCall(PetscMalloc1(2 * count, &study->coarse));
    PetscCall(FindTensors(study, options->coarse, study->coarse));
    PetscCall(MeasureBlocks(study, study->coarse + count));
  }
  PetscCall(FindTensors(study, NULL, &tensor));
  for (int n = 0; n < 9; n++) study->tensor[n / 3][n % 3] += tensor[n / 3][n % 3] / (PetscReal)options->realisations;
  study->effective[study->solved] = tensor[options->flow_axis][options->flow_axis];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the mean of the entries (i, j) and (j, i), or with `symmetric` false the first alone. */
static PetscErrorCode WriteKeyword(ArasOutput output, const char name[], PetscInt count, DarcyTensor values[], int i,
                                   int j, bool symmetric)
{
  PetscFunctionBegin;
  PetscCall(ArasOutputPrintf(output, "\n%s", name));
  for (PetscInt n = 0; n < count; n++) {
    const PetscReal value = symmetric ? (values[n][i][j] + values[n][j][i]) / 2 : values[n][i][j];

    PetscCall(ArasOutputPrintf(output, "%s%.8g", n % 5 ? " " : "\n ", symmetric && i == j ? fmax(value, 0) : value));
  }
  PetscCall(ArasOutputPrintf(output, " /\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyWriteCoarse(const DarcyStudy *study)
{
  static const char *const names[3][3] = {
      {"DX", "DY", "DZ"}, {"PERMX", "PERMY", "PERMZ"}, {"PERMXY", "PERMYZ", "PERMZX"}};
  const PetscInt  *parts = study->options.coarse, count = DarcyVolume(parts);
  const ArasModel *model    = &study->rock.model;
  DarcyTensor     *measures = study->coarse + count;
  ArasOutput       output;

  PetscFunctionBegin;
  PetscCall(ArasOutputOpen(study->comm, study->options.coarse_output, &output));
  PetscCall(ArasOutputPrintf(output, "-- Upscaled by aras darcy, in %s units\nSPECGRID\n %ld %ld %ld 1 F /\n",
                             ArasUnitSystems[model->units].name, (long)parts[0], (long)parts[1], (long)parts[2]));
  for (int axis = 0; axis < 3; axis++)
    PetscCall(WriteKeyword(output, names[0][axis], count, measures, LENGTHS, axis, false));
  PetscCall(WriteKeyword(output, "TOPS", count, measures, OTHERS, TOP, false));
  if (model->arrays[ARAS_PORO].values)
    PetscCall(WriteKeyword(output, "PORO", count, measures, OTHERS, POROSITY, false));
  for (int n = 0; n < (study->options.upscaling == DARCY_FIXED ? 3 : 6); n++)
    PetscCall(WriteKeyword(output, names[1 + n / 3][n % 3], count, study->coarse, n % 3, (n + n / 3) % 3, true));
  PetscCall(ArasOutputCommit(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
