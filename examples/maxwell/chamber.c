#include "chamber.h"

#define LIGHT_SPEED    0.299792458 /* metres in a nanosecond */
#define CERAMIC        59.0        /* the relative permittivity in the waveguides */
#define APERTURE_WIDTH (2 * PETSC_PI * CHAMBER_RADIUS / ANTENNAS)

/* At most eight tetrahedra meet in an edge. */
enum { MOST_IN_ROW = 25 };

typedef enum { FACE_INSIDE, FACE_WALL, FACE_CUT } FaceKind;

static PetscReal VacuumWaveNumber(const Chamber *chamber)
{
  return 2 * PETSC_PI * chamber->frequency / LIGHT_SPEED;
}

PetscScalar ChamberPermittivity(const Chamber *chamber, const Element *element)
{
  return MeshInObject(&chamber->mesh, &element->cell) ? chamber->object : chamber->liquid;
}

PetscScalar ChamberWaveNumber(const Chamber *chamber, const Element *element)
{
  return VacuumWaveNumber(chamber) * PetscSqrtScalar(ChamberPermittivity(chamber, element));
}

PetscReal ChamberCutOff(void)
{
  return LIGHT_SPEED / (2 * APERTURE_WIDTH * PetscSqrtReal(CERAMIC));
}

/* -i beta. Below the cut-off beta is imaginary. */
static PetscScalar ApertureFactor(const Chamber *chamber)
{
  const PetscScalar square = CERAMIC * PetscSqr(VacuumWaveNumber(chamber)) - PetscSqr(PETSC_PI / APERTURE_WIDTH);

  return -IMAGINARY_UNIT * PetscSqrtScalar(square);
}

/* Where the face opposite a corner lies, as seen from a box. The floor and the lid are metal, and need no terms. */
static FaceKind KindOfFace(const Mesh *mesh, Box box, const Tetrahedron *cell, int opposite)
{
  for (int d = 0; d < 2; d++) {
    const PetscInt plane = cell->node[(opposite + 1) % 4][d];

    if (cell->node[(opposite + 2) % 4][d] != plane || cell->node[(opposite + 3) % 4][d] != plane) continue;
    if (plane == 0 || plane == mesh->cells) return FACE_WALL;
    if (plane == box.low[d] || plane == box.high[d]) return FACE_CUT;
  }
  return FACE_INSIDE;
}

static void AddProducts(PetscScalar factor, const PetscReal vectors[6][3], PetscScalar values[6][6])
{
  for (int i = 0; i < 6; i++)
    for (int j = 0; j < 6; j++) values[i][j] += factor * Dot(vectors[i], vectors[j]);
}

static void AddFace(const Element *element, int opposite, PetscScalar factor, PetscScalar values[6][6])
{
  for (int point = 0; point < FACE_SAMPLES; point++) {
    const Sample sample = ElementFaceSample(element, opposite, point);

    AddProducts(factor * sample.weight, sample.value, values);
  }
}

/* The whole wall gets the term of the apertures, since its other edges have no rows. */
static void AddElement(const Chamber *chamber, Box box, PetscBool impedance, const Element *element,
                       PetscScalar values[6][6])
{
  const PetscScalar k = ChamberWaveNumber(chamber, element);

  AddProducts(element->volume, element->curl, values);
  for (int point = 0; point < VOLUME_SAMPLES; point++) {
    const Sample sample = ElementSample(element, point);

    AddProducts(-k * k * sample.weight, sample.value, values);
  }
  for (int opposite = 0; opposite < 4; opposite++) {
    const FaceKind kind = KindOfFace(&chamber->mesh, box, &element->cell, opposite);

    if (kind == FACE_WALL) AddFace(element, opposite, ApertureFactor(chamber), values);
    if (kind == FACE_CUT && impedance) AddFace(element, opposite, -IMAGINARY_UNIT * k, values);
  }
}

/* Adds a box to the whole matrix, or, given its `numbering`, to the matrix of its subdomain. */
static PetscErrorCode AddBox(const Chamber *chamber, Box box, ISLocalToGlobalMapping numbering, Mat matrix)
{
  PetscFunctionBeginUser;
  for (PetscInt t = 0; t < MeshTetrahedronCount(&chamber->mesh, box); t++) {
    Element     element      = ElementOf(&chamber->mesh, box, t);
    PetscInt   *rows         = element.cell.row;
    PetscScalar values[6][6] = {{0}};

    AddElement(chamber, box, numbering ? PETSC_TRUE : PETSC_FALSE, &element, values);
    if (numbering) PetscCall(ISGlobalToLocalMappingApply(numbering, IS_GTOLM_MASK, 6, rows, NULL, rows));
    PetscCall(MatSetValues(matrix, 6, rows, 6, rows, &values[0][0], ADD_VALUES));
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode Finish(Mat matrix, PetscBool symmetric)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  if (symmetric) PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(0);
}

PetscErrorCode ChamberCreateMatrix(const Chamber *chamber, Mat *matrix)
{
  const Mesh *mesh = &chamber->mesh;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, mesh->local_rows, mesh->local_rows, mesh->rows, mesh->rows, MOST_IN_ROW,
                         NULL, MOST_IN_ROW, NULL, matrix));
  for (PetscInt s = mesh->first; s < mesh->end; s++) PetscCall(AddBox(chamber, MeshBox(mesh, s, 0), NULL, *matrix));
  PetscCall(Finish(*matrix, PETSC_TRUE));
  PetscFunctionReturn(0);
}

PetscErrorCode ChamberSubdomainMatrix(PetscInt subdomain, IS rows, Mat *matrix, void *context)
{
  const Chamber         *chamber = context;
  ISLocalToGlobalMapping numbering;
  PetscInt               size;

  PetscFunctionBeginUser;
  PetscCall(ISGetLocalSize(rows, &size));
  PetscCall(ISLocalToGlobalMappingCreateIS(rows, &numbering));
  PetscCall(ISLocalToGlobalMappingSetType(numbering, ISLOCALTOGLOBALMAPPINGHASH));
  PetscCall(MatDestroy(matrix));
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, size, size, MOST_IN_ROW, NULL, matrix));
  PetscCall(AddBox(chamber, MeshBox(&chamber->mesh, subdomain, chamber->overlap), numbering, *matrix));
  PetscCall(Finish(*matrix, PETSC_TRUE));
  PetscCall(ISLocalToGlobalMappingDestroy(&numbering));
  PetscFunctionReturn(0);
}

/* The mode is vertical, and half a sine wave across the aperture. The antennas count anticlockwise from the x axis. */
static PetscErrorCode AddMode(const Chamber *chamber, const Element *element, int opposite, PetscInt senders,
                              Mat sources)
{
  const Mesh     *mesh   = &chamber->mesh;
  const PetscReal layers = (PetscReal)(MeshApertureTop(mesh) - MeshApertureBottom(mesh));
  const PetscReal height = CHAMBER_HEIGHT * layers / (PetscReal)mesh->layers;
  const PetscReal peak   = PetscSqrtReal(2 / (APERTURE_WIDTH * height));

  PetscFunctionBeginUser;
  for (int point = 0; point < FACE_SAMPLES; point++) {
    const Sample    sample  = ElementFaceSample(element, opposite, point);
    const PetscReal along   = ANTENNAS * (1 + PetscAtan2Real(sample.position[1], sample.position[0]) / (2 * PETSC_PI));
    const PetscInt  antenna = (PetscInt)along % ANTENNAS;
    const PetscReal mode    = peak * PetscAbsReal(PetscSinReal(PETSC_PI * along));
    PetscScalar     values[6];

    for (int e = 0; e < 6; e++) values[e] = 2 * ApertureFactor(chamber) * sample.weight * mode * sample.value[e][2];
    if (antenna < senders) PetscCall(MatSetValues(sources, 6, element->cell.row, 1, &antenna, values, ADD_VALUES));
  }
  PetscFunctionReturn(0);
}

PetscErrorCode ChamberCreateSources(const Chamber *chamber, PetscInt senders, Mat *sources)
{
  const Mesh *mesh = &chamber->mesh;

  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, mesh->local_rows, PETSC_DECIDE, mesh->rows, senders, NULL, sources));
  for (PetscInt s = mesh->first; s < mesh->end; s++) {
    const Box box = MeshBox(mesh, s, 0);

    for (PetscInt t = 0; t < MeshTetrahedronCount(mesh, box); t++) {
      const Element element = ElementOf(mesh, box, t);

      /* Corner 0 is the one nearest the axis, so only the face opposite it can lie in the wall. */
      if (KindOfFace(mesh, box, &element.cell, 0) == FACE_WALL)
        PetscCall(AddMode(chamber, &element, 0, senders, *sources));
    }
  }
  PetscCall(Finish(*sources, PETSC_FALSE));
  PetscFunctionReturn(0);
}

PetscErrorCode ChamberScattering(const Chamber *chamber, Mat sources, Mat fields, PetscScalar s[ANTENNAS][ANTENNAS])
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < ANTENNAS; i++) {
    for (PetscInt j = 0; j < ANTENNAS; j++) {
      Vec source, field;

      PetscCall(MatDenseGetColumnVecRead(sources, i, &source));
      PetscCall(MatDenseGetColumnVecRead(fields, j, &field));
      PetscCall(VecTDot(source, field, &s[i][j]));
      PetscCall(MatDenseRestoreColumnVecRead(fields, j, &field));
      PetscCall(MatDenseRestoreColumnVecRead(sources, i, &source));
      s[i][j] = s[i][j] / (2 * ApertureFactor(chamber)) - (i == j ? 1 : 0);
    }
  }
  PetscFunctionReturn(0);
}
