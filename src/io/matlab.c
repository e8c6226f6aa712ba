/* MATLAB's .mat files, through libmatio. The SuiteSparse Matrix Collection keeps a structure `Problem`, with the matrix
   in its field A, any right-hand sides in b, and the pattern of stored zeros in Zeros. In other files the variables
   have those names, or there is only one that can be meant.

   libmatio reads a sparse variable only as a whole, so rank 0 reads the file and the assembly spreads its entries. */
#include "io/table.h"

#include <math.h>
#include <matio.h>
#include <stdint.h>

/* libmatio reports through a function without a context. */
static ArasFault *current_fault;

static bool FailDamaged(ArasFault *fault)
{
  return ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                      "the MATLAB data is truncated or damaged; copy or save the file again");
}

static void NoteError(int level, PETSC_UNUSED char *message)
{
  if (level & (MATIO_LOG_LEVEL_ERROR | MATIO_LOG_LEVEL_CRITICAL)) FailDamaged(current_fault);
}

static double Number(const void *numbers, enum matio_types type, size_t k)
{
  switch (type) {
  case MAT_T_DOUBLE: return ((const double *)numbers)[k];
  case MAT_T_SINGLE: return ((const float *)numbers)[k];
  case MAT_T_INT64: return (double)((const int64_t *)numbers)[k];
  case MAT_T_UINT64: return (double)((const uint64_t *)numbers)[k];
  case MAT_T_INT32: return ((const int32_t *)numbers)[k];
  case MAT_T_UINT32: return ((const uint32_t *)numbers)[k];
  case MAT_T_INT16: return ((const int16_t *)numbers)[k];
  case MAT_T_UINT16: return ((const uint16_t *)numbers)[k];
  case MAT_T_INT8: return ((const int8_t *)numbers)[k];
  case MAT_T_UINT8: return ((const uint8_t *)numbers)[k];
  default: return NAN;
  }
}

/* Item k of a variable's values, which lie in one array, or in two if they are complex. */
static bool GetValue(ArasSource *source, const matvar_t *variable, const void *data, size_t k, PetscScalar *value)
{
  const mat_complex_split_t parts =
      variable->isComplex && data ? *(const mat_complex_split_t *)data : (mat_complex_split_t){(void *)data, NULL};

  if (!parts.Re) return FailDamaged(&source->fault);
  const double real      = Number(parts.Re, variable->data_type, k);
  const double imaginary = parts.Im ? Number(parts.Im, variable->data_type, k) : 0;
  *value                 = ArasScalarOf(real, imaginary);
  return (isfinite(real) && isfinite(imaginary)) || ArasFailValue(source, (PetscInt64)k);
}

static bool AppendSparse(ArasSource *source, const matvar_t *variable, bool as_zeros, ArasTable *table)
{
  const mat_sparse_t *sparse = variable->data;

  if (!sparse || !sparse->jc || sparse->njc != variable->dims[1] + 1 || sparse->jc[0])
    return FailDamaged(&source->fault);
  for (PetscInt column = 0; column < table->columns; column++) {
    const size_t first = sparse->jc[column], end = sparse->jc[column + 1];

    if (end < first || end > sparse->nir || end > sparse->ndata) return FailDamaged(&source->fault);
    for (size_t k = first; k < end; k++) {
      ArasEntry entry = {(PetscInt)sparse->ir[k], column, 0};

      if (sparse->ir[k] >= variable->dims[0]) return FailDamaged(&source->fault);
      if (!as_zeros && !GetValue(source, variable, sparse->data, k, &entry.value)) return false;
      if (!ArasTableAppend(table, entry, &source->fault)) return false;
    }
  }
  return true;
}

static bool AppendDense(ArasSource *source, const matvar_t *variable, ArasTable *table)
{
  const size_t rows = variable->dims[0], items = rows * variable->dims[1];

  if (variable->nbytes < items * Mat_SizeOf(variable->data_type)) return FailDamaged(&source->fault);
  for (size_t k = 0; k < items; k++) {
    ArasEntry entry = {(PetscInt)(k % rows), (PetscInt)(k / rows), 0};

    if (!GetValue(source, variable, variable->data, k, &entry.value)) return false;
    if (entry.value != 0 && !ArasTableAppend(table, entry, &source->fault)) return false;
  }
  return true;
}

static bool IsTable(const matvar_t *variable)
{
  return variable && variable->rank == 2 && variable->dims && variable->dims[0] && variable->dims[1] &&
         variable->class_type >= MAT_C_SPARSE && variable->class_type <= MAT_C_UINT64;
}

static bool ReadTable(ArasSource *source, const matvar_t *variable, ArasTable *table)
{
  if (source->fault.code || (variable->isComplex && !ArasCheckComplex(source, 0))) return false;
  if (!ArasTableDeclare(table, source, 0, (PetscInt64)variable->dims[0], (PetscInt64)variable->dims[1], 0))
    return false;
  if (variable->class_type == MAT_C_SPARSE) return AppendSparse(source, variable, false, table);
  return AppendDense(source, variable, table);
}

static bool ReadProblem(ArasSource *source, matvar_t *problem, ArasContents *contents)
{
  const matvar_t *matrix = Mat_VarGetStructFieldByName(problem, "A", 0);
  const matvar_t *zeros  = Mat_VarGetStructFieldByName(problem, "Zeros", 0);
  const matvar_t *rhs    = Mat_VarGetStructFieldByName(problem, "b", 0);

  if (!IsTable(matrix))
    return ArasFaultSet(&source->fault, PETSC_ERR_FILE_UNEXPECTED, 0, "the structure Problem has no matrix named A");
  if (!ReadTable(source, matrix, &contents->matrix)) return false;
  if (IsTable(zeros) && zeros->class_type == MAT_C_SPARSE && !memcmp(zeros->dims, matrix->dims, 2 * sizeof(size_t)))
    AppendSparse(source, zeros, true, &contents->matrix);
  return !IsTable(rhs) || ReadTable(source, rhs, &contents->vectors);
}

/* The search for the variable that serves one purpose: it has the usual name, or is the only one of the right shape. */
typedef struct {
  const char *usual;
  bool        named;
  int         count;
  char        name[64], other[64];
} Choice;

static void Consider(Choice *choice, const matvar_t *variable, bool fits)
{
  const bool named = !strcmp(variable->name, choice->usual);

  if (choice->named || !(named || fits)) return;
  choice->named = named;
  choice->count = named ? 1 : choice->count + 1;
  (void)snprintf(choice->count == 1 ? choice->name : choice->other, sizeof choice->name, "%s", variable->name);
}

static bool ReadChoice(ArasSource *source, mat_t *file, const Choice *choice, ArasTable *table)
{
  if (choice->count > 1)
    return ArasFaultSet(&source->fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                        "either of the variables %s and %s may be meant; name it %s, or save it alone",
                        ArasExcerptOf(choice->name, strlen(choice->name)).text,
                        ArasExcerptOf(choice->other, strlen(choice->other)).text, choice->usual);
  if (!choice->count) return true;
  matvar_t  *variable = Mat_VarRead(file, choice->name);
  const bool read     = IsTable(variable) ? ReadTable(source, variable, table) : FailDamaged(&source->fault);
  Mat_VarFree(variable);
  return read;
}

static bool ReadVariables(ArasSource *source, mat_t *file, PetscInt vector_length, ArasContents *contents)
{
  Choice matrix = {.usual = "A"}, rhs = {.usual = "b"}, any = {.usual = ""};
  bool   has_problem = false;

  for (matvar_t *variable; !source->fault.code && (variable = Mat_VarReadNextInfo(file)); Mat_VarFree(variable)) {
    if (!variable->name) continue;
    has_problem |= variable->class_type == MAT_C_STRUCT && !strcmp(variable->name, "Problem");
    if (!IsTable(variable)) continue;
    const size_t rows = variable->dims[0], columns = variable->dims[1], length = (size_t)vector_length;
    Consider(&any, variable, true);
    Consider(&matrix, variable, rows == columns && rows > 1);
    Consider(&rhs, variable, rows != columns && (rows == length || rows * columns == length));
  }
  if (source->fault.code) return false;
  if (has_problem) {
    matvar_t  *problem = Mat_VarRead(file, "Problem");
    const bool read = problem && problem->data ? ReadProblem(source, problem, contents) : FailDamaged(&source->fault);

    Mat_VarFree(problem);
    return read;
  }
  /* If nothing fits, the only variable is read, and the later checks say what is wrong with it. */
  if (vector_length) return ReadChoice(source, file, rhs.count ? &rhs : &any, &contents->vectors);
  return ReadChoice(source, file, matrix.count ? &matrix : &any, &contents->matrix) &&
         (!rhs.named || !matrix.count || ReadChoice(source, file, &rhs, &contents->vectors));
}

static void *OpenChecked(const char path[], void *fault)
{
  FILE      *stream = fopen(path, "rb");
  const bool sound  = stream && ArasCheckMatlab(stream, fault);

  if (stream) (void)fclose(stream);
  return sound ? Mat_Open(path, MAT_ACC_RDONLY) : NULL;
}

PetscErrorCode ArasReadMatlab(ArasSource *source, PetscInt vector_length, ArasContents *contents)
{
  PetscInt *const sizes[] = {&contents->matrix.rows, &contents->matrix.columns, &contents->vectors.rows,
                             &contents->vectors.columns};

  PetscFunctionBegin;
  contents->format = "MATLAB";
  if (source->rank == 0) {
    current_fault = &source->fault;
    (void)Mat_LogInitFunc("aras", NoteError);
    mat_t *file = ArasSourceOpenWith(source, OpenChecked, &source->fault);
    if (file) ReadVariables(source, file, vector_length, contents);
    else FailDamaged(&source->fault);
    if (file) (void)Mat_Close(file);
    current_fault = NULL;
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(sizes); k++)
    PetscCallMPI(MPI_Bcast(sizes[k], 1, MPIU_INT, 0, source->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
