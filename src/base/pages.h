/* ArasAdviseHugePages() is declared in base/platform.h. */
#include "base/platform.h"
