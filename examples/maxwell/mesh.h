/* The chamber's mesh, the numbering of its edges, and its subdomains.

   A box of cells is bent into a cylinder, so that squares round its axis become circles. Each cell is cut into six
   tetrahedra along the diagonal that leads up and away from the axis. With the coordinates of the nodes doubled, every
   point of the lattice that is not a node is the middle of exactly one edge, and so names it. */
#ifndef MAXWELL_MESH_H
#define MAXWELL_MESH_H

#include <aras.h>

enum { ANTENNAS = 32, TETRAHEDRA_PER_CELL = 6 };

/* In metres. */
#define CHAMBER_RADIUS 0.12
#define CHAMBER_HEIGHT 0.12
#define OBJECT_RADIUS  0.06

/* The cells from `low` up to `high` in x and y, at every height. */
typedef struct {
  PetscInt low[2], high[2];
} Box;

typedef struct {
  PetscInt  cells, layers; /* across the diameter, and upwards */
  PetscBool closed;        /* metal covers the antennas */
  PetscInt  parts[2];      /* subdomains along x and y */
  PetscInt  subdomains;
  PetscInt  first, end;       /* the subdomains of this rank */
  PetscInt  rows, local_rows; /* edges that do not lie in metal */
  PetscInt *column_start;     /* the first row of each vertical line of the lattice */
} Mesh;

/* Its edges lead from corner EDGE_ENDS[e][0] to EDGE_ENDS[e][1], in the same direction in every tetrahedron. */
typedef struct {
  PetscInt  node[4][3];
  PetscReal position[4][3];
  PetscInt  row[6]; /* -1 for an edge in metal */
} Tetrahedron;

extern const int EDGE_ENDS[6][2];

/* Numbers the edges subdomain by subdomain, and deals the subdomains out to the ranks. `cells` is a multiple of 8. */
PetscErrorCode MeshCreate(PetscInt cells, PetscInt subdomains, PetscBool closed, Mesh *mesh);
PetscErrorCode MeshDestroy(Mesh *mesh);

/* The cells of a subdomain, with so many layers of its neighbours' cells. */
Box MeshBox(const Mesh *mesh, PetscInt subdomain, PetscInt overlap);

/* The rows of the edges of a box's cells, ascending. With `owned`, the edges that it shares with the boxes above it in
   x and y are left to those. */
PetscErrorCode MeshRows(const Mesh *mesh, Box box, PetscBool owned, IS *rows);

void MeshPosition(const Mesh *mesh, const PetscInt node[3], PetscReal position[3]);

/* The tetrahedra of a box come cell by cell, with x running fastest and z slowest. */
PetscInt    MeshTetrahedronCount(const Mesh *mesh, Box box);
Tetrahedron MeshTetrahedron(const Mesh *mesh, Box box, PetscInt index);

/* Whether a tetrahedron lies in the immersed cylinder, which stands on the axis. */
PetscBool MeshInObject(const Mesh *mesh, const Tetrahedron *tetrahedron);

/* The apertures of the antennas fill the wall between these two layers of nodes, with thin metal between them. */
static inline PetscInt MeshApertureBottom(const Mesh *mesh)
{
  return mesh->layers / 2;
}

static inline PetscInt MeshApertureTop(const Mesh *mesh)
{
  return 3 * mesh->layers / 4;
}

#endif
