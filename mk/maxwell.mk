# make maxwell   install a complex PETSc, build examples/maxwell against it, and compare the ways of solving
#
# OPTIONS go to the program, RANKS is the number of MPI ranks, and ARAS_COMPLEX_PETSC names a PETSc other than Debian's.

RANKS           ?= 2
MAXWELL_BUILD    = $(BUILD)/waves
MAXWELL_SOURCES  = $(wildcard examples/maxwell/*.c)
# Open MPI would refuse root, and a machine with fewer cores than ranks.
MAXWELL_LAUNCHER = OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1 \
                   OPENBLAS_NUM_THREADS=1 mpiexec -n $(RANKS)

.PHONY: maxwell

maxwell:
	@$(if $(ARAS_COMPLEX_PETSC),PETSC_DIR='$(ARAS_COMPLEX_PETSC)',PETSC_DIR=) tools/install-packages build maxwell
	@petsc='$(ARAS_COMPLEX_PETSC)'; [ -n "$$petsc" ] || petsc=$$(ls -d /usr/lib/petscdir/petsc[0-9].*/*-complex 2>/dev/null | tail -n 1); \
	  [ -n "$$petsc" ] || { echo "No complex PETSc was found. Set ARAS_COMPLEX_PETSC to the folder of one."; exit 2; }; \
	  $(MAKE) --no-print-directory -j$(JOBS) BUILD=$(MAXWELL_BUILD) PETSC_DIR="$$petsc" PETSC_ARCH= $(MAXWELL_BUILD)/maxwell
	@$(MAXWELL_LAUNCHER) $(MAXWELL_BUILD)/maxwell -o $(MAXWELL_BUILD)/field $(OPTIONS)

# Like any outside program, it sees only the public headers and the shared library.
$(BUILD)/examples/maxwell/%.o: LANGUAGE := $(filter-out -Isrc,$(LANGUAGE))

$(BUILD)/maxwell: $(MAXWELL_SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/libaras.so
	@echo "  LD  $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) -L$(BUILD) -laras -Wl,-rpath,'$$ORIGIN' $(PETSC_LIBS) -lm
