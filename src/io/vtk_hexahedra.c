/* VTK's unstructured grids, for cells with corners of their own. Each array passes through rank 0 in the order of the
   ranks. Both formats are written with the high byte first, which the legacy one demands. */
#include "io/bytes.h"
#include "io/cells.h"
#include "io/output.h"
#include "io/table.h"

enum { HEXAHEDRON = 12, MOST_ITEMS = 24 };

typedef enum { POINTS, CONNECTIVITY, OFFSETS, TYPES, INDICES, FIELD } Content;

typedef struct {
  const ArasCellBox *box;
  ArasCellShape     *shape;
  const void        *context;
  ArasOutput         output;
  bool               legacy;
  PetscInt           count, *cells; /* those of this rank that are shown */
  PetscInt64         before, total;
} Mesh;

/* The numbers of an array for each cell, and their size in bytes. */
typedef struct {
  Content              content;
  int                  items, bytes;
  const ArasCellField *field;
} Array;

static void CellItems(const Mesh *mesh, const Array *array, PetscInt shown, uint64_t items[MOST_ITEMS])
{
  static const int round[8] = {0, 1, 3, 2, 4, 5, 7, 6};
  const uint64_t   number   = (uint64_t)(mesh->before + shown);
  PetscInt         n        = mesh->cells[shown];
  PetscReal        corners[8][3];

  if (array->content == POINTS) (void)mesh->shape(mesh->context, n, corners);
  for (int item = 0; item < array->items; item++) switch (array->content) {
    case POINTS: items[item] = ArasBitsOf(corners[round[item / 3]][item % 3]); break;
    case CONNECTIVITY: items[item] = mesh->legacy && item == 0 ? 8 : 8 * number + item - mesh->legacy; break;
    case OFFSETS: items[item] = 8 * (number + 1); break;
    case TYPES: items[item] = HEXAHEDRON; break;
    case INDICES:
      items[item] = ArasBitsOf((double)(mesh->box->start[item] + n % mesh->box->count[item]));
      n /= mesh->box->count[item];
      break;
    default: items[item] = ArasBitsOf(array->field->values[(size_t)n * array->items + item]);
    }
}

static uint64_t BytesOf(const Mesh *mesh, const Array *array)
{
  return (uint64_t)mesh->total * array->items * array->bytes;
}

static PetscErrorCode WriteArray(const Mesh *mesh, const Array *array)
{
  unsigned char *bytes, *end, length[8];
  uint64_t       items[MOST_ITEMS];

  PetscFunctionBegin;
  (void)ArasEncodeBits(length, BytesOf(mesh, array), 8);
  if (!mesh->legacy) PetscCall(ArasOutputWrite(mesh->output, length, sizeof length));
  PetscCall(PetscMalloc1((size_t)mesh->count * array->items * array->bytes + 1, &bytes));
  end = bytes;
  for (PetscInt shown = 0; shown < mesh->count; shown++) {
    CellItems(mesh, array, shown, items);
    for (int item = 0; item < array->items; item++) end = ArasEncodeBits(end, items[item], array->bytes);
  }
  PetscCall(ArasOutputWriteOrdered(mesh->output, bytes, (size_t)(end - bytes)));
  PetscCall(PetscFree(bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays of the mesh come first, then the indices, then the fields. */
static Array ArrayAt(const Mesh *mesh, const ArasCellField fields[], PetscInt number)
{
  const int   integer      = mesh->legacy ? 4 : 8;
  const Array fixed[FIELD] = {{POINTS, 24, 8, NULL},
                              {CONNECTIVITY, 8 + mesh->legacy, integer, NULL},
                              {OFFSETS, 1, integer, NULL},
                              {TYPES, 1, mesh->legacy ? 4 : 1, NULL},
                              {INDICES, 3, 8, NULL}};

  return number < FIELD ? fixed[number]
                        : (Array){FIELD, (int)fields[number - FIELD].components, 8, &fields[number - FIELD]};
}

static PetscErrorCode WriteLegacy(const Mesh *mesh, PetscInt count, const ArasCellField fields[])
{
  const long long total = mesh->total;
  ArasOutput      out   = mesh->output;

  PetscFunctionBegin;
  PetscCheck(9 * total < INT32_MAX, mesh->box->comm, PETSC_ERR_USER_INPUT, "The grid is too large for .vtk. Use .vtu");
  PetscCall(ArasOutputPrintf(out, "# vtk DataFile Version 3.0\naras\nBINARY\nDATASET UNSTRUCTURED_GRID\n"));
  for (PetscInt number = 0; number < FIELD + count; number++) {
    const Array array = ArrayAt(mesh, fields, number);

    if (number == OFFSETS) continue;
    if (number == POINTS) PetscCall(ArasOutputPrintf(out, "POINTS %lld double\n", 8 * total));
    if (number == CONNECTIVITY) PetscCall(ArasOutputPrintf(out, "CELLS %lld %lld\n", total, 9 * total));
    if (number == TYPES) PetscCall(ArasOutputPrintf(out, "CELL_TYPES %lld\n", total));
    if (number == INDICES) PetscCall(ArasOutputPrintf(out, "CELL_DATA %lld\nFIELD cells %d\n", total, (int)count + 1));
    if (number >= INDICES)
      PetscCall(
          ArasOutputPrintf(out, "%s %d %lld double\n", array.field ? array.field->name : "ijk", array.items, total));
    PetscCall(WriteArray(mesh, &array));
    PetscCall(ArasOutputPrintf(out, "\n"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteXML(const Mesh *mesh, PetscInt count, const ArasCellField fields[])
{
  static const char *const before[FIELD] = {"<Points>\n", "</Points>\n<Cells>\n", "", "", "</Cells>\n<CellData>\n"};
  static const char *const names[FIELD]  = {"corners", "connectivity", "offsets", "types", "ijk"};
  static const char *const types[FIELD]  = {"Float64", "Int64", "Int64", "UInt8", "Float64"};
  unsigned long long       offset        = 0;

  PetscFunctionBegin;
  PetscCall(ArasOutputPrintf(mesh->output,
                             "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" "
                             "byte_order=\"BigEndian\" header_type=\"UInt64\">\n<UnstructuredGrid>\n"
                             "<Piece NumberOfPoints=\"%lld\" NumberOfCells=\"%lld\">\n",
                             8 * (long long)mesh->total, (long long)mesh->total));
  for (PetscInt number = 0; number < FIELD + count; number++) {
    const Array array      = ArrayAt(mesh, fields, number);
    const int   components = number == POINTS ? 3 : number == CONNECTIVITY ? 1 : array.items;

    PetscCall(ArasOutputPrintf(
        mesh->output,
        "%s<DataArray type=\"%s\" Name=\"%s\" NumberOfComponents=\"%d\" format=\"appended\" offset=\"%llu\"/>\n",
        number < FIELD ? before[number] : "", types[PetscMin(number, INDICES)],
        number < FIELD ? names[number] : array.field->name, components, offset));
    offset += sizeof(uint64_t) + BytesOf(mesh, &array);
  }
  PetscCall(
      ArasOutputPrintf(mesh->output, "</CellData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_"));
  for (PetscInt number = 0; number < FIELD + count; number++) {
    const Array array = ArrayAt(mesh, fields, number);

    PetscCall(WriteArray(mesh, &array));
  }
  PetscCall(ArasOutputPrintf(mesh->output, "\n</AppendedData>\n</VTKFile>\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCellsWriteHexahedra(const ArasCellBox *box, ArasCellShape *shape, const void *context,
                                       PetscInt count, const ArasCellField fields[], const char path[])
{
  const PetscInt cells = box->count[0] * box->count[1] * box->count[2];
  Mesh           mesh  = {.box = box, .shape = shape, .context = context, .legacy = ArasHasExtension(path, ".vtk")};
  PetscReal      corners[8][3];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(cells, &mesh.cells));
  for (PetscInt n = 0; n < cells; n++)
    if (shape(context, n, corners)) mesh.cells[mesh.count++] = n;
  PetscCall(ArasCountAcross(box->comm, mesh.count, &mesh.before, &mesh.total));
  PetscCall(ArasOutputOpen(box->comm, path, &mesh.output));
  PetscCall(mesh.legacy ? WriteLegacy(&mesh, count, fields) : WriteXML(&mesh, count, fields));
  PetscCall(PetscFree(mesh.cells));
  PetscCall(ArasOutputCommit(&mesh.output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
