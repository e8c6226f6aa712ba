/* The checks that all formats share. */
#include "io/table.h"

bool ArasTableDeclare(ArasTable *table, ArasSource *source, PetscInt64 line, PetscInt64 rows, PetscInt64 columns,
                      PetscInt64 entries)
{
  ArasFault *fault = &source->fault;

  if (rows < 1 || columns < 1 || entries < 0)
    return ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, line,
                        "the header states %" PetscInt64_FMT " x %" PetscInt64_FMT " with %" PetscInt64_FMT
                        " entries; sizes must be positive",
                        rows, columns, entries);
  if (rows >= PETSC_MAX_INT || columns >= PETSC_MAX_INT || entries / source->ranks >= PETSC_MAX_INT)
    return ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, line,
                        "the header claims %" PetscInt64_FMT " x %" PetscInt64_FMT " with %" PetscInt64_FMT
                        " entries, more than 32-bit indices can address; if it is right, build aras on a PETSc with "
                        "64-bit indices",
                        rows, columns, entries);
  if (table->symmetry != ARAS_GENERAL && rows != columns)
    return ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, line,
                        "%" PetscInt64_FMT " x %" PetscInt64_FMT " is not square, so it can have no symmetry; declare "
                        "it general",
                        rows, columns);
  table->rows      = (PetscInt)rows;
  table->columns   = (PetscInt)columns;
  table->size_line = line;
  return true;
}

bool ArasCheckClaim(ArasSource *source, PetscInt64 line, PetscInt64 items, int bytes_each)
{
  if (items <= ArasSourceSizeBound(source) / bytes_each) return true;
  return ArasFaultSet(&source->fault, PETSC_ERR_FILE_UNEXPECTED, line,
                      "the header claims %" PetscInt64_FMT " entries, more than a file of %" PetscInt64_FMT
                      " bytes can hold; the file is truncated, or the header is wrong",
                      items, source->stored_size);
}

bool ArasCheckComplex(ArasSource *source, PetscInt64 line)
{
  return PetscDefined(USE_COMPLEX) ||
         ArasFaultSet(&source->fault, PETSC_ERR_SUP, line,
                      "the values are complex, and this aras is built for real numbers; build it on a complex PETSc "
                      "(make PETSC_DIR=...)");
}

bool ArasFailIndex(ArasText text, const char what[], PetscInt64 index, PetscInt size)
{
  return ArasTextFail(text, "%s index %" PetscInt64_FMT " is out of range 1..%" PetscInt_FMT "; %s", what, index, size,
                      index ? "correct it, or the sizes in the header" : "if the indices are 0-based, add 1 to each");
}

bool ArasFailValue(ArasSource *source, PetscInt64 item)
{
  return ArasFaultSet(&source->fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                      "stored value %" PetscInt64_FMT
                      " is not finite (NaN or infinity); check the program that wrote the file",
                      item + 1);
}

bool ArasCheckDiagonal(ArasText text, const ArasTable *table, PetscScalar value)
{
  if (table->symmetry == ARAS_SKEW && value != 0)
    return ArasTextFail(text, "a skew-symmetric matrix has a zero diagonal; remove the entry, or declare it general");
  if (table->symmetry == ARAS_HERMITIAN && PetscImaginaryPart(value) != 0)
    return ArasTextFail(text, "a Hermitian matrix has a real diagonal; correct the entry, or declare it general");
  return true;
}

void *ArasGrow(void *array, size_t *capacity, size_t item_size, ArasFault *fault)
{
  const size_t wanted = PetscMax(2 * *capacity, (size_t)1024);
  void        *larger = realloc(array, wanted * item_size);

  if (larger) *capacity = wanted;
  else ArasFaultSet(fault, PETSC_ERR_FILE_READ, 0, "the file does not fit in memory; run on more nodes");
  return larger;
}

PetscErrorCode ArasCountAcross(MPI_Comm comm, PetscInt64 local, PetscInt64 *before, PetscInt64 *total)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&local, before, 1, MPIU_INT64, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(&local, total, 1, MPIU_INT64, MPI_SUM, comm));
  *before -= local;
  PetscFunctionReturn(PETSC_SUCCESS);
}
