/* Sampling of slices on pixels, their colours, and their rendering on a terminal. */
#include "io/raster.h"

enum { TERMINAL_COLUMNS = 78, TERMINAL_ROWS = 16, GAP = 2 };

/* Pixels are sampled just off their centres, which would often lie on the edge between two cells. */
static const PetscReal CENTRE = 0.4999317;

typedef struct {
  PetscReal x, y;
} Point;

/* This rank's cells of a slice. */
typedef struct {
  const ArasCellBox *box;
  ArasSlice          slice;
  int                across, up; /* the axes of the picture */
  PetscInt           cells;
  Point              low, high; /* the bounds of the whole slice */
} Sheet;

void ArasCellCorner(const ArasCellBox *box, const PetscInt index[3], PetscReal position[3])
{
  if (box->corner) box->corner(index, position, box->context);
  else
    for (int axis = 0; axis < 3; axis++)
      position[axis] = box->origin[axis] + (PetscReal)index[axis] * box->spacing[axis];
}

/* The corners of the sheet's n-th cell, in order round it. Returns the cell's place in the box. */
static PetscInt Outline(const Sheet *sheet, PetscInt n, Point corners[4])
{
  const PetscInt *start = sheet->box->start, *count = sheet->box->count;
  PetscInt        cell[3];

  cell[sheet->across]       = n % count[sheet->across];
  cell[sheet->up]           = n / count[sheet->across];
  cell[sheet->slice.normal] = sheet->slice.layer - start[sheet->slice.normal];
  for (int c = 0; c < 4; c++) {
    PetscInt  index[3] = {start[0] + cell[0], start[1] + cell[1], start[2] + cell[2]};
    PetscReal position[3];

    index[sheet->across] += c == 1 || c == 2;
    index[sheet->up] += c >= 2;
    ArasCellCorner(sheet->box, index, position);
    corners[c] = (Point){position[sheet->across], position[sheet->up]};
  }
  return cell[0] + count[0] * (cell[1] + count[1] * cell[2]);
}

static PetscErrorCode SheetSetUp(const ArasCellBox *box, ArasSlice slice, Sheet *sheet)
{
  const PetscInt depth     = slice.layer - box->start[slice.normal];
  PetscReal      bounds[4] = {PETSC_MIN_REAL, PETSC_MIN_REAL, PETSC_MIN_REAL, PETSC_MIN_REAL};

  PetscFunctionBegin;
  PetscCheck(slice.layer >= 0 && slice.layer < box->size[slice.normal], box->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The slice must lie between 0 and %" PetscInt_FMT, box->size[slice.normal] - 1);
  *sheet = (Sheet){.box = box, .slice = slice, .across = slice.normal == 0, .up = slice.normal == 2 ? 1 : 2};
  if (depth >= 0 && depth < box->count[slice.normal]) sheet->cells = box->count[sheet->across] * box->count[sheet->up];
  for (PetscInt n = 0; n < sheet->cells; n++) {
    Point corners[4];

    (void)Outline(sheet, n, corners);
    for (int c = 0; c < 4; c++) {
      const PetscReal reach[4] = {-corners[c].x, -corners[c].y, corners[c].x, corners[c].y};

      for (int side = 0; side < 4; side++) bounds[side] = PetscMax(bounds[side], reach[side]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bounds, 4, MPIU_REAL, MPIU_MAX, box->comm));
  sheet->low  = (Point){-bounds[0], -bounds[1]};
  sheet->high = (Point){bounds[2], bounds[3]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSliceAspect(const ArasCellBox *box, ArasSlice slice, PetscReal *aspect)
{
  Sheet sheet;

  PetscFunctionBegin;
  PetscCall(SheetSetUp(box, slice, &sheet));
  *aspect = fmin(6, fmax(1.0 / 6, (sheet.high.x - sheet.low.x) / (sheet.high.y - sheet.low.y)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a point lies in a convex quadrilateral of either orientation. */
static PetscBool Inside(const Point corners[4], Point point)
{
  int left = 0, right = 0;

  for (int c = 0; c < 4; c++) {
    const Point     a = corners[c], b = corners[(c + 1) % 4];
    const PetscReal side = (b.x - a.x) * (point.y - a.y) - (b.y - a.y) * (point.x - a.x);

    left += side > 1e-9;
    right += side < -1e-9;
  }
  return (PetscBool)(!left || !right);
}

static void Paint(const Sheet *sheet, Point corners[4], float value, ArasRaster *raster)
{
  Point low = {raster->width, raster->height}, high = {0, 0};

  for (int c = 0; c < 4; c++) {
    corners[c].x = (corners[c].x - sheet->low.x) / (sheet->high.x - sheet->low.x) * raster->width - CENTRE;
    corners[c].y = (sheet->high.y - corners[c].y) / (sheet->high.y - sheet->low.y) * raster->height - CENTRE;
    low          = (Point){fmin(low.x, corners[c].x), fmin(low.y, corners[c].y)};
    high         = (Point){fmax(high.x, corners[c].x), fmax(high.y, corners[c].y)};
  }
  for (int y = (int)ceil(low.y); y <= high.y && y < raster->height; y++)
    for (int x = (int)ceil(low.x); x <= high.x && x < raster->width; x++)
      if (Inside(corners, (Point){x, y})) raster->values[y * raster->width + x] = value;
}

static PetscReal Shown(const ArasCellField *field, PetscInt cell)
{
  const PetscReal *value = &field->values[(size_t)cell * field->components];

  return field->components == 1 ? value[0] : hypot(hypot(value[0], value[1]), value[2]);
}

PetscErrorCode ArasRasterCreate(const ArasCellBox *box, const ArasCellField *field, ArasSlice slice, int width,
                                int height, ArasRaster *raster)
{
  PetscReal range[2] = {PETSC_MIN_REAL, PETSC_MIN_REAL};
  Sheet     sheet;
  int       rank;

  PetscFunctionBegin;
  PetscCall(SheetSetUp(box, slice, &sheet));
  *raster = (ArasRaster){.width = width, .height = height};
  PetscCall(PetscMalloc1(width * height, &raster->values));
  for (int pixel = 0; pixel < width * height; pixel++) raster->values[pixel] = -INFINITY;
  for (PetscInt n = 0; n < sheet.cells; n++) {
    Point           corners[4];
    const PetscReal value = Shown(field, Outline(&sheet, n, corners));

    if (!isfinite(value)) continue;
    range[0] = PetscMax(range[0], -value);
    range[1] = PetscMax(range[1], value);
    Paint(&sheet, corners, (float)value, raster);
  }
  PetscCallMPI(MPI_Comm_rank(box->comm, &rank));
  PetscCallMPI(MPI_Reduce(rank ? raster->values : MPI_IN_PLACE, raster->values, width * height, MPI_FLOAT, MPI_MAX, 0,
                          box->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, range, 2, MPIU_REAL, MPIU_MAX, box->comm));
  if (range[1] > PETSC_MIN_REAL) {
    raster->low  = -range[0];
    raster->high = range[1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArasRasterColour(const ArasRaster *raster, PetscReal value, unsigned char colour[3])
{
  static const int stops[6][3] = {{28, 12, 72},   {48, 72, 150},  {28, 134, 158},
                                  {52, 184, 118}, {176, 216, 60}, {255, 244, 140}};
  const PetscReal  span        = raster->high - raster->low;
  const PetscReal  place = span > 1e-6 * fabs(raster->high) ? 5 * fmin(1, fmax(0, (value - raster->low) / span)) : 2.5;
  const int        stop  = PetscMin(4, (int)place);

  for (int c = 0; c < 3; c++)
    colour[c] = isfinite(value)
                    ? (unsigned char)(stops[stop][c] + (place - stop) * (stops[stop + 1][c] - stops[stop][c]))
                    : 200;
}

/* One line of text: each character is two pixels, an upper half block on a background. */
static void ShowLine(const ArasRaster *raster, int line)
{
  for (int x = 0; x < raster->width; x++) {
    unsigned char upper[3], lower[3];

    ArasRasterColour(raster, raster->values[2 * line * raster->width + x], upper);
    ArasRasterColour(raster, raster->values[(2 * line + 1) * raster->width + x], lower);
    (void)fprintf(PETSC_STDOUT, "\033[38;2;%d;%d;%dm\033[48;2;%d;%d;%dm\342\226\200", upper[0], upper[1], upper[2],
                  lower[0], lower[1], lower[2]);
  }
  (void)fprintf(PETSC_STDOUT, "\033[0m%*s", GAP, "");
}

PetscErrorCode ArasCellsShow(const ArasCellBox *box, PetscInt count, const ArasCellField fields[], ArasSlice slice)
{
  ArasRaster *rasters;
  PetscReal   aspect = 1;
  int         rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(box->comm, &rank));
  PetscCall(ArasSliceAspect(box, slice, &aspect));
  const int width = (int)fmax(1, fmin((double)TERMINAL_COLUMNS / (double)count - GAP, 2 * TERMINAL_ROWS * aspect));
  const int lines = (int)ceil(width / aspect / 2);

  PetscCall(PetscMalloc1(count, &rasters));
  for (PetscInt f = 0; f < count; f++) {
    PetscCall(ArasRasterCreate(box, &fields[f], slice, width, 2 * lines, &rasters[f]));
    PetscCall(PetscPrintf(box->comm, "%-*s%s", width + GAP, fields[f].name, f == count - 1 ? "\n" : ""));
  }
  for (int line = 0; rank == 0 && line < lines; line++) {
    for (PetscInt f = 0; f < count; f++) ShowLine(&rasters[f], line);
    PetscCall(PetscPrintf(PETSC_COMM_SELF, "\n"));
  }
  for (PetscInt f = 0; f < count; f++) PetscCall(PetscFree(rasters[f].values));
  PetscCall(PetscFree(rasters));
  PetscFunctionReturn(PETSC_SUCCESS);
}
