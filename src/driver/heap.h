/* The program's heap. */
#ifndef ARAS_DRIVER_HEAP_H
#define ARAS_DRIVER_HEAP_H

/* Has the start of the heap use huge pages, and keeps all freed memory for the next use. Page faults otherwise take
   half of a set-up, with any solver. It only reserves addresses, and does nothing without glibc. */
void ArasHeapPrepare(void);

/* Has PETSc's large arrays, which may lie beyond that start, use huge pages too. Call it after PetscInitialize(). */
void ArasHeapAdvisePetsc(void);

#endif
