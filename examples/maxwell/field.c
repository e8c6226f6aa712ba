#include "field.h"

#include <math.h>

/* The coefficients of a field on the edges of this rank's cells. */
typedef struct {
  IS  rows;
  Vec values;
} LocalField;

static PetscErrorCode Gather(const Mesh *mesh, Vec field, LocalField *local)
{
  const PetscInt count = mesh->end - mesh->first;
  IS            *lists;
  VecScatter     scatter;
  PetscInt       size;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(count, &lists));
  for (PetscInt s = 0; s < count; s++)
    PetscCall(MeshRows(mesh, MeshBox(mesh, mesh->first + s, 0), PETSC_FALSE, &lists[s]));
  PetscCall(ISConcatenate(PETSC_COMM_SELF, count, lists, &local->rows));
  for (PetscInt s = 0; s < count; s++) PetscCall(ISDestroy(&lists[s]));
  PetscCall(PetscFree(lists));
  PetscCall(ISSortRemoveDups(local->rows));
  PetscCall(ISGetLocalSize(local->rows, &size));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, size, &local->values));
  PetscCall(VecScatterCreate(field, local->rows, local->values, NULL, &scatter));
  PetscCall(VecScatterBegin(scatter, field, local->values, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, field, local->values, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(0);
}

static PetscErrorCode Release(LocalField *local)
{
  PetscFunctionBeginUser;
  PetscCall(ISDestroy(&local->rows));
  PetscCall(VecDestroy(&local->values));
  PetscFunctionReturn(0);
}

static PetscErrorCode Evaluate(const LocalField *local, const Element *element, const Sample *sample,
                               PetscScalar field[3])
{
  PetscScalar coefficients[6] = {0};

  PetscFunctionBeginUser;
  for (int e = 0; e < 6; e++) {
    PetscInt place;

    if (element->cell.row[e] < 0) continue;
    PetscCall(ISLocate(local->rows, element->cell.row[e], &place));
    PetscCall(VecGetValues(local->values, 1, &place, &coefficients[e]));
  }
  SampleField(sample, coefficients, field);
  PetscFunctionReturn(0);
}

/* ---- ParaView ---- */

/* A cell's record holds these arrays one after another. */
static const struct {
  const char *name;
  int         start, components;
} ARRAYS[] = {{"E_real", 0, 3}, {"E_imaginary", 3, 3}, {"E_magnitude", 6, 1}, {"permittivity", 7, 1}};

enum { ARRAY_COUNT = sizeof ARRAYS / sizeof ARRAYS[0], RECORD = 8 };

#define WRITE(file, ...) PetscCall(PetscFPrintf(PETSC_COMM_SELF, file, __VA_ARGS__))

static PetscErrorCode FillRecord(const Chamber *chamber, const LocalField *local, Box box, PetscInt cell,
                                 PetscReal record[RECORD])
{
  PetscScalar integral[3] = {0}, field[3];
  PetscReal   volume      = 0;

  PetscFunctionBeginUser;
  for (PetscInt t = 0; t < TETRAHEDRA_PER_CELL; t++) {
    const Element element = ElementOf(&chamber->mesh, box, TETRAHEDRA_PER_CELL * cell + t);

    for (int point = 0; point < VOLUME_SAMPLES; point++) {
      const Sample sample = ElementSample(&element, point);

      PetscCall(Evaluate(local, &element, &sample, field));
      for (int d = 0; d < 3; d++) integral[d] += sample.weight * field[d];
    }
    volume += element.volume;
    record[7] = PetscRealPart(ChamberPermittivity(chamber, &element));
  }
  for (int d = 0; d < 3; d++) {
    record[d]     = PetscRealPart(integral[d]) / volume;
    record[3 + d] = PetscImaginaryPart(integral[d]) / volume;
  }
  record[6] = PetscSqrtReal(Dot(record, record) + Dot(record + 3, record + 3));
  PetscFunctionReturn(0);
}

static PetscErrorCode WriteCells(const Chamber *chamber, const LocalField *local, Box box, FILE *file)
{
  const PetscInt cells = MeshTetrahedronCount(&chamber->mesh, box) / TETRAHEDRA_PER_CELL;
  PetscReal(*records)[RECORD];

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(cells, &records));
  for (PetscInt cell = 0; cell < cells; cell++) PetscCall(FillRecord(chamber, local, box, cell, records[cell]));
  WRITE(file, "<CellData Scalars=\"E_magnitude\" Vectors=\"E_real\">\n");
  for (int a = 0; a < ARRAY_COUNT; a++) {
    WRITE(file, "<DataArray type=\"Float32\" Name=\"%s\" NumberOfComponents=\"%d\" format=\"ascii\">\n", ARRAYS[a].name,
          ARRAYS[a].components);
    for (PetscInt cell = 0; cell < cells; cell++)
      for (int c = 0; c < ARRAYS[a].components; c++) WRITE(file, "%.6e\n", (double)records[cell][ARRAYS[a].start + c]);
    WRITE(file, "</DataArray>\n");
  }
  WRITE(file, "</CellData>\n");
  PetscCall(PetscFree(records));
  PetscFunctionReturn(0);
}

static PetscErrorCode WritePoints(const Mesh *mesh, Box box, FILE *file)
{
  PetscInt  node[3];
  PetscReal at[3];

  PetscFunctionBeginUser;
  WRITE(file, "<Points><DataArray type=\"Float32\" NumberOfComponents=\"3\" format=\"ascii\">\n");
  for (node[2] = 0; node[2] <= mesh->layers; node[2]++) {
    for (node[1] = box.low[1]; node[1] <= box.high[1]; node[1]++) {
      for (node[0] = box.low[0]; node[0] <= box.high[0]; node[0]++) {
        MeshPosition(mesh, node, at);
        WRITE(file, "%.6e %.6e %.6e\n", (double)at[0], (double)at[1], (double)at[2]);
      }
    }
  }
  WRITE(file, "</DataArray></Points>\n");
  PetscFunctionReturn(0);
}

/* Writes an opening tag up to the end of its extent. */
static PetscErrorCode WriteExtent(const Mesh *mesh, Box box, const char opening[], FILE *file)
{
  PetscFunctionBeginUser;
  WRITE(file, "<%s=\"%d %d %d %d 0 %d\"", opening, (int)box.low[0], (int)box.high[0], (int)box.low[1], (int)box.high[1],
        (int)mesh->layers);
  PetscFunctionReturn(0);
}

static PetscErrorCode WritePiece(const Chamber *chamber, const LocalField *local, PetscInt subdomain, const char stem[])
{
  const Box box = MeshBox(&chamber->mesh, subdomain, 0);
  char      path[PETSC_MAX_PATH_LEN];
  FILE     *file;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(path, sizeof path, "%s-%d.vts", stem, (int)subdomain));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, path, "w", &file));
  WRITE(file, "<?xml version=\"1.0\"?>\n<VTKFile type=\"StructuredGrid\" version=\"0.1\">\n");
  PetscCall(WriteExtent(&chamber->mesh, box, "StructuredGrid WholeExtent", file));
  WRITE(file, ">\n");
  PetscCall(WriteExtent(&chamber->mesh, box, "Piece Extent", file));
  WRITE(file, ">\n");
  PetscCall(WriteCells(chamber, local, box, file));
  PetscCall(WritePoints(&chamber->mesh, box, file));
  WRITE(file, "</Piece></StructuredGrid></VTKFile>\n");
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscFunctionReturn(0);
}

static PetscErrorCode WriteIndex(const Mesh *mesh, const char stem[])
{
  const char *slash = strrchr(stem, '/'), *name = slash ? slash + 1 : stem;
  char        path[PETSC_MAX_PATH_LEN];
  FILE       *file;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(path, sizeof path, "%s.pvts", stem));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, path, "w", &file));
  WRITE(file, "<?xml version=\"1.0\"?>\n<VTKFile type=\"PStructuredGrid\" version=\"0.1\">\n");
  PetscCall(WriteExtent(mesh, MeshBox(mesh, 0, mesh->cells), "PStructuredGrid WholeExtent", file));
  WRITE(file, " GhostLevel=\"0\">\n<PCellData Scalars=\"E_magnitude\" Vectors=\"E_real\">\n");
  for (int a = 0; a < ARRAY_COUNT; a++)
    WRITE(file, "<PDataArray type=\"Float32\" Name=\"%s\" NumberOfComponents=\"%d\"/>\n", ARRAYS[a].name,
          ARRAYS[a].components);
  WRITE(file, "</PCellData>\n<PPoints><PDataArray type=\"Float32\" NumberOfComponents=\"3\"/></PPoints>\n");
  for (PetscInt s = 0; s < mesh->subdomains; s++) {
    PetscCall(WriteExtent(mesh, MeshBox(mesh, s, 0), "Piece Extent", file));
    WRITE(file, " Source=\"%s-%d.vts\"/>\n", name, (int)s);
  }
  WRITE(file, "</PStructuredGrid></VTKFile>\n");
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscFunctionReturn(0);
}

PetscErrorCode FieldWrite(const Chamber *chamber, Vec field, const char stem[])
{
  const Mesh *mesh = &chamber->mesh;
  LocalField  local;

  PetscFunctionBeginUser;
  PetscCall(Gather(mesh, field, &local));
  for (PetscInt s = mesh->first; s < mesh->end; s++) PetscCall(WritePiece(chamber, &local, s, stem));
  if (mesh->first == 0 && mesh->end > 0) PetscCall(WriteIndex(mesh, stem));
  PetscCall(Release(&local));
  PetscFunctionReturn(0);
}

/* ---- The closed form ---- */

/* The first zeros of the Bessel functions J0 and J1, over the radius. */
#define TM_RADIAL (2.404825557695773 / CHAMBER_RADIUS)
#define TE_RADIAL (3.831705970207512 / CHAMBER_RADIUS)

/* The known field and its double curl. TM010 is vertical, and TE011 circles the axis. */
static void KnownField(const PetscReal at[3], PetscReal field[3], PetscReal double_curl[3])
{
  const PetscReal radius = PetscHypotReal(at[0], at[1]), vertical = PETSC_PI / CHAMBER_HEIGHT;
  const PetscReal swirl = j1(TE_RADIAL * radius) * PetscSinReal(vertical * at[2]) / radius;

  field[0] = -swirl * at[1];
  field[1] = swirl * at[0];
  field[2] = j0(TM_RADIAL * radius);
  for (int d = 0; d < 2; d++) double_curl[d] = (PetscSqr(TE_RADIAL) + PetscSqr(vertical)) * field[d];
  double_curl[2] = PetscSqr(TM_RADIAL) * field[2];
}

static PetscErrorCode AddKnownLoad(const Chamber *chamber, const Element *element, Vec load)
{
  const PetscScalar k         = ChamberWaveNumber(chamber, element);
  PetscScalar       values[6] = {0};
  PetscReal         field[3], double_curl[3];

  PetscFunctionBeginUser;
  for (int point = 0; point < VOLUME_SAMPLES; point++) {
    const Sample sample = ElementSample(element, point);

    KnownField(sample.position, field, double_curl);
    for (int e = 0; e < 6; e++)
      values[e] += sample.weight * (Dot(double_curl, sample.value[e]) - k * k * Dot(field, sample.value[e]));
  }
  PetscCall(VecSetValues(load, 6, element->cell.row, values, ADD_VALUES));
  PetscFunctionReturn(0);
}

PetscErrorCode FieldKnownLoad(const Chamber *chamber, Vec load)
{
  const Mesh *mesh = &chamber->mesh;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(load));
  PetscCall(VecSetOption(load, VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE));
  for (PetscInt s = mesh->first; s < mesh->end; s++) {
    const Box box = MeshBox(mesh, s, 0);

    for (PetscInt t = 0; t < MeshTetrahedronCount(mesh, box); t++) {
      const Element element = ElementOf(mesh, box, t);

      PetscCall(AddKnownLoad(chamber, &element, load));
    }
  }
  PetscCall(VecAssemblyBegin(load));
  PetscCall(VecAssemblyEnd(load));
  PetscFunctionReturn(0);
}

/* Adds an element's share to the squared norms of the error and of the known field. */
static PetscErrorCode AddSquares(const LocalField *local, const Element *element, PetscReal squares[2])
{
  PetscScalar computed[3];
  PetscReal   known[3], double_curl[3];

  PetscFunctionBeginUser;
  for (int point = 0; point < VOLUME_SAMPLES; point++) {
    const Sample sample = ElementSample(element, point);

    PetscCall(Evaluate(local, element, &sample, computed));
    KnownField(sample.position, known, double_curl);
    for (int d = 0; d < 3; d++) squares[0] += sample.weight * PetscSqr(PetscAbsScalar(computed[d] - known[d]));
    squares[1] += sample.weight * Dot(known, known);
  }
  PetscFunctionReturn(0);
}

PetscErrorCode FieldError(const Chamber *chamber, Vec field, PetscReal *error)
{
  const Mesh *mesh       = &chamber->mesh;
  PetscReal   squares[2] = {0};
  LocalField  local;

  PetscFunctionBeginUser;
  PetscCall(Gather(mesh, field, &local));
  for (PetscInt s = mesh->first; s < mesh->end; s++) {
    const Box box = MeshBox(mesh, s, 0);

    for (PetscInt t = 0; t < MeshTetrahedronCount(mesh, box); t++) {
      const Element element = ElementOf(mesh, box, t);

      PetscCall(AddSquares(&local, &element, squares));
    }
  }
  PetscCall(Release(&local));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  *error = PetscSqrtReal(squares[0] / squares[1]);
  PetscFunctionReturn(0);
}
