/* The diagnostics of the interface bases. */
#include "aitken/arnoldi.h"
#include "pc/accelerate.h"
#include "pc/published.h"

/* Past this order the eigenvalues of P_U take too long to be found unasked. */
enum { MOST_DESCRIBED_EIGENVALUES = 512, MOST_ESTIMATE_STEPS = 96 };

static PetscErrorCode FindSetUp(PC pc, ArasPC *aras)
{
  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, aras));
  PetscCheck(*aras && (*aras)->accelerator && (*aras)->stale == ARAS_STALE_NOTHING, PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ORDER, "The interface exists once a PC aras is set up: call KSPSetUp() first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureInterface(ArasPC aras, PetscInt *size, PetscReal *ratio)
{
  const ArasBasis basis   = ArasPublishedBasis(aras);
  ArasProcess     process = {0};

  PetscFunctionBegin;
  if (!basis && !ArasPCIsWhole(aras)) PetscCall(ArasProcessCreate(&aras->method, ArasSchwarzStep, &process));
  *size = (basis ? &basis->process : &process)->interface.global_count;
  if (ratio) *ratio = (PetscReal)*size / (PetscReal)PetscMax(aras->method.decomposition->outer->N, 1);
  PetscCall(ArasProcessDestroy(&process));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasGetInterfaceSize(PC pc, PetscInt *size, PetscReal *ratio)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(FindSetUp(pc, &aras));
  PetscCall(MeasureInterface(aras, size, ratio));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasGetSingularValues(PC pc, PetscInt *count, const PetscReal *values[])
{
  ArasPC    aras;
  ArasBasis basis;

  PetscFunctionBegin;
  PetscCall(FindSetUp(pc, &aras));
  basis   = ArasPublishedBasis(aras);
  *count  = basis ? basis->traces : 0;
  *values = basis ? basis->singular_values : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasGetEigenvalues(PC pc, PetscInt *count, const PetscReal *real[], const PetscReal *imaginary[])
{
  ArasPC    aras;
  ArasBasis basis;

  PetscFunctionBegin;
  PetscCall(FindSetUp(pc, &aras));
  basis = ArasPublishedBasis(aras);
  if (basis) PetscCall(ArasBasisEnsure(basis, NULL));
  if (basis) PetscCall(ArasTransferEigenvalues(&basis->transfer));
  *count     = basis ? basis->transfer.size : 0;
  *real      = basis ? basis->transfer.real : NULL;
  *imaginary = basis ? basis->transfer.imaginary : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EstimateFactor(ArasPC aras, PetscReal *factor)
{
  ArasBasis search;

  PetscFunctionBegin;
  *factor = 0;
  if (ArasPCIsWhole(aras)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasBasisCreate(&aras->method, &aras_eigen_basis, ArasPCStep, 1, &search));
  PetscCall(ArasArnoldi(search, 1, MOST_ESTIMATE_STEPS));
  PetscCall(ArasTransferRadius(&search->transfer, factor));
  PetscCall(ArasBasisDestroy(&search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasEstimateConvergenceFactor(PC pc, PetscReal *factor)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(FindSetUp(pc, &aras));
  PetscCheck(aras->accelerator != &aras_adaptive_accelerator, aras->method.decomposition->comm, PETSC_ERR_SUP,
             "The basis 'adaptive' does not act on the interface alone, so its factor cannot be found there");
  if (ArasPublishedBasis(aras)) PetscCall(ArasBasisEnsure(ArasPublishedBasis(aras), NULL));
  PetscCall(EstimateFactor(aras, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To describe a PC must not change its count, so these applications are stated apart. */
static PetscErrorCode DescribeEstimate(ArasPC aras, const ArasRecorder *recorder)
{
  const ArasPublishedSeconds seconds = aras->method.published_seconds;
  const ArasClock            clock   = aras->method.clock;
  PetscInt                   spent   = -aras->method.schwarz->applications;
  PetscReal                  factor  = 0;

  PetscFunctionBegin;
  PetscCall(EstimateFactor(aras, &factor));
  spent += aras->method.schwarz->applications;
  aras->earlier_applications -= spent;
  aras->method.published_seconds = seconds;
  aras->method.clock             = clock;
  PetscCall(recorder->real(recorder->context, "accelerated_convergence_factor", factor));
  PetscCall(recorder->integer(recorder->context, "estimate_applications", spent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeSeconds(ArasPC aras, const ArasRecorder *recorder)
{
  const ArasPublishedSeconds *own       = &aras->method.published_seconds;
  const char *const           keys[]    = {"seconds_sweeps", "seconds_svd", "seconds_apply_on_basis", "seconds_aitken"};
  PetscLogDouble              slowest[] = {own->sweeps, own->svd, own->apply_on_basis, own->aitken};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, slowest, 4, MPI_DOUBLE, MPI_MAX, aras->method.decomposition->comm));
  for (int k = 0; k < 4; k++) PetscCall(recorder->real(recorder->context, keys[k], (PetscReal)slowest[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeBasis(ArasBasis basis, const ArasRecorder *recorder)
{
  ArasTransfer *const transfer = &basis->transfer;
  void *const         context  = recorder->context;
  PetscReal           radius;

  PetscFunctionBegin;
  PetscCall(recorder->text(context, "inverse", aras_inverse_names[basis->options->inverse]));
  PetscCall(recorder->integer(context, "basis_builds", basis->builds));
  if (basis->type->describe) PetscCall(basis->type->describe(basis, recorder));
  if (basis->traces > 0) PetscCall(recorder->reals(context, "singular_values", basis->traces, basis->singular_values));
  if (transfer->size == 0 || (!transfer->real && transfer->size > MOST_DESCRIBED_EIGENVALUES))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasTransferRadius(transfer, &radius));
  PetscCall(recorder->reals(context, "eigenvalues_real", transfer->size, transfer->real));
  PetscCall(recorder->reals(context, "eigenvalues_imaginary", transfer->size, transfer->imaginary));
  PetscCall(recorder->real(context, "convergence_factor", radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPublishedDescribe(ArasPC aras, const ArasRecorder *recorder)
{
  const ArasBasis basis = ArasPublishedBasis(aras);
  PetscInt        size  = 0;
  PetscReal       ratio = 0;

  PetscFunctionBegin;
  PetscCall(MeasureInterface(aras, &size, &ratio));
  PetscCall(recorder->integer(recorder->context, "interface_size", size));
  PetscCall(recorder->real(recorder->context, "interface_ratio", ratio));
  if (aras->method.published.estimate && (!basis || (basis->built && !basis->outdated)))
    PetscCall(DescribeEstimate(aras, recorder));
  if (!basis) PetscFunctionReturn(PETSC_SUCCESS);
  if (aras->method.published.estimate) PetscCall(ArasTransferEigenvalues(&basis->transfer));
  PetscCall(DescribeBasis(basis, recorder));
  PetscCall(DescribeSeconds(aras, recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewInteger(void *viewer, const char key[], PetscInt64 value)
{
  return PetscViewerASCIIPrintf(viewer, "%s: %" PetscInt64_FMT "\n", key, value);
}

static PetscErrorCode ViewReal(void *viewer, const char key[], PetscReal value)
{
  return PetscViewerASCIIPrintf(viewer, "%s: %.6g\n", key, (double)value);
}

static PetscErrorCode ViewText(void *viewer, const char key[], const char value[])
{
  return PetscViewerASCIIPrintf(viewer, "%s: %s\n", key, value);
}

static PetscErrorCode ViewReals(void *viewer, const char key[], PetscInt count, const PetscReal values[])
{
  return PetscViewerASCIIPrintf(viewer, "%s: %" PetscInt_FMT ", from %.6g to %.6g\n", key, count, (double)values[0],
                                (double)values[count - 1]);
}

PetscErrorCode ArasPublishedView(ArasPC aras, PetscViewer viewer)
{
  const ArasRecorder recorder = {ViewInteger, ViewReal, ViewText, ViewReals, viewer};
  const ArasBasis    basis    = ArasPublishedBasis(aras);

  PetscFunctionBegin;
  if (!basis) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "%" PetscInt_FMT " vectors on an interface of %" PetscInt_FMT " unknowns%s\n", basis->size,
      basis->process.interface.global_count, basis->built ? "" : " (not built yet)"));
  PetscCall(DescribeBasis(basis, &recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}
