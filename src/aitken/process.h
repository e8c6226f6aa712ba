/* A linear process x += M (b - A x), seen on the interface: the unknowns that its next step depends on.

   With R the restriction to the interface, P = R (I - M A) R^T carries the error there through one step. A *trace* is
   a rank's part of a vector on the interface; several lie side by side, without gaps. Vectors are in the inner layout.
   Functions are collective unless they say otherwise. */
#ifndef ARAS_AITKEN_PROCESS_H
#define ARAS_AITKEN_PROCESS_H

#include "aitken/method.h"
#include "ras/interface.h"

/* z[j] = M r[j], or M^T r[j]. */
typedef PetscErrorCode ArasStep(ArasMethod method, PetscBool transpose, PetscInt count, const Vec r[], const Vec z[]);

typedef struct {
  ArasMethod    method;
  MPI_Comm      comm;
  ArasStep     *step;
  ArasInterface interface; /* a multiplicative sweep leaves out the rows that it overwrites before it reads them */
} ArasProcess;

/* The process on one right-hand side, from x = 0. */
typedef struct {
  const ArasProcess *process;
  Vec                b, x, residual;
  Vec                step;       /* M times the residual before the latest sweep */
  PetscScalar       *increment;  /* the trace of `step` */
  PetscReal          relaxation; /* how much of `step` is in x */
  PetscReal          norm, target;
  PetscInt           sweeps;
} ArasIteration;

/* The Schwarz method that the options name, whatever the outer method has made of it. */
ArasStep ArasSchwarzStep;

PetscErrorCode ArasProcessCreate(ArasMethod method, ArasStep *step, ArasProcess *process);
PetscErrorCode ArasProcessDestroy(ArasProcess *process);

/* trace = R x, and x += R^T trace. Logically collective. */
PetscErrorCode ArasProcessRestrict(const ArasProcess *process, Vec x, PetscScalar trace[]);
PetscErrorCode ArasProcessExtend(const ArasProcess *process, const PetscScalar trace[], Vec x);

/* images = P traces, and traces = R M R^T traces. The subdomains solve for many traces as one block. */
PetscErrorCode ArasProcessTransfer(const ArasProcess *process, PetscInt count, const PetscScalar traces[],
                                   PetscScalar images[]);
PetscErrorCode ArasProcessSmooth(const ArasProcess *process, PetscInt count, PetscScalar traces[]);

/* A number in [0, 1) that depends only on the PC's seed, the stream and the index. Not collective. */
PetscReal ArasProcessRandom(const ArasProcess *process, PetscInt stream, PetscInt index);

/* Traces of such numbers, one stream each from `stream` on, and the same on any number of ranks. Not collective. */
PetscErrorCode ArasProcessRandomTraces(const ArasProcess *process, PetscInt stream, PetscInt count,
                                       PetscScalar traces[]);

PetscErrorCode ArasIterationCreate(const ArasProcess *process, ArasIteration *iteration);
PetscErrorCode ArasIterationDestroy(ArasIteration *iteration);

/* Starts anew.
     b       in  in the outer layout; a random one stands in for NULL, for 0 and for one that is not finite
     target  in  the norm of the residual at which there is no need to go on */
PetscErrorCode ArasIterationStart(ArasIteration *iteration, Vec b, PetscReal target);

/* x += relaxation M (b - A x). */
PetscErrorCode ArasIterationSweep(ArasIteration *iteration, PetscReal relaxation);

/* Takes back the relaxation of the latest sweep, and adds a trace to x. */
PetscErrorCode ArasIterationJump(ArasIteration *iteration, const PetscScalar trace[]);

/* Whether the residual has met a target above 0. Not collective. */
static inline PetscBool ArasIterationHasConverged(const ArasIteration *iteration)
{
  return (PetscBool)(iteration->norm < iteration->target);
}

#endif
