/* The plan of the PC aras: how many subdomains, and which solver in them.

   Where the user asks for nothing that presumes several subdomains, all ranks solve the whole matrix as one. That is
   fastest as long as it can be afforded, since no iteration between subdomains is left. A whole that is too dear to
   factor is split, and then the learned space joins the parts. */
#ifndef ARAS_PC_PLAN_H
#define ARAS_PC_PLAN_H

#include "pc/state.h"

/* Makes the first plan for an AIJ or BAIJ matrix, and settles its block size. Collective. */
PetscErrorCode ArasPlanCreate(ArasPC aras, Mat matrix);

/* Whether the solves with this matrix have cost so much that factors would serve further ones better. If so, the
   plan has moved to them. Collective. */
PetscErrorCode ArasPlanAmortise(ArasPC aras, Mat matrix, PetscBool *changed);

/* Whether that is worth asking. Not collective. */
PetscBool ArasPlanMayAmortise(const ArasPlan *plan);

/* Looks at the fill of a whole that is about to be factored, and plans GAMG or subdomains instead if need be.
   Collective. */
PetscErrorCode ArasPlanAvoidDearFactors(ArasPC aras, Mat matrix, PetscBool *changed);

/* Takes note of new factors. Collective. */
PetscErrorCode ArasPlanNoteFactors(ArasPC aras);

/* Whether a stronger plan is left, and what the present one may spend before that is worth it. Not collective. */
PetscBool ArasPlanCanMove(const ArasPlan *plan);
double    ArasPlanPatience(const ArasPlan *plan);

/* Moves to the stronger plan, and returns how much of the set-up that undoes. Not collective. */
ArasStaleness ArasPlanMove(ArasPlan *plan, const char cause[]);

#endif
