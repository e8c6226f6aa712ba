/* VTK files of cell data: the legacy format, and the XML formats for uniform and curvilinear grids with raw data
   appended. Fields pass through rank 0 a few rows of cells at a time. */
#include "io/bytes.h"
#include "io/cells.h"
#include "io/npy.h"

enum { CHUNK_CELLS = 1 << 16 };

typedef struct {
  PetscInt start[3], count[3];
} Part;

typedef struct {
  const ArasCellBox *box;
  ArasOutput         output;
  int                rank, ranks;
  Part              *parts; /* of all ranks */
  bool               big_endian;
} Writer;

/* Writes doubles in the file's byte order, which may spoil them. */
static PetscErrorCode WriteDoubles(const Writer *writer, double values[], size_t count)
{
  PetscFunctionBegin;
  if (writer->big_endian != ARAS_HOST_IS_BIG_ENDIAN) PetscCall(PetscByteSwap(values, PETSC_DOUBLE, (PetscInt)count));
  PetscCall(ArasOutputWrite(writer->output, values, count * sizeof *values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many of a part's rows of cells come before the given row of the grid. */
static PetscInt RowsBefore(const Part *part, PetscInt rows_per_layer, PetscInt row)
{
  const PetscInt j = row % rows_per_layer - part->start[1], k = row / rows_per_layer - part->start[2];

  if (k < 0) return 0;
  if (k >= part->count[2]) return part->count[1] * part->count[2];
  return k * part->count[1] + PetscClipInterval(j, 0, part->count[1]);
}

/* Puts the gathered pieces of the rows [first, last) in the order of the grid. */
static void Arrange(const Writer *writer, PetscInt components, PetscInt first, PetscInt last, const PetscReal pieces[],
                    double rows[])
{
  const PetscInt *size = writer->box->size;

  for (const Part *part = writer->parts; part < writer->parts + writer->ranks; part++) {
    for (PetscInt own = RowsBefore(part, size[1], first); own < RowsBefore(part, size[1], last); own++) {
      const PetscInt row = part->start[1] + own % part->count[1] + size[1] * (part->start[2] + own / part->count[1]);
      double        *to  = rows + components * ((row - first) * size[0] + part->start[0]);

      for (PetscInt n = 0; n < components * part->count[0]; n++) to[n] = *pieces++;
    }
  }
}

static PetscErrorCode WriteField(const Writer *writer, const ArasCellField *field)
{
  const PetscInt *size = writer->box->size, total = size[1] * size[2], step = PetscMax(1, CHUNK_CELLS / size[0]);
  const Part     *own        = &writer->parts[writer->rank];
  const size_t    row_length = (size_t)size[0] * field->components, room = writer->rank ? 0 : step * row_length;
  PetscReal      *pieces;
  double         *rows;
  int            *counts, *offsets;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(room, &pieces, room, &rows, writer->ranks, &counts, writer->ranks, &offsets));
  for (PetscInt first = 0; first < total; first += step) {
    const PetscInt last = PetscMin(total, first + step);
    const size_t   skip = (size_t)RowsBefore(own, size[1], first) * own->count[0] * field->components;

    for (int r = 0; r < writer->ranks; r++) {
      const Part *part = &writer->parts[r];

      counts[r]  = (int)((RowsBefore(part, size[1], last) - RowsBefore(part, size[1], first)) * part->count[0] *
                        field->components);
      offsets[r] = r ? offsets[r - 1] + counts[r - 1] : 0;
    }
    PetscCallMPI(MPI_Gatherv(counts[writer->rank] ? field->values + skip : NULL, counts[writer->rank], MPIU_REAL,
                             pieces, counts, offsets, MPIU_REAL, 0, writer->box->comm));
    if (writer->rank) continue;
    Arrange(writer, field->components, first, last, pieces, rows);
    PetscCall(WriteDoubles(writer, rows, (last - first) * row_length));
  }
  PetscCall(PetscFree4(pieces, rows, counts, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteCorners(const Writer *writer)
{
  const PetscInt *size = writer->box->size;

  PetscFunctionBegin;
  for (PetscInt k = 0; writer->rank == 0 && k <= size[2]; k++)
    for (PetscInt j = 0; j <= size[1]; j++)
      for (PetscInt i = 0; i <= size[0]; i++) {
        PetscReal position[3];

        ArasCellCorner(writer->box, (PetscInt[3]){i, j, k}, position);
        PetscCall(WriteDoubles(writer, (double[3]){position[0], position[1], position[2]}, 3));
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of cells, or with `extra` = 1 of corners. */
static unsigned long long Count(const ArasCellBox *box, int extra)
{
  return (unsigned long long)(box->size[0] + extra) * (box->size[1] + extra) * (box->size[2] + extra);
}

static PetscErrorCode WriteLegacy(const Writer *writer, PetscInt count, const ArasCellField fields[])
{
  const ArasCellBox *box    = writer->box;
  const PetscReal   *origin = box->origin, *spacing = box->spacing;
  ArasOutput         out = writer->output;

  PetscFunctionBegin;
  PetscCall(ArasOutputPrintf(out, "# vtk DataFile Version 3.0\naras\nBINARY\nDATASET %s\nDIMENSIONS %ld %ld %ld\n",
                             box->corner ? "STRUCTURED_GRID" : "STRUCTURED_POINTS", (long)box->size[0] + 1,
                             (long)box->size[1] + 1, (long)box->size[2] + 1));
  if (box->corner) {
    PetscCall(ArasOutputPrintf(out, "POINTS %llu double\n", Count(box, 1)));
    PetscCall(WriteCorners(writer));
  } else {
    PetscCall(ArasOutputPrintf(out, "ORIGIN %.17g %.17g %.17g\nSPACING %.17g %.17g %.17g", origin[0], origin[1],
                               origin[2], spacing[0], spacing[1], spacing[2]));
  }
  PetscCall(ArasOutputPrintf(out, "\nCELL_DATA %llu\n", Count(box, 0)));
  for (const ArasCellField *field = fields; field < fields + count; field++) {
    if (field->components == 3) PetscCall(ArasOutputPrintf(out, "VECTORS %s double\n", field->name));
    else PetscCall(ArasOutputPrintf(out, "SCALARS %s double 1\nLOOKUP_TABLE default\n", field->name));
    PetscCall(WriteField(writer, field));
    PetscCall(ArasOutputPrintf(out, "\n"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Declares an appended array, and moves `offset` past its length and its data. */
static PetscErrorCode DeclareArray(ArasOutput out, const char name[], PetscInt components, unsigned long long items,
                                   unsigned long long *offset)
{
  PetscFunctionBegin;
  PetscCall(ArasOutputPrintf(
      out, "<DataArray type=\"Float64\" Name=\"%s\" NumberOfComponents=\"%d\" format=\"appended\" offset=\"%llu\"/>\n",
      name, (int)components, *offset));
  *offset += sizeof(uint64_t) + items * components * sizeof(double);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteXMLHeader(const Writer *writer, bool corners, PetscInt count, const ArasCellField fields[])
{
  const ArasCellBox *box    = writer->box;
  const PetscReal   *origin = box->origin, *spacing = box->spacing;
  const char        *type   = corners ? "StructuredGrid" : "ImageData";
  ArasOutput         out    = writer->output;
  unsigned long long offset = 0;
  char               extent[80];

  PetscFunctionBegin;
  (void)snprintf(extent, sizeof extent, "0 %ld 0 %ld 0 %ld", (long)box->size[0], (long)box->size[1],
                 (long)box->size[2]);
  PetscCall(ArasOutputPrintf(out,
                             "<?xml version=\"1.0\"?>\n<VTKFile type=\"%s\" version=\"1.0\" byte_order=\"%s\" "
                             "header_type=\"UInt64\">\n<%s WholeExtent=\"%s\"",
                             type, writer->big_endian ? "BigEndian" : "LittleEndian", type, extent));
  if (!corners)
    PetscCall(ArasOutputPrintf(out, " Origin=\"%.17g %.17g %.17g\" Spacing=\"%.17g %.17g %.17g\"", origin[0], origin[1],
                               origin[2], spacing[0], spacing[1], spacing[2]));
  PetscCall(ArasOutputPrintf(out, ">\n<Piece Extent=\"%s\">\n<CellData>\n", extent));
  for (PetscInt f = 0; f < count; f++)
    PetscCall(DeclareArray(out, fields[f].name, fields[f].components, Count(box, 0), &offset));
  PetscCall(ArasOutputPrintf(out, "</CellData>\n"));
  if (corners) {
    PetscCall(ArasOutputPrintf(out, "<Points>\n"));
    PetscCall(DeclareArray(out, "corners", 3, Count(box, 1), &offset));
    PetscCall(ArasOutputPrintf(out, "</Points>\n"));
  }
  PetscCall(ArasOutputPrintf(out, "</Piece>\n</%s>\n<AppendedData encoding=\"raw\">\n_", type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteLength(const Writer *writer, unsigned long long doubles)
{
  const uint64_t bytes = doubles * sizeof(double);

  return ArasOutputWrite(writer->output, &bytes, sizeof bytes);
}

static PetscErrorCode WriteXML(const Writer *writer, bool corners, PetscInt count, const ArasCellField fields[])
{
  PetscFunctionBegin;
  PetscCall(WriteXMLHeader(writer, corners, count, fields));
  for (PetscInt f = 0; f < count; f++) {
    PetscCall(WriteLength(writer, Count(writer->box, 0) * fields[f].components));
    PetscCall(WriteField(writer, &fields[f]));
  }
  if (corners) {
    PetscCall(WriteLength(writer, 3 * Count(writer->box, 1)));
    PetscCall(WriteCorners(writer));
  }
  PetscCall(ArasOutputPrintf(writer->output, "\n</AppendedData>\n</VTKFile>\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCellsCheckName(const ArasCellBox *box, const char path[])
{
  const bool known = ArasHasExtension(path, ".vtk") || ArasHasExtension(path, ".vts") ||
                     ArasHasExtension(path, ".png") || (!box->corner && ArasHasExtension(path, ".vti"));

  PetscFunctionBegin;
  PetscCheck(known, box->comm, PETSC_ERR_USER_INPUT,
             "The name %s does not tell the format. End it in .vtk%s or .vts for ParaView, or in .png for a picture",
             path, box->corner ? "" : ", .vti");
  PetscCall(ArasOutputCheck(box->comm, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriterOpen(const ArasCellBox *box, const char path[], bool big_endian, Writer *writer)
{
  Part own;

  PetscFunctionBegin;
  *writer = (Writer){.box = box, .big_endian = big_endian};
  PetscCall(PetscArraycpy(own.start, box->start, 3));
  PetscCall(PetscArraycpy(own.count, box->count, 3));
  PetscCallMPI(MPI_Comm_rank(box->comm, &writer->rank));
  PetscCallMPI(MPI_Comm_size(box->comm, &writer->ranks));
  PetscCall(ArasOutputOpen(box->comm, path, &writer->output));
  PetscCall(PetscMalloc1(writer->ranks, &writer->parts));
  PetscCallMPI(MPI_Allgather(&own, 6, MPIU_INT, writer->parts, 6, MPIU_INT, box->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriterClose(Writer *writer)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(writer->parts));
  PetscCall(ArasOutputCommit(&writer->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCellsWriteNpy(const ArasCellBox *box, const ArasCellField *field, const char path[])
{
  const PetscInt64 shape[4] = {box->size[2], box->size[1], box->size[0], field->components};
  const int        flat     = box->size[2] == 1;
  Writer           writer;

  PetscFunctionBegin;
  PetscCall(WriterOpen(box, path, ARAS_HOST_IS_BIG_ENDIAN, &writer));
  PetscCall(ArasNpyWriteHeader(writer.output, "f8", 3 - flat + (field->components > 1), shape + flat, false));
  PetscCall(WriteField(&writer, field));
  PetscCall(WriterClose(&writer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCellsWriteVTK(const ArasCellBox *box, PetscInt count, const ArasCellField fields[],
                                 const char path[])
{
  const bool corners = ArasHasExtension(path, ".vts") || box->corner;
  const bool xml     = ArasHasExtension(path, ".vts") || ArasHasExtension(path, ".vti");
  Writer     writer;

  PetscFunctionBegin;
  PetscCall(WriterOpen(box, path, !xml || ARAS_HOST_IS_BIG_ENDIAN, &writer));
  PetscCall(xml ? WriteXML(&writer, corners, count, fields) : WriteLegacy(&writer, count, fields));
  PetscCall(WriterClose(&writer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
