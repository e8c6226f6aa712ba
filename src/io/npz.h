/* NumPy's .npz format: a zip archive of .npy arrays, read through libzip. Nothing here is collective. The functions
   that can fail record their fault in the source. */
#ifndef ARAS_IO_NPZ_H
#define ARAS_IO_NPZ_H

#include "io/npy.h"

typedef struct ArasNpzData *ArasNpz;

/* On false there is nothing to close. */
bool ArasNpzOpen(ArasSource *source, ArasNpz *archive);
void ArasNpzClose(ArasNpz archive);

/* Arrays are named without their ".npy". */
bool ArasNpzHas(ArasNpz archive, const char name[]);

/* The name of the archive's array, if it holds just that; else NULL. */
const char *ArasNpzOnlyName(ArasNpz archive);

/* Opens an array until the archive is closed. Its items must be read in rising order. */
bool ArasNpzArray(ArasNpz archive, const char name[], ArasNpy *array);

/* Reads the open arrays to their ends, where their checksums are tested. */
bool ArasNpzVerify(ArasNpz archive);

#endif
