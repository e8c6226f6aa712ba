/* The keywords and sections of an Eclipse deck or GRDECL file.

   In GRID and EDIT a keyword is used, known to leave single-phase flow alone, or refused. The other sections hold
   mostly what cannot matter, so there only those that would are refused. */
#include "io/deck.h"

#include <ctype.h>

enum { MOST_DEPTH = 16 };

static const char HARMLESS[] =
    "ECHO NOECHO INIT NOGGF GRIDFILE MAPAXES COORDSYS NEWTRAN OLDTRANR MESSAGES MESSAGE NOWARN WARN "
    "DEBUG EXTRAPMS OPTIONS COLUMNS FORMFEED NOINSPEC NORSSPEC UNIFOUT UNIFIN FMTOUT FMTIN JFUNC JFUNCR "
    "THPRESFT HEATCR* THC* THERMEXP SPECHEAT SPECROCK DUMPFLUX FLUXTYPE ISOLNUM RESVNUM PETGRID PETOPTS PEBI "
    "SATNUM IMBNUM PVTNUM EQLNUM ROCKNUM ENDNUM MISCNUM FIP* SWATINIT SWL SWCR SWU SGL SGCR SGU SOWCR SOGCR SWAT SGAS "
    "OIL WATER GAS DISGAS VAPOIL *DIMS GRIDOPTS MULTREAL";

/* Of the keywords that are not read, those that change the flow in any section. */
static const char HARMFUL[] =
    "RADIAL SPIDER DUALPORO DUALPERM NINEPOIN MPFA* CARFIN RADFIN* REFINE COARSEN AMALGAM GDFILE IMPORT PERMXY PERMYZ "
    "PERMZX PERMR PERMTHT MULT[XYZRF]* MULTPV TRAN* HMMULT* DEPTH DEPTHZ PINCHNUM PINCHREG PINCHXY PINCHOUT ADDZCORN "
    "EQLZCORN USEFLUX AQUNUM AQUCON AQUANCON AQUFETP AQUCT AQUFLUX BC BCCON BCPROP SOURCE RESTART LOAD ROCKTAB THPRES "
    "WPIMULT WELPI WEFAC GEFAC GCONPROD GCONINJE WELSEGS COMPSEGS WELSPECL COMPDATL COMPDATM COMPTRAJ WELTRAJ CSKIN "
    "WTMULT WELCNTL WCONINJ WCONINJP WLIST ACTION* PYACTION";

static bool IsHarmful(const char name[])
{
  return ArasIsListed(name, HARMFUL) && !ArasIsListed(name, HARMLESS);
}

static bool IsIgnored(const ArasDeck *deck, const char name[])
{
  return ArasIsListed(name, deck->request->ignored);
}

static bool Refuse(ArasDeck *deck, const char name[])
{
  return ArasTextFail(
      deck->text, "%s is not supported, and may change the flow. Remove it, or give -ignore_keywords %s", name, name);
}

static PetscErrorCode ReadDimensions(ArasDeck *deck, const char keyword[])
{
  ArasRecord record;
  PetscInt64 size[3];

  PetscFunctionBegin;
  if (!ArasDeckReadRecord(deck, keyword, &record)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int axis = 0; axis < 3; axis++) {
    const PetscReal value = ArasDeckNumber(deck, &record, axis, 1);

    if (value != floor(value)) ArasTextFail(deck->text, "%s needs whole numbers, not %g", keyword, value);
    size[axis] = (PetscInt64)PetscClipInterval(value, -1e15, 1e15);
  }
  if (ArasDeckNumber(deck, &record, 3, 1) > 1 || record.items[4][0] == 'T')
    ArasTextFail(deck->text, "radial grids and several reservoirs are not supported. Export one Cartesian grid");
  if (!ArasTextFailed(deck->text)) PetscCall(ArasDeckPlace(deck, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBox(ArasDeck *deck, const char keyword[])
{
  ArasRecord record;

  if (strcmp(keyword, "ENDBOX") == 0) deck->region = ArasDeckWholeGrid(deck);
  else if (ArasDeckReadRecord(deck, keyword, &record)) ArasDeckRegion(deck, &record, 0, &deck->region);
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadFlag(ArasDeck *deck, const char keyword[])
{
  ArasModel *model = deck->model;

  for (int units = ARAS_METRIC; units < ARAS_UNIT_SYSTEMS; units++)
    if (ArasIsListed(keyword, ArasUnitSystems[units].name)) model->units = (ArasUnitSystem)units;
  model->only_neighbours |= strcmp(keyword, "NONNC") == 0;
  model->old_transmissibility |= strcmp(keyword, "OLDTRAN") == 0;
  deck->ended |= strcmp(keyword, "END") == 0;
  if (strcmp(keyword, "ENDINC") == 0) deck->cursor = NULL;
  return PETSC_SUCCESS;
}

/* The title is the next line, or after empty ones a line that is more than a lone word. */
static PetscErrorCode SkipTitle(ArasDeck *deck, PETSC_UNUSED const char keyword[])
{
  const PetscInt64 line = ArasTextLineNumber(deck->text);

  deck->cursor = "";
  if (!ArasDeckNextWord(deck)) return PETSC_SUCCESS;
  const char *rest = ArasSkipBlanks(deck->cursor + ArasDeckWordLength(deck));
  const bool  lone = ArasDeckAtKeyword(deck) && (!*rest || strncmp(rest, "--", 2) == 0);

  if (!lone || ArasTextLineNumber(deck->text) == line + 1) deck->cursor = "";
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadSetting(ArasDeck *deck, const char keyword[])
{
  ArasRecord  record;
  const char *unit = record.items[0];

  if (!ArasDeckReadRecord(deck, keyword, &record)) return PETSC_SUCCESS;
  if (ArasIsListed(keyword, "MINPV MINPORV")) deck->model->least_pore_volume = ArasDeckNumber(deck, &record, 0, 1e-6);
  if (strcmp(keyword, "FILEUNIT") == 0 && deck->model->is_deck &&
      !ArasIsListed(unit, ArasUnitSystems[deck->model->units].name))
    ArasTextFail(deck->text, "this file is in %s units, and the deck in %s. Convert it", unit,
                 ArasUnitSystems[deck->model->units].name);
  if (strcmp(keyword, "GRIDUNIT") != 0 || !unit[0]) return PETSC_SUCCESS;
  if (ArasIsListed(unit, "METRE* METER*")) deck->grid_unit = 1;
  else if (ArasIsListed(unit, "FEET")) deck->grid_unit = ArasUnitSystems[ARAS_FIELD].length;
  else if (ArasIsListed(unit, "CM")) deck->grid_unit = ArasUnitSystems[ARAS_LAB].length;
  else ArasTextFail(deck->text, "GRIDUNIT must be METRES, FEET or CM, not '%s'", unit);
  return PETSC_SUCCESS;
}

static PetscErrorCode StartSection(ArasDeck *deck, const char keyword[])
{
  static const char *const names[] = {"RUNSPEC", "GRID", "EDIT", "PROPS REGIONS SOLUTION", "SUMMARY", "SCHEDULE"};

  for (int section = ARAS_RUNSPEC; section <= ARAS_SCHEDULE; section++)
    if (ArasIsListed(keyword, names[section])) deck->section = (ArasSection)section;
  if (deck->section == ARAS_RUNSPEC) {
    deck->model->is_deck = true;
    deck->model->units   = ARAS_METRIC;
  }
  deck->ended  = deck->section > ARAS_EDIT && !deck->request->wells;
  deck->region = ArasDeckWholeGrid(deck);
  deck->cursor = "";
  return PETSC_SUCCESS;
}

/* Takes a path as it is written, with or without quotes. A slash at the end of a bare one ends the record. */
static bool ReadPath(ArasDeck *deck, const char keyword[], char path[PETSC_MAX_PATH_LEN])
{
  if (!ArasDeckNextWord(deck) || (deck->cursor[0] == '/' && ArasWordLength(deck->cursor) == 1))
    return ArasTextFail(deck->text, "this record of %s is incomplete: give a path", keyword);
  const bool  quoted = *deck->cursor == '\'' || *deck->cursor == '"';
  const char *name   = deck->cursor + quoted;
  size_t      length = strcspn(name, quoted ? "'\"" : " \t");

  if (!quoted && name[length - 1] == '/' && *ArasSkipBlanks(name + length) != '/') length--;
  deck->cursor = name + length + (quoted && name[length]);
  while (length > 0 && ArasIsBlank(name[length - 1])) length--;
  (void)snprintf(path, PETSC_MAX_PATH_LEN, "%.*s", (int)length, name);
  for (char *letter = path; (letter = strchr(letter, '\\'));) *letter = '/';
  return ArasDeckTakeSlash(deck) || ArasTextFail(deck->text, "a slash must follow the path in %s", keyword);
}

static PetscErrorCode ReadAliases(ArasDeck *deck, const char keyword[])
{
  ArasAlias alias;

  PetscFunctionBegin;
  while (ArasDeckNextWord(deck) && !ArasDeckTakeSlash(deck)) {
    ArasDeckReadName(deck, alias.name);
    if (ReadPath(deck, keyword, alias.folder)) PetscCall(ArasAppend(deck->aliases, deck->alias_count, alias));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the folder of PATHS in the place of $NAME. */
static PetscErrorCode ExpandAlias(ArasDeck *deck, char path[PETSC_MAX_PATH_LEN])
{
  char *dollar = strchr(path, '$'), name[ARAS_NAME] = "", rest[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  if (!dollar) PetscFunctionReturn(PETSC_SUCCESS);
  const size_t length = strcspn(dollar + 1, "/");

  for (size_t n = 0; n < length && n < ARAS_NAME - 1; n++) name[n] = (char)toupper((unsigned char)dollar[1 + n]);
  PetscCall(PetscStrncpy(rest, dollar + 1 + length, sizeof rest));
  for (PetscInt n = deck->alias_count - 1; n >= 0; n--) {
    if (strcmp(deck->aliases[n].name, name) != 0) continue;
    PetscCall(
        PetscSNPrintf(dollar, PETSC_MAX_PATH_LEN - (size_t)(dollar - path), "%s%s", deck->aliases[n].folder, rest));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A relative path starts from the folder of the outermost file, or failing that from the one that names it. */
static PetscErrorCode Locate(const ArasDeck *deck, const char name[], char path[PETSC_MAX_PATH_LEN], int *readable)
{
  const char *bases[] = {deck->root, ArasTextSource(deck->text)->path, deck->root};
  PetscBool   found   = PETSC_FALSE;

  PetscFunctionBegin;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(bases) && !found; n++) {
    const char *end    = strrchr(bases[n], '/');
    const int   folder = end && *name != '/' ? (int)(end + 1 - bases[n]) : 0;

    PetscCall(PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%.*s%s", folder, bases[n], name));
    PetscCall(PetscTestFile(path, 'r', &found));
  }
  *readable = found;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, readable, 1, MPI_INT, MPI_MIN, deck->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fault of the inner file becomes one of the outer, so that the message names both. */
static PetscErrorCode ReadInner(ArasDeck *deck, const char path[])
{
  ArasText outer = deck->text;

  PetscFunctionBegin;
  if (deck->depth++ == 0) deck->outer_line = ArasTextLineNumber(outer);
  PetscCall(ArasTextOpen(deck->comm, path, &deck->text));
  ArasTextUsePlainSigns(deck->text);
  deck->cursor = "";
  PetscCall(ArasDeckReadKeywords(deck));
  ArasFault *fault = &ArasTextSource(deck->text)->fault;

  if (fault->code && strncmp(fault->message, "in ", 3) == 0) ArasTextFail(outer, "%s", fault->message);
  if (fault->code) ArasTextFail(outer, "in %s:%lld: %s", path, (long long)fault->line, fault->message);
  *fault = (ArasFault){0};
  PetscCall(ArasTextClose(&deck->text));
  deck->text   = outer;
  deck->cursor = "";
  deck->depth--;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Include(ArasDeck *deck, const char keyword[])
{
  char name[PETSC_MAX_PATH_LEN], path[PETSC_MAX_PATH_LEN];
  int  readable;

  PetscFunctionBegin;
  if (!ReadPath(deck, keyword, name)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExpandAlias(deck, name));
  PetscCall(Locate(deck, name, path, &readable));
  if (deck->depth == MOST_DEPTH) ArasTextFail(deck->text, "files include each other without end");
  else if (readable) PetscCall(ReadInner(deck, path));
  else if (deck->section == ARAS_PROPS)
    PetscCall(ArasModelNote(deck->model, "The file %s is absent, so no fluid was read from it.", path));
  else if (deck->section != ARAS_SUMMARY)
    ArasTextFail(deck->text, "the included file %s cannot be read. Paths start from the main file's folder%s", path,
                 strchr(name, '$') ? ", and PATHS must define each $NAME" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *names;
  PetscErrorCode (*read)(ArasDeck *deck, const char keyword[]);
  ArasSection first, last; /* where it is read */
  bool        needs_grid;
} Keyword;

static const Keyword KEYWORDS[] = {
    {"RUNSPEC GRID EDIT PROPS REGIONS SOLUTION SUMMARY SCHEDULE", StartSection, ARAS_RUNSPEC, ARAS_SCHEDULE, false},
    {"INCLUDE", Include, ARAS_RUNSPEC, ARAS_SCHEDULE, false},
    {"PATHS", ReadAliases, ARAS_RUNSPEC, ARAS_SCHEDULE, false},
    {"END ENDINC", ReadFlag, ARAS_RUNSPEC, ARAS_SCHEDULE, false},
    {"TITLE", SkipTitle, ARAS_RUNSPEC, ARAS_SCHEDULE, false},
    {"METRIC FIELD LAB PVT-M NONNC OLDTRAN", ReadFlag, ARAS_RUNSPEC, ARAS_GRID, false},
    {"DIMENS SPECGRID", ReadDimensions, ARAS_RUNSPEC, ARAS_GRID, false},
    {"GRIDUNIT FILEUNIT MINPV MINPORV MAPUNITS GDORIENT RPTGRID RPTGRIDL", ReadSetting, ARAS_RUNSPEC, ARAS_EDIT, false},
    {"RPTPROPS RPTREGS RPTSOL RPTRST RPTSCHED", ReadSetting, ARAS_PROPS, ARAS_SCHEDULE, false},
    {"BOX ENDBOX", ReadBox, ARAS_RUNSPEC, ARAS_EDIT, true},
    {"DXV DYV DZV", ArasDeckReadWidths, ARAS_RUNSPEC, ARAS_GRID, true},
    {"COORD", ArasDeckReadPillars, ARAS_RUNSPEC, ARAS_GRID, true},
    {"ZCORN", ArasDeckReadDepths, ARAS_RUNSPEC, ARAS_GRID, true},
    {"EQUALS ADD MULTIPLY COPY COPYBOX MINVALUE MAXVALUE OPERATE EQUALREG ADDREG MULTIREG COPYREG OPERATER",
     ArasDeckReadOperations, ARAS_RUNSPEC, ARAS_EDIT, true},
    {"FAULTS", ArasDeckReadFaults, ARAS_RUNSPEC, ARAS_EDIT, true},
    {"MULTFLT", ArasDeckReadFaultFactors, ARAS_RUNSPEC, ARAS_EDIT, true},
    {"MULTREGT", ArasDeckReadRegionFactors, ARAS_RUNSPEC, ARAS_EDIT, true},
    {"NNC EDITNNC", ArasDeckReadConnections, ARAS_RUNSPEC, ARAS_EDIT, true},
    {"PINCH", ArasDeckReadPinch, ARAS_RUNSPEC, ARAS_GRID, false},
    {"PVTW DENSITY ROCK EQUIL", ArasDeckReadFluid, ARAS_PROPS, ARAS_PROPS, false},
    {"START", ArasDeckReadTimes, ARAS_RUNSPEC, ARAS_GRID, false},
    {"TSTEP DATES TIME", ArasDeckReadTimes, ARAS_SCHEDULE, ARAS_SCHEDULE, false},
    {"WELSPECS", ArasDeckReadWells, ARAS_SCHEDULE, ARAS_SCHEDULE, true},
    {"COMPDAT", ArasDeckReadPerforations, ARAS_SCHEDULE, ARAS_SCHEDULE, true},
    {"WCONPROD WCONINJE WCONHIST WCONINJH WELOPEN WELTARG", ArasDeckReadControls, ARAS_SCHEDULE, ARAS_SCHEDULE, true}};

static const Keyword *FindKeyword(const ArasDeck *deck, const char name[])
{
  for (const Keyword *keyword = KEYWORDS; keyword < KEYWORDS + PETSC_STATIC_ARRAY_LENGTH(KEYWORDS); keyword++)
    if (deck->section >= keyword->first && deck->section <= keyword->last && ArasIsListed(name, keyword->names))
      return keyword;
  return NULL;
}

/* Skips lines up to one that holds nothing but a name, or that begins with a keyword that is read here. */
static void SkipData(ArasDeck *deck)
{
  for (deck->cursor = ""; ArasDeckNextWord(deck); deck->cursor = "") {
    const char *start = deck->cursor;
    char        name[ARAS_NAME];

    if (!ArasDeckAtKeyword(deck)) continue;
    ArasDeckReadName(deck, name);
    const char *rest  = ArasSkipBlanks(deck->cursor);
    const bool  array = deck->section <= ARAS_EDIT && ArasDeckFindArray(deck, name, false) >= 0;

    deck->cursor = start;
    if (!*rest || strncmp(rest, "--", 2) == 0 ||
        (*rest != '/' && (array || FindKeyword(deck, name) || IsHarmful(name))))
      return;
  }
}

/* An array of another name may be copied later. Names like those of arrays that matter are taken for slips. */
static PetscErrorCode ReadOtherArray(ArasDeck *deck, const char name[])
{
  ArasFault       *fault = &ArasTextSource(deck->text)->fault;
  const PetscInt64 line  = ArasTextLineNumber(deck->text);
  const int        array = ArasIsListed(name, "MULT* PERM*") ? -1 : ArasDeckFindArray(deck, name, true);

  PetscFunctionBegin;
  PetscCall(ArasDeckPlace(deck, NULL));
  if (array >= 0) PetscCall(ArasDeckReadArray(deck, array));
  if (array >= 0 && !fault->code) PetscFunctionReturn(PETSC_SUCCESS);
  *fault = (ArasFault){0};
  Refuse(deck, name);
  fault->line = line;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadKeyword(ArasDeck *deck, const char name[])
{
  const Keyword *keyword = FindKeyword(deck, name);
  const int      array   = deck->section <= ARAS_EDIT ? ArasDeckFindArray(deck, name, false) : -1;
  const bool     strict  = deck->section == ARAS_GRID || deck->section == ARAS_EDIT;
  const bool     harmful = deck->section != ARAS_SUMMARY && IsHarmful(name);

  PetscFunctionBegin;
  if (IsIgnored(deck, name)) {
    PetscCall(ArasModelNote(deck->model, "%s was passed over, as -ignore_keywords asks.", name));
    if (keyword && keyword->read == ArasDeckReadOperations)
      for (ArasRecord record; ArasDeckNextRecord(deck, name, &record);) continue;
    else SkipData(deck);
  } else if (keyword) {
    if (keyword->needs_grid) PetscCall(ArasDeckPlace(deck, NULL));
    PetscCall(keyword->read(deck, name));
  } else if (array >= 0) {
    PetscCall(ArasDeckPlace(deck, NULL));
    PetscCall(ArasDeckReadArray(deck, array));
  } else if (harmful) Refuse(deck, name);
  else if (strict && !ArasIsListed(name, HARMLESS)) PetscCall(ReadOtherArray(deck, name));
  else SkipData(deck);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDeckReadKeywords(ArasDeck *deck)
{
  char name[ARAS_NAME];

  PetscFunctionBegin;
  while (!deck->ended && ArasDeckNextWord(deck)) {
    if (ArasDeckTakeSlash(deck)) continue;
    if (isalpha((unsigned char)*deck->cursor)) {
      ArasDeckReadName(deck, name);
      PetscCall(ReadKeyword(deck, name));
    } else if (deck->section > ARAS_EDIT || *deck->cursor == '=') SkipData(deck);
    else
      ArasTextFail(deck->text, "a keyword should stand here, not '%s'. Does a slash come too early?",
                   ArasExcerptOf(deck->cursor, ArasDeckWordLength(deck)).text);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
