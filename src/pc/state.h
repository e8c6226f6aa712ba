/* The state of the PC aras, shared by its options, set-up, application and view. */
#ifndef ARAS_PC_STATE_H
#define ARAS_PC_STATE_H

#include "base/options.h"
#include "base/vectors.h"
#include "ras/schwarz.h"
#include <aras/aitken.h>

/* How much of the set-up a change of options has undone. Each level includes those before it. */
typedef enum { ARAS_STALE_NOTHING, ARAS_STALE_BASIS, ARAS_STALE_SOLVERS, ARAS_STALE_SUBDOMAINS } ArasStaleness;

/* A number under 1 is to be chosen, but for the overlap. */
typedef struct {
  PetscInt  count, overlap, block_size;
  char      partitioner[ARAS_NAME_LENGTH];
  PetscBool partitioner_is_set, weighted, whole_blocks;
  IS        partition;          /* the caller's, or NULL */
  PetscBool supplied;           /* whether the caller gave shares: */
  PetscInt  group, share_count; /* see ArasDecompositionCreateFromShares() */
  IS       *rows, *owned;
} ArasSubdomainOptions;

typedef struct {
  PetscInt     patches, refresh, dense_limit;
  IS           supplied;
  PCArasFields fields;
  PetscBool    guard;
} ArasAdaptiveOptions;

/* Those of the interface bases; see the setters. */
typedef struct {
  PCArasInverse  inverse;
  PetscInt       transfer_limit, seed, traces, smoothing;
  PetscReal      build_tolerance, svd_tolerance, relaxation, reduction, fourier_tolerance;
  PetscBool      normalize, estimate;
  PetscInt       grid[3]; /* 0 if none was given */
  IS             natural;
  PCArasAxis     slab_axis;
  PCArasModes    modes[3];
  PCArasCoupling coupling;
} ArasFamilyOptions;

/* The seconds of an interface basis, as Dufaud's tables divide them. */
typedef struct {
  PetscLogDouble sweeps, svd, apply_on_basis, aitken;
} ArasFamilySeconds;

typedef struct ArasAccelerator_ ArasAccelerator;

typedef struct {
  PC pc;

  /* The options. */
  ArasSubdomainOptions subdomains;
  ArasSolverSettings   solvers;
  PCArasSchwarzType    schwarz_type;
  PetscBool            schwarz_type_is_set;
  PCArasUnity          unity;
  char                 basis[ARAS_NAME_LENGTH];
  PetscInt             basis_size; /* negative to have it chosen */
  PCArasForm           form;
  ArasAdaptiveOptions  adaptive;
  ArasFamilyOptions    family;
  ArasStaleness        stale;

  /* What set-up makes. */
  uint64_t               pattern; /* a hash of this rank's rows */
  PetscObjectId          matrix_id;
  PetscObjectState       matrix_state;
  PetscInt               block_size;
  PetscBool              partitioned_by_graph;
  ArasDecomposition      decomposition;
  ArasSchwarz            schwarz;
  const ArasAccelerator *accelerator;
  void                  *state; /* the accelerator's */
  PetscBool              learning;
  ArasVectors            inner_r, inner_x, residuals, updates;

  /* Totals since the PC was made. */
  PetscInt          earlier_applications; /* those of Schwarz methods that are gone */
  ArasClock         clock;
  ArasFamilySeconds family_seconds;
} * ArasPC;

extern const ArasFamilyOptions aras_family_defaults;
extern const char *const aras_inverse_names[], *const aras_modes_names[];
extern const char *const aras_schwarz_names[], *const aras_form_names[], *const aras_unity_names[],
                                                                             *const aras_fields_names[];

/* The state of a PC aras or of its PCSHELL form; NULL for any other PC. Not collective. */
PetscErrorCode ArasPCGet(PC pc, ArasPC *aras);

/* Has the next set-up redo so much. Not collective. */
void ArasPCOutdate(ArasPC aras, ArasStaleness level);

/* x[j] = M^-1 r[j], or M^-T r[j], in the inner layout and in the form that is set. Collective. */
PetscErrorCode ArasPCApplyInner(ArasPC aras, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[]);

/* The operations of the PC, and the parts that they share. */
PetscErrorCode ArasPCSetFromOptions(PC pc, ArasOptionItems PetscOptionsObject);
PetscErrorCode ArasPCDropSupplied(ArasSubdomainOptions *subdomains);
PetscErrorCode ArasPCSetUp(PC pc);
PetscErrorCode ArasPCRelease(ArasPC aras, ArasStaleness level);
PetscErrorCode ArasPCApply(PC pc, Vec r, Vec x);
PetscErrorCode ArasPCApplyTranspose(PC pc, Vec r, Vec x);
PetscErrorCode ArasPCMatApply(PC pc, Mat r, Mat x);
PetscErrorCode ArasPCSetUpOnBlocks(PC pc);
PetscErrorCode ArasPCPreSolve(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode ArasPCPostSolve(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode ArasPCView(PC pc, PetscViewer viewer);
PetscErrorCode ArasPCDescribe(PetscObject pc, const ArasRecorder *recorder);

#endif
