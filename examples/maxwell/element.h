/* Nedelec's edge element of lowest order. With the barycentric coordinates l of a tetrahedron, the edge from corner a
   to corner b has the function w = l_a grad l_b - l_b grad l_a, whose curl is 2 grad l_a x grad l_b. */
#ifndef MAXWELL_ELEMENT_H
#define MAXWELL_ELEMENT_H

#include "mesh.h"

typedef struct {
  Tetrahedron cell;
  PetscReal   volume, gradient[4][3], curl[6][3];
} Element;

/* A point of a rule that is exact for quadratics, and the six functions there. */
typedef struct {
  PetscReal weight, position[3], value[6][3];
} Sample;

enum { VOLUME_SAMPLES = 4, FACE_SAMPLES = 3 };

static inline PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The element of MeshTetrahedron(). */
Element ElementOf(const Mesh *mesh, Box box, PetscInt index);

Sample ElementSample(const Element *element, int point);

/* A sample on the face opposite a corner. It has only the tangential parts of the functions. */
Sample ElementFaceSample(const Element *element, int opposite, int point);

/* The field at a sample, from the coefficients of the six edges. */
void SampleField(const Sample *sample, const PetscScalar coefficients[6], PetscScalar field[3]);

#endif
