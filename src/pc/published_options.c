/* The setters and options of the interface bases. */
#include "pc/options.h"

#include <petsc/private/pcimpl.h>

const ArasPublishedOptions aras_published_defaults = {.transfer_limit    = 4096,
                                                      .traces            = PETSC_DECIDE,
                                                      .smoothing         = 2,
                                                      .svd_tolerance     = 1e-12,
                                                      .relaxation        = 1,
                                                      .fourier_tolerance = 0.1};

const char *const        aras_inverse_names[] = {"lu", "krylov", "series", "PCArasInverse", "", NULL};
static const char *const axis_names[]         = {"auto", "x", "y", "z", "PCArasAxis", "", NULL};
static const char *const coupling_names[]     = {"auto", "separable", "coupled", "PCArasCoupling", "", NULL};

static PetscErrorCode CheckFraction(PC pc, const char option[], PetscReal value)
{
  return ArasCheckReal(pc, option, value, value >= 0 && value < 1, "at least 0 and below 1");
}

PetscErrorCode PCArasSetInverse(PC pc, PCArasInverse inverse)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscValidLogicalCollectiveEnum(pc, inverse, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_aras_inverse", inverse, aras_inverse_names));
  CHANGE(method.published.inverse, inverse, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetTransferLimit(PC pc, PetscInt order)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(
      ArasCheckReal(pc, "-pc_aras_transfer_limit", (PetscReal)order, order >= 1 && order <= 32768, "from 1 to 32768"));
  CHANGE(method.published.transfer_limit, order, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetBuildTolerance(PC pc, PetscReal tolerance)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(CheckFraction(pc, "-pc_aras_build_rtol", tolerance));
  CHANGE(method.published.build_tolerance, tolerance, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetSeed(PC pc, PetscInt seed)
{
  FIND_ARAS_OR_RETURN(pc);
  CHANGE(method.published.seed, seed, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetEstimate(PC pc, PetscBool estimate)
{
  FIND_ARAS_OR_RETURN(pc);
  aras->method.published.estimate = estimate;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetSVDTraces(PC pc, PetscInt traces)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aras_svd_traces", traces, 1, PETSC_TRUE));
  CHANGE(method.published.traces, traces, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetSVDTolerance(PC pc, PetscReal tolerance)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(CheckFraction(pc, "-pc_aras_svd_tolerance", tolerance));
  CHANGE(method.published.svd_tolerance, tolerance, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetSVDRelaxation(PC pc, PetscReal relaxation)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(
      ArasCheckReal(pc, "-pc_aras_svd_relaxation", relaxation, relaxation > 0 && relaxation < 2, "between 0 and 2"));
  CHANGE(method.published.relaxation, relaxation, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetSVDNormalize(PC pc, PetscBool normalize)
{
  FIND_ARAS_OR_RETURN(pc);
  CHANGE(method.published.normalize, normalize, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetRandomReduction(PC pc, PetscReal reduction)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckReal(pc, "-pc_aras_random_reduction", reduction, reduction == 0 || reduction >= 1, "at least 1"));
  CHANGE(method.published.reduction, reduction, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetRandomSmoothing(PC pc, PetscInt passes)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aras_random_smoothing", passes, 0, PETSC_FALSE));
  CHANGE(method.published.smoothing, passes, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetGrid(PC pc, PetscInt nx, PetscInt ny, PetscInt nz)
{
  FIND_ARAS_OR_RETURN(pc);
  const PetscInt sizes[3] = {nx, ny, nz};

  for (int a = 0; a < 3 && (nx || ny || nz); a++)
    PetscCall(ArasCheckAtLeast(pc, "Each size of -pc_aras_grid", sizes[a], 1, PETSC_FALSE));
  for (int a = 0; a < 3; a++) CHANGE(method.published.grid[a], sizes[a], ARAS_STALE_SUBDOMAINS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetGridOrdering(PC pc, IS natural)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(PetscObjectReference((PetscObject)natural));
  PetscCall(ISDestroy(&aras->method.published.natural));
  aras->method.published.natural = natural;
  ArasPCOutdate(aras, ARAS_STALE_SUBDOMAINS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetSlabAxis(PC pc, PCArasAxis axis)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscValidLogicalCollectiveEnum(pc, axis, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_aras_slab_axis", axis, axis_names));
  CHANGE(method.published.slab_axis, axis, ARAS_STALE_SUBDOMAINS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetFourierModes(PC pc, PCArasAxis axis, PCArasModes modes)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscValidLogicalCollectiveEnum(pc, axis, 2);
  PetscCall(ArasCheckChoice(pc, "The axis of the modes", axis, axis_names));
  PetscCall(ArasCheckChoice(pc, "-pc_aras_fourier_modes", modes, aras_modes_names));
  for (int a = 0; a < 3; a++)
    if (axis == PC_ARAS_AXIS_AUTO || (int)axis == PC_ARAS_AXIS_X + a)
      CHANGE(method.published.modes[a], modes, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetFourierCoupling(PC pc, PCArasCoupling coupling)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscValidLogicalCollectiveEnum(pc, coupling, 2);
  PetscCall(ArasCheckChoice(pc, "-pc_aras_fourier_coupling", coupling, coupling_names));
  CHANGE(method.published.coupling, coupling, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetFourierTolerance(PC pc, PetscReal tolerance)
{
  FIND_ARAS_OR_RETURN(pc);
  PetscCall(CheckFraction(pc, "-pc_aras_fourier_tolerance", tolerance));
  CHANGE(method.published.fourier_tolerance, tolerance, ARAS_STALE_BASIS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetGridFromText(PC pc, const char text[])
{
  PetscInt    sizes[3] = {1, 1, 1};
  const char *next     = text;
  char       *end;

  PetscFunctionBegin;
  for (int a = 0; a < 3; a++, next = end + 1) {
    const long size = strtol(next, &end, 10);

    PetscCheck(size >= 1 && size <= INT_MAX && (*end == '\0' || (a < 2 && (*end == 'x' || *end == ','))),
               PetscObjectComm((PetscObject)pc), PETSC_ERR_USER_INPUT,
               "-pc_aras_grid takes up to three positive sizes, as in 64x64x32, not '%s'", text);
    sizes[a] = (PetscInt)size;
    if (*end == '\0') break;
  }
  PetscCall(PCArasSetGrid(pc, sizes[0], sizes[1], sizes[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The option of an axis overrides that of all axes. */
static PetscErrorCode ReadGridOptions(PC pc, ArasPC aras, ArasOptionItems PetscOptionsObject)
{
  const char *const names[]  = {"-pc_aras_fourier_modes", "-pc_aras_fourier_modes_x", "-pc_aras_fourier_modes_y",
                                "-pc_aras_fourier_modes_z"};
  PetscEnum         modes[4] = {0};
  PetscBool         given[4];
  char              grid[ARAS_NAME_LENGTH] = "";

  PetscFunctionBegin;
  PetscCall(PetscOptionsString("-pc_aras_grid", "NXxNYxNZ, x running fastest", "PCArasSetGrid", "", grid, sizeof grid,
                               given));
  if (given[0]) PetscCall(SetGridFromText(pc, grid));
  ARAS_READ_ENUM(pc, "-pc_aras_slab_axis", "The axis that slabs divide", PCArasSetSlabAxis,
                 aras->method.published.slab_axis, axis_names);
  for (int a = 0; a < 4; a++) {
    PetscCall(PetscOptionsEnum(names[a], "The modes of an interface", "PCArasSetFourierModes", aras_modes_names,
                               modes[0], &modes[a], &given[a]));
    if (a > 0 && (given[a] || given[0]))
      PetscCall(PCArasSetFourierModes(pc, (PCArasAxis)a, (PCArasModes)modes[given[a] ? a : 0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPublishedReadOptions(PC pc, ArasPC aras, ArasOptionItems PetscOptionsObject)
{
  const ArasPublishedOptions *now = &aras->method.published;

  PetscFunctionBegin;
  ARAS_READ_ENUM(pc, "-pc_aras_inverse", "How I - P is inverted", PCArasSetInverse, now->inverse, aras_inverse_names);
  ARAS_READ_INT(pc, "-pc_aras_transfer_limit", "The largest order of a dense P", PCArasSetTransferLimit,
                now->transfer_limit);
  ARAS_READ_REAL(pc, "-pc_aras_build_rtol", "Subdomain tolerance while building", PCArasSetBuildTolerance,
                 now->build_tolerance);
  ARAS_READ_INT(pc, "-pc_aras_seed", "The seed of random vectors", PCArasSetSeed, now->seed);
  ARAS_READ_BOOL(pc, "-pc_aras_estimate", "Report the accelerated convergence factor", PCArasSetEstimate,
                 now->estimate);
  ARAS_READ_INT(pc, "-pc_aras_svd_traces", "Iterates to compress", PCArasSetSVDTraces, now->traces);
  ARAS_READ_REAL(pc, "-pc_aras_svd_tolerance", "Relative cut-off of singular values", PCArasSetSVDTolerance,
                 now->svd_tolerance);
  ARAS_READ_REAL(pc, "-pc_aras_svd_relaxation", "Damping of the traced iteration", PCArasSetSVDRelaxation,
                 now->relaxation);
  ARAS_READ_BOOL(pc, "-pc_aras_svd_normalize", "Scale traces to length 1", PCArasSetSVDNormalize, now->normalize);
  ARAS_READ_REAL(pc, "-pc_aras_random_reduction", "Interface unknowns per vector", PCArasSetRandomReduction,
                 now->reduction);
  ARAS_READ_INT(pc, "-pc_aras_random_smoothing", "Applications to random vectors", PCArasSetRandomSmoothing,
                now->smoothing);
  ARAS_READ_ENUM(pc, "-pc_aras_fourier_coupling", "Whether modes mix", PCArasSetFourierCoupling, now->coupling,
                 coupling_names);
  ARAS_READ_REAL(pc, "-pc_aras_fourier_tolerance", "Relative change that selects a mode", PCArasSetFourierTolerance,
                 now->fourier_tolerance);
  PetscCall(ReadGridOptions(pc, aras, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}
