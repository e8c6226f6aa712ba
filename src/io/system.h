/* Linear systems in files: Matrix Market, Harwell-Boeing, Rutherford-Boeing, PETSc's binary and ASCII formats, hypre's
   IJ, NumPy, SciPy, MATLAB and plain columns, gzipped or not. A file to read is recognised by its content. A fault is
   raised on all ranks as "path:line: message", with nothing left to free. All functions are collective. */
#ifndef ARAS_IO_SYSTEM_H
#define ARAS_IO_SYSTEM_H

#include "base/compat.h"
#include <petscmat.h>

/* What a matrix's file holds. */
typedef struct {
  Mat         matrix;    /* square, AIJ, both triangles stored; it carries the block size */
  PetscInt    rhs_count; /* right-hand sides stored with it; often 0 */
  Vec        *rhs;
  PetscBool   symmetric; /* the file declares A = A^T; the matrix has MAT_SYMMETRIC set */
  PetscBool   hermitian; /* the file declares A = A^H, as a real symmetric one does */
  PetscBool   pattern;   /* the file has no values, so every entry is 1 */
  const char *format;    /* such as "Matrix Market" */
} ArasSystemFile;

/* Reads a square matrix and any right-hand sides stored with it.
     block_size  in   rows are divided among ranks in whole blocks of this size; with 0 or less, the size that the file
                      states (a PETSc .info file, an ISTL_STRUCT comment), else 1
     system      out  to be freed by ArasSystemFileDestroy() */
PetscErrorCode ArasReadSystem(MPI_Comm comm, const char path[], PetscInt block_size, ArasSystemFile *system);

/* Frees the matrix and the right-hand sides; a caller that takes them over sets their fields to zero first. */
PetscErrorCode ArasSystemFileDestroy(ArasSystemFile *system);

/* Reads one vector for each column of a file.
     matrix   in   the vectors must have its number of rows, and get its layout
     count    out  at least 1
     vectors  out  to be freed by VecDestroyVecs() */
PetscErrorCode ArasReadVectors(Mat matrix, const char path[], PetscInt *count, Vec *vectors[]);

/* Writes at least one vector, whole or not at all, as the columns of a Matrix Market array that reads back exactly. A
   name that ends in .bin, .petsc, .pmat or .pvec gives PETSc binary instead, and .npy a NumPy array; a further .gz
   compresses. */
PetscErrorCode ArasWriteVectors(const char path[], PetscInt count, const Vec vectors[]);

/* Writes a matrix and then each right-hand side in PETSc binary, whole or not at all. A block size above 1 goes to
   PATH.info, where MatLoad() looks for it. */
PetscErrorCode ArasExportSystem(const char path[], Mat matrix, PetscInt count, const Vec rhs[]);

#endif
