/* A porous medium as files describe it: an Eclipse deck or GRDECL file, a plain list of numbers, a CSV or GSLIB table,
   or a NumPy array. The content tells which. Every rank reads the file and keeps a window of it. A fault is raised on
   all ranks as "path:line: message". */
#ifndef ARAS_IO_MODEL_H
#define ARAS_IO_MODEL_H

#include "io/window.h"

enum { ARAS_NAME = 32, ARAS_MOST_ARRAYS = 128 };

/* The arrays with a meaning. Multipliers come in the order of the faces: low x, high x, low y and so on. */
typedef enum {
  ARAS_PERMX,
  ARAS_PERMY,
  ARAS_PERMZ,
  ARAS_PORO,
  ARAS_DX,
  ARAS_DY,
  ARAS_DZ,
  ARAS_TOPS,
  ARAS_ACTNUM,
  ARAS_NTG,
  ARAS_MULT,
  ARAS_MULTPV = ARAS_MULT + 6,
  ARAS_LATE_MULT, /* those of the EDIT section, which act after its changes of TRANX and PORV */
  ARAS_LATE_MULTPV = ARAS_LATE_MULT + 6,
  ARAS_MINPVV,
  ARAS_MULTNUM,
  ARAS_FLUXNUM,
  ARAS_OPERNUM,
  ARAS_TRANX, /* these four are computed later, so the deck only edits them */
  ARAS_PORV = ARAS_TRANX + 3,
  ARAS_PROPERTIES
} ArasProperty;

/* An edited array replaces what is computed, v, by factors[n] v + values[n]. */
typedef struct {
  char       name[ARAS_NAME];
  PetscReal *values, *factors; /* NULL until the file sets them */
  PetscInt64 line;             /* of the last change */
} ArasCellArray;

/* Cells from low up to, but without, high. */
typedef struct {
  PetscInt low[3], high[3];
} ArasRegion;

typedef enum { ARAS_CONSISTENT, ARAS_METRIC, ARAS_FIELD, ARAS_LAB, ARAS_PVT_M, ARAS_UNIT_SYSTEMS } ArasUnitSystem;

/* Each unit in SI. */
typedef struct {
  const char *name;
  PetscReal   length, permeability, pressure, viscosity, time, volume, density;
} ArasUnits;

extern const ArasUnits ArasUnitSystems[ARAS_UNIT_SYSTEMS];

/* A connection that NNC adds, or that EDITNNC multiplies. */
typedef struct {
  PetscInt  from[3], to[3];
  PetscReal value;
  bool      multiplies;
} ArasConnection;

/* A record of MULTREGT. A negative region stands for all. */
typedef struct {
  PetscInt     from, to;
  PetscReal    factor;
  ArasProperty regions;
  bool         axes[3], neighbours, others;
} ArasRegionFactor;

/* What PINCH says. */
typedef struct {
  bool      on;
  PetscReal thickness, largest_gap;
  bool      over_small_cells; /* GAP: cells below MINPV are bridged however thick */
  bool      through_all;      /* the cells between add their resistance */
  bool      least_multiplier; /* the least MULTZ on the way counts, not only the top one */
} ArasPinch;

/* From its time on, a perforation or a control replaces earlier ones of the same cell or well. */
typedef struct {
  PetscInt  well, at[3];
  PetscReal time, radius, skin;
  PetscReal factor, kh, equivalent_radius; /* 0 where Peaceman's formula is to give them */
  int       axis;
  bool      open;
} ArasPerforation;

typedef struct {
  PetscInt  well;
  PetscReal time;
  PetscReal rate, pressure; /* NaN for none; with both, the one that gives less flow holds. Injection is positive */
  bool      open, injects;
} ArasControl;

typedef struct {
  char      name[ARAS_NAME];
  PetscInt  head[2];
  PetscReal depth; /* of its pressure; NaN for that of the first perforation */
} ArasWell;

typedef struct {
  ArasWell        *wells;
  ArasPerforation *perforations;
  ArasControl     *controls;
  PetscReal       *steps;
  PetscInt         well_count, perforation_count, control_count, step_count;
} ArasSchedule;

/* Water and rock as the deck gives them; NaN where it does not. */
typedef struct {
  PetscReal viscosity, density, water_compressibility, rock_compressibility, datum_depth, datum_pressure;
} ArasFluid;

typedef struct {
  ArasWindow        window;
  ArasCellArray     arrays[ARAS_MOST_ARRAYS];
  int               array_count;
  ArasUnitSystem    units;
  PetscReal        *pillars; /* COORD: the top and the bottom point of every pillar of the grid */
  PetscReal        *depths;  /* ZCORN: eight for each cell of the window, with x fastest */
  ArasPinch         pinch;
  bool              is_deck, only_neighbours, old_transmissibility;
  PetscReal         least_pore_volume;
  ArasConnection   *connections;
  ArasRegionFactor *region_factors;
  PetscInt          connection_count, region_factor_count;
  ArasSchedule      schedule;
  ArasFluid         fluid;
  char            **notes; /* sentences on what was assumed */
  PetscInt          note_count;
} ArasModel;

typedef struct {
  PetscInt size[3];    /* unless the file states one */
  bool     size_given; /* then the file must agree */
  /* Makes the window once the size is known. With `columns` it must keep all k. Collective. */
  PetscErrorCode (*place)(void *context, const PetscInt size[3], bool columns, ArasWindow *window);
  void (*progress)(void *context, const char path[], PetscInt64 bytes); /* may be NULL */
  void       *context;
  const char *ignored; /* keywords to pass over, between commas; may be NULL */
  bool        wells;   /* whether to read on to the fluid and the schedule */
  PetscReal   horizon; /* the time up to which the schedule matters; 0 for its first wells */
} ArasModelRequest;

/* Makes a model without a window or arrays. Not collective, and neither are the next four. */
void           ArasModelStart(ArasModel *model);
PetscErrorCode ArasModelDestroy(ArasModel *model);

/* Gives an array its default values, unless it has values. */
PetscErrorCode ArasModelAllocate(ArasModel *model, int array);

/* Adds a sentence to the notes, unless it is there; printf-like. */
PetscErrorCode ArasModelNote(ArasModel *model, const char format[], ...) __attribute__((format(printf, 2, 3)));

/* Makes room for one more item at the end of an array that starts as NULL. */
PetscErrorCode ArasMakeRoom(void *array, PetscInt count, size_t item_size);

#define ArasAppend(array, count, item)                                                                                 \
  (ArasMakeRoom(&(array), count, sizeof *(array)) ? PETSC_ERR_MEM : ((array)[(count)++] = (item), PETSC_SUCCESS))

/* Reads a file that gives at least kx into a model that was just started. Collective. */
PetscErrorCode ArasModelRead(MPI_Comm comm, const char path[], const ArasModelRequest *request, ArasModel *model);

/* Reads ARAS_ACTNUM, ARAS_PORO or a size of cells alone. Collective.
     values  out  on the window; to be freed by PetscFree() */
PetscErrorCode ArasReadProperty(MPI_Comm comm, const char path[], const ArasWindow *window, ArasProperty property,
                                PetscReal *values[]);

/* The value of an array at a place of the window, or `otherwise` if there is no such array. */
static inline PetscReal ArasModelValue(const ArasModel *model, int array, PetscInt place, PetscReal otherwise)
{
  return model->arrays[array].values ? model->arrays[array].values[place] : otherwise;
}

/* What the deck's edits make of a computed transmissibility or pore volume. */
static inline PetscReal ArasModelEdit(const ArasModel *model, int array, PetscInt place, PetscReal computed)
{
  const ArasCellArray *edit = &model->arrays[array];

  return edit->values ? edit->factors[place] * computed + edit->values[place] : computed;
}

#endif
