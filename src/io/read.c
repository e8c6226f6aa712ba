/* Recognises a file, has it read, checks that it fits its purpose, and makes PETSc objects of it. */
#include "io/npy.h"
#include "io/system.h"
#include "io/table.h"

#include <unistd.h>

/* Empty rows and columns cost memory but no bytes in a file, so a header may claim only so many. */
enum { MOST_EMPTY_ROWS = 1 << 20, MOST_EMPTY_VECTORS = 1 << 10 };

static void FailUnrecognised(ArasText text)
{
  const char *line;

  while ((line = ArasTextNextLine(text)) && strchr("%#", *ArasSkipBlanks(line))) continue;
  if (!line)
    ArasTextFailAt(text, PetscMax(ArasTextLineNumber(text), 1), "the file is empty, or truncated before any data");
  else
    ArasTextFail(text,
                 "'%s' starts no Matrix Market, Harwell-Boeing, PETSc or hypre matrix; if the banner is missing, put "
                 "'%%%%MatrixMarket matrix coordinate real general' first ('symmetric' if one triangle is stored)",
                 ArasExcerptOf(line, strlen(line)).text);
}

/* Plain columns are taken only where vectors of a length are expected. */
static PetscErrorCode ReadText(ArasSource *source, PetscInt vector_length, ArasContents *contents)
{
  ArasText text;

  PetscFunctionBegin;
  PetscCall(ArasTextFromSource(source, &text));
  ArasTextUsePlainSigns(text);
  if (ArasIsMarket(ArasTextPeek(text))) PetscCall(ArasReadMarket(text, contents));
  else if (ArasIsHarwell(ArasTextPeek(text))) PetscCall(ArasReadHarwell(text, contents));
  else if (ArasIsView(ArasTextPeek(text))) PetscCall(ArasReadView(text, contents));
  else if (ArasIsHypre(text, vector_length)) PetscCall(ArasReadHypre(text, contents));
  else if (vector_length) PetscCall(ArasReadColumns(text, vector_length, contents));
  else FailUnrecognised(text);
  PetscCall(ArasTextToSource(&text, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Opens the source and leaves it open, with any fault agreed. */
static PetscErrorCode ReadContents(MPI_Comm comm, const char path[], PetscInt vector_length, ArasSource *source,
                                   ArasContents *contents)
{
  PetscLogEvent event;
  char          first_part[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(ArasSourceTryOpen(comm, ArasHypreFirstPart(path, first_part), source));
  if (source->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventRegister("ArasParseFile", PETSC_VIEWER_CLASSID, &event));
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  if (ArasIsBinary(source)) PetscCall(ArasReadBinary(source, contents));
  else if (ArasIsNpy(source) || ArasIsZip(source)) PetscCall(ArasReadNumpy(source, contents));
  else if (ArasIsMatlab(source)) PetscCall(ArasReadMatlab(source, vector_length, contents));
  else PetscCall(ReadText(source, vector_length, contents));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscCall(ArasFaultAgree(comm, &source->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(ArasSource *source, ArasContents *contents)
{
  PetscFunctionBegin;
  free(contents->matrix.entries);
  free(contents->vectors.entries);
  PetscCall(ArasSourceClose(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool CheckMatrix(const ArasTable *table, PetscInt64 entries, PetscInt block_size, ArasFault *fault)
{
  const PetscErrorCode code = PETSC_ERR_FILE_UNEXPECTED;

  if (!table->rows) return ArasFaultSet(fault, code, 0, "the file holds no matrix; give vectors with -rhs");
  if (table->rows != table->columns)
    return ArasFaultSet(fault, code, table->size_line,
                        "the matrix is %" PetscInt_FMT " x %" PetscInt_FMT ", not square; %s", table->rows,
                        table->columns,
                        table->columns == 1 ? "give a vector with -rhs" : "aras solves square systems only");
  if (table->rows > 2 * entries + MOST_EMPTY_ROWS)
    return ArasFaultSet(fault, code, table->size_line,
                        "the header claims %" PetscInt_FMT " rows, but the file holds only %" PetscInt64_FMT
                        " entries, so nearly all rows would be empty; correct the sizes",
                        table->rows, entries);
  if (block_size > 0 && table->rows % block_size)
    return ArasFaultSet(fault, PETSC_ERR_USER_INPUT, 0,
                        "the block size %" PetscInt_FMT " does not divide the %" PetscInt_FMT
                        " rows; give a -block_size that does, or none",
                        block_size, table->rows);
  return !fault->code;
}

static double BytesOfMemory(void)
{
#if defined(_SC_PHYS_PAGES)
  return (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
#else
  return PETSC_MAX_REAL;
#endif
}

static bool CheckVectors(const ArasTable *table, PetscInt64 entries, PetscLayout layout, ArasFault *fault)
{
  const PetscErrorCode code = PETSC_ERR_FILE_UNEXPECTED;

  if (!table->rows) return ArasFaultSet(fault, code, 0, "the file holds no vector");
  if (table->rows != layout->N)
    return ArasFaultSet(fault, code, table->size_line,
                        "the vectors have length %" PetscInt_FMT ", but the matrix has %" PetscInt_FMT
                        " rows; give the right-hand side of this matrix, one to a column",
                        table->rows, layout->N);
  if (table->columns > 2 * entries + MOST_EMPTY_VECTORS)
    return ArasFaultSet(fault, code, table->size_line,
                        "the header claims %" PetscInt_FMT " vectors, but the file holds only %" PetscInt64_FMT
                        " entries; correct the sizes",
                        table->columns, entries);
  if ((double)table->columns * (double)layout->n * sizeof(PetscScalar) > BytesOfMemory() / 2)
    return ArasFaultSet(fault, code, table->size_line,
                        "%" PetscInt_FMT " vectors of length %" PetscInt_FMT
                        " and their solutions do not fit in memory; give fewer at a time",
                        table->columns, table->rows);
  return true;
}

/* A single row of the right length is a vector that was saved lying down. */
static void StandUp(ArasTable *table, PetscInt length)
{
  if (table->rows != 1 || table->columns != length) return;
  table->rows    = length;
  table->columns = 1;
  for (size_t k = 0; k < table->count; k++)
    table->entries[k] = (ArasEntry){table->entries[k].column, 0, table->entries[k].value};
}

static PetscErrorCode MakeVectors(ArasTable *table, Mat matrix, ArasFault *fault, PetscInt *count, Vec *vectors[])
{
  PetscLayout   layout;
  PetscInt64    before, entries;
  PetscScalar **arrays;
  Vec           model;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(matrix, &layout, NULL));
  PetscCall(ArasCountAcross(layout->comm, (PetscInt64)table->count, &before, &entries));
  StandUp(table, layout->N);
  CheckVectors(table, entries, layout, fault);
  PetscCall(ArasFaultAgree(layout->comm, fault));
  if (!fault->code) PetscCall(ArasTableAssemble(table, layout, fault));
  if (fault->code) PetscFunctionReturn(PETSC_SUCCESS);
  *count = table->columns;
  PetscCall(MatCreateVecs(matrix, NULL, &model));
  PetscCall(VecDuplicateVecs(model, *count, vectors));
  PetscCall(VecDestroy(&model));
  PetscCall(VecGetArrays(*vectors, *count, &arrays));
  for (size_t k = 0; k < table->count; k++)
    arrays[table->entries[k].column][table->entries[k].row - layout->rstart] = table->entries[k].value;
  PetscCall(VecRestoreArrays(*vectors, *count, &arrays));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Preallocate(const ArasTable *table, PetscLayout layout, Mat matrix, PetscInt *longest)
{
  PetscInt *inside, *outside;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(layout->n, &inside, layout->n, &outside));
  for (size_t k = 0; k < table->count; k++) {
    const ArasEntry entry = table->entries[k];

    (entry.column >= layout->rstart && entry.column < layout->rend ? inside : outside)[entry.row - layout->rstart]++;
  }
  *longest = 0;
  for (PetscInt i = 0; i < layout->n; i++) *longest = PetscMax(*longest, inside[i] + outside[i]);
  PetscCall(MatSeqAIJSetPreallocation(matrix, 0, inside));
  PetscCall(MatMPIAIJSetPreallocation(matrix, 0, inside, 0, outside));
  PetscCall(PetscFree2(inside, outside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inserts whole sorted rows into exact space, so each entry is appended without a search or a move. */
static PetscErrorCode Fill(const ArasTable *table, PetscLayout layout, Mat matrix)
{
  PetscInt     longest, *columns;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(Preallocate(table, layout, matrix, &longest));
  PetscCall(PetscMalloc2(longest, &columns, longest, &values));
  for (size_t k = 0; k < table->count;) {
    const PetscInt row    = table->entries[k].row;
    PetscInt       length = 0;

    for (; k < table->count && table->entries[k].row == row; k++, length++) {
      columns[length] = table->entries[k].column;
      values[length]  = table->entries[k].value;
    }
    PetscCall(MatSetValues(matrix, 1, &row, length, columns, values, INSERT_VALUES));
  }
  PetscCall(PetscFree2(columns, values));
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeMatrix(MPI_Comm comm, ArasTable *table, PetscInt block_size, ArasFault *fault, Mat *matrix)
{
  PetscLayout layout;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, table->rows, block_size, &layout));
  PetscCall(ArasTableAssemble(table, layout, fault));
  if (!fault->code) {
    PetscCall(MatCreate(comm, matrix));
    PetscCall(MatSetSizes(*matrix, layout->n, layout->n, layout->N, layout->N));
    PetscCall(MatSetBlockSize(*matrix, block_size));
    PetscCall(MatSetType(*matrix, MATAIJ));
    PetscCall(Fill(table, layout, *matrix));
  }
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(const ArasContents *contents, ArasSystemFile *system)
{
  const ArasSymmetry symmetry = contents->matrix.symmetry;
  const bool         real     = !PetscDefined(USE_COMPLEX);

  PetscFunctionBegin;
  system->format    = contents->format;
  system->pattern   = (PetscBool)contents->matrix.pattern;
  system->symmetric = (PetscBool)(symmetry == ARAS_SYMMETRIC || (real && symmetry == ARAS_HERMITIAN));
  system->hermitian = (PetscBool)(symmetry == ARAS_HERMITIAN || (real && symmetry == ARAS_SYMMETRIC));
  if (system->symmetric) PetscCall(MatSetOption(system->matrix, MAT_SYMMETRIC, PETSC_TRUE));
  if (system->hermitian) PetscCall(MatSetOption(system->matrix, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasReadSystem(MPI_Comm comm, const char path[], PetscInt block_size, ArasSystemFile *system)
{
  ArasSource   source;
  ArasContents contents = {0};
  ArasFault   *fault    = &source.fault;
  PetscInt64   before, entries;

  PetscFunctionBegin;
  *system = (ArasSystemFile){0};
  PetscCall(ReadContents(comm, path, 0, &source, &contents));
  PetscCall(ArasCountAcross(comm, (PetscInt64)contents.matrix.count, &before, &entries));
  if (block_size < 1)
    block_size = contents.block_size && contents.matrix.rows % contents.block_size == 0 ? contents.block_size : 1;
  if (CheckMatrix(&contents.matrix, entries, block_size, fault))
    PetscCall(MakeMatrix(comm, &contents.matrix, block_size, fault, &system->matrix));
  if (!fault->code && contents.vectors.rows)
    PetscCall(MakeVectors(&contents.vectors, system->matrix, fault, &system->rhs_count, &system->rhs));
  if (fault->code) PetscCall(ArasSystemFileDestroy(system));
  else PetscCall(Describe(&contents, system));
  PetscCall(Close(&source, &contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSystemFileDestroy(ArasSystemFile *system)
{
  PetscFunctionBegin;
  if (system->rhs) PetscCall(VecDestroyVecs(system->rhs_count, &system->rhs));
  PetscCall(MatDestroy(&system->matrix));
  *system = (ArasSystemFile){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasReadVectors(Mat matrix, const char path[], PetscInt *count, Vec *vectors[])
{
  ArasSource   source;
  ArasContents contents = {0};
  PetscInt     rows;

  PetscFunctionBegin;
  *count   = 0;
  *vectors = NULL;
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(ReadContents(PetscObjectComm((PetscObject)matrix), path, rows, &source, &contents));
  if (!source.fault.code)
    PetscCall(MakeVectors(contents.vectors.rows ? &contents.vectors : &contents.matrix, matrix, &source.fault, count,
                          vectors));
  PetscCall(Close(&source, &contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}
