/* Permeability and active cells from text files, gzipped or not: plain lists of numbers in the layout of SPE10's
   spe_perm.dat, and Eclipse GRDECL. The content tells which. Every rank reads the file and keeps its own box.
   A fault is raised on all ranks as "path:line: message". */
#ifndef ARAS_IO_PERMEABILITY_H
#define ARAS_IO_PERMEABILITY_H

#include "io/cells.h"

enum { ARAS_READING_NOTE = 256 };

/* Collective.
     permeability  out  kx, ky and kz of the box's cells; all three are 0 where the file's ACTNUM is 0
     note          out  what was assumed or ignored, or an empty string */
PetscErrorCode ArasReadPermeability(const ArasCellBox *box, const char path[], PetscReal *const permeability[3],
                                    char note[ARAS_READING_NOTE]);

/* Reads a list of 0 and 1, or the ACTNUM of a GRDECL file. Collective.
     active  out  0 for each inactive cell of the box, and a positive number for the others */
PetscErrorCode ArasReadActive(const ArasCellBox *box, const char path[], PetscReal active[]);

#endif
