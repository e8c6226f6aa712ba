#include "ras/survey.h"

#include "sparse/csr.h"

enum { SAMPLE = 1024 };

enum { COUPLED, ZERO, NEGATIVE, WEAK_POSITIVE, WEAK_NEGATIVE, SOURCES, DOMINANT, ASYMMETRY, ROWS, ENTRIES, SUMS };

/* An entry of this rank's diagonal block, or 0. */
static PetscErrorCode Entry(const ArasLocalRows *rows, PetscInt row, PetscInt column, PetscScalar *value)
{
  const ArasCsr *inside = &rows->inside;
  const PetscInt b = rows->block, first = inside->start[row / b];
  PetscInt       place;

  PetscFunctionBegin;
  PetscCall(PetscFindInt(column / b, ArasCsrLength(inside, row / b), inside->column + first, &place));
  *value = place < 0 ? 0 : inside->value[((size_t)(first + place) * b + column % b) * b + row % b];
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscScalar diagonal, sum;
  PetscReal   couplings, difference, pairs;
} Row;

static PetscErrorCode ReadPart(const ArasLocalRows *rows, const ArasCsr *part, PetscInt i, Row *row)
{
  const PetscInt b = rows->block;

  PetscFunctionBegin;
  for (size_t e = (size_t)part->start[i / b] * b; e < (size_t)part->start[i / b + 1] * b; e++) {
    const PetscInt    j      = part->column[e / b] * b + (PetscInt)(e % b);
    const PetscScalar value  = part->value[e * b + i % b];
    PetscScalar       mirror = 0;

    row->sum += value;
    if (part == &rows->inside && j == i) row->diagonal = value;
    else row->couplings += PetscAbsScalar(value);
    if (part != &rows->inside || j == i) continue;
    PetscCall(Entry(rows, j, i, &mirror));
    row->difference += PetscAbsScalar(value - mirror);
    row->pairs += PetscAbsScalar(value) + PetscAbsScalar(mirror);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row sum counts as a source if it is below -`slight` times the diagonal. */
static PetscErrorCode CountRow(const ArasLocalRows *rows, PetscInt i, double slight, double sums[SUMS])
{
  Row row = {0};

  PetscFunctionBegin;
  PetscCall(ReadPart(rows, &rows->inside, i, &row));
  if (rows->outside.start) PetscCall(ReadPart(rows, &rows->outside, i, &row));
  const PetscReal size = PetscAbsScalar(row.diagonal), sign = PetscRealPart(row.diagonal) < 0 ? -1 : 1;

  if (PetscIsInfOrNanReal(size + row.couplings) || row.couplings <= 1e-13 * size) PetscFunctionReturn(PETSC_SUCCESS);
  sums[COUPLED]++;
  sums[ZERO] += size <= 1e-13 * row.couplings;
  sums[NEGATIVE] += size > 1e-13 * row.couplings && sign < 0;
  sums[SOURCES] += sign * PetscRealPart(row.sum) < -slight * size;
  if (row.couplings <= ARAS_WEAK_DIAGONAL * size) sums[DOMINANT]++;
  else if (size > 1e-13 * row.couplings) sums[sign < 0 ? WEAK_NEGATIVE : WEAK_POSITIVE]++;
  if (row.pairs > 0) sums[ASYMMETRY] += row.difference / row.pairs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows that are little more than one entry are left out, since they may be penalties. */
static double SumEntries(const ArasLocalRows *rows)
{
  const ArasCsr *const parts[] = {&rows->inside, &rows->outside};
  const size_t         area    = (size_t)rows->block * rows->block;
  double               total   = 0;

  for (PetscInt node = 0; node < rows->inside.rows; node++) {
    PetscReal sum = 0, largest = 0;

    for (int p = 0; p < 2 && parts[p]->start; p++)
      for (size_t e = parts[p]->start[node] * area; e < parts[p]->start[node + 1] * area; e++) {
        sum += PetscRealPart(parts[p]->value[e]);
        largest = PetscMax(largest, PetscAbsScalar(parts[p]->value[e]));
      }
    if (PetscAbsReal(PetscAbsReal(sum) - largest) > 1e-6 * largest) total += sum;
  }
  return total;
}

/* The size of the level in which a vertex lies, in the mean over the vertices. */
static PetscErrorCode MeanWidth(const ArasCsr *graph, double *width)
{
  PetscInt *queue, count = 0;
  char     *seen;
  double    squares = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(graph->rows + 1, &queue, graph->rows + 1, &seen));
  for (PetscInt root = 0, head = 0; root < graph->rows; root++) {
    if (seen[root]) continue;
    seen[root]     = 1;
    queue[count++] = root;
    for (PetscInt end = count; head < end; end = count) {
      squares += (double)(end - head) * (double)(end - head);
      for (; head < end; head++)
        for (PetscInt e = graph->start[queue[head]], last = graph->start[queue[head] + 1]; e < last; e++) {
          queue[count] = graph->column[e];
          count += !seen[graph->column[e]];
          seen[graph->column[e]] = 1;
        }
    }
  }
  *width = squares / PetscMax((double)graph->rows, 1);
  PetscCall(PetscFree2(queue, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSurveyMatrix(Mat matrix, PetscInt block_size, ArasSurvey *survey)
{
  const MPI_Comm comm       = PetscObjectComm((PetscObject)matrix);
  double         sums[SUMS] = {0}, most[2] = {0, 0};
  ArasLocalRows  rows;
  PetscMPIInt    ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(ArasLocalRowsGet(matrix, &rows));
  const PetscInt nodes = rows.inside.rows, count = nodes * rows.block, samples = PetscMin(count, SAMPLE);

  PetscCall(MeanWidth(&rows.inside, &most[0]));
  /* A source below the least eigenvalue of diffusion across the domain leaves the matrix definite. */
  const double levels = PetscMax((double)nodes / PetscMax(most[0], 1), 1);
  const double slight = PetscClipInterval(20 / (levels * levels * ranks), 1e-9, 1e-3);

  /* A row from each of so many runs, at a place that falls in with no period of the matrix. */
  for (PetscInt s = 0; s < samples; s++) {
    const double within = count > samples ? fmod(0.6180339887 * (double)s, 1) : 0.5;

    PetscCall(CountRow(&rows, (PetscInt)(((double)s + within) * (double)count / (double)samples), slight, sums));
  }
  sums[ROWS]    = (double)count;
  sums[ENTRIES] = (double)(rows.inside.start[nodes] + (rows.outside.start ? rows.outside.start[nodes] : 0)) *
                  (double)(rows.block * rows.block);
  most[0] *= (double)rows.block;
  most[1] = (double)(rows.ghosts * rows.block);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, SUMS, MPI_DOUBLE, MPI_SUM, comm));
  double total = 2 * sums[SOURCES] > sums[COUPLED] ? SumEntries(&rows) : 0;

  PetscCall(ArasLocalRowsRestore(&rows));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_DOUBLE, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPI_DOUBLE, MPI_MAX, comm));
  const double coupled = PetscMax(sums[COUPLED], 1),
               rarer   = sums[2 * sums[NEGATIVE] < sums[COUPLED] - sums[ZERO] ? WEAK_NEGATIVE : WEAK_POSITIVE];

  *survey = (ArasSurvey){.rows        = sums[ROWS],
                         .nodes       = sums[ROWS] / (double)block_size,
                         .entries     = sums[ENTRIES],
                         .ranks       = ranks,
                         .constraints = (sums[ZERO] + rarer) / coupled,
                         .sources     = sums[SOURCES] / coupled,
                         .dominant    = sums[DOMINANT] / coupled,
                         .asymmetry   = sums[ASYMMETRY] / coupled,
                         .energy      = 2 * sums[NEGATIVE] > sums[COUPLED] ? -total : total,
                         .width       = most[0],
                         .interface   = most[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nested dissection takes a constant times the cube of its first separator, which grows as a power of the rows that
   tells a plane from a solid. A numbering without locality shows no width and an interface of all rows, so that is
   bounded by a separator of a solid. */
double ArasSurveyFrontCost(const ArasSurvey *survey, PetscInt subdomains)
{
  if (survey->rows == 0) return 0;
  const double local = PetscMax(survey->rows / survey->ranks, 2), each = survey->rows / (double)subdomains;
  const double solid     = pow(local, 2.0 / 3) * cbrt(survey->entries / PetscMax(survey->rows, 1));
  const double width     = PetscMax(survey->width, PetscMin(survey->interface / 2, solid));
  const double power     = PetscClipInterval(log(PetscMax(width, 1)) / log(local), 0.5, 2.0 / 3);
  const double separator = width * pow(each / local, power);
  /* The levels of a wide stencil are thick. Those of a narrow one in a solid are not, however large its nodes are. */
  const double neighbours = survey->entries / survey->rows * (power > 0.6 ? survey->nodes / survey->rows : 1);

  return (neighbours < 8 ? 1 : 0.16) * (double)subdomains * pow(separator, 3) / survey->ranks;
}

double ArasSurveyDirectCost(const ArasSurvey *survey, PetscInt subdomains)
{
  const double per_entry = 400, per_row = 8000, per_node = 22000; /* the bytes that take as long */

  return (per_entry * survey->entries + per_row * survey->rows + per_node * survey->nodes) /
             PetscMax(survey->ranks, 1) +
         ArasSurveyFrontCost(survey, subdomains);
}
