/* The whole public interface of aras. */
#ifndef ARAS_H
#define ARAS_H

#include <aras/base.h>
#include <aras/pcaras.h>

#if __has_include(<aras/aitken.h>)
#include <aras/aitken.h>
#endif
#if __has_include(<aras/frontal.h>)
#include <aras/frontal.h>
#endif
#if __has_include(<aras/gprems.h>)
#include <aras/gprems.h>
#endif
#if __has_include(<aras/krylov.h>)
#include <aras/krylov.h>
#endif
#if __has_include(<aras/recipe.h>)
#include <aras/recipe.h>
#endif
#if __has_include(<aras/schur.h>)
#include <aras/schur.h>
#endif
#if __has_include(<aras/vbarms.h>)
#include <aras/vbarms.h>
#endif

#endif
