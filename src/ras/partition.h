/* Assigning the rows of a distributed matrix to parts. */
#ifndef ARAS_RAS_PARTITION_H
#define ARAS_RAS_PARTITION_H

#include "base/compat.h"
#include <petscmat.h>

#define ARAS_PARTITIONER_ROWS "rows"
/* Debian's 64-bit PETSc is linked to a PT-Scotch with 32-bit integers, which cannot work. */
#if defined(PETSC_HAVE_PTSCOTCH) && !defined(PETSC_USE_64BIT_INDICES)
#define ARAS_PARTITIONER_DEFAULT MATPARTITIONINGPTSCOTCH
#elif defined(PETSC_HAVE_PARMETIS)
#define ARAS_PARTITIONER_DEFAULT MATPARTITIONINGPARMETIS
#else
#define ARAS_PARTITIONER_DEFAULT ARAS_PARTITIONER_ROWS
#endif

typedef struct {
  const char *type;       /* "rows" or a MatPartitioningType */
  const char *prefix;     /* of the MatPartitioning's own options */
  PetscInt    parts;      /* some may come out empty */
  PetscInt    block_size; /* the rows of a node stay together */
  PetscBool   weighted;   /* edges weigh as the norms of their blocks */
} ArasPartitioner;

/* Partitions an AIJ or BAIJ matrix by the graph of its nodes. Collective.
     part  out  the part of each of this rank's rows */
PetscErrorCode ArasPartition(Mat matrix, const ArasPartitioner *partitioner, PetscInt part[]);

/* Checks that the caller gave a label in [0, count) for each local row. `what` names a label. Collective. */
PetscErrorCode ArasCheckLabels(PetscLayout layout, IS labels, PetscInt count, const char what[]);

#endif
