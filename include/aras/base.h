/* The version, registration, and what every solver of aras can tell about itself. */
#ifndef ARAS_BASE_H
#define ARAS_BASE_H

#include <petscksp.h>

#define ARAS_VERSION "0.1.0"

#if defined(__cplusplus)
#define ARAS_EXTERN extern "C" __attribute__((visibility("default")))
#else
#define ARAS_EXTERN extern __attribute__((visibility("default")))
#endif

/* Registers every PC and KSP type of aras. Call it after PetscInitialize(); a second call does nothing.
   Not collective. */
ARAS_EXTERN PetscErrorCode ArasRegisterAll(void);

/* Receives the facts that a solver states about itself. Keys are lower_case words; keys and values are only valid
   during the call. Every rank receives the same facts. */
typedef struct {
  PetscErrorCode (*integer)(void *context, const char key[], PetscInt64 value);
  PetscErrorCode (*real)(void *context, const char key[], PetscReal value);
  PetscErrorCode (*text)(void *context, const char key[], const char value[]);
  PetscErrorCode (*reals)(void *context, const char key[], PetscInt count, const PetscReal values[]);
  void *context;
} ArasRecorder;

/* Passes a solver's sizes, counts and diagnostics to a recorder. A solver that is not of aras states nothing.
   Collective.
     solver    in  a PC or a KSP, after its set-up
     recorder  in  where the facts go */
ARAS_EXTERN PetscErrorCode ArasDescribe(PetscObject solver, const ArasRecorder *recorder);

#endif
