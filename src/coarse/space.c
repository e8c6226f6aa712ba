#include "coarse/space.h"

#include "base/vectors.h"
#include "coarse/guard.h"

/* A sparse coarse problem is factored anew each time, so it waits for this many vectors. */
enum { SPARSE_REFRESH = 4 };

struct ArasSpace_ {
  ArasSpaceSettings settings;
  ArasCorrection    correction;
  ArasGuard         guard;
  Mat               matrix;
  PetscBool         learning;
  PetscBool         projected;    /* whether the residual of the next step is orthogonal to the basis */
  PetscInt          steps;        /* applications in this solve */
  PetscInt          cold_steps;   /* those of the first solve, which started with no basis */
  PetscInt          recent_steps; /* those of the longest other solve with this matrix */
  PetscBool         outworn;      /* the basis is to be compressed */
  PetscInt          compressions; /* so far */
  ArasVectors       residuals, corrections;
};

PetscErrorCode ArasSpaceCreate(const ArasPatchPlan *plan, const ArasSpaceSettings *settings, ArasSpace *space)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(space));
  (*space)->settings = *settings;
  PetscCall(ArasCorrectionCreate(plan, &settings->correction, &(*space)->correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSpaceDestroy(ArasSpace *space)
{
  PetscFunctionBegin;
  if (!*space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasCorrectionDestroy(&(*space)->correction));
  PetscCall(MatDestroy(&(*space)->matrix));
  PetscCall(ArasVectorsFree(&(*space)->residuals));
  PetscCall(ArasVectorsFree(&(*space)->corrections));
  PetscCall(PetscFree(*space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Room(ArasSpace space)
{
  return PetscMax(space->settings.limit - space->correction.patches.depth, 0);
}

/* A full basis goes on serving new matrices, until their solves are nearly as long as one with no basis. */
PetscErrorCode ArasSpaceSetMatrix(ArasSpace space, Mat matrix)
{
  const ArasProjection *projection = &space->correction.projection;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(MatDestroy(&space->matrix));
  space->matrix = matrix;
  space->outworn =
      (PetscBool)(Room(space) == 0 && space->settings.limit > 1 && 4 * space->recent_steps > 3 * space->cold_steps);
  space->recent_steps = 0;
  space->guard        = (ArasGuard){0};
  PetscCall(ArasCorrectionSetMatrix(&space->correction, matrix, projection->least_squares, projection->flipped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArasSpaceLag(ArasSpace space)
{
  space->settings.limit = space->correction.patches.depth;
}

PetscErrorCode ArasSpaceResize(ArasSpace space, PetscInt keep, PetscInt limit)
{
  PetscFunctionBegin;
  space->settings.limit = limit;
  space->outworn        = PETSC_FALSE;
  if (keep >= space->correction.patches.depth) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasCorrectionCompress(&space->correction, keep));
  space->compressions++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSpaceSeed(ArasSpace space, Vec vector)
{
  return Room(space) > 0 ? ArasCorrectionLearn(&space->correction, PETSC_FALSE, vector) : PETSC_SUCCESS;
}

PetscInt ArasSpaceDepth(ArasSpace space)
{
  return space ? space->correction.patches.depth : 0;
}

PetscErrorCode ArasSpaceSetLearning(ArasSpace space, PetscBool learning)
{
  if (space->cold_steps == 0) space->cold_steps = space->steps;
  else space->recent_steps = PetscMax(space->recent_steps, space->steps);
  space->steps     = 0;
  space->projected = PETSC_FALSE;
  space->learning  = learning;
  return PETSC_SUCCESS;
}

PetscBool ArasSpaceHasRoom(ArasSpace space)
{
  return (PetscBool)(Room(space) > 0 || space->outworn);
}

PetscInt ArasSpaceSize(ArasSpace space)
{
  return ArasCorrectionSize(&space->correction);
}

/* Halves the basis, to learn on. Doing so within one system would cost more steps than it saves, as a restart does. */
static PetscErrorCode Compress(ArasSpace space)
{
  PetscFunctionBegin;
  PetscCall(ArasCorrectionCompress(&space->correction, space->settings.limit / 2));
  space->compressions++;
  space->outworn = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Least squares learns for one orientation of the matrix only. */
static PetscErrorCode ChooseProjection(ArasSpace space, PetscBool transpose)
{
  const ArasProjection *projection = &space->correction.projection;

  PetscFunctionBegin;
  if (projection->least_squares ? projection->flipped == transpose : !space->guard.tripped)
    PetscFunctionReturn(PETSC_SUCCESS);
  space->projected = PETSC_FALSE;
  PetscCall(PetscInfo(space->settings.correction.parent, "Projecting by least squares from here on\n"));
  PetscCall(ArasCorrectionSetMatrix(&space->correction, space->matrix, PETSC_TRUE, transpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool RefreshIsDue(ArasSpace space)
{
  const ArasCorrection *correction = &space->correction;
  const PetscInt        chosen     = ArasCorrectionIsDense(correction) ? 1 : SPARSE_REFRESH;
  const PetscInt        interval   = space->settings.refresh > 0 ? space->settings.refresh : chosen;

  return (PetscBool)(correction->patches.depth - correction->depth >= interval || Room(space) == 0);
}

static PetscErrorCode Prepare(ArasSpace space, PetscBool transpose, PetscInt count, Vec model)
{
  PetscFunctionBegin;
  PetscCall(ArasVectorsFit(&space->residuals, model, count));
  PetscCall(ArasVectorsFit(&space->corrections, model, count));
  if (space->learning && space->outworn) PetscCall(Compress(space));
  if (space->learning) PetscCall(ChooseProjection(space, transpose));
  if (!space->learning || RefreshIsDue(space)) PetscCall(ArasCorrectionRefresh(&space->correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* s[j] = r[j] - A x[j]. */
static PetscErrorCode Residuals(ArasSpace space, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[],
                                const Vec s[])
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    if (space->settings.residual) {
      PetscCall(space->settings.residual(space->settings.context, transpose, r[j], x[j], s[j]));
      continue;
    }
    PetscCall((transpose ? MatMultTranspose : MatMult)(space->matrix, x[j], s[j]));
    PetscCall(VecAYPX(s[j], -1, r[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Learns the corrections. `absorbed` tells whether all of them now lie in the range of Q. */
static PetscErrorCode Learn(ArasSpace space, PetscBool transpose, PetscInt count, const Vec z[], PetscBool *absorbed)
{
  ArasCorrection *const correction = &space->correction;
  const PetscInt        learned    = PetscMin(count, Room(space));

  PetscFunctionBegin;
  for (PetscInt j = 0; j < learned; j++) PetscCall(ArasCorrectionLearn(correction, transpose, z[j]));
  if (learned > 0 && RefreshIsDue(space)) PetscCall(ArasCorrectionRefresh(correction));
  *absorbed = (PetscBool)(learned == count && correction->dense.depth == correction->patches.depth &&
                          correction->dense.factors.dropped == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = x + Q (r - A x). */
static PetscErrorCode Correct(ArasSpace space, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  const Vec *s = space->residuals.at;

  PetscFunctionBegin;
  if (space->correction.depth == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Residuals(space, transpose, count, r, x, s));
  PetscCall(ArasCorrectionApply(&space->correction, transpose, count, s, s));
  for (PetscInt j = 0; j < count; j++) PetscCall(VecAXPY(x[j], 1, s[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first correction is left out where the residual is known to need none. */
static PetscErrorCode ApplyBetweenCorrections(ArasSpace space, PetscBool transpose, PetscBool projected, PetscInt count,
                                              const Vec r[], const Vec x[])
{
  ArasCorrection *const correction = &space->correction;
  const PetscBool       first      = (PetscBool)(!projected && correction->depth > 0);
  const Vec            *s = space->residuals.at, *z = first ? space->corrections.at : x;
  PetscBool             absorbed = PETSC_FALSE;

  PetscFunctionBegin;
  if (first) PetscCall(ArasCorrectionApply(correction, transpose, count, r, x));
  if (first) PetscCall(Residuals(space, transpose, count, r, x, s));
  PetscCall(space->settings.one_level(space->settings.context, transpose, count, first ? s : r, z));
  if (space->learning) PetscCall(Learn(space, transpose, count, z, &absorbed));
  if (absorbed) {
    /* x + z is in the range of Q, and Q A leaves that range as it is: the last two steps come to x = Q r. */
    if (first) PetscCall(ArasCorrectionApplyAgain(correction, transpose, count, x));
    else PetscCall(ArasCorrectionApply(correction, transpose, count, r, x));
    if (correction->patches.spoilt) PetscCall(VecSetInf(x[0]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt j = 0; first && j < count; j++) PetscCall(VecAXPY(x[j], 1, z[j]));
  PetscCall(Correct(space, transpose, count, r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(ArasSpace space, PetscBool transpose, PetscBool continues, PetscInt count, const Vec r[],
                            const Vec x[])
{
  ArasCorrection *const correction = &space->correction;

  PetscFunctionBegin;
  PetscCall(Prepare(space, transpose, count, r[0]));
  /* The first correction serves learning and symmetry. Without it the spectrum is the same, at half the cost. */
  const PetscBool full = (PetscBool)(space->learning && Room(space) == 0);

  PetscCall(
      ApplyBetweenCorrections(space, transpose, (PetscBool)(full || (continues && space->projected)), count, r, x));
  space->steps++;
  space->projected = PETSC_TRUE;
  if (!space->learning) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasPatchesNoteUse(&correction->patches, correction->depth, count, correction->coefficients));
  if (space->settings.guard)
    PetscCall(ArasGuardMonitor(&space->guard, &correction->projection, transpose, r[0], x[0], space->residuals.at[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSpaceApply(ArasSpace space, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  return Apply(space, transpose, PETSC_FALSE, count, r, x);
}

PetscErrorCode ArasSpaceStep(ArasSpace space, PetscBool transpose, PetscBool first, Vec r, Vec increment)
{
  return Apply(space, transpose, (PetscBool)!first, 1, &r, &increment);
}

static const char *ProjectionName(ArasSpace space)
{
  return space->correction.projection.least_squares ? "least squares" : "Galerkin";
}

PetscErrorCode ArasSpaceView(ArasSpace space, PetscViewer viewer)
{
  const ArasCorrection *correction = &space->correction;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "%" PetscInt_FMT " patches with %" PetscInt_FMT " of at most %" PetscInt_FMT
                                   " vectors each, compressed %" PetscInt_FMT " times\n",
                                   correction->patches.total, correction->patches.depth, space->settings.limit,
                                   space->compressions));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s projection, guard %s\n", ProjectionName(space),
                                   space->settings.guard ? "on" : "off"));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "coarse problem of size %" PetscInt_FMT ", %s (dense up to %" PetscInt_FMT ")\n", ArasSpaceSize(space),
      correction->sparse.solver ? "sparse" : "dense", correction->settings.dense_limit));
  if (correction->sparse.solver) PetscCall(KSPView(correction->sparse.solver, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSpaceDescribe(ArasSpace space, const ArasRecorder *recorder)
{
  static struct ArasSpace_ empty;
  const ArasSpace          shown      = space ? space : &empty;
  const ArasCorrection    *correction = &shown->correction;

  PetscFunctionBegin;
  PetscCall(recorder->integer(recorder->context, "patches", correction->patches.total));
  PetscCall(recorder->integer(recorder->context, "vectors_per_patch", correction->patches.depth));
  PetscCall(recorder->integer(recorder->context, "compressions", shown->compressions));
  PetscCall(recorder->text(recorder->context, "projection", ProjectionName(shown)));
  PetscCall(recorder->text(recorder->context, "coarse_form", correction->sparse.solver ? "sparse" : "dense"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
