/* A map from global indices to numbers, in memory that follows the indices in it. Indices come in runs, so it hashes
   pages of them and remembers the last few; most look-ups are two loads. */
#ifndef ARAS_BASE_INDEX_MAP_H
#define ARAS_BASE_INDEX_MAP_H

#include "base/list.h"
#include <petsc/private/hashmapi.h>

enum { ARAS_MAP_PAGE = 32, ARAS_MAP_RECENT = 256 };

typedef struct {
  PetscHMapI starts;  /* from a page to its start in `numbers` */
  ArasList   numbers; /* the first page is that of all indices with no page of their own */
  struct {
    PetscInt page, start;
  } recent[ARAS_MAP_RECENT];
} ArasIndexMap;

static inline PetscErrorCode ArasIndexMapAddPage(ArasIndexMap *map)
{
  for (int i = 0; i < ARAS_MAP_PAGE; i++) PetscCall(ArasListAppend(&map->numbers, -1));
  return PETSC_SUCCESS;
}

static inline PetscErrorCode ArasIndexMapCreate(ArasIndexMap *map)
{
  map->numbers = (ArasList){0};
  for (int i = 0; i < ARAS_MAP_RECENT; i++) map->recent[i].page = map->recent[i].start = 0;
  PetscCall(PetscHMapICreate(&map->starts));
  return ArasIndexMapAddPage(map);
}

static inline PetscErrorCode ArasIndexMapDestroy(ArasIndexMap *map)
{
  PetscCall(PetscHMapIDestroy(&map->starts));
  return ArasListFree(&map->numbers);
}

/* Where the page of an index starts; 0 if it has none. */
static inline PetscInt *ArasIndexMapStart(ArasIndexMap *map, PetscInt index)
{
  const size_t page = (size_t)index / ARAS_MAP_PAGE, slot = page % ARAS_MAP_RECENT;

  if (map->recent[slot].page != (PetscInt)page) {
    map->recent[slot].page = (PetscInt)page;
    (void)PetscHMapIGet(map->starts, (PetscInt)page, &map->recent[slot].start);
    map->recent[slot].start = PetscMax(map->recent[slot].start, 0);
  }
  return &map->recent[slot].start;
}

/* The number of an index that is not negative, or -1. */
static inline PetscInt ArasIndexMapGet(ArasIndexMap *map, PetscInt index)
{
  return map->numbers.items[*ArasIndexMapStart(map, index) + (size_t)index % ARAS_MAP_PAGE];
}

static inline PetscErrorCode ArasIndexMapSet(ArasIndexMap *map, PetscInt index, PetscInt number)
{
  PetscInt *start = ArasIndexMapStart(map, index);

  if (*start == 0) {
    *start = map->numbers.count;
    PetscCall(PetscHMapISet(map->starts, index / ARAS_MAP_PAGE, *start));
    PetscCall(ArasIndexMapAddPage(map));
  }
  map->numbers.items[*start + index % ARAS_MAP_PAGE] = number;
  return PETSC_SUCCESS;
}

#endif
