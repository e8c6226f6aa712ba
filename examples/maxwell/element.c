#include "element.h"

static void Cross(PetscReal factor, const PetscReal a[3], const PetscReal b[3], PetscReal product[3])
{
  for (int d = 0; d < 3; d++) product[d] = factor * (a[(d + 1) % 3] * b[(d + 2) % 3] - a[(d + 2) % 3] * b[(d + 1) % 3]);
}

Element ElementOf(const Mesh *mesh, Box box, PetscInt index)
{
  Element   made = {.cell = MeshTetrahedron(mesh, box, index)};
  PetscReal side[3][3], normal[3], determinant;

  for (int k = 0; k < 3; k++)
    for (int d = 0; d < 3; d++) side[k][d] = made.cell.position[k + 1][d] - made.cell.position[0][d];
  Cross(1, side[1], side[2], normal);
  determinant = Dot(side[0], normal);
  made.volume = PetscAbsReal(determinant) / 6;
  for (int k = 0; k < 3; k++) {
    Cross(1 / determinant, side[(k + 1) % 3], side[(k + 2) % 3], made.gradient[k + 1]);
    for (int d = 0; d < 3; d++) made.gradient[0][d] -= made.gradient[k + 1][d];
  }
  for (int e = 0; e < 6; e++) Cross(2, made.gradient[EDGE_ENDS[e][0]], made.gradient[EDGE_ENDS[e][1]], made.curl[e]);
  return made;
}

static Sample SampleAt(const Element *element, const PetscReal barycentric[4], PetscReal weight)
{
  Sample made = {.weight = weight};

  for (int d = 0; d < 3; d++) {
    for (int corner = 0; corner < 4; corner++)
      made.position[d] += barycentric[corner] * element->cell.position[corner][d];
    for (int e = 0; e < 6; e++) {
      const int a = EDGE_ENDS[e][0], b = EDGE_ENDS[e][1];

      made.value[e][d] = barycentric[a] * element->gradient[b][d] - barycentric[b] * element->gradient[a][d];
    }
  }
  return made;
}

Sample ElementSample(const Element *element, int point)
{
  const PetscReal far           = (5 - PetscSqrtReal(5)) / 20;
  PetscReal       barycentric[] = {far, far, far, far};

  barycentric[point] = 1 - 3 * far;
  return SampleAt(element, barycentric, element->volume / VOLUME_SAMPLES);
}

Sample ElementFaceSample(const Element *element, int opposite, int point)
{
  const PetscReal *normal = element->gradient[opposite], square = Dot(normal, normal);
  const PetscReal  area          = 3 * element->volume * PetscSqrtReal(square);
  PetscReal        barycentric[] = {1.0 / 6, 1.0 / 6, 1.0 / 6, 1.0 / 6};
  Sample           made;

  barycentric[opposite]                   = 0;
  barycentric[(opposite + 1 + point) % 4] = 2.0 / 3;
  made                                    = SampleAt(element, barycentric, area / FACE_SAMPLES);
  for (int e = 0; e < 6; e++) {
    const PetscReal across = Dot(made.value[e], normal) / square;

    for (int d = 0; d < 3; d++) made.value[e][d] -= across * normal[d];
  }
  return made;
}

void SampleField(const Sample *sample, const PetscScalar coefficients[6], PetscScalar field[3])
{
  for (int d = 0; d < 3; d++) {
    field[d] = 0;
    for (int e = 0; e < 6; e++) field[d] += coefficients[e] * sample->value[e][d];
  }
}
