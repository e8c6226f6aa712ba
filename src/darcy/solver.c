/* Macro-domains, their overlap and their patches as boxes of cells, and the choice of the subdomain solver. */
#include "darcy/solver.h"

/* The default overlap is this share of a macro-domain's thickness. */
static const PetscReal OVERLAP_SHARE = 0.08;
/* The default patch has about this many cells, while the coarse problem has at most MOST_PATCHES blocks. */
enum { PATCH_CELLS = 8192, MOST_PATCHES = 32 };

/* This many cycles balance their surplus at the end against the steps round them. */
enum { INNER_CYCLES = 4 };

/* A user who allows fewer iterations than this means to bound the work. */
enum { LOW_LIMIT = 100 };

static const char FLEXIBLE[] = " fgmres fcg gcr pipefgmres pipefcg pipegcr ";

/* Whether an option is absent, or one of the words, each of which stands between blanks. */
static PetscErrorCode IsAmong(const char name[], const char words[], bool *among)
{
  char      value[64], word[sizeof value + 2];
  PetscBool found;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, name, value, sizeof value, &found));
  if (found) (void)snprintf(word, sizeof word, " %s ", value);
  *among = !found || strstr(words, word);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Flexible conjugate gradients that keep one direction. */
static PetscErrorCode UseShortRecurrence(KSP solver)
{
  PetscFunctionBegin;
  PetscCall(KSPSetType(solver, KSPFCG));
  PetscCall(KSPFCGSetMmax(solver, 1));
  PetscCall(KSPFCGSetNprealloc(solver, 2));
  PetscCall(KSPFCGSetTruncationType(solver, KSP_FCD_TRUNC_TYPE_STANDARD));
  PetscCall(KSPSetPCSide(solver, PC_LEFT));
  PetscCall(KSPSetNormType(solver, KSP_NORM_UNPRECONDITIONED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyDefaultSubdomains(int ranks, PetscInt *count)
{
  bool  flexible = false, multigrid = false;
  char *options;

  PetscFunctionBegin;
  PetscCall(IsAmong("-ksp_type", FLEXIBLE, &flexible));
  PetscCall(IsAmong("-sub_pc_type", " " PCAGGREGATION " ", &multigrid));
  PetscCall(PetscOptionsGetAll(NULL, &options));
  *count = flexible && multigrid && !strstr(options, "-pc_aras_") ? 1 : PetscMax(2, ranks);
  PetscCall(PetscFree(options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The K-cycle is no linear operator. Where the method round it needs one, it iterates until it is exact. */
static PetscErrorCode ConfigureSubdomain(PETSC_UNUSED PetscInt subdomain, KSP solver, void *grid)
{
  bool      flexible = false, learning = false, multigrid = false;
  PetscBool iterative;
  PetscInt  limit = LOW_LIMIT;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(IsAmong("-sub_pc_type", " " PCAGGREGATION " ", &multigrid));
  if (!multigrid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsAmong("-ksp_type", FLEXIBLE, &flexible));
  PetscCall(IsAmong("-pc_aras_basis", " adaptive ", &learning));
  if (learning && !flexible) PetscCall(IsAmong("-ksp_type", " aitken ", &flexible));
  PetscCall(IsAmong("-pc_aras_basis", " adaptive none ", &learning));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-sub_ksp_rtol", &iterative));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCAGGREGATION));
  /* A single macro-domain cycles to the tolerance, which would defeat a low limit on the iterations. */
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-ksp_max_it", &limit, NULL));
  if (limit < LOW_LIMIT && DarcyVolume(((const DarcyGrid *)grid)->macro) == 1)
    PetscCall(PCAggregationSetCycles(pc, INNER_CYCLES));
  if (flexible && learning && !iterative) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(UseShortRecurrence(solver));
  PetscCall(KSPSetTolerances(solver, 1e-13, 0, PETSC_DEFAULT, 50));
  PetscCall(PCAggregationSetCycles(pc, INNER_CYCLES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A single macro-domain needs no copy of the matrix. */
static PetscErrorCode ShareMatrix(PETSC_UNUSED PetscInt subdomain, PETSC_UNUSED IS rows, Mat *matrix, void *pc)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(matrix));
  PetscCall(PCGetOperators(pc, NULL, matrix));
  PetscCall(PetscObjectReference((PetscObject)*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseOverlap(const DarcyGrid *grid, PetscInt overlap[3])
{
  PetscInt  given = 0;
  PetscBool found;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-pc_aras_overlap", &given, &found));
  for (int axis = 0; axis < 3; axis++) {
    const PetscInt size = grid->box.size[axis];

    overlap[axis] = found ? PetscClipInterval(given, 0, size)
                          : (PetscInt)ceil(OVERLAP_SHARE * (PetscReal)size / (PetscReal)grid->macro[axis]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's box, grown by the overlap on the sides where its macro-domain ends. */
static DarcyBox GrowBox(const DarcyGrid *grid, const DarcyBox *macro, const PetscInt overlap[3])
{
  DarcyBox box;

  for (int axis = 0; axis < 3; axis++) {
    PetscInt low = grid->box.start[axis], high = low + grid->box.count[axis];

    if (low == macro->start[axis]) low = PetscMax(0, low - overlap[axis]);
    if (high == macro->start[axis] + macro->count[axis]) high = PetscMin(grid->box.size[axis], high + overlap[axis]);
    box.start[axis] = low;
    box.count[axis] = high - low;
  }
  return box;
}

/* Each rank keeps its cells and adds those of the overlap, in the order of a box, so that it sees a stencil. */
static PetscErrorCode SetGroups(const DarcyGrid *grid, const PetscInt overlap[3], PC pc)
{
  PetscInt position[3], *indices;
  IS       rows, owned;

  PetscFunctionBegin;
  DarcyLocate(grid->box.size, grid->macro, grid->box.start, position);
  const DarcyBox macro = DarcyPart(grid->box.size, grid->macro, position), box = GrowBox(grid, &macro, overlap);

  PetscCall(PetscMalloc1(DarcyVolume(box.count), &indices));
  for (PetscInt n = 0; n < DarcyVolume(box.count);) {
    DarcyCell cell = DarcyUnflatten(box.start, box.count, n);

    for (PetscInt i = 0; i < box.count[0]; i++, n++, cell.at[0]++) {
      const bool follows =
          i > 0 && cell.at[0] > grid->box.start[0] && cell.at[0] < grid->box.start[0] + grid->box.count[0];

      indices[n] = follows ? indices[n - 1] + 1 : DarcyRow(grid, cell.at);
    }
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, DarcyVolume(box.count), indices, PETSC_OWN_POINTER, &rows));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, grid->cells, grid->first_row, 1, &owned));
  PetscCall(PCArasSetGroupSubdomain(pc, DarcyFlatten(grid->macro, position), rows, owned));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A label for each cell that is a sum of one term for each axis. */
typedef PetscInt AxisTerm(const DarcyGrid *grid, const PetscInt parts[3], int axis, PetscInt at);

static PetscErrorCode Label(const DarcyGrid *grid, const PetscInt parts[3], AxisTerm *term, IS *labels)
{
  const PetscInt *count = grid->box.count;
  PetscInt       *terms[3], *indices, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(grid->cells, &indices));
  PetscCall(PetscMalloc3(count[0], &terms[0], count[1], &terms[1], count[2], &terms[2]));
  for (int axis = 0; axis < 3; axis++)
    for (PetscInt i = 0; i < count[axis]; i++) terms[axis][i] = term(grid, parts, axis, grid->box.start[axis] + i);
  for (PetscInt k = 0; k < count[2]; k++)
    for (PetscInt j = 0; j < count[1]; j++)
      for (PetscInt i = 0; i < count[0]; i++) indices[n++] = terms[0][i] + terms[1][j] + terms[2][k];
  PetscCall(PetscFree3(terms[0], terms[1], terms[2]));
  PetscCall(ISCreateGeneral(grid->box.comm, grid->cells, indices, PETSC_OWN_POINTER, labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The position along one axis of the part that holds a cell. */
static PetscInt PartAlong(const DarcyGrid *grid, int axis, PetscInt parts, PetscInt at)
{
  PetscInt position[3];

  DarcyLocate((PetscInt[3]){grid->box.size[axis], 1, 1}, (PetscInt[3]){parts, 1, 1}, (PetscInt[3]){at, 0, 0}, position);
  return position[0];
}

static PetscInt Stride(const PetscInt count[3], int axis)
{
  return (axis > 0 ? count[0] : 1) * (axis > 1 ? count[1] : 1);
}

/* Macro-domains are numbered block by block, where each rank holds one of the `blocks`. */
static PetscInt SubdomainTerm(const DarcyGrid *grid, const PetscInt blocks[3], int axis, PetscInt at)
{
  const PetscInt inside[3] = {grid->macro[0] / blocks[0], grid->macro[1] / blocks[1], grid->macro[2] / blocks[2]};
  const PetscInt position  = PartAlong(grid, axis, grid->macro[axis], at);

  return position / inside[axis] * Stride(blocks, axis) * DarcyVolume(inside) +
         position % inside[axis] * Stride(inside, axis);
}

static PetscInt PatchTerm(const DarcyGrid *grid, const PetscInt patches[3], int axis, PetscInt at)
{
  return PartAlong(grid, axis, grid->macro[axis] * patches[axis], at) % patches[axis] * Stride(patches, axis);
}

static bool Divides(const PetscInt parts[3], const PetscInt whole[3])
{
  return whole[0] % parts[0] == 0 && whole[1] % parts[1] == 0 && whole[2] % parts[2] == 0;
}

static bool Fits(const PetscInt parts[3], const PetscInt size[3])
{
  return parts[0] <= size[0] && parts[1] <= size[1] && parts[2] <= size[2];
}

static PetscErrorCode SetPartition(const DarcyGrid *grid, PC pc)
{
  const PetscInt one[3] = {1, 1, 1};
  IS             subdomain;

  PetscFunctionBegin;
  PetscCall(Label(grid, Divides(grid->ranks, grid->macro) ? grid->ranks : one, SubdomainTerm, &subdomain));
  PetscCall(PCArasSetPartition(pc, DarcyVolume(grid->macro), subdomain));
  PetscCall(ISDestroy(&subdomain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Patches that are given fix the size of the space. Beside solves as cheap as the multigrid's it must know its cost. */
static PetscErrorCode SetPatches(const DarcyGrid *grid, PC pc)
{
  const PetscInt subdomains = DarcyVolume(grid->macro);
  PetscInt       count      = PETSC_DECIDE, extent[3], patches[3];
  bool           multigrid  = false;
  IS             patch;

  PetscFunctionBegin;
  PetscCall(IsAmong("-sub_pc_type", " " PCAGGREGATION " ", &multigrid));
  for (int axis = 0; axis < 3; axis++) extent[axis] = grid->box.size[axis] / grid->macro[axis];
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-pc_aras_patches", &count, NULL));
  if (count < 1 && multigrid && subdomains > 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (count < 1)
    for (count = 1; 2 * count * subdomains <= MOST_PATCHES && 2 * count <= DarcyVolume(extent) / PATCH_CELLS;)
      count *= 2;
  if (count > DarcyVolume(extent)) PetscFunctionReturn(PETSC_SUCCESS);
  DarcyChooseCut(extent, grid->box.spacing, count, patches);
  PetscCall(Label(grid, patches, PatchTerm, &patch));
  PetscCall(PCArasSetPatches(pc, count, patch));
  PetscCall(ISDestroy(&patch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt NaturalTerm(PETSC_UNUSED const DarcyGrid *grid, const PetscInt size[3], int axis, PetscInt at)
{
  return at * Stride(size, axis);
}

/* The Fourier basis and the partitioner of slabs need to know where the rows lie. */
static PetscErrorCode SetShape(const DarcyGrid *grid, PC pc)
{
  const PetscInt *size = grid->box.size;
  IS              natural;

  PetscFunctionBegin;
  PetscCall(PCArasSetGrid(pc, size[0], size[1], size[2]));
  PetscCall(Label(grid, size, NaturalTerm, &natural));
  PetscCall(PCArasSetGridOrdering(pc, natural));
  PetscCall(ISDestroy(&natural));
  for (int axis = 0; axis < 3; axis++)
    if (grid->macro[axis] == DarcyVolume(grid->macro)) PetscCall(PCArasSetSlabAxis(pc, PC_ARAS_AXIS_X + axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetBoxes(const DarcyGrid *grid, PC pc)
{
  PetscInt overlap[3], thinnest = PETSC_MAX_INT;

  PetscFunctionBegin;
  PetscCall(ChooseOverlap(grid, overlap));
  for (int axis = 0; axis < 3; axis++)
    if (grid->macro[axis] > 1) thinnest = PetscMin(thinnest, overlap[axis]);
  PetscCall(PCArasSetOverlap(pc, DarcyVolume(grid->macro) > 1 ? thinnest : 0));
  if (!Divides(grid->macro, grid->ranks) || !Fits(grid->ranks, grid->box.size)) PetscCall(SetPartition(grid, pc));
  else {
    PetscCall(SetGroups(grid, overlap, pc));
    if (DarcyVolume(grid->macro) == 1) PetscCall(PCArasSetSubdomainOperator(pc, ShareMatrix, pc));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The multigrid is nearly symmetric, and so is Schwarz with its first level. A single macro-domain has no interface to
   accelerate. */
static PetscErrorCode Simplify(bool single, KSP solver, PC pc, bool *whole)
{
  bool      multigrid = false;
  PetscBool basis, patches, method, side;

  PetscFunctionBegin;
  PetscCall(IsAmong("-sub_pc_type", " " PCAGGREGATION " ", &multigrid));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_aras_basis", &basis));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_aras_patches", &patches));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_type", &method));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_pc_side", &side));
  if (!multigrid || basis || patches) PetscFunctionReturn(PETSC_SUCCESS);
  *whole = single;
  if (single) PetscCall(PCArasSetBasis(pc, "none"));
  if (!method && !side) PetscCall(UseShortRecurrence(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcySolverSetDefaults(const DarcyGrid *grid, KSP solver)
{
  bool      adaptive = false, shapeless = false, whole = false;
  PetscBool aras, partitioned;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCARAS, &aras));
  if (!aras) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_aras_partitioner", &partitioned));
  PetscCall(IsAmong("-pc_aras_basis", " adaptive ", &adaptive));
  PetscCall(IsAmong("-pc_aras_basis", " adaptive none svd svd_inverse random eigen full ", &shapeless));
  PetscCall(PCArasSetSubdomainSolver(pc, ConfigureSubdomain, (void *)grid));
  PetscCall(PCArasSetSubdomainCount(pc, DarcyVolume(grid->macro)));
  PetscCall(Simplify(DarcyVolume(grid->macro) == 1, solver, pc, &whole));
  if (whole) PetscFunctionReturn(PETSC_SUCCESS);
  if (!shapeless || partitioned) PetscCall(SetShape(grid, pc));
  if (partitioned || !Fits(grid->macro, grid->box.size)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetBoxes(grid, pc));
  if (adaptive) PetscCall(SetPatches(grid, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
