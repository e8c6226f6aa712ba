#include "pc/plan.h"

#include "base/platform.h"
#include "ras/cost.h"
#include "ras/partition.h"
#include "sparse/route.h"
#include "sparse/rows.h"
#include <aras.h>
#include <petsc/private/pcimpl.h>

/* The bytes that take as long as an operation of a factorisation in single precision. */
static const double FLOP = 0.15;

/* Factors of the whole may cost this many products with the matrix. Beyond that, Schwarz on subdomains is cheaper. */
static const double MOST_PRODUCTS = 4000;

/* Factors that cost less than this are made without a look at the memory. */
static const double MODEST = 5e8;

/* A solve with factors in single precision takes about this many steps. */
static const double DIRECT_STEPS = 2.5;

/* Factors take much memory, so they replace an iteration only once that has cost this many times their price. */
static const double AMORTISED = 4;

/* What the options say of the subdomain solver. */
typedef struct {
  PetscBool named;       /* the PC is not to choose it */
  PetscBool distributed; /* it is one of ours that is best on all ranks together */
} Request;

static PetscErrorCode ReadRequest(ArasPC aras, Request *request)
{
  const char *const naming[]               = {"-sub_pc_type", "-sub_ksp_type", "-sub_pc_frontal_precision",
                                              "-sub_pc_frontal_ordering", "-sub_pc_factor_mat_solver_type"};
  const PetscObject pc                     = (PetscObject)aras->method.pc;
  char              type[ARAS_NAME_LENGTH] = "";

  PetscFunctionBegin;
  request->named = (PetscBool)(aras->solvers.configure || aras->solvers.make_operator);
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(naming) && !request->named; n++)
    PetscCall(PetscOptionsHasName(pc->options, pc->prefix, naming[n], &request->named));
  PetscCall(PetscOptionsGetString(pc->options, pc->prefix, "-sub_pc_type", type, sizeof type, NULL));
  request->distributed = (PetscBool)(strcmp(type, PCAGGREGATION) == 0 || strcmp(type, PCBLOCKILU) == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseBlockSize(ArasPC aras, Mat matrix, PetscBool is_needed)
{
  PetscInt *const block_size = &aras->method.block_size;
  PetscInt        stored;

  PetscFunctionBegin;
  *block_size = aras->subdomains.block_size;
  PetscCall(ArasStoredBlockSize(matrix, &stored));
  PetscCheck(*block_size < 1 || *block_size % stored == 0, PetscObjectComm((PetscObject)matrix), PETSC_ERR_USER_INPUT,
             "-pc_aras_block_size must be a multiple of the matrix's own, %" PetscInt_FMT, stored);
  if (*block_size > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetBlockSize(matrix, block_size));
  if (*block_size == 1 && is_needed) PetscCall(ArasDetectNodeSize(matrix, NULL, block_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt UsualCount(PetscLayout layout)
{
  return layout->size * (layout->N / layout->size / ARAS_SUBDOMAIN_ROWS + 1);
}

static PetscBool IsWhole(ArasPC aras, const Request *request)
{
  const ArasSubdomainOptions *options = &aras->subdomains;
  const PetscBool             plain   = (PetscBool)(strcmp(aras->method.basis, "none") == 0);

  if (options->supplied || options->partition || aras->schwarz_is_asked || options->count > 1) return PETSC_FALSE;
  return (PetscBool)(!request->named || request->distributed || (plain && options->count == 1));
}

/* The published bases rest on exact solves. */
static PetscErrorCode ChooseSolver(ArasPC aras, Mat matrix)
{
  ArasChoice *const choice = &aras->plan.choice;
  MatNullSpace      near_null_space;

  PetscFunctionBegin;
  if (strcmp(aras->method.basis, "adaptive") != 0 && strcmp(aras->method.basis, "none") != 0) {
    *choice = (ArasChoice){
        .subdomains = choice->subdomains, .kind = ARAS_SOLVER_DOUBLE, .reason = "this basis needs exact solves"};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArasSurveyMatrix(matrix, aras->method.block_size, &choice->survey));
  PetscCall(MatGetNearNullSpace(aras->method.pc->pmat, &near_null_space));
  choice->near_null_space = near_null_space ? PETSC_TRUE : PETSC_FALSE;
  choice->needs_double    = aras->needs_double;
  choice->block_size      = aras->method.block_size;
  ArasChoose(choice);
  PetscCall(PetscInfo(
      aras->method.pc,
      "Constraints %.2g, sources %.2g, dominant %.2g, asymmetry %.2g, width %.0f, factors %.0f products\n",
      choice->survey.constraints, choice->survey.sources, choice->survey.dominant, choice->survey.asymmetry,
      choice->survey.width,
      ArasSurveyDirectCost(&choice->survey, choice->subdomains) / PetscMax(ArasSurveyProduct(&choice->survey), 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPlanCreate(ArasPC aras, Mat matrix)
{
  const ArasSubdomainOptions *options = &aras->subdomains;
  const PetscBool             given   = (PetscBool)(options->supplied || options->partition);
  ArasPlan *const             plan    = &aras->plan;
  Request                     request = {PETSC_FALSE, PETSC_FALSE};
  PetscLayout                 layout;

  PetscFunctionBegin;
  PetscCall(ArasPhaseBegin(&aras->method.clock, ARAS_PHASE_PARTITION));
  PetscCall(MatGetLayouts(matrix, &layout, NULL));
  PetscCall(ReadRequest(aras, &request));
  *plan = (ArasPlan){.whole = IsWhole(aras, &request)};
  if (plan->whole != ArasPCIsWhole(aras)) PetscCall(ArasPCRelease(aras, ARAS_STALE_SUBDOMAINS));
  PetscCall(ChooseBlockSize(
      aras, matrix, (PetscBool)(!given && strcmp(options->partitioner, ARAS_PARTITIONER_ROWS) != 0) || plan->whole));
  plan->choice.subdomains = plan->whole ? 1 : options->count > 0 ? options->count : UsualCount(layout);
  /* There are never more subdomains than nodes. */
  if (!given)
    plan->choice.subdomains = PetscMax(PetscMin(plan->choice.subdomains, layout->N / aras->method.block_size), 1);
  plan->choice.whole = plan->whole;
  if (!request.named) PetscCall(ChooseSolver(aras, matrix));
  PetscCall(ArasPhaseEnd(&aras->method.clock, ARAS_PHASE_PARTITION));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double FactorCost(const PCFrontalInfo *busiest)
{
  return (busiest->precision == PC_FRONTAL_SINGLE ? FLOP : 2 * FLOP) * busiest->flops + 8 * (double)busiest->bytes;
}

/* Whether any rank lacks the room for its factors so many times over. */
static PetscErrorCode LacksRoom(MPI_Comm comm, const PCFrontalInfo *busiest, double times, PetscBool *lacks)
{
  PetscInt64 room;

  PetscFunctionBegin;
  PetscCall(ArasMemoryRoom(comm, &room));
  PetscCall(
      ArasAnyRank(comm, (PetscBool)(times * (double)(busiest->bytes + busiest->work_bytes) > (double)room), lacks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a solid, p subdomains take 1 / p of the operations of the whole, but hardly less memory until they are small. */
PetscErrorCode ArasPlanAvoidDearFactors(ArasPC aras, Mat matrix, PetscBool *changed)
{
  ArasPlan *const   plan   = &aras->plan;
  ArasChoice *const choice = &plan->choice;
  PCFrontalInfo     busiest;
  PetscBool         too_large;

  PetscFunctionBegin;
  *changed = PETSC_FALSE;
  if (!plan->whole || !ArasSolverIsDirect(choice->kind) || ArasSurveyDirectCost(&choice->survey, 1) < MODEST)
    PetscFunctionReturn(PETSC_SUCCESS);
  const PetscLayout layout = aras->method.decomposition->outer;

  PetscCall(ArasSolversEstimate(aras->method.schwarz->solvers, matrix, &busiest));
  PetscCall(LacksRoom(layout->comm, &busiest, 1.2, &too_large));
  const double excess = FactorCost(&busiest) / (MOST_PRODUCTS * ArasSurveyProduct(&choice->survey));

  PetscCall(PetscInfo(aras->method.pc, "Factors of the whole cost %.2g of what they may\n", excess));
  *changed = ArasChoicePrefersGAMG(choice, too_large ? PETSC_INFINITY : excess * MOST_PRODUCTS);
  if (*changed) ArasChoiceMove(choice, ARAS_SOLVER_GAMG, "would be dearer than multigrid on the near-null space");
  if (*changed || (!too_large && (excess <= 1 || plan->whole_fits))) PetscFunctionReturn(PETSC_SUCCESS);
  *changed    = PETSC_TRUE;
  plan->whole = choice->whole = PETSC_FALSE;
  plan->whole_fits            = (PetscBool)!too_large;
  plan->whole_cost            = FactorCost(&busiest);
  plan->split                 = too_large ? UsualCount(layout)
                                          : (PetscInt)PetscMin((double)layout->size * ceil(4 * excess), (double)UsualCount(layout));
  choice->subdomains = plan->split = PetscMax(plan->split, 2);
  ArasChoiceMove(choice, ARAS_SOLVER_DOUBLE,
                 too_large ? "would not fit in memory as a whole" : "would be dearer as a whole than in parts");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The look itself takes an ordering, and the survey tends to name a lower price than it will. */
PetscBool ArasPlanMayAmortise(const ArasPlan *plan)
{
  const ArasChoice *choice = &plan->choice;

  if (!plan->whole || !choice->kind || ArasSolverIsDirect(choice->kind) || choice->needs_double || plan->solves < 2)
    return PETSC_FALSE;
  return (PetscBool)(plan->spent > PetscMax(plan->next_look, 2 * AMORTISED * ArasSurveyDirectCost(&choice->survey, 1)));
}

static PetscErrorCode EstimateFactors(Mat matrix, PCFrontalInfo *busiest)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)matrix), &pc));
  PetscCall(PCSetOperators(pc, matrix, matrix));
  PetscCall(PCSetType(pc, PCFRONTAL));
  PetscCall(PCFrontalSetPrecision(pc, PC_FRONTAL_SINGLE));
  PetscCall(PCFrontalEstimate(pc, busiest));
  PetscCall(PCFrontalGetBusiestInfo(pc, busiest));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whoever has spent so much on iterations is likely to spend as much again. Factors are taken if a solve with them
   costs under a third as much, and they leave most of the free memory alone. */
PetscErrorCode ArasPlanAmortise(ArasPC aras, Mat matrix, PetscBool *changed)
{
  ArasPlan *const plan = &aras->plan;
  PCFrontalInfo   busiest;
  PetscBool       too_large;

  PetscFunctionBegin;
  PetscCall(EstimateFactors(matrix, &busiest));
  PetscCall(LacksRoom(PetscObjectComm((PetscObject)matrix), &busiest, 3, &too_large));
  const double product = ArasSurveyProduct(&plan->choice.survey);
  const double solve   = DIRECT_STEPS * ((busiest.symmetric ? 2 : 1) * (double)busiest.bytes + 2 * product);
  const double price   = FactorCost(&busiest);

  PetscCall(PetscInfo(aras->method.pc, "In products, %.0f went into %d solves; factors cost %.0f, and %.0f a solve\n",
                      plan->spent / product, (int)plan->solves, price / product, solve / product));
  const PetscBool serves =
      (PetscBool)(!too_large && price <= MOST_PRODUCTS * product && 3 * solve * (double)plan->solves < plan->spent);

  *changed        = (PetscBool)(serves && plan->spent >= AMORTISED * price);
  plan->next_look = serves ? AMORTISED * price : PETSC_INFINITY;
  if (*changed) ArasChoiceMove(&plan->choice, ARAS_SOLVER_SINGLE, "was dearer than factors over many solves");
  if (*changed) plan->proven = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Block ILU looks for a pressure itself, and may find none. */
static PetscErrorCode NoteStages(ArasPC aras)
{
  ArasEffort *effort = NULL;
  PetscBool   found;

  PetscFunctionBegin;
  if (aras->method.decomposition->part_count > 0)
    PetscCall(ArasSolversGetEffort(aras->method.schwarz->solvers, 0, &effort));
  PetscCall(ArasAnyRank(aras->method.decomposition->comm, (PetscBool)(effort && effort->two_stages), &found));
  if (!found) aras->plan.choice.kind = ARAS_SOLVER_ILU;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPlanNoteFactors(ArasPC aras)
{
  ArasPlan *const plan = &aras->plan;
  PCFrontalInfo   busiest;
  PC              pc;

  PetscFunctionBegin;
  plan->lag         = (ArasLag){0};
  plan->factor_cost = 0;
  if (plan->choice.kind == ARAS_SOLVER_TWO_STAGE) PetscCall(NoteStages(aras));
  if (!plan->whole || !ArasSolverIsDirect(plan->choice.kind) || aras->method.schwarz->solvers->failure)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(aras->method.schwarz->solvers->ksps[0], &pc));
  PetscCall(PCFrontalGetBusiestInfo(pc, &busiest));
  plan->factor_cost = FactorCost(&busiest) + 5 * ArasSurveyProduct(&plan->choice.survey);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArasPlanCanMove(const ArasPlan *plan)
{
  return plan->split ? plan->whole_fits : (PetscBool)(ArasChoiceNext(&plan->choice) != ARAS_SOLVER_NONE);
}

double ArasPlanPatience(const ArasPlan *plan)
{
  if (!ArasPlanCanMove(plan)) return PETSC_INFINITY;
  if (plan->split) return plan->whole_cost;
  return plan->factor_cost > 0 ? 3 * plan->factor_cost : ArasChoicePatience(&plan->choice);
}

ArasStaleness ArasPlanMove(ArasPlan *plan, const char cause[])
{
  const PetscBool joins = (PetscBool)(plan->split > 0);

  plan->proven = PETSC_FALSE;
  if (joins) {
    plan->whole = plan->choice.whole = PETSC_TRUE;
    plan->split                      = 0;
    plan->choice.subdomains          = 1;
  }
  ArasChoiceMove(&plan->choice, joins ? ARAS_SOLVER_SINGLE : ArasChoiceNext(&plan->choice), cause);
  return joins ? ARAS_STALE_SUBDOMAINS : ARAS_STALE_SOLVERS;
}
