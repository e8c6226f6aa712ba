#include "ras/choice.h"

#include "base/effort.h"
#include "dense/precision.h"
#include <aras.h>

/* Costs in products with the matrix. A solve by multigrid or block ILU seldom takes less than the first. Between
   several subdomains inexact solves cost steps too, which is the second. The others are a solve by PETSc's multigrids,
   and by block ILU with more fill. */
static const double SHORT_ITERATION = 120, SHORT_SCHWARZ = 1200, OTHER_MULTIGRID = 800, DEEP_ILU = 350;

/* A factorisation that takes a few milliseconds is not worth the risk of an iteration. */
static const double TRIFLE = 6e7;

const char *ArasSolverName(ArasSolverKind kind)
{
  const char *const names[] = {[ARAS_SOLVER_NONE]      = "as given",
                               [ARAS_SOLVER_MULTIGRID] = "aggregation",
                               [ARAS_SOLVER_BOOMERAMG] = "BoomerAMG",
                               [ARAS_SOLVER_GAMG]      = "GAMG",
                               [ARAS_SOLVER_TWO_STAGE] = "blockilu, two stages",
                               [ARAS_SOLVER_ILU]       = "blockilu",
                               [ARAS_SOLVER_DEEP_ILU]  = "blockilu, more fill",
                               [ARAS_SOLVER_SINGLE]    = "direct, single precision",
                               [ARAS_SOLVER_DOUBLE]    = "direct"};

  return names[kind];
}

static double DirectProducts(const ArasChoice *choice)
{
  return ArasSurveyDirectCost(&choice->survey, choice->subdomains) / PetscMax(ArasSurveyProduct(&choice->survey), 1);
}

/* Large fronts may cost far more than is forecast, and take memory too, while a poor iteration is soon given up. */
static double WaryDirectProducts(const ArasChoice *choice)
{
  return DirectProducts(choice) +
         7 * ArasSurveyFrontCost(&choice->survey, choice->subdomains) / PetscMax(ArasSurveyProduct(&choice->survey), 1);
}

static PetscBool IsSymmetric(const ArasChoice *choice)
{
  return (PetscBool)(choice->survey.asymmetry < 0.02);
}

static PetscBool IsTrifle(const ArasChoice *choice)
{
  return (PetscBool)(ArasSurveyDirectCost(&choice->survey, choice->subdomains) < TRIFLE);
}

/* Single precision halves the factors and their time, and costs a few steps. Among several subdomains, each one's size
   settles its precision. */
static ArasSolverKind Direct(const ArasChoice *choice)
{
  return ARAS_HAVE_SINGLE && choice->whole && !choice->needs_double && !IsTrifle(choice) ? ARAS_SOLVER_SINGLE
                                                                                         : ARAS_SOLVER_DOUBLE;
}

static PetscBool IsElliptic(const ArasChoice *choice)
{
  return (PetscBool)(choice->block_size == 1 && choice->survey.sources < 0.1 && choice->survey.asymmetry < 0.2);
}

/* Multigrid is set up so fast, and its failure shows so soon, that any other scalar matrix is worth a trial. Among
   several subdomains a failure does not show. */
static ArasSolverKind FirstKind(const ArasChoice *choice, const char **why)
{
  const ArasSurvey    *survey = &choice->survey;
  const PetscBool      scalar = (PetscBool)(choice->block_size == 1);
  const PetscBool      dear   = (PetscBool)(choice->whole && WaryDirectProducts(choice) > 2 * DEEP_ILU);
  const ArasSolverKind trial  = scalar && choice->whole ? ARAS_SOLVER_MULTIGRID : ARAS_SOLVER_ILU;

  *why = "the iterative solvers need real scalars in double precision";
  if (!ARAS_HAVE_SINGLE) return Direct(choice);
  *why = "factors cost no more than a short iteration";
  if (IsTrifle(choice) || WaryDirectProducts(choice) < (choice->whole ? SHORT_ITERATION : SHORT_SCHWARZ))
    return Direct(choice);
  *why = "zeros or both signs on the diagonal show a saddle point";
  if (survey->constraints > 0.01 && scalar) return Direct(choice);
  if (survey->constraints > 0.01 && IsSymmetric(choice)) return dear ? trial : Direct(choice);
  *why = "negative row sums show waves or another indefinite operator";
  if (scalar && IsSymmetric(choice) && survey->sources > 0.6 && survey->energy < 0) return Direct(choice);
  *why = "the matrix is scalar and elliptic";
  if (IsElliptic(choice)) return ARAS_SOLVER_MULTIGRID;
  *why = "the matrix is symmetric, but neither scalar and elliptic nor dominant";
  if (IsSymmetric(choice) && (scalar || survey->dominant < 0.5)) return dear ? trial : Direct(choice);
  *why = scalar ? "the matrix is convective" : "the matrix is a Jacobian in blocks";
  return scalar || IsSymmetric(choice) ? trial : ARAS_SOLVER_TWO_STAGE;
}

PetscBool ArasChoicePrefersGAMG(const ArasChoice *choice, double factor_products)
{
  const ArasSurvey *survey = &choice->survey;

  return (PetscBool)(choice->near_null_space && !choice->tried_gamg && IsSymmetric(choice) &&
                     survey->constraints <= 0.01 && factor_products > 2 * OTHER_MULTIGRID);
}

void ArasChoose(ArasChoice *choice)
{
  const char *why = "";

  choice->kind = FirstKind(choice, &why);
  if (choice->needs_double && !ArasSolverIsDirect(choice->kind)) {
    const PetscBool elliptic = (PetscBool)(IsElliptic(choice) && PetscDefined(HAVE_HYPRE));

    choice->kind = elliptic ? ARAS_SOLVER_BOOMERAMG : ARAS_SOLVER_DOUBLE;
    why          = "MINRES needs a solver in double precision, and may be the outer method";
  }
  (void)snprintf(choice->reason, sizeof choice->reason, "%s", why);
}

ArasSolverKind ArasChoiceNext(const ArasChoice *choice)
{
  if (choice->kind == ARAS_SOLVER_NONE || choice->kind == ARAS_SOLVER_DOUBLE) return ARAS_SOLVER_NONE;
  const double direct = DirectProducts(choice);

  switch (choice->kind) {
  case ARAS_SOLVER_MULTIGRID:
    /* It refuses constraints that were too few for the survey to see, and they defeat the other iterations too. */
    if (choice->refused || direct <= (IsSymmetric(choice) ? 4 * OTHER_MULTIGRID : DEEP_ILU)) return Direct(choice);
    return IsSymmetric(choice) && IsElliptic(choice) && PetscDefined(HAVE_HYPRE) ? ARAS_SOLVER_BOOMERAMG
                                                                                 : ARAS_SOLVER_ILU;
  case ARAS_SOLVER_TWO_STAGE: return direct > DEEP_ILU ? ARAS_SOLVER_ILU : Direct(choice);
  case ARAS_SOLVER_ILU: return direct > 2 * DEEP_ILU && !IsSymmetric(choice) ? ARAS_SOLVER_DEEP_ILU : Direct(choice);
  case ARAS_SOLVER_SINGLE: return ARAS_SOLVER_DOUBLE;
  default: return Direct(choice);
  }
}

void ArasChoiceMove(ArasChoice *choice, ArasSolverKind kind, const char cause[])
{
  const size_t used = strlen(choice->reason);

  (void)snprintf(choice->reason + used, sizeof choice->reason - used, "; then %s %s", ArasSolverName(choice->kind),
                 cause);
  choice->kind = kind;
  if (kind == ARAS_SOLVER_GAMG) choice->tried_gamg = PETSC_TRUE;
}

double ArasChoicePatience(const ArasChoice *choice)
{
  const double direct = DirectProducts(choice), product = ArasSurveyProduct(&choice->survey);

  switch (ArasChoiceNext(choice)) {
  case ARAS_SOLVER_NONE: return PETSC_INFINITY;
  case ARAS_SOLVER_ILU:
    return PetscMin(direct + SHORT_ITERATION, (choice->kind == ARAS_SOLVER_MULTIGRID ? 3 : 1) * DEEP_ILU) * product;
  case ARAS_SOLVER_BOOMERAMG: return 2 * OTHER_MULTIGRID * product;
  case ARAS_SOLVER_DEEP_ILU: return 2 * DEEP_ILU * product;
  default: return (direct + SHORT_ITERATION) * product;
  }
}

#if ARAS_HAVE_SINGLE
/* Among several subdomains, a few inner steps make each application worth its exchange and its learning. */
static PetscErrorCode UseBlockILU(const ArasChoice *choice, PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCSetType(pc, PCBLOCKILU));
  PetscInt block = PetscMin(choice->block_size, 8);

  while (choice->block_size % block) block--;
  PetscCall(PCBlockILUSetBlockSize(pc, block));
  PetscCall(PCBlockILUSetTwoStage(pc, (PetscBool)(choice->kind == ARAS_SOLVER_TWO_STAGE)));
  if (choice->kind == ARAS_SOLVER_DEEP_ILU) PetscCall(PCBlockILUSetLevels(pc, 6));
  if (choice->kind == ARAS_SOLVER_DEEP_ILU) PetscCall(PCBlockILUSetDropTolerance(pc, 2e-3));
  if (!choice->whole) PetscCall(PCBlockILUSetMethod(pc, PC_BLOCKILU_GCR));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
#define UseBlockILU(choice, pc) PETSC_SUCCESS
#endif

/* BoomerAMG's defaults suit planes only, and it has no setters. A database of its own leaves the user's alone. */
static PetscErrorCode UseBoomerAMG(PC pc)
{
  PetscOptions users, tuned;
  const char  *prefix;

  PetscFunctionBegin;
  PetscCall(PCSetType(pc, PCHYPRE));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(PetscOptionsCreate(&tuned));
  PetscCall(PetscOptionsPrefixPush(tuned, prefix));
  PetscCall(PetscOptionsInsertString(tuned,
                                     "-pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
                                     "-pc_hypre_boomeramg_P_max 4"));
  PetscCall(PetscOptionsPrefixPop(tuned));
  PetscCall(PetscObjectGetOptions((PetscObject)pc, &users));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, tuned));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, users));
  PetscCall(PetscOptionsDestroy(&tuned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasChoiceConfigure(PETSC_UNUSED PetscInt subdomain, KSP solver, void *context)
{
  const ArasChoice *choice = context;
  ArasEffort       *effort;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  switch (choice->kind) {
  case ARAS_SOLVER_MULTIGRID: PetscCall(PCSetType(pc, PCAGGREGATION)); break;
  case ARAS_SOLVER_BOOMERAMG: PetscCall(UseBoomerAMG(pc)); break;
  case ARAS_SOLVER_GAMG: PetscCall(PCSetType(pc, PCGAMG)); break;
  case ARAS_SOLVER_TWO_STAGE:
  case ARAS_SOLVER_ILU:
  case ARAS_SOLVER_DEEP_ILU: PetscCall(UseBlockILU(choice, pc)); break;
  default:
    if (!choice->whole) break;
    PetscCall(PCSetType(pc, PCFRONTAL));
    PetscCall(PCFrontalSetPrecision(pc, choice->kind == ARAS_SOLVER_SINGLE ? PC_FRONTAL_SINGLE : PC_FRONTAL_DOUBLE));
    PetscCall(PCFrontalSetKrylov(pc, PETSC_TRUE));
  }
  PetscCall(ArasPCGetEffort(pc, &effort));
  if (effort) effort->patience = ArasChoicePatience(choice);
  PetscFunctionReturn(PETSC_SUCCESS);
}
