/* The whole public interface of aras. */
#ifndef ARAS_H
#define ARAS_H

#include <aras/aggregation.h>
#include <aras/aitken.h>
#include <aras/base.h>
#include <aras/blockilu.h>
#include <aras/frontal.h>
#include <aras/gprems.h>
#include <aras/krylov.h>
#include <aras/pcaras.h>
#include <aras/recipe.h>
#include <aras/schur.h>
#include <aras/vbarms.h>

#endif
