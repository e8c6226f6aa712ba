#include "aitken/learned.h"

#include "dense/bordered.h"
#include "dense/skinny.h"
#include "dense/tall.h"
#include "ras/interface.h"

/* Orthogonalising an input magnifies the error of its response, so one with less than this share of news is dropped. */
static const PetscReal LEAST_NEWS = 1e-6;

/* The places of this rank's part of the interface that one subdomain reads or writes, and its vectors there. */
typedef struct {
  PetscInt     count, *places;
  PetscScalar *vectors;
} Part;

struct ArasLearned_ {
  ArasMethod    method;
  ArasInterface interface;
  PetscInt      subdomains, limit, depth;
  Part         *reads, *writes;         /* for each subdomain: U and W */
  PetscInt     *writer, *row_of_writer; /* of each place */
  ArasBordered  factors;                /* of I - U^H W, whose unknown k * subdomains + i is vector k of subdomain i */
  PetscScalar  *defect, *jump, *trace, *gathered, *coefficients;
  Vec           residual, step;
};

static PetscErrorCode ListParts(PetscInt subdomains, PetscInt count, const PetscInt subdomain[], const PetscInt place[],
                                Part *parts[])
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(subdomains, parts));
  for (PetscInt e = 0; e < count; e++) (*parts)[subdomain[e]].count++;
  for (Part *part = *parts; part < *parts + subdomains; part++) {
    PetscCall(PetscMalloc1(part->count, &part->places));
    part->count = 0;
  }
  for (PetscInt e = 0; e < count; e++) {
    Part *const part = &(*parts)[subdomain[e]];

    part->places[part->count++] = place ? place[e] : e;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindParts(ArasLearned learned)
{
  const ArasDecomposition decomposition = learned->method->decomposition;
  const ArasInterface    *interface     = &learned->interface;
  const PetscInt          pairs         = interface->boundaries.rows.count;
  PetscInt               *owner, *place;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(decomposition->inner->n, &owner, pairs, &place));
  PetscCall(PetscMalloc2(interface->count, &learned->writer, interface->count, &learned->row_of_writer));
  PetscCall(ArasDecompositionOwners(decomposition, owner));
  for (PetscInt t = 0; t < interface->count; t++) learned->writer[t] = owner[interface->rows[t]];
  for (PetscInt e = 0; e < pairs; e++)
    PetscCall(PetscFindInt(interface->boundaries.rows.items[e], interface->count, interface->rows, &place[e]));
  PetscCall(ListParts(learned->subdomains, pairs, interface->boundaries.subdomains.items, place, &learned->reads));
  PetscCall(ListParts(learned->subdomains, interface->count, learned->writer, NULL, &learned->writes));
  for (const Part *part = learned->writes; part < learned->writes + learned->subdomains; part++)
    for (PetscInt i = 0; i < part->count; i++) learned->row_of_writer[part->places[i]] = i;
  PetscCall(PetscFree2(owner, place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLearnedCreate(ArasMethod method, PetscInt limit, ArasLearned *created)
{
  const PetscInt subdomains = method->decomposition->subdomains;
  ArasLearned    learned;

  PetscFunctionBegin;
  PetscCall(PetscNew(&learned));
  *created = learned;
  *learned = (struct ArasLearned_){.method = method, .subdomains = subdomains, .limit = limit};
  PetscCall(ArasInterfaceCreate(method->decomposition, method->schwarz->matrix, &learned->interface));
  PetscCall(FindParts(learned));
  const size_t size = learned->interface.count + 1;

  PetscCall(PetscCalloc5(size, &learned->defect, size, &learned->jump, size, &learned->trace, size, &learned->gathered,
                         (size_t)subdomains * (limit + 1), &learned->coefficients));
  PetscCall(ArasDecompositionCreateVector(method->decomposition, &learned->residual));
  PetscCall(VecDuplicate(learned->residual, &learned->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLearnedDestroy(ArasLearned *learned)
{
  const ArasLearned old = *learned;

  PetscFunctionBegin;
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; old->writes && i < 2 * old->subdomains; i++) {
    Part *const part = &(i % 2 ? old->reads : old->writes)[i / 2];

    PetscCall(PetscFree(part->places));
    PetscCall(PetscFree(part->vectors));
  }
  PetscCall(PetscFree(old->reads));
  PetscCall(PetscFree(old->writes));
  PetscCall(PetscFree2(old->writer, old->row_of_writer));
  PetscCall(PetscFree5(old->defect, old->jump, old->trace, old->gathered, old->coefficients));
  PetscCall(ArasBorderedReset(&old->factors));
  PetscCall(ArasInterfaceDestroy(&old->interface));
  PetscCall(VecDestroy(&old->residual));
  PetscCall(VecDestroy(&old->step));
  PetscCall(PetscFree(*learned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLearnedForget(ArasLearned learned)
{
  learned->depth = 0;
  return ArasBorderedReset(&learned->factors);
}

PetscBool ArasLearnedHasRoom(ArasLearned learned)
{
  return (PetscBool)(learned->depth < learned->limit && learned->interface.global_count > 0);
}

PetscInt ArasLearnedSize(ArasLearned learned)
{
  return learned->factors.size;
}

PetscInt ArasLearnedInterfaceSize(ArasLearned learned)
{
  return learned->interface.global_count;
}

static PetscScalar *Vector(const Part *part, PetscInt k)
{
  return part->vectors + (size_t)k * part->count;
}

/* trace += the parts' vectors times the solution of the small system for the other parts' products with `source`. */
static PetscErrorCode AddCorrection(ArasLearned learned, PetscBool adjoint, const PetscScalar source[],
                                    PetscScalar trace[])
{
  const PetscInt subdomains = learned->subdomains, depth = learned->depth;
  const Part    *from = adjoint ? learned->writes : learned->reads, *to = adjoint ? learned->reads : learned->writes;
  PetscScalar   *y = learned->coefficients, *gathered = learned->gathered, *own;

  PetscFunctionBegin;
  if (depth == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(depth, &own));
  for (PetscInt i = 0; i < subdomains; i++) {
    for (PetscInt e = 0; e < from[i].count; e++) gathered[e] = source[from[i].places[e]];
    PetscCall(PetscArrayzero(own, depth));
    PetscCall(ArasSkinnyDots(from[i].count, depth, 1, 1, from[i].vectors, from[i].count, gathered, from[i].count, own,
                             depth));
    for (PetscInt k = 0; k < depth; k++) y[k * subdomains + i] = own[k];
  }
  PetscCall(ArasTallSum(learned->method->decomposition->comm, subdomains * depth, y));
  PetscCall(ArasBorderedSolve(&learned->factors, adjoint, 1, y));
  for (PetscInt i = 0; i < subdomains; i++) {
    for (PetscInt k = 0; k < depth; k++) own[k] = y[k * subdomains + i];
    PetscCall(PetscArrayzero(gathered, to[i].count));
    PetscCall(ArasSkinnyAdd(to[i].count, depth, 1, 1, to[i].vectors, to[i].count, own, depth, gathered, to[i].count));
    for (PetscInt e = 0; e < to[i].count; e++) trace[to[i].places[e]] += gathered[e];
  }
  PetscCall(PetscFree(own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass of Gram-Schmidt on the newest inputs, whose responses follow suit. `products` ends each subdomain's column
   with the square of its input's norm before the pass. */
static PetscErrorCode Orthogonalize(ArasLearned learned, PetscScalar products[])
{
  const PetscInt depth = learned->depth, height = depth + 1;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(products, (size_t)learned->subdomains * height));
  for (PetscInt i = 0; i < learned->subdomains; i++) {
    const Part *u = &learned->reads[i];

    PetscCall(ArasSkinnyDots(u->count, height, 1, 1, u->vectors, u->count, Vector(u, depth), u->count,
                             products + i * height, height));
  }
  PetscCall(ArasTallSum(learned->method->decomposition->comm, learned->subdomains * height, products));
  for (PetscInt i = 0; i < 2 * learned->subdomains; i++) {
    const Part *part = &(i % 2 ? learned->reads : learned->writes)[i / 2];

    PetscCall(ArasSkinnyAdd(part->count, depth, 1, -1, part->vectors, part->count, products + i / 2 * height, height,
                            Vector(part, depth), part->count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Append(Part *part, PetscInt depth, const PetscScalar trace[])
{
  enum { GROWTH = 16 };

  PetscFunctionBegin;
  if (depth % GROWTH == 0)
    PetscCall(PetscRealloc(((size_t)(depth + GROWTH) * part->count + 1) * sizeof(PetscScalar), &part->vectors));
  for (PetscInt e = 0; e < part->count; e++) Vector(part, depth)[e] = trace[part->places[e]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A subdomain with nothing new gets a pair of zeros, whose unknown stands apart in the small system. */
static PetscErrorCode AppendPairs(ArasLearned learned, const PetscScalar input[], const PetscScalar response[])
{
  const PetscInt subdomains = learned->subdomains, depth = learned->depth, height = depth + 1;
  PetscScalar   *first, *second;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < subdomains; i++) {
    PetscCall(Append(&learned->reads[i], depth, input));
    PetscCall(Append(&learned->writes[i], depth, response));
  }
  PetscCall(PetscMalloc2((size_t)subdomains * height, &first, (size_t)subdomains * height, &second));
  PetscCall(Orthogonalize(learned, first));
  PetscCall(Orthogonalize(learned, second));
  for (PetscInt i = 0; i < 2 * subdomains; i++) {
    const Part     *part   = &(i % 2 ? learned->reads : learned->writes)[i / 2];
    const PetscReal before = PetscRealPart(first[i / 2 * height + depth]),
                    after  = PetscRealPart(second[i / 2 * height + depth]);
    const PetscBool live   = (PetscBool)(after > LEAST_NEWS * LEAST_NEWS * before && after > 1 / PETSC_MAX_REAL);

    for (PetscInt e = 0; e < part->count; e++)
      Vector(part, depth)[e] = live ? Vector(part, depth)[e] / PetscSqrtReal(after) : 0;
  }
  PetscCall(PetscFree2(first, second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Borders I - U^H W with the newest pairs. Subdomain i meets subdomain j on the places that i reads and j writes. */
static PetscErrorCode Border(ArasLearned learned)
{
  const size_t width = learned->subdomains, depth = learned->depth, size = width * depth,
               total = width * (width + 2 * size);
  PetscScalar *corner;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(total, &corner));
  PetscScalar *const right = corner + width * width, *const below = right + width * size;

  for (size_t i = 0; i < width; i++)
    for (size_t k = 0; k <= depth; k++) {
      const Part        *reads = &learned->reads[i];
      const PetscScalar *u = Vector(reads, (PetscInt)k), *new_u = Vector(reads, (PetscInt)depth);

      for (PetscInt e = 0; e < reads->count; e++) {
        const size_t      j = learned->writer[reads->places[e]], row = learned->row_of_writer[reads->places[e]];
        const PetscScalar new_w = Vector(&learned->writes[j], (PetscInt)depth)[row];

        if (k == depth) corner[i + j * width] -= PetscConj(u[e]) * new_w;
        else {
          right[k * width + i + j * size] -= PetscConj(u[e]) * new_w;
          below[k * width + j + i * size] -= new_u[e] * PetscConj(Vector(&learned->writes[j], (PetscInt)k)[row]);
        }
      }
    }
  PetscCall(ArasTallSum(learned->method->decomposition->comm, (PetscInt)total, corner));
  for (size_t i = 0; i < width; i++) corner[i + i * width] += 1;
  PetscCall(ArasBorderedGrow(&learned->factors, (PetscInt)width, right, below, corner));
  PetscCall(PetscFree(corner));
  learned->depth++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restrict(ArasLearned learned, Vec x, PetscScalar trace[])
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &values));
  for (PetscInt t = 0; t < learned->interface.count; t++) trace[t] = values[learned->interface.rows[t]];
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += R^T of the correction of a trace, or of its transposed correction. The trace of that is left in `jump`. */
static PetscErrorCode Jump(ArasLearned learned, PetscBool transpose, PetscScalar trace[], Vec x)
{
  const PetscInt count = learned->interface.count;
  PetscScalar   *values;

  PetscFunctionBegin;
  PetscCall(ArasPhaseBegin(&learned->method->clock, ARAS_PHASE_PROJECT));
  PetscCall(PetscArrayzero(learned->jump, count));
  for (PetscInt t = 0; transpose && t < count; t++) trace[t] = PetscConj(trace[t]);
  PetscCall(AddCorrection(learned, transpose, trace, learned->jump));
  PetscCall(VecGetArray(x, &values));
  for (PetscInt t = 0; t < count; t++)
    values[learned->interface.rows[t]] += transpose ? PetscConj(learned->jump[t]) : learned->jump[t];
  PetscCall(VecRestoreArray(x, &values));
  PetscCall(ArasPhaseEnd(&learned->method->clock, ARAS_PHASE_PROJECT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between the last application and this one the interface moved by s = d + jump. The new defect is d' = d + P s - s,
   so the response to s is d' + jump. */
PetscErrorCode ArasLearnedStep(ArasLearned learned, PetscBool first, Vec r, Vec increment)
{
  const ArasSchwarz  schwarz = learned->method->schwarz;
  PetscScalar *const input   = learned->trace;

  PetscFunctionBegin;
  if (first) {
    PetscCall(ArasSchwarzApply(schwarz, PETSC_FALSE, 1, &r, &increment));
    PetscFunctionReturn(Restrict(learned, increment, learned->defect));
  }
  PetscCall(VecZeroEntries(increment));
  PetscCall(Jump(learned, PETSC_FALSE, learned->defect, increment));
  PetscCall(ArasSchwarzResidual(schwarz, PETSC_FALSE, r, increment, learned->residual));
  PetscCall(ArasSchwarzApply(schwarz, PETSC_FALSE, 1, &learned->residual, &learned->step));
  PetscCall(VecAXPY(increment, 1, learned->step));
  PetscCall(ArasPhaseBegin(&learned->method->clock, ARAS_PHASE_BASIS));
  for (PetscInt t = 0; t < learned->interface.count; t++) input[t] = learned->defect[t] + learned->jump[t];
  PetscCall(Restrict(learned, learned->step, learned->defect));
  for (PetscInt t = 0; t < learned->interface.count; t++) learned->jump[t] += learned->defect[t];
  if (ArasLearnedHasRoom(learned)) {
    PetscCall(AppendPairs(learned, input, learned->jump));
    PetscCall(Border(learned));
  }
  PetscCall(ArasPhaseEnd(&learned->method->clock, ARAS_PHASE_BASIS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLearnedApply(ArasLearned learned, PetscBool transpose, Vec r, Vec x)
{
  const ArasSchwarz schwarz = learned->method->schwarz;
  const Vec         moved   = transpose ? learned->residual : x;

  PetscFunctionBegin;
  PetscCall(transpose ? VecCopy(r, moved) : ArasSchwarzApply(schwarz, PETSC_FALSE, 1, &r, &x));
  PetscCall(Restrict(learned, moved, learned->trace));
  PetscCall(Jump(learned, transpose, learned->trace, moved));
  if (transpose) PetscCall(ArasSchwarzApply(schwarz, PETSC_TRUE, 1, &moved, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
