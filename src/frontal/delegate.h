/* Ranks that would be idle take on parts of the large products of another's fronts. */
#ifndef ARAS_FRONTAL_DELEGATE_H
#define ARAS_FRONTAL_DELEGATE_H

#include "dense/front.h"
#include "frontal/buffer.h"
#include "frontal/team.h"

/* A rank and its helpers. Start it with only the team. */
typedef struct {
  const FrontalTeam *team;
  PetscInt           level; /* of the fronts that the rank is eliminating */
  PetscBool          idle;  /* whether its sibling has finished its interior, and waits for work */
  PetscLogDouble     flops; /* of the fronts of separators: done for others, less what others did */
  PetscErrorCode     error; /* which the dense kernels cannot pass on */
} FrontalDelegation;

/* A delegate for a front, whose context is a FrontalDelegation. */
void TYPED(FrontalDelegate)(const ArasFront *front, PetscInt first, const ArasProduct *product);

/* Ends the rank's work on its level, and moves on to the next. After its interior it helps its sibling, if it
   has one. Collective on the ranks concerned.
     front  in    gives the form and the work space of products
     room   work  beyond its first `kept` entries */
PetscErrorCode TYPED(FrontalEndLevel)(FrontalDelegation *delegation, const ArasFront *front, FrontalBuffer *room,
                                      size_t kept);

/* Works for the leaders of all levels that this rank does not lead, once it has sent its Schur complement. */
PetscErrorCode TYPED(FrontalHelpLeaders)(FrontalDelegation *delegation, const ArasFront *front, FrontalBuffer *room);

#endif
