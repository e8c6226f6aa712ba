#include "mesh.h"

const int EDGE_ENDS[6][2] = {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}};

/* The edges on a vertical line of the lattice that are not in metal: `count` of them, from the height `first` on. */
typedef struct {
  PetscInt first, step, count;
} Column;

static Column ColumnAt(const Mesh *mesh, PetscInt x, PetscInt y)
{
  const PetscInt  side = 2 * mesh->cells, pitch = 4 * side / ANTENNAS;
  const PetscBool on_wall = (PetscBool)(x == 0 || x == side || y == 0 || y == side);
  const PetscInt  bottom = on_wall ? MeshApertureBottom(mesh) : 0, top = on_wall ? MeshApertureTop(mesh) : mesh->layers;
  const PetscBool between_antennas = (PetscBool)(x % pitch == 0 && y % pitch == 0);

  if (on_wall && (mesh->closed || between_antennas)) return (Column){0, 1, 0};
  if (x % 2 == 0 && y % 2 == 0) return (Column){2 * bottom + 1, 2, top - bottom};
  return (Column){2 * bottom + 1, 1, 2 * (top - bottom) - 1};
}

static PetscInt *ColumnStart(const Mesh *mesh, PetscInt x, PetscInt y)
{
  return &mesh->column_start[x + (2 * mesh->cells + 1) * y];
}

static PetscInt RowOfEdge(const Mesh *mesh, const PetscInt from[3], const PetscInt to[3])
{
  const PetscInt x = from[0] + to[0], y = from[1] + to[1], z = from[2] + to[2];
  const Column   column = ColumnAt(mesh, x, y);
  const PetscInt place  = (z - column.first) / column.step;

  return z >= column.first && place < column.count ? *ColumnStart(mesh, x, y) + place : -1;
}

Box MeshBox(const Mesh *mesh, PetscInt subdomain, PetscInt overlap)
{
  const PetscInt part[] = {subdomain % mesh->parts[0], subdomain / mesh->parts[0]};
  Box            box;

  for (int d = 0; d < 2; d++) {
    box.low[d]  = PetscMax(part[d] * mesh->cells / mesh->parts[d] - overlap, 0);
    box.high[d] = PetscMin((part[d] + 1) * mesh->cells / mesh->parts[d] + overlap, mesh->cells);
  }
  return box;
}

/* The last line of the lattice along an axis that a box has, or owns. */
static PetscInt LastLine(const Mesh *mesh, Box box, int axis, PetscBool owned)
{
  return 2 * box.high[axis] - (owned && box.high[axis] < mesh->cells ? 1 : 0);
}

static void NumberEdges(Mesh *mesh)
{
  for (PetscInt s = 0; s < mesh->subdomains; s++) {
    const Box      box    = MeshBox(mesh, s, 0);
    const PetscInt before = mesh->rows;

    for (PetscInt y = 2 * box.low[1]; y <= LastLine(mesh, box, 1, PETSC_TRUE); y++) {
      for (PetscInt x = 2 * box.low[0]; x <= LastLine(mesh, box, 0, PETSC_TRUE); x++) {
        *ColumnStart(mesh, x, y) = mesh->rows;
        mesh->rows += ColumnAt(mesh, x, y).count;
      }
    }
    if (s >= mesh->first && s < mesh->end) mesh->local_rows += mesh->rows - before;
  }
}

PetscErrorCode MeshCreate(PetscInt cells, PetscInt subdomains, PetscBool closed, Mesh *mesh)
{
  PetscMPIInt rank, ranks;
  PetscInt    across = (PetscInt)PetscSqrtReal((PetscReal)subdomains);

  PetscFunctionBeginUser;
  while (subdomains % across != 0) across--;
  *mesh = (Mesh){cells, cells / 2, closed, {across, subdomains / across}, .subdomains = subdomains};
  PetscCheck(mesh->parts[1] <= cells, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-subdomains %" PetscInt_FMT " makes %" PetscInt_FMT " by %" PetscInt_FMT
             " boxes, which do not fit into %" PetscInt_FMT " cells. Choose fewer, or a square number",
             subdomains, mesh->parts[0], mesh->parts[1], cells);
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  mesh->first = (PetscInt)((PetscInt64)subdomains * rank / ranks);
  mesh->end   = (PetscInt)((PetscInt64)subdomains * (rank + 1) / ranks);
  PetscCall(PetscMalloc1(PetscSqr(2 * cells + 1), &mesh->column_start));
  NumberEdges(mesh);
  PetscFunctionReturn(0);
}

PetscErrorCode MeshDestroy(Mesh *mesh)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree(mesh->column_start));
  PetscFunctionReturn(0);
}

PetscErrorCode MeshRows(const Mesh *mesh, Box box, PetscBool owned, IS *rows)
{
  const PetscInt lines = (2 * (box.high[0] - box.low[0]) + 1) * (2 * (box.high[1] - box.low[1]) + 1);
  PetscInt      *list, count = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1((size_t)lines * 2 * mesh->layers, &list));
  for (PetscInt y = 2 * box.low[1]; y <= LastLine(mesh, box, 1, owned); y++)
    for (PetscInt x = 2 * box.low[0]; x <= LastLine(mesh, box, 0, owned); x++)
      for (PetscInt k = 0; k < ColumnAt(mesh, x, y).count; k++) list[count++] = *ColumnStart(mesh, x, y) + k;
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, list, PETSC_OWN_POINTER, rows));
  PetscCall(ISSort(*rows));
  PetscFunctionReturn(0);
}

/* The nodes of a square round the axis are spread evenly over a circle. */
void MeshPosition(const Mesh *mesh, const PetscInt node[3], PetscReal position[3])
{
  const PetscReal half = (PetscReal)mesh->cells / 2, u = (PetscReal)node[0] / half - 1,
                  v      = (PetscReal)node[1] / half - 1;
  const int       major  = PetscAbsReal(u) >= PetscAbsReal(v) ? 0 : 1;
  const PetscReal radius = major == 0 ? u : v, minor = major == 0 ? v : u;
  const PetscReal angle = radius == 0 ? 0 : PETSC_PI / 4 * minor / radius;

  position[major]     = CHAMBER_RADIUS * radius * PetscCosReal(angle);
  position[1 - major] = CHAMBER_RADIUS * radius * PetscSinReal(angle);
  position[2]         = CHAMBER_HEIGHT * (PetscReal)node[2] / (PetscReal)mesh->layers;
}

PetscInt MeshTetrahedronCount(const Mesh *mesh, Box box)
{
  return TETRAHEDRA_PER_CELL * (box.high[0] - box.low[0]) * (box.high[1] - box.low[1]) * mesh->layers;
}

/* A tetrahedron is a path across its cell, by one step along each axis. */
Tetrahedron MeshTetrahedron(const Mesh *mesh, Box box, PetscInt index)
{
  static const int paths[TETRAHEDRA_PER_CELL][3] = {{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
  const int       *path                          = paths[index % TETRAHEDRA_PER_CELL];
  const PetscInt   width = box.high[0] - box.low[0], depth = box.high[1] - box.low[1];
  const PetscInt   number = index / TETRAHEDRA_PER_CELL;
  const PetscInt   cell[] = {box.low[0] + number % width, box.low[1] + number / width % depth, number / width / depth};
  PetscInt         outwards[3];
  Tetrahedron      made;

  for (int d = 0; d < 3; d++) {
    outwards[d]     = d == 2 || cell[d] >= mesh->cells / 2 ? 1 : -1;
    made.node[0][d] = outwards[d] > 0 ? cell[d] : cell[d] + 1;
  }
  for (int corner = 1; corner < 4; corner++)
    for (int d = 0; d < 3; d++)
      made.node[corner][d] = made.node[corner - 1][d] + (d == path[corner - 1] ? outwards[d] : 0);
  for (int corner = 0; corner < 4; corner++) MeshPosition(mesh, made.node[corner], made.position[corner]);
  for (int e = 0; e < 6; e++) made.row[e] = RowOfEdge(mesh, made.node[EDGE_ENDS[e][0]], made.node[EDGE_ENDS[e][1]]);
  return made;
}

PetscBool MeshInObject(const Mesh *mesh, const Tetrahedron *tetrahedron)
{
  const PetscReal *outermost = tetrahedron->position[3];
  const PetscReal  half_cell = CHAMBER_RADIUS / (PetscReal)mesh->cells;

  return (PetscBool)(PetscHypotReal(outermost[0], outermost[1]) < OBJECT_RADIUS + half_cell);
}
