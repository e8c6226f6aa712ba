/* The program's heap. */
#ifndef ARAS_CLI_HEAP_H
#define ARAS_CLI_HEAP_H

/* Has the start of the heap use huge pages, and stay with the process once it is used. Page faults otherwise take half
   of the set-up of a small system, with any solver. It only reserves addresses, and does nothing without glibc. */
void ArasHeapPrepare(void);

/* Has PETSc's large arrays, which lie outside that heap, use huge pages too. Call it after PetscInitialize(). */
void ArasHeapAdvisePetsc(void);

#endif
