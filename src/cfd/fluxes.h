/* The fluxes of a perfect gas through one face, for any type Number. See scheme.h. */
#ifndef ARAS_CFD_FLUXES_H
#define ARAS_CFD_FLUXES_H

#include "cfd/flow.h"

#define PRANDTL    0.72
#define SUTHERLAND (110.4 / 288.15)
/* Wave speeds are rounded off below these fractions of the speeds of sound and flow in the free stream. */
#define ACOUSTIC_ROUNDING   0.1
#define CONVECTIVE_ROUNDING 0.25

/* States and fluxes have FIELDS numbers, and vectors three, in 2D too. */
enum { P = CFD_PRESSURE, T = CFD_TEMPERATURE, U = CFD_VELOCITY, FIELDS = CFD_MOST_FIELDS };
enum { MASS = P, ENERGY = T, MOMENTUM = U };

static Number Dot(const Number a[3], const Number b[3])
{
  return Times(a[0], b[0]) + Times(a[1], b[1]) + Times(a[2], b[2]);
}

static void Cross(const Number a[3], const Number b[3], Number product[3])
{
  for (int d = 0; d < 3; d++)
    product[d] = Times(a[(d + 1) % 3], b[(d + 2) % 3]) - Times(a[(d + 2) % 3], b[(d + 1) % 3]);
}

/* |a|, made analytic so that derivatives of every order exist. */
static Number RoundedSize(Number a, Number rounding)
{
  return Root(Times(a, a) + Times(rounding, rounding));
}

/* The flux per area at the mean of two states, less half of |A| times their jump, wave by wave as in Roe's scheme. */
static void UpwindFlux(const Number mean[FIELDS], const Number jump[FIELDS], const Number normal[3], Number mach,
                       Number flux[FIELDS])
{
  const Number sound = Root(mean[T]), slowness = Inverse(sound), coldness = Times(slowness, slowness);
  const Number density = CFD_GAMMA * Times(mean[P], coldness), kinetic = 0.5 * Dot(mean + U, mean + U);
  const Number enthalpy = mean[T] * (1 / (CFD_GAMMA - 1)) + kinetic;
  const Number speed = Dot(mean + U, normal), push = Times(density, Dot(jump + U, normal));

  const Number fast    = RoundedSize(speed + sound, Constant(ACOUSTIC_ROUNDING));
  const Number slow    = RoundedSize(speed - sound, Constant(ACOUSTIC_ROUNDING));
  const Number carried = RoundedSize(speed, CONVECTIVE_ROUNDING * mach);

  /* Every field is damped at the speed of the flow; the two sound waves add what they have beyond it. */
  const Number even = 0.5 * (fast + slow) - carried, odd = 0.5 * (fast - slow);
  const Number sound_mass     = Times(Times(even, Times(jump[P], slowness)) + Times(odd, push), slowness);
  const Number sound_momentum = Times(odd, Times(jump[P], slowness)) + Times(even, push);
  const Number density_jump   = Times(CFD_GAMMA * jump[P] - Times(density, jump[T]), coldness);
  const Number energy_jump =
      jump[P] * (1 / (CFD_GAMMA - 1)) + Times(kinetic, density_jump) + Times(density, Dot(mean + U, jump + U));
  const Number stream = Times(density, speed) - 0.5 * sound_mass, friction = 0.5 * Times(carried, density);

  flux[MASS]   = stream - 0.5 * Times(carried, density_jump);
  flux[ENERGY] = Times(stream, enthalpy) - 0.5 * (Times(carried, energy_jump) + Times(sound_momentum, speed));
  for (int d = 0; d < 3; d++) {
    flux[MOMENTUM + d] = Times(flux[MASS], mean[U + d]) + Times(mean[P] - 0.5 * sound_momentum, normal[d]) -
                         Times(friction, jump[U + d]);
  }
}

/* Subtracts the stress and the conduction of heat from a flux per area.
     viscosity  in  that of the free stream
     gradient   in  of each field but the pressure */
static void SubtractDiffusion(const Number mean[FIELDS], Number gradient[FIELDS][3], const Number normal[3],
                              Number viscosity, Number flux[FIELDS])
{
  const Number warming    = Times(Times(mean[T], Root(mean[T])), Inverse(mean[T] + Constant(SUTHERLAND)));
  const Number local      = (1 + SUTHERLAND) * Times(viscosity, warming);
  const Number divergence = gradient[U][0] + gradient[U + 1][1] + gradient[U + 2][2];
  Number       traction[3];

  for (int d = 0; d < 3; d++) {
    Number strain[3];

    for (int e = 0; e < 3; e++) strain[e] = gradient[U + d][e] + gradient[U + e][d];
    strain[d] -= (2.0 / 3) * divergence;
    traction[d] = Times(local, Dot(strain, normal));
    flux[MOMENTUM + d] -= traction[d];
  }
  flux[ENERGY] -= Dot(traction, mean + U) + Times(local, Dot(gradient[T], normal)) * (1 / (PRANDTL * (CFD_GAMMA - 1)));
}

/* Turns the net fluxes of a cell into the equations of its pressure, temperature and velocity. The weights are the
   derivatives of the entropy variables, so the Jacobian is that of a symmetric hyperbolic system: the upwinding gives
   it a positive symmetric part, which a Galerkin coarse space needs. */
static void Symmetrise(const Number state[FIELDS], Number net[FIELDS])
{
  const Number enthalpy = state[T] * (1 / (CFD_GAMMA - 1)) + 0.5 * Dot(state + U, state + U);

  for (int d = 0; d < 3; d++) net[MOMENTUM + d] -= Times(state[U + d], net[MASS]);
  net[ENERGY] = Times(net[ENERGY] - Dot(state + U, net + MOMENTUM) - Times(enthalpy, net[MASS]), Inverse(state[T]));
  net[MASS]   = Times(net[MASS], Times(state[T], Inverse(CFD_GAMMA * state[P])));
}

#endif
