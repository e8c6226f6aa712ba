/* The state of the PC aras, shared by its options, set-up, application and view. */
#ifndef ARAS_PC_STATE_H
#define ARAS_PC_STATE_H

#include "aitken/method.h"
#include "base/contract.h"
#include "base/lag.h"
#include "base/outer.h"
#include "ras/choice.h"

/* How much of the set-up a change of options has undone. Each level includes those before it. */
typedef enum { ARAS_STALE_NOTHING, ARAS_STALE_BASIS, ARAS_STALE_SOLVERS, ARAS_STALE_SUBDOMAINS } ArasStaleness;

/* A number under 1 is to be chosen, but for the overlap. */
typedef struct {
  PetscInt  count, overlap, block_size;
  char      partitioner[ARAS_NAME_LENGTH];
  PetscBool partitioner_is_set, weighted, whole_blocks;
  IS        partition;         /* the caller's, or NULL */
  PetscBool supplied;          /* whether the caller gave the parts: */
  PetscInt  group, part_count; /* see ArasDecompositionCreateFromParts() */
  IS       *rows, *owned;
} ArasSubdomainOptions;

typedef struct {
  PetscInt         patches, refresh;
  PCArasFirstLevel first_level;
  IS               supplied;
  PCArasFields     fields;
  PetscBool        guard;
} ArasAdaptiveOptions;

typedef struct ArasAccelerator_ ArasAccelerator;

/* What the PC chose for itself. It lasts as long as the pattern of the matrix. */
typedef struct {
  ArasChoice choice;      /* its kind is ARAS_SOLVER_NONE where the user named the subdomain solver */
  PetscBool  whole;       /* one subdomain on all ranks, with no learned space */
  PetscInt   split;       /* subdomains in the place of a whole that is too dear to factor, or 0 */
  PetscBool  whole_fits;  /* whether those factors would fit in memory, as a last resort */
  double     whole_cost;  /* and what they would cost */
  PetscBool  proven;      /* a flexible solve has converged with this solver */
  double     factor_cost; /* of new values in a direct solver of the whole */
  ArasLag    lag;         /* of those factors */

  /* Of an iterative solver of the whole, since the values last changed. */
  PetscInt solves;
  double   spent;
  double   next_look; /* what they may spend before factors are considered again */
} ArasPlan;

/* The projection onto a training solve's solution x, with image = A x. It is Q = x (test^T image)^-1 test^T. */
typedef struct {
  Vec         x, image, test, test_image, work; /* test_image = A^T test */
  PetscScalar product;
  PetscBool   transposed; /* whether A stands for the transpose of the matrix */
} ArasMemo;

/* The solve under way. */
typedef struct {
  ArasOuter    outer;
  KSP          ksp;       /* NULL between solves */
  KSP          flexible;  /* the method that now makes the applications, if they may vary: that or a training solve */
  PetscBool    drifted;   /* the matrix has changed since the set-up, which was to be reused */
  ArasSymmetry symmetry;  /* of the matrix */
  PetscBool    trained;   /* since the latest set-up */
  PetscBool    symmetric; /* whether the PC keeps the symmetry of the matrix in this solve */
  PetscReal    digits;    /* that the latest solve gained */

  /* The progress of the flexible method with the present subdomain solver. */
  PetscInt  applications, poor_steps;
  PetscInt  inner_steps, earlier_steps; /* in all; and those of the solver before this application */
  PetscReal first_norm, start_norm, norm, inner_digits, most_digits;
  double    spent, application_cost;

  /* The iteration of a learning basis; see ArasAccelerator.step. */
  PetscBool takes_steps; /* the flexible method allows it */
  PetscBool stepping;    /* the latest application was a step of it */
  PetscBool arnoldi;     /* FGMRES is at work in its place */

  ArasMemo memo;
} ArasSolve;

typedef struct {
  struct ArasMethod_ method; /* first, so that the bases can hand the PC back */

  /* The other options. */
  ArasSubdomainOptions subdomains;
  ArasSolverSettings   solvers;
  PetscBool            schwarz_is_asked; /* some option presumes several subdomains or a learned space */
  PetscBool            needs_double;     /* it has served a method that single precision would stall */
  PetscBool            schwarz_type_is_set;
  PCArasUnity          unity;
  PetscInt             basis_size; /* negative to have it chosen */
  PCArasForm           form;
  ArasAdaptiveOptions  adaptive;
  ArasStaleness        stale;

  /* What set-up makes. */
  uint64_t               pattern; /* a hash of this rank's rows */
  PetscObjectId          matrix_id;
  PetscObjectState       matrix_state, followed_state;
  PetscBool              partitioned_by_graph;
  ArasPlan               plan;
  const ArasAccelerator *accelerator;
  void                  *state; /* the accelerator's */
  PetscBool              learning;
  ArasVectors            inner_r, inner_x, residuals, updates;
  ArasSolve              solve;

  /* Totals since the PC was made. */
  PetscInt earlier_applications; /* those of Schwarz methods that are gone */
  PetscInt training_solves, training_applications, factorisations;
} * ArasPC;

/* Both forms of the PC find their state through this composed function. */
#define ARAS_STATE_METHOD "ArasPCState_C"

/* Where the user asks for subdomains and gives no number, they have about this many rows. */
enum { ARAS_SUBDOMAIN_ROWS = 20000 };

extern const ArasPublishedOptions aras_published_defaults;
extern const char *const aras_inverse_names[], *const aras_first_level_names[];
extern const char *const aras_schwarz_names[], *const aras_form_names[], *const aras_unity_names[],
                                                                             *const aras_fields_names[];

/* The state of a PC aras or of its PCSHELL form; NULL for any other PC. Not collective. */
PetscErrorCode ArasPCGet(PC pc, ArasPC *aras);

/* Has the next set-up redo so much. Not collective. */
void ArasPCOutdate(ArasPC aras, ArasStaleness level);

/* Notes that the user expects several subdomains or a learned space. Not collective. */
void ArasPCAskForSchwarz(ArasPC aras);

/* Frees the set-up down to a level, and the subdomains that the caller gave. Collective. */
PetscErrorCode ArasPCRelease(ArasPC aras, ArasStaleness level);
PetscErrorCode ArasPCDropSupplied(ArasSubdomainOptions *subdomains);

static inline PetscBool ArasPCIsWhole(ArasPC aras)
{
  return (PetscBool)(aras->method.decomposition && aras->method.decomposition->whole);
}

#endif
