/* ArasDescribe() for Fortran, where four subroutines and their context stand for the recorder. */
#include "stubs.h"

typedef struct {
  void (*integer)(const char key[], PetscInt64 *value, void *context, PetscErrorCode *error, size_t key_length);
  void (*real)(const char key[], PetscReal *value, void *context, PetscErrorCode *error, size_t key_length);
  void (*text)(const char key[], const char value[], void *context, PetscErrorCode *error, size_t key_length,
               size_t value_length);
  void (*reals)(const char key[], PetscInt *count, const PetscReal values[], void *context, PetscErrorCode *error,
                size_t key_length);
  void *context;
} Subroutines;

static PetscErrorCode Integer(void *context, const char key[], PetscInt64 value)
{
  const Subroutines *subroutines = context;
  PetscErrorCode     error       = PETSC_SUCCESS;

  subroutines->integer(key, &value, subroutines->context, &error, strlen(key));
  return error;
}

static PetscErrorCode Real(void *context, const char key[], PetscReal value)
{
  const Subroutines *subroutines = context;
  PetscErrorCode     error       = PETSC_SUCCESS;

  subroutines->real(key, &value, subroutines->context, &error, strlen(key));
  return error;
}

static PetscErrorCode Text(void *context, const char key[], const char value[])
{
  const Subroutines *subroutines = context;
  PetscErrorCode     error       = PETSC_SUCCESS;

  subroutines->text(key, value, subroutines->context, &error, strlen(key), strlen(value));
  return error;
}

static PetscErrorCode Reals(void *context, const char key[], PetscInt count, const PetscReal values[])
{
  const Subroutines *subroutines = context;
  PetscErrorCode     error       = PETSC_SUCCESS;

  subroutines->reals(key, &count, values, subroutines->context, &error, strlen(key));
  return error;
}

typedef void Subroutine(void);
typedef void Stub(const PetscObject *solver, Subroutine *integer, Subroutine *real, Subroutine *text, Subroutine *reals,
                  void *context, PetscErrorCode *error);

#define DescribePC  FORTRAN_NAME(arasdescribepc, ARASDESCRIBEPC)
#define DescribeKSP FORTRAN_NAME(arasdescribeksp, ARASDESCRIBEKSP)
ARAS_EXTERN Stub DescribePC, DescribeKSP;

void DescribePC(const PetscObject *solver, Subroutine *integer, Subroutine *real, Subroutine *text, Subroutine *reals,
                void *context, PetscErrorCode *error)
{
  Subroutines subroutines = {(__typeof__(subroutines.integer))integer, (__typeof__(subroutines.real))real,
                             (__typeof__(subroutines.text))text, (__typeof__(subroutines.reals))reals, context};

  *error = ArasDescribe(*solver, &(ArasRecorder){Integer, Real, Text, Reals, &subroutines});
}

void DescribeKSP(const PetscObject *solver, Subroutine *integer, Subroutine *real, Subroutine *text, Subroutine *reals,
                 void *context, PetscErrorCode *error)
{
  DescribePC(solver, integer, real, text, reals, context, error);
}
