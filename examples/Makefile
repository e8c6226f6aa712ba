# Builds the examples against an installed aras. For a prefix that pkg-config does not search:
#
#   PKG_CONFIG_PATH=PREFIX/lib/pkgconfig make

PROGRAMS = shell groups newton helmholtz

ifeq ($(origin CC),default)
CC := $(shell pkg-config --variable=ccompiler aras)
endif
ifeq ($(origin FC),default)
FC := $(shell pkg-config --variable=fcompiler aras)
endif
CFLAGS ?= -O2 -Wall

.PHONY: all clean

all: $(PROGRAMS)

%: %.c
	@pkg-config --print-errors --exists aras
	$(CC) $(CFLAGS) $(shell pkg-config --cflags aras) $(LDFLAGS) -o $@ $< $(shell pkg-config --libs aras)

# It needs a complex PETSc.
maxwell/maxwell: $(wildcard maxwell/*.[ch])
	$(CC) $(CFLAGS) $(shell pkg-config --cflags aras) $(LDFLAGS) -o $@ $(filter %.c,$^) $(shell pkg-config --libs aras)

# `make poisson` builds the Fortran example. PETSc's macros make long lines.
FFLAGS ?= -O2 -ffree-line-length-none
%: %.F90
	$(FC) $(FFLAGS) $(shell pkg-config --cflags aras) $(LDFLAGS) -o $@ $< $(shell pkg-config --libs aras)

clean:
	rm -f $(PROGRAMS) poisson maxwell/maxwell
