/* Quick cuts of a rank's own rows into compact parts, by recursive bisection of breadth-first orders. They are rougher
   than a partitioner's, and cost a few passes over the matrix. Nothing is collective. */
#ifndef ARAS_SPARSE_BISECT_H
#define ARAS_SPARSE_BISECT_H

#include "sparse/csr.h"

typedef struct {
  ArasLocalRows local;
  PetscInt     *mark, *queue; /* of the vertices, which are the stored blocks */
  PetscBool    *chosen;       /* the rows that are being cut */
} ArasBisector;

/* For an AIJ or BAIJ matrix. */
PetscErrorCode ArasBisectorCreate(Mat matrix, ArasBisector *bisector);
PetscErrorCode ArasBisectorDestroy(ArasBisector *bisector);

/* Cuts some local rows into near-equal parts, numbered from `first`.
     rows  in,out  the rows, which are reordered
     part  out     indexed by local row */
void ArasBisect(ArasBisector *bisector, PetscInt count, PetscInt rows[], PetscInt first, PetscInt parts,
                PetscInt part[]);

#endif
