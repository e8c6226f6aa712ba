/* The shapes of cells and of their faces. A cell with corner points is trilinear, and its corners lie at given depths
   on straight pillars; see Ponting, "Corner point geometry in reservoir simulation" (1989). */
#include "darcy/rock.h"

static void PointOnPillar(const DarcyRock *rock, PetscInt i, PetscInt j, PetscReal depth, PetscReal point[3])
{
  const PetscReal *top    = rock->model.pillars + 6 * (i + (size_t)j * (rock->model.window.size[0] + 1)),
                  *bottom = top + 3;
  const bool      leans   = (top[0] != bottom[0] || top[1] != bottom[1]) && top[2] != bottom[2];
  const PetscReal along   = leans ? (depth - top[2]) / (bottom[2] - top[2]) : 0;

  point[0] = top[0] + along * (bottom[0] - top[0]);
  point[1] = top[1] + along * (bottom[1] - top[1]);
  point[2] = depth;
}

static void BoxShape(const DarcyRock *rock, const PetscInt at[3], PetscInt place, DarcyShape *shape)
{
  for (int axis = 0; axis < 3; axis++) {
    const PetscReal width = DarcyCellWidth(rock, at, place, axis), edge = rock->edges[axis][at[axis]];
    const PetscReal low = axis == 2 ? ArasModelValue(&rock->model, ARAS_TOPS, place, edge) : edge;

    for (int corner = 0; corner < 8; corner++) shape->corners[corner][axis] = low + (corner >> axis & 1) * width;
    for (int other = 0; other < 3; other++) shape->arms[axis][other] = other == axis ? width / 2 : 0;
    shape->centre[axis] = low + width / 2;
  }
}

void DarcyCellShape(const DarcyRock *rock, const PetscInt at[3], PetscInt place, DarcyShape *shape)
{
  PetscReal(*c)[3] = shape->corners;

  if (rock->geometry != DARCY_CORNERS) {
    BoxShape(rock, at, place, shape);
    return;
  }
  for (int corner = 0; corner < 8; corner++)
    PointOnPillar(rock, at[0] + (corner & 1), at[1] + (corner >> 1 & 1), rock->model.depths[8 * (size_t)place + corner],
                  c[corner]);
  for (int d = 0; d < 3; d++) {
    shape->centre[d]  = (c[0][d] + c[1][d] + c[2][d] + c[3][d] + c[4][d] + c[5][d] + c[6][d] + c[7][d]) / 8;
    shape->arms[0][d] = ((c[1][d] - c[0][d]) + (c[3][d] - c[2][d]) + (c[5][d] - c[4][d]) + (c[7][d] - c[6][d])) / 8;
    shape->arms[1][d] = ((c[2][d] - c[0][d]) + (c[3][d] - c[1][d]) + (c[6][d] - c[4][d]) + (c[7][d] - c[5][d])) / 8;
    shape->arms[2][d] = ((c[4][d] - c[0][d]) + (c[5][d] - c[1][d]) + (c[6][d] - c[2][d]) + (c[7][d] - c[3][d])) / 8;
  }
}

/* Adds the area of the quadrilateral whose sides a-b and c-d lie opposite: the product of its two mean sides. */
static void AddQuadrilateral(const PetscReal a[3], const PetscReal b[3], const PetscReal c[3], const PetscReal d[3],
                             PetscReal area[3])
{
  PetscReal along[3], across[3], product[3];

  for (int n = 0; n < 3; n++) {
    along[n]  = ((b[n] - a[n]) + (d[n] - c[n])) / 2;
    across[n] = ((c[n] - a[n]) + (d[n] - b[n])) / 2;
  }
  DarcyCross(along, across, product);
  for (int n = 0; n < 3; n++) area[n] += product[n];
}

void DarcyFaceArea(const DarcyShape *shape, int face, PetscReal area[3])
{
  const int axis = face / 2, first = face % 2 << axis, u = 1 << (axis + 1) % 3, v = 1 << (axis + 2) % 3;

  area[0] = area[1] = area[2] = 0;
  AddQuadrilateral(shape->corners[first], shape->corners[first + u], shape->corners[first + v],
                   shape->corners[first + u + v], area);
}

PetscReal DarcyCellDepth(const DarcyRock *rock, const PetscInt at[3], PetscInt place, int side)
{
  if (rock->geometry != DARCY_CORNERS)
    return ArasModelValue(&rock->model, ARAS_TOPS, place, rock->edges[2][at[2]]) +
           side * DarcyCellWidth(rock, at, place, 2);
  const PetscReal *depths = rock->model.depths + 8 * (size_t)place + 4 * side;

  return (depths[0] + depths[1] + depths[2] + depths[3]) / 4;
}

/* By the divergence theorem, which is exact for bilinear faces. A cell that is upside down has no volume. */
PetscReal DarcyCellVolume(const DarcyRock *rock, const PetscInt at[3], PetscInt place)
{
  PetscReal  volume = 0, area[3];
  DarcyShape shape;

  if (rock->geometry != DARCY_CORNERS)
    return DarcyCellWidth(rock, at, place, 0) * DarcyCellWidth(rock, at, place, 1) * DarcyCellWidth(rock, at, place, 2);
  DarcyCellShape(rock, at, place, &shape);
  if (shape.arms[2][2] <= 0) return 0;
  for (int face = 0; face < DARCY_FACES; face++) {
    DarcyFaceArea(&shape, face, area);
    volume += DarcyDot(area, shape.arms[face / 2]) / 3;
  }
  return fabs(volume);
}

/* The edge of a face between two pillars: its depths on them, and its ends. */
typedef struct {
  PetscReal depth[2], end[2][3];
} Edge;

static PetscReal DepthAt(const Edge *edge, PetscReal t)
{
  return edge->depth[0] + t * (edge->depth[1] - edge->depth[0]);
}

static void PointAt(const Edge *edge, PetscReal t, PetscReal point[3])
{
  for (int n = 0; n < 3; n++) point[n] = edge->end[0][n] + t * (edge->end[1][n] - edge->end[0][n]);
}

/* Lists 0, 1, and in order between them the places where an edge of one face crosses an edge of the other. */
static int ListCrossings(const Edge a[2], const Edge b[2], PetscReal places[6])
{
  int count = 1;

  places[0] = 0;
  for (int pair = 0; pair < 4; pair++) {
    const PetscReal first = a[pair / 2].depth[0] - b[pair % 2].depth[0],
                    last  = a[pair / 2].depth[1] - b[pair % 2].depth[1];
    int n                 = count;

    if (first * last >= 0) continue;
    const PetscReal t = first / (first - last);

    for (count++; places[n - 1] > t; n--) places[n] = places[n - 1];
    places[n] = t;
  }
  places[count] = 1;
  return count + 1;
}

/* Between two crossings, the lower of the tops and the higher of the bottoms bound a quadrilateral. */
void DarcySharedArea(const DarcyRock *rock, const PetscInt at[3], const PetscInt places[2], int axis, PetscReal shift,
                     PetscReal area[3])
{
  Edge      edges[2][2];
  PetscReal crossings[6], points[4][3];

  for (int n = 0; n < 8; n++) {
    const int cell = n >> 2, bottom = n >> 1 & 1, pillar = n & 1;
    const int corner = (1 - cell) << axis | pillar << (1 - axis) | bottom << 2;
    Edge     *edge   = &edges[cell][bottom];

    edge->depth[pillar] = rock->model.depths[8 * (size_t)places[cell] + corner] + cell * shift;
    PointOnPillar(rock, at[0] + (axis == 0 || pillar), at[1] + (axis == 1 || pillar), edge->depth[pillar],
                  edge->end[pillar]);
  }
  area[0] = area[1] = area[2] = 0;
  for (int n = 1, count = ListCrossings(edges[0], edges[1], crossings); n < count; n++) {
    const PetscReal middle = (crossings[n - 1] + crossings[n]) / 2;
    const Edge     *top    = &edges[DepthAt(&edges[1][0], middle) > DepthAt(&edges[0][0], middle)][0];
    const Edge     *bottom = &edges[DepthAt(&edges[1][1], middle) < DepthAt(&edges[0][1], middle)][1];

    if (DepthAt(top, middle) >= DepthAt(bottom, middle)) continue;
    for (int point = 0; point < 4; point++)
      PointAt(point < 2 ? top : bottom, crossings[n - 1 + point % 2], points[point]);
    AddQuadrilateral(points[0], points[1], points[2], points[3], area);
  }
}
