/* The choice of the subdomain solver from the matrix, and the stronger one that follows when it is too slow.

     scalar                       multigrid, then BoomerAMG or block ILU, then direct
     in blocks                    block ILU, with a pressure stage if there is a pressure; then more fill; then direct
     symmetric with blocks        smoothed aggregation if a near-null space is given and factors are dear; else direct
     mixed elements and waves     direct, in single precision and then in double

   A direct solver is taken at once wherever it costs no more than a short iteration. Nothing is collective. */
#ifndef ARAS_RAS_CHOICE_H
#define ARAS_RAS_CHOICE_H

#include "ras/survey.h"
#include <petscksp.h>

typedef enum {
  ARAS_SOLVER_NONE, /* nothing is chosen, or nothing stronger is left */
  ARAS_SOLVER_MULTIGRID,
  ARAS_SOLVER_BOOMERAMG,
  ARAS_SOLVER_GAMG,
  ARAS_SOLVER_TWO_STAGE,
  ARAS_SOLVER_ILU,
  ARAS_SOLVER_DEEP_ILU,
  ARAS_SOLVER_SINGLE,
  ARAS_SOLVER_DOUBLE
} ArasSolverKind;

enum { ARAS_REASON_LENGTH = 320 };

/* The owner fills the first group. */
typedef struct {
  ArasSurvey survey;
  PetscInt   subdomains, block_size;
  PetscBool  whole; /* whether the one subdomain is the matrix itself, on all ranks */
  PetscBool  near_null_space;
  PetscBool  needs_double; /* no solver may work in single precision */

  ArasSolverKind kind;
  PetscBool      tried_gamg;
  PetscBool      refused; /* a solver could not be set up */
  char           reason[ARAS_REASON_LENGTH];
} ArasChoice;

/* Makes the first choice. */
void ArasChoose(ArasChoice *choice);

/* Whether smoothed aggregation on the near-null space is to be tried before factors that cost so many products. */
PetscBool ArasChoicePrefersGAMG(const ArasChoice *choice, double factor_products);

/* The solver to move to from the present one. */
ArasSolverKind ArasChoiceNext(const ArasChoice *choice);

/* Moves to a solver, and adds the cause to the reason. */
void ArasChoiceMove(ArasChoice *choice, ArasSolverKind kind, const char cause[]);

/* What the next solver is expected to cost, set-up and solve; the present one may spend about as much. */
double ArasChoicePatience(const ArasChoice *choice);

/* Gives a subdomain's solver the type and the settings of the choice, which is the context. */
PetscErrorCode ArasChoiceConfigure(PetscInt subdomain, KSP solver, void *context);

const char *ArasSolverName(ArasSolverKind kind);

static inline PetscBool ArasSolverIsDirect(ArasSolverKind kind)
{
  return (PetscBool)(kind >= ARAS_SOLVER_SINGLE);
}

#endif
