/* JSON reports. */
#include "io/report.h"
#include "base/platform.h"
#include "io/output.h"

static PetscErrorCode RecordInteger(void *object, const char key[], PetscInt64 value)
{
  return ArasJsonSetInteger(object, key, value);
}

static PetscErrorCode RecordReal(void *object, const char key[], PetscReal value)
{
  return ArasJsonSetReal(object, key, (double)value);
}

static PetscErrorCode RecordText(void *object, const char key[], const char value[])
{
  return ArasJsonSetText(object, key, value);
}

static PetscErrorCode RecordReals(void *object, const char key[], PetscInt count, const PetscReal values[])
{
  return ArasJsonSetReals(object, key, count, values);
}

PetscErrorCode ArasReportSolver(PetscObject solver, ArasJson object)
{
  const ArasRecorder recorder = {RecordInteger, RecordReal, RecordText, RecordReals, object};
  const char        *type;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetType(solver, &type));
  PetscCall(ArasJsonSetText(object, "type", type));
  PetscCall(ArasDescribe(solver, &recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportVersions(ArasJson versions)
{
  char     text[MPI_MAX_LIBRARY_VERSION_STRING];
  PetscInt major, minor, patch;
  int      length;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetText(versions, "aras", ARAS_VERSION));
  PetscCall(PetscGetVersionNumber(&major, &minor, &patch, NULL));
  PetscCall(PetscSNPrintf(text, sizeof text, "%d.%d.%d", (int)major, (int)minor, (int)patch));
  PetscCall(ArasJsonSetText(versions, "petsc", text));
  PetscCallMPI(MPI_Get_library_version(text, &length));
  text[strcspn(text, ",\n")] = '\0';
  PetscCall(ArasJsonSetText(versions, "mpi", text));
  PetscCall(ArasJsonSetText(versions, "scalar", PetscDefined(USE_COMPLEX) ? "complex" : "real"));
  PetscCall(ArasJsonSetInteger(versions, "index_bits", 8 * sizeof(PetscInt)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasReportProcess(MPI_Comm comm, ArasJson report)
{
  double      megabytes = ArasPeakMegabytes();
  PetscMPIInt ranks;
  ArasJson    versions;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(ArasJsonSetInteger(report, "ranks", ranks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &megabytes, 1, MPI_DOUBLE, MPI_SUM, comm));
  PetscCall(ArasJsonSetReal(report, "peak_memory_mb", round(10 * megabytes) / 10));
  PetscCall(ArasJsonSetObject(report, "versions", &versions));
  PetscCall(ReportVersions(versions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasReportWrite(MPI_Comm comm, const char path[], ArasJson report)
{
  char      *text   = NULL;
  size_t     length = 0;
  FILE      *stream = open_memstream(&text, &length);
  ArasOutput output;

  PetscFunctionBegin;
  if (stream) PetscCall(ArasJsonPrint(report, stream));
  PetscCheck(stream && fclose(stream) == 0, PETSC_COMM_SELF, PETSC_ERR_MEM, "No room for the report");
  PetscCall(ArasOutputOpen(comm, path, &output));
  PetscCall(ArasOutputWrite(output, text, length));
  free(text);
  PetscCall(ArasOutputCommit(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
