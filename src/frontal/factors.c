#include "frontal/factors.h"

#include "dense/product.h"

static size_t EntryBytes(const PCFrontalInfo *info)
{
  return info->precision == PC_FRONTAL_SINGLE ? sizeof(float) : sizeof(PetscScalar);
}

static size_t RoundToLine(size_t count, size_t unit)
{
  const size_t bytes = count * unit + FRONTAL_LINE_BYTES - 1;

  return (bytes - bytes % FRONTAL_LINE_BYTES) >> (unsigned)__builtin_ctzl(unit);
}

/* Columns start on cache lines, and avoid strides that map them all to a few sets of the cache. */
size_t FrontalLeadingDimension(PetscInt size, size_t unit)
{
  const size_t ld = RoundToLine(size, unit);

  return ld * unit % (8 * (size_t)FRONTAL_LINE_BYTES) ? ld : RoundToLine(ld + 1, unit);
}

size_t FrontalComplementEntries(PetscInt size, PetscBool symmetric, size_t unit)
{
  return RoundToLine(symmetric ? (size_t)size * (size + 1) / 2 : (size_t)size * size, unit);
}

void FrontalMarkAdvance(PetscInt pivots, PetscInt size, PetscBool symmetric, FrontalMark *mark)
{
  for (PetscInt first = 0; first < pivots; first += ARAS_PANEL_WIDTH) {
    const size_t width = PetscMin(pivots - first, ARAS_PANEL_WIDTH);

    mark->panels++;
    mark->lower += width * (size - first);
    mark->upper += symmetric ? 0 : width * (size - first - width);
  }
  mark->pivots += pivots;
  mark->lists += pivots > 0 ? size + FRONTAL_PADDING : 0;
}

static void CountStorage(FrontalMark end, size_t slots, size_t sets_of_lists, PCFrontalInfo *info)
{
  const size_t indices = (sets_of_lists * end.lists + 4 * slots) * sizeof(PetscInt) + end.panels * sizeof(FrontalPanel);

  info->entries = (PetscInt64)(end.lower + end.upper);
  info->bytes   = (PetscInt64)(info->entries * EntryBytes(info) + indices + 2 * slots * sizeof(PetscReal));
}

PetscErrorCode FrontalPredict(const FrontalTree *tree, PCFrontalInfo *info, FrontalMark *end)
{
  const size_t unit = EntryBytes(info);
  size_t      *stack, *top, peak = 0; /* where the waiting Schur complements start, and where the last ends */

  PetscFunctionBegin;
  *end = (FrontalMark){0};
  PetscCall(PetscMalloc1(tree->front_count + 1, &stack));
  top  = stack;
  *top = 0;
  for (PetscInt f = 0; f < tree->front_count; f++) {
    const PetscInt pivots = tree->first[f + 1] - tree->first[f], border = FrontalBorderSize(tree, f);
    const PetscInt size = pivots + border;

    FrontalMarkAdvance(pivots, size, info->symmetric, end);
    if (pivots > 0 || tree->child_count[f] > 0)
      peak = PetscMax(peak, *top + FrontalLeadingDimension(size, unit) * size);
    top += 1 - tree->child_count[f];
    *top = top[-1] + FrontalComplementEntries(border, info->symmetric, unit);
    peak = PetscMax(peak, *top);
    info->flops += FrontalFlops(pivots, border) / (info->symmetric ? 2 : 1);
    info->fronts += pivots > 0;
    info->largest_front = PetscMax(info->largest_front, size);
  }
  PetscCall(PetscFree(stack));
  info->work_bytes = (PetscInt64)(peak * unit);
  info->ordering   = tree->ordering;
  CountStorage(*end, tree->size, 1, info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalFactorsReserve(FrontalFactors *factors, FrontalMark room)
{
  const FrontalMark used = factors->end;
  const size_t      unit = EntryBytes(&factors->info);

  PetscFunctionBegin;
  PetscCall(FrontalBufferFit(&factors->panels, room.panels, used.panels, sizeof(FrontalPanel)));
  PetscCall(FrontalBufferFit(&factors->lower, room.lower, used.lower, unit));
  PetscCall(FrontalBufferFit(&factors->upper, room.upper, used.upper, unit));
  PetscCall(FrontalBufferFit(&factors->rows.lists, room.lists, used.lists, sizeof(PetscInt)));
  PetscCall(FrontalBufferFit(&factors->columns.lists, room.lists, used.lists, sizeof(PetscInt)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the origins, scales and slots of a side whose lists hold labels. */
static void NumberSlots(const FrontalFactors *factors, const FrontalTree *tree, const PetscInt lists[],
                        const PetscReal scale[], FrontalSide *side)
{
  const FrontalPanel *panels = factors->panels.data;
  PetscInt *const     label  = side->origin;
  PetscInt            count  = 0;

  for (size_t p = 0; p < factors->end.panels; p++)
    for (PetscInt k = 0; k < panels[p].width; k++) label[count++] = lists[panels[p].list + k];
  for (size_t k = factors->end.lists - factors->delayed; k < factors->end.lists; k++) label[count++] = lists[k];
  for (PetscInt p = tree->first[tree->front_count]; p < tree->size; p++) label[count++] = p;
  for (PetscInt s = 0; s < count; s++) {
    const PetscBool local = (PetscBool)(label[s] < tree->size);

    side->slot[label[s]] = s;
    side->origin[s]      = local ? tree->row[label[s]] : tree->size;
    side->scale[s]       = local ? scale[side->origin[s]] : 0;
  }
}

static void RenameLists(const FrontalFactors *factors, FrontalSide *side)
{
  PetscInt *const lists = side->lists.data;

  for (size_t k = 0; k < factors->end.lists; k++)
    lists[k] = lists[k] == FRONTAL_SPARE_LABEL ? factors->slots : side->slot[lists[k]];
}

static PetscErrorCode FreeSlots(FrontalFactors *f)
{
  return PetscFree7(f->work, f->rows.scale, f->columns.scale, f->rows.origin, f->columns.origin, f->rows.slot,
                    f->columns.slot);
}

PetscErrorCode FrontalFactorsFinish(FrontalFactors *factors, const FrontalTree *tree, const PetscReal row_scale[],
                                    const PetscReal column_scale[])
{
  FrontalSide *const rows = &factors->rows, *const columns = &factors->columns;
  const size_t n = factors->slots;
  PetscBool    same;

  PetscFunctionBegin;
  PetscCall(FreeSlots(factors));
  PetscCall(PetscMalloc7(n + 1, &factors->work, n, &rows->scale, n, &columns->scale, n, &rows->origin, n,
                         &columns->origin, n, &rows->slot, n, &columns->slot));
  NumberSlots(factors, tree, rows->lists.data, row_scale, rows);
  NumberSlots(factors, tree, columns->lists.data, column_scale, columns);
  PetscCall(PetscArraycmp((PetscInt *)rows->lists.data, (PetscInt *)columns->lists.data, factors->end.lists, &same));
  RenameLists(factors, rows);
  if (same) PetscCall(FrontalBufferFree(&columns->lists));
  else RenameLists(factors, columns);
  CountStorage(factors->end, n, same ? 1 : 2, &factors->info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalFactorsDestroy(FrontalFactors *factors)
{
  PetscFunctionBegin;
  PetscCall(FrontalBufferFree(&factors->panels));
  PetscCall(FrontalBufferFree(&factors->lower));
  PetscCall(FrontalBufferFree(&factors->upper));
  PetscCall(FrontalBufferFree(&factors->rows.lists));
  PetscCall(FrontalBufferFree(&factors->columns.lists));
  PetscCall(FreeSlots(factors));
  *factors = (FrontalFactors){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
