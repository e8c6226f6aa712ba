/* The ranks under a separator share the large products of its front. */
#ifndef ARAS_FRONTAL_SHARE_H
#define ARAS_FRONTAL_SHARE_H

#include "dense/front.h"
#include "frontal/buffer.h"
#include "frontal/team.h"

/* Eliminates as ArasFrontEliminate() does, while the other ranks under the level are in FrontalHelp().
     front  in,out  NULL if the leader has given up, and only dismisses them
     flops  in,out  goes down by what they did */
PetscErrorCode TYPED(FrontalEliminateWithHelp)(const FrontalTeam *team, PetscInt level, ArasFront *front,
                                               PetscInt *pivots, PetscLogDouble *flops);

/* Works for the leaders of all levels that this rank does not lead.
     front  in      gives the form and the work space of products
     room   work    for the blocks
     flops  in,out  goes up by what it did */
PetscErrorCode TYPED(FrontalHelp)(const FrontalTeam *team, const ArasFront *front, FrontalBuffer *room,
                                  PetscLogDouble *flops);

#endif
