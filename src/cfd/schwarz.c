/* Boxes of the grid as subdomains and patches, and their solvers. */
#include "cfd/schwarz.h"

enum {
  SUBDOMAIN_CELLS    = 512, /* exact subdomain solves are given at least this many, if the ranks allow it */
  PATCH_CELLS        = 128, /* and so are patches */
  PATCHES            = 32,  /* in all; with BASIS_SIZE it keeps the coarse problem dense */
  BASIS_SIZE         = 64,
  RELAXED_BASIS_SIZE = 32,
  EXACT_CELLS_3D     = 2000, /* a larger 3D grid gets incomplete factors */
};

/* How a region is cut into boxes, the subdomains, and each of those into patches. */
typedef struct {
  CfdBox   region;               /* the rank's own cells, or the whole grid */
  PetscInt boxes[3], patches[3]; /* along each axis */
  PetscInt first;                /* the number of the region's first subdomain */
} Cut;

typedef enum { SUBDOMAIN, PATCH } Level;

/* The number of a cell's subdomain, or of its patch within that. */
static PetscInt Label(const Cut *cut, Level level, const PetscInt cell[3])
{
  PetscInt number = 0;

  for (int d = 0; d < 3; d++) {
    const PetscInt64 place = cell[d] - cut->region.begin[d], length = cut->region.end[d] - cut->region.begin[d];
    const PetscInt   slice = (PetscInt)(place * cut->boxes[d] * cut->patches[d] / length);

    if (level == SUBDOMAIN) number = number * cut->boxes[d] + slice / cut->patches[d];
    else number = number * cut->patches[d] + slice % cut->patches[d];
  }
  return level == SUBDOMAIN ? cut->first + number : number;
}

/* Cuts each rank's own box, so that no rows need to move, if the ranks can share the subdomains evenly. */
static PetscErrorCode CutRanks(const CfdGrid *grid, PetscInt count, Cut *cut, PetscBool *done)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)grid->da);
  PetscMPIInt rank, size, mine, all;
  PetscInt    cells[3];

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  *cut = (Cut){.region = grid->owned, .patches = {1, 1, 1}, .first = rank * (count / size)};
  for (int d = 0; d < 3; d++) cells[d] = grid->owned.end[d] - grid->owned.begin[d];
  mine = count % size == 0 && CfdGridCut(cells, count / size, cut->boxes);
  PetscCallMPI(MPI_Allreduce(&mine, &all, 1, MPI_INT, MPI_MIN, comm));
  *done = all ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveBoxesToAras(const CfdGrid *grid, const Cut *cut, Level level, PetscInt count, PC pc)
{
  PetscInt *numbers, rows = 0, cell[3];
  IS        partition;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(CfdBoxSize(&grid->owned) * grid->fields, &numbers));
  CFD_FOR_CELLS (cell, grid->owned)
    for (int f = 0; f < grid->fields; f++) numbers[rows++] = Label(cut, level, cell);
  PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)pc), rows, numbers, PETSC_OWN_POINTER, &partition));
  PetscCall((level == SUBDOMAIN ? PCArasSetPartition : PCArasSetPatches)(pc, count, partition));
  PetscCall(ISDestroy(&partition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveBoxesToAsm(const CfdGrid *grid, const Cut *cut, PC pc)
{
  const PetscInt count = cut->boxes[0] * cut->boxes[1] * cut->boxes[2], cells = CfdBoxSize(&grid->owned);
  PetscInt      *numbers, *members, end, cell[3];
  IS            *subdomains;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&cells, &end, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)pc)));
  PetscCall(PetscMalloc3(cells, &numbers, cells, &members, count, &subdomains));
  CFD_FOR_CELLS (cell, grid->owned) numbers[CfdBoxIndex(&grid->owned, cell)] = Label(cut, SUBDOMAIN, cell) - cut->first;
  for (PetscInt s = 0; s < count; s++) {
    PetscInt size = 0;

    for (PetscInt i = 0; i < cells; i++)
      if (numbers[i] == s) members[size++] = end - cells + i;
    PetscCall(ISCreateBlock(PETSC_COMM_SELF, grid->fields, size, members, PETSC_COPY_VALUES, &subdomains[s]));
  }
  PetscCall(PCASMSetLocalSubdomains(pc, count, subdomains, NULL));
  for (PetscInt s = 0; s < count; s++) PetscCall(ISDestroy(&subdomains[s]));
  PetscCall(PetscFree3(numbers, members, subdomains));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveExactly(PetscInt subdomain, KSP solver, void *context)
{
  PC pc;

  PetscFunctionBegin;
  (void)subdomain;
  (void)context;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCFrontalSetPrecision(pc, PC_FRONTAL_SINGLE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An application of ARAS costs far more than one solve with incomplete factors, so it pays to do several in each.
   -sub_pc_relax_levels, _steps and _drop are other names for the options of blockilu. */
static PetscErrorCode UseBlockILU(KSP solver, PetscBool may_vary)
{
  PetscInt    levels = 1, steps = may_vary ? 8 : 1;
  PetscReal   drop = 0.035;
  const char *prefix;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(KSPGetOptionsPrefix(solver, &prefix));
  PetscCall(PetscOptionsGetInt(NULL, prefix, "-pc_relax_levels", &levels, NULL));
  PetscCall(PetscOptionsGetInt(NULL, prefix, "-pc_relax_steps", &steps, NULL));
  PetscCall(PetscOptionsGetReal(NULL, prefix, "-pc_relax_drop", &drop, NULL));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCBLOCKILU));
  PetscCall(PCBlockILUSetLevels(pc, levels));
  PetscCall(PCBlockILUSetSteps(pc, steps));
  PetscCall(PCBlockILUSetDropTolerance(pc, drop));
  PetscCall(PCBlockILUSetMethod(pc, PC_BLOCKILU_GCR));
  PetscCall(PCBlockILUSetOrdering(pc, PC_BLOCKILU_NATURAL));
  PetscCall(PCBlockILUSetRoundMatrix(pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The context is the PC aras. */
static PetscErrorCode SolveIncompletely(PETSC_UNUSED PetscInt subdomain, KSP solver, void *context)
{
  char        outer[64] = KSPFGMRES;
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(PCGetOptionsPrefix(context, &prefix));
  PetscCall(PetscOptionsGetString(NULL, prefix, "-ksp_type", outer, sizeof outer, NULL));
  PetscCall(UseBlockILU(solver, strcmp(outer, KSPFGMRES) == 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Into how many parts to cut each of several wholes: a power of two, for at most PATCHES parts of `least` cells. */
static PetscInt Parts(const CfdGrid *grid, PetscInt wholes, PetscInt least)
{
  const PetscInt most  = PetscMin(PATCHES, grid->cells[0] * grid->cells[1] * grid->cells[2] / least);
  PetscInt       count = 1;

  while (2 * count * wholes <= most) count *= 2;
  return count;
}

static PetscErrorCode ConfigureAras(const CfdGrid *grid, PetscInt count, Cut *cut, PC pc)
{
  PetscInt    patches = Parts(grid, count, PATCH_CELLS), cells[3];
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(PetscOptionsGetInt(NULL, prefix, "-pc_aras_patches", &patches, NULL));
  for (int d = 0; d < 3; d++) cells[d] = (cut->region.end[d] - cut->region.begin[d]) / cut->boxes[d];
  /* Where boxes would be too thin, slabs serve. */
  if (!CfdGridCut(cells, patches, cut->patches)) cut->patches[0] = PetscClipInterval(patches, 1, grid->cells[0]);
  PetscCall(GiveBoxesToAras(grid, cut, SUBDOMAIN, count, pc));
  PetscCall(GiveBoxesToAras(grid, cut, PATCH, cut->patches[0] * cut->patches[1] * cut->patches[2], pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DefaultsOfAras(const CfdGrid *grid, const char prefix[], PetscInt count, PC pc)
{
  PetscBool   exact = grid->dimension == 2 || grid->cells[0] * grid->cells[1] * grid->cells[2] <= EXACT_CELLS_3D;
  PetscBool   own_solver, own_partitioner, done = PETSC_FALSE;
  char        type[64] = "";
  PetscMPIInt ranks;
  Cut         cut;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  PetscCall(PetscOptionsGetString(NULL, prefix, "-sub_pc_type", type, sizeof type, &own_solver));
  if (own_solver) exact = strcmp(type, PCILU) != 0;
  PetscCall(PCArasSetSubdomainSolver(pc, exact || own_solver ? SolveExactly : SolveIncompletely, pc));
  PetscCall(PCArasSetFields(pc, PC_ARAS_FIELDS_JOINED));
  PetscCall(PCArasSetBasisSize(pc, exact || own_solver ? BASIS_SIZE : RELAXED_BASIS_SIZE));
  if (count < 1) count = ranks * (exact ? Parts(grid, ranks, SUBDOMAIN_CELLS) : 1);
  PetscCall(PCArasSetSubdomainCount(pc, count));
  PetscCall(PetscOptionsHasName(NULL, prefix, "-pc_aras_partitioner", &own_partitioner));
  if (own_partitioner) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CutRanks(grid, count, &cut, &done));
  if (!done) {
    cut  = (Cut){.region = {{0}, {grid->cells[0], grid->cells[1], grid->cells[2]}}, .patches = {1, 1, 1}};
    done = CfdGridCut(grid->cells, count, cut.boxes);
  }
  if (done) PetscCall(ConfigureAras(grid, count, &cut, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DefaultsOfAsm(const CfdGrid *grid, PetscInt count, PC pc)
{
  PetscBool done = PETSC_FALSE;
  Cut       cut;

  PetscFunctionBegin;
  PetscCall(CutRanks(grid, count, &cut, &done));
  PetscCheck(done, PetscObjectComm((PetscObject)pc), PETSC_ERR_USER_INPUT,
             "PCASM needs -subdomains to be a multiple of the ranks that leaves boxes %d cells wide",
             CFD_STENCIL_WIDTH);
  PetscCall(GiveBoxesToAsm(grid, &cut, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdSchwarzReadCount(MPI_Comm comm, const char prefix[], PetscInt *count)
{
  PetscBool given;

  PetscFunctionBegin;
  *count = 0;
  PetscOptionsBegin(comm, prefix, "aras cfd: the decomposition", NULL);
  PetscCall(PetscOptionsInt("-subdomains", "Boxes for -pc_type aras or asm", NULL, *count, count, &given));
  PetscOptionsEnd();
  PetscCheck(!given || *count > 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "-%ssubdomains must be positive",
             prefix ? prefix : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdSchwarzDefaults(const CfdFlow *flow, KSP solver)
{
  char        type[64] = PCARAS;
  const char *prefix;
  PetscInt    count = 0;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(KSPGetOptionsPrefix(solver, &prefix));
  PetscCall(PetscOptionsGetString(NULL, prefix, "-pc_type", type, sizeof type, NULL));
  PetscCall(PCSetType(pc, type));
  PetscCall(CfdSchwarzReadCount(PetscObjectComm((PetscObject)solver), prefix, &count));
  if (!strcmp(type, PCASM) && count > 0) PetscCall(DefaultsOfAsm(&flow->grid, count, pc));
  if (strcmp(type, PCARAS) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetInt(NULL, prefix, "-pc_aras_subdomains", &count, NULL));
  PetscCall(DefaultsOfAras(&flow->grid, prefix, count, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
