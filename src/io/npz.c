#include "io/npz.h"

#include <zip.h>

enum { MOST_OPEN = 8, LONGEST_NAME = 256 };

typedef struct {
  ArasFault  *fault;
  zip_file_t *file;
  PetscInt64  offset;
} Member;

struct ArasNpzData {
  ArasSource *source;
  zip_t      *zip;
  Member      members[MOST_OPEN];
  int         open_count;
  char        only_name[LONGEST_NAME];
};

static bool Fail(ArasFault *fault, zip_error_t *error)
{
  return ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                      "this is a zip archive that is truncated or damaged (%s); copy or save it again",
                      zip_error_strerror(error));
}

static void *OpenZip(const char path[], void *fault)
{
  int    code = 0;
  zip_t *zip  = zip_open(path, ZIP_RDONLY, &code);

  if (zip) return zip;
  zip_error_t error;
  zip_error_init_with_code(&error, code);
  Fail(fault, &error);
  zip_error_fini(&error);
  return NULL;
}

bool ArasNpzOpen(ArasSource *source, ArasNpz *archive)
{
  zip_t *zip = ArasSourceOpenWith(source, OpenZip, &source->fault);

  if (!zip) return false;
  *archive = calloc(1, sizeof **archive);
  if (!*archive) {
    zip_discard(zip);
    ArasFaultSet(&source->fault, PETSC_ERR_MEM, 0, "no memory is left");
    return false;
  }
  (*archive)->source = source;
  (*archive)->zip    = zip;
  return true;
}

void ArasNpzClose(ArasNpz archive)
{
  for (int k = 0; k < archive->open_count; k++) (void)zip_fclose(archive->members[k].file);
  zip_discard(archive->zip);
  free(archive);
}

static zip_int64_t Locate(ArasNpz archive, const char name[])
{
  char file[LONGEST_NAME + 8];

  (void)snprintf(file, sizeof file, "%s.npy", name);
  return zip_name_locate(archive->zip, file, 0);
}

bool ArasNpzHas(ArasNpz archive, const char name[])
{
  return Locate(archive, name) >= 0;
}

const char *ArasNpzOnlyName(ArasNpz archive)
{
  const char  *file   = zip_get_num_entries(archive->zip, 0) == 1 ? zip_get_name(archive->zip, 0, 0) : NULL;
  const size_t length = file ? strlen(file) : 0;

  if (length < 4 || length >= LONGEST_NAME || strcmp(file + length - 4, ".npy") != 0) return NULL;
  memcpy(archive->only_name, file, length - 4);
  return archive->only_name;
}

/* False at the end, too. */
static bool ReadOn(Member *member, size_t count, void *bytes)
{
  const zip_int64_t got = zip_fread(member->file, bytes, count);

  if (got < 0) return Fail(member->fault, zip_file_get_error(member->file));
  member->offset += got;
  return got == (zip_int64_t)count;
}

static bool SkipTo(Member *member, PetscInt64 offset)
{
  char skipped[1 << 15];

  while (member->offset < offset)
    if (!ReadOn(member, (size_t)PetscMin(offset - member->offset, (PetscInt64)sizeof skipped), skipped)) return false;
  return member->offset == offset;
}

static bool ReadAt(void *member, PetscInt64 offset, size_t count, void *bytes)
{
  return SkipTo(member, offset) && ReadOn(member, count, bytes);
}

bool ArasNpzArray(ArasNpz archive, const char name[], ArasNpy *array)
{
  ArasFault        *fault = &archive->source->fault;
  const zip_int64_t index = Locate(archive, name);
  zip_stat_t        status;

  if (index < 0 || archive->open_count == MOST_OPEN)
    return ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, 0, "the archive lacks the array '%s'; save it again", name);
  Member *member = &archive->members[archive->open_count];
  if (zip_stat_index(archive->zip, (zip_uint64_t)index, 0, &status)) return Fail(fault, zip_get_error(archive->zip));
  *member = (Member){fault, zip_fopen_index(archive->zip, (zip_uint64_t)index, 0), 0};
  if (!member->file) return Fail(fault, zip_get_error(archive->zip));
  archive->open_count++;

  /* The stated size is itself only a claim. */
  const double most = (double)ArasSourceSizeBound(archive->source) * ARAS_DEFLATE_BEST_RATIO;
  const double size = PetscMin(PetscMin((double)status.size, most), (double)(INT64_MAX / 64));
  return ArasNpyOpenStream((ArasNpyStream){member, ReadAt, (PetscInt64)size, fault}, array);
}

bool ArasNpzVerify(ArasNpz archive)
{
  char byte;

  for (int k = 0; k < archive->open_count; k++) {
    (void)SkipTo(&archive->members[k], INT64_MAX);
    (void)ReadOn(&archive->members[k], 1, &byte);
  }
  return !archive->source->fault.code;
}
