/* Circulant embedding, after Dietrich and Newsam, "Fast and exact simulation of stationary Gaussian processes through
   circulant embedding of the covariance matrix" (1997).

   The grid is set in a larger periodic one, where the square root of the covariance is diagonal in Fourier space. It
   is applied to white noise that is a hash of the seed and the position, and so knows nothing of ranks. */
#include "darcy/field.h"

#include <fftw3-mpi.h>

/* The padding in correlation lengths: what then leaks round the period is below 1%. */
static const double PADDING = 5;
/* For lengths beyond the grid's own, the padding is cut until the torus has this many points, or 12 for each cell. */
static const double MOST_POINTS = 1 << 22;

/* The periodic grid, in FFTW's slabs. Dimensions are listed slowest first. */
typedef struct {
  int       rank, axis[3];
  ptrdiff_t size[3], slabs, first_slab, room;
  ptrdiff_t line, slab_size; /* reals in a padded line, and in a slab */
} Torus;

static ptrdiff_t NextSmooth(ptrdiff_t size)
{
  for (;; size++) {
    ptrdiff_t rest = size;

    for (int factor = 2; factor <= 7; factor++)
      while (rest % factor == 0) rest /= factor;
    if (rest == 1) return size;
  }
}

/* The length that holds the cells and the padding, which is at most `reach` times their number. */
static double Period(PetscInt cells, double lambda, double reach)
{
  const double padding = ceil(fmin(PADDING * lambda, reach * (double)cells));

  return cells == 1 ? 1 : padding + fmax((double)cells, padding);
}

static Torus TorusOf(const DarcyGrid *grid, const DarcyField *field)
{
  const PetscInt *size  = grid->box.size;
  const double    most  = fmax(MOST_POINTS, 12.0 * DarcyVolume(size));
  Torus           torus = {0};
  double          reach = 64;
  int             flat  = (size[0] == 1) + (size[1] == 1) + (size[2] == 1);

  while (reach > 1 && Period(size[0], field->lambda[0], reach) * Period(size[1], field->lambda[1], reach) *
                              Period(size[2], field->lambda[2], reach) >
                          most)
    reach /= 2;
  /* Distributed real transforms need two dimensions of more than one point. */
  for (int axis = 2; axis >= 0; axis--) {
    if (size[axis] == 1 && flat-- == 1) continue;
    torus.axis[torus.rank]   = axis;
    torus.size[torus.rank++] = NextSmooth((ptrdiff_t)fmax(2, Period(size[axis], field->lambda[axis], reach)));
  }
  ptrdiff_t half[3] = {torus.size[0], torus.size[1], torus.size[2]};

  half[torus.rank - 1] = half[torus.rank - 1] / 2 + 1;
  torus.room           = 2 * fftw_mpi_local_size(torus.rank, half, grid->box.comm, &torus.slabs, &torus.first_slab) + 2;
  torus.line           = 2 * half[torus.rank - 1];
  torus.slab_size      = torus.line * (torus.rank == 3 ? torus.size[1] : 1);
  return torus;
}

static uint64_t Mix(uint64_t bits)
{
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
  return bits ^ bits >> 31;
}

/* A standard normal number, by the method of Box and Muller on two outputs of SplitMix64. */
static double Noise(PetscInt seed, uint64_t index)
{
  const uint64_t step = 0x9e3779b97f4a7c15U, state = Mix((uint64_t)seed * step + 1) + 2 * index * step;
  const double radius = 0x1p-53 * (double)((Mix(state) >> 11) + 1), angle = 0x1p-53 * (double)(Mix(state + step) >> 11);

  return sqrt(-2 * log(radius)) * cos(2 * PETSC_PI * angle);
}

/* The squared distance from the origin along one dimension, in correlation lengths. */
static double Distance(const Torus *torus, const DarcyField *field, int dimension, ptrdiff_t at)
{
  const double lag = (double)PetscMin(at, torus->size[dimension] - at), lambda = field->lambda[torus->axis[dimension]];

  return lag == 0 ? 0 : lambda > 1e-3 ? lag * lag / (lambda * lambda) : 1e6;
}

static void Sample(const Torus *torus, const DarcyField *field, double correlation[], double noise[])
{
  const int       last = torus->rank - 1;
  const ptrdiff_t rows = torus->slab_size / torus->line;

  for (ptrdiff_t row = 0; row < torus->slabs * rows; row++) {
    const double outer =
        Distance(torus, field, 0, torus->first_slab + row / rows) + Distance(torus, field, 1, row % rows);

    for (ptrdiff_t i = 0; i < torus->size[last]; i++) {
      correlation[row * torus->line + i] = exp(-sqrt(outer + Distance(torus, field, last, i)));
      noise[row * torus->line + i]       = Noise(field->seed, (torus->first_slab * rows + row) * torus->size[last] + i);
    }
  }
}

/* Multiplies the noise by the roots of the eigenvalues. The few negative ones count as 0, so the sum of the others is
   returned to restore the variance. */
static double Colour(const Torus *torus, const double spectrum[], double noise[])
{
  const ptrdiff_t length = torus->size[torus->rank - 1];
  double          sum    = 0;

  for (ptrdiff_t n = 0; n < torus->slabs * torus->slab_size; n += 2) {
    const double    eigenvalue = fmax(spectrum[n], 0);
    const ptrdiff_t twice      = n % torus->line;

    sum += twice == 0 || twice == length ? eigenvalue : 2 * eigenvalue;
    noise[n] *= sqrt(eigenvalue);
    noise[n + 1] *= sqrt(eigenvalue);
  }
  return sum;
}

/* Moves the grid's corner of the torus from slabs to boxes. */
static PetscErrorCode Collect(const DarcyGrid *grid, const Torus *torus, const double slabs[], PetscReal values[])
{
  PetscInt64   block = torus->slabs;
  PetscSFNode *owners;
  PetscSF      forest;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &block, 1, MPIU_INT64, MPI_MAX, grid->box.comm));
  PetscCheck(block * torus->slab_size < PETSC_MAX_INT, grid->box.comm, PETSC_ERR_SUP,
             "The random field is too large for so few ranks. Use more ranks, or a PETSc with 64-bit integers");
  PetscCall(PetscMalloc1(grid->cells, &owners));
  for (PetscInt n = 0; n < grid->cells; n++) {
    const DarcyCell cell = DarcyCellAt(grid, n);
    const PetscInt  slab = cell.at[torus->axis[0]], row = torus->rank == 3 ? cell.at[torus->axis[1]] : 0;

    owners[n].rank = (PetscInt)(slab / block);
    owners[n].index =
        (PetscInt)(slab % block * torus->slab_size + row * torus->line + cell.at[torus->axis[torus->rank - 1]]);
  }
  PetscCall(PetscSFCreate(grid->box.comm, &forest));
  PetscCall(PetscSFSetGraph(forest, (PetscInt)(torus->slabs * torus->slab_size), grid->cells, NULL, PETSC_OWN_POINTER,
                            owners, PETSC_OWN_POINTER));
  PetscCall(PetscSFBcastBegin(forest, MPIU_REAL, slabs, values, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(forest, MPIU_REAL, slabs, values, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&forest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transform(MPI_Comm comm, const Torus *torus, bool forward, double data[])
{
  fftw_complex *modes = (fftw_complex *)data;
  fftw_plan     plan  = forward ? fftw_mpi_plan_dft_r2c(torus->rank, torus->size, data, modes, comm, FFTW_ESTIMATE)
                                : fftw_mpi_plan_dft_c2r(torus->rank, torus->size, modes, data, comm, FFTW_ESTIMATE);

  PetscFunctionBegin;
  PetscCheck(plan, comm, PETSC_ERR_LIB, "FFTW found no plan for the random field");
  fftw_execute(plan);
  fftw_destroy_plan(plan);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyFieldDraw(const DarcyGrid *grid, const DarcyField *field, PetscReal values[])
{
  MPI_Comm comm = grid->box.comm;
  double  *spectrum, *noise, sum, points = 1;

  PetscFunctionBegin;
  for (PetscInt n = 0; n < grid->cells; n++) values[n] = field->mean;
  if (field->sigma == 0) PetscFunctionReturn(PETSC_SUCCESS);
  fftw_mpi_init();
  const Torus torus = TorusOf(grid, field);

  PetscCall(PetscCalloc1(torus.room, &spectrum));
  PetscCall(PetscCalloc1(torus.room, &noise));
  Sample(&torus, field, spectrum, noise);
  PetscCall(Transform(comm, &torus, true, spectrum));
  PetscCall(Transform(comm, &torus, true, noise));
  sum = Colour(&torus, spectrum, noise);
  PetscCall(PetscFree(spectrum));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, comm));
  PetscCall(Transform(comm, &torus, false, noise));
  PetscCall(Collect(grid, &torus, noise, values));
  PetscCall(PetscFree(noise));
  for (int dimension = 0; dimension < torus.rank; dimension++) points *= (double)torus.size[dimension];
  for (PetscInt n = 0; n < grid->cells; n++) values[n] = field->mean + field->sigma / sqrt(points * sum) * values[n];
  PetscFunctionReturn(PETSC_SUCCESS);
}
