/* Damaged decks and tables are read or refused, and never crash the reader or leave memory behind. ranks: 1 */
#include "io/model.h"
#include "io/scratch.h"

enum { TRIALS = 1500, ROOM = 4096 };

static const char *const SAMPLES[] = {
    "RUNSPEC\nTITLE\nA b\nDIMENS\n2 1 2 /\nFIELD\nSTART\n1 JAN 2000 /\nPATHS\n'A' 'b' /\n/\nGRID\nGRIDUNIT\nCM /\n"
    "COORD\n36*1 /\nZCORN\n8*0 16*1 8*2 /\nDXV\n1 2 /\nDZ\n2*1 /\nTOPS\n2*5 /\nPERMX\n4*1 /\nOTHER\n4*2 /\nBOX\n1 1 1 "
    "1 1 2 /\n"
    "MULTZ\n2*0.5 /\nENDBOX\nEQUALS\nFLUXNUM 2 1 1 /\n/\nCOPY\nPERMX PERMY /\n/\nMULTIREG\nPERMY 2 2 F /\n/\n"
    "OPERATE\nPERMX 6* POLY OTHER 1 2 /\n/\nOPERATER\nPERMX 2 INV OTHER 2* FLUXNUM /\n/\nFAULTS\nF 1 1 1 1 1 2 X "
    "/\n/\nMULTFLT\nF 0.1 /\n/\n"
    "MULTREGT\n1 2 0.5 XY /\n/\nNNC\n1 1 1 2 1 2 3 /\n/\nPINCH\n/\nSKIP\nx\nENDSKIP\nEDIT\nMULTIPLY\nTRANX 2 "
    "/\n/\nPROPS\nPVTW\n1 1 1e-6 1 /\n"
    "SCHEDULE\nWELSPECS\nW G 1 1 /\n/\nCOMPDAT\nW 2* 1 2 OPEN 2* 0.5 3* Z /\n/\nWCONPROD\n'W*' OPEN ORAT 5 "
    "/\n/\nTSTEP\n2*1 /\n"
    "WELTARG\nW BHP 3 /\n/\nDATES\n1 FEB 2000 12:30:00 /\n/\nEND\n",
    "i , j , k , kx , \"ky\"\n0 , 0 , 0 , 1 , 2\n1 , 0 , 0 , 1 , 2\n0 , 0 , 1 , 1 , 2\n1 , 0 , 1 , 1 , 2\n",
    "Title\n2 2 1 2\nperm\nporo\n1 0.1\n2 0.1\n3 0.1\n4 0.1\n"};

static const char *const WORDS[] = {"",  "/", "\n/\n", "0",     "-1",       "3",           "1e300",       "1*", "*",
                                    "'", ",", "9*9",   "PERMX", "\nEDIT\n", "\nINCLUDE\n", "99999999999", "0*1"};

static PetscErrorCode Place(PETSC_UNUSED void *context, const PetscInt size[3], PETSC_UNUSED bool columns,
                            ArasWindow *window)
{
  return ArasWindowCreate(size, NULL, NULL, window);
}

/* Replaces one word of a sample. */
static void Damage(const char sample[], PetscInt trial, char text[ROOM])
{
  const size_t words = PETSC_STATIC_ARRAY_LENGTH(WORDS);
  const char  *word  = WORDS[(size_t)((TestRandom(1, trial) + 1) / 2 * (PetscReal)words) % words];
  size_t       start = (size_t)((TestRandom(2, trial) + 1) / 2 * (PetscReal)(strlen(sample) - 1));

  while (start > 0 && !strchr(" \n", sample[start - 1])) start--;
  (void)snprintf(text, ROOM, "%.*s%s%s", (int)start, sample, word, sample + start + strcspn(sample + start, " \n"));
}

static PetscErrorCode TryToRead(const Scratch *scratch, const char text[], PetscErrorCode *outcome)
{
  const ArasModelRequest request = {
      .size = {2, 1, 2}, .size_given = true, .place = Place, .wells = true, .horizon = 100};
  ArasModel model;

  PetscFunctionBegin;
  PetscCall(ScratchSaveText(scratch, text, 0));
  ArasModelStart(&model);
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  *outcome = ArasModelRead(PETSC_COMM_WORLD, scratch->path, &request, &model);
  PetscCall(PetscPopErrorHandler());
  for (PetscInt n = 0; !*outcome && n < 4; n++) {
    const PetscReal k = model.arrays[ARAS_PERMX].values[n];

    EXPECT(k >= 0 && isfinite(k), "a permeability of %g was accepted in\n%s", (double)k, text);
  }
  PetscCall(ArasModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DamageIsReadOrRefused(void)
{
  Scratch        scratch;
  PetscErrorCode outcome = PETSC_SUCCESS;
  PetscInt       refused = 0;
  char           text[ROOM];

  PetscFunctionBegin;
  PetscCall(ScratchCreate(&scratch));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(SAMPLES); n++) {
    PetscCall(TryToRead(&scratch, SAMPLES[n], &outcome));
    EXPECT(!outcome, "sample %d was refused", (int)n);
  }
  for (PetscInt trial = 0; trial < TRIALS; trial++) {
    Damage(SAMPLES[trial % 8 < 3 ? trial % 8 : 0], trial, text);
    PetscCall(TryToRead(&scratch, text, &outcome));
    EXPECT(!outcome || outcome == PETSC_ERR_FILE_UNEXPECTED, "error %d for\n%s", (int)outcome, text);
    refused += outcome != PETSC_SUCCESS;
  }
  EXPECT(refused > TRIALS / 4 && refused < TRIALS, "%d were refused", (int)refused);
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(DamageIsReadOrRefused)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}
