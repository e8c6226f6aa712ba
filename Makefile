# make          build/aras and build/libaras.so; installs nothing
# make library  build/libaras.so alone, which needs only PETSc, LAPACK and FFTW
# make fortran  the library and the Fortran module, build/fortran/aras.mod
# make demo     install missing packages, build, and solve a small problem
# make test     install missing packages, build, and run the tests (ONLY=pattern picks some)
# make sanitize the same under AddressSanitizer and UBSan
# make lint     clang-format, the layers, clang-tidy, mypy and a build with warnings as errors
# make format   lay out every C file
# make bench    the speed targets beside their peers (ONLY=pattern picks some)
# make reproduce, install, uninstall, dist, distcheck: see mk/reproduce.mk and mk/install.mk
#
# PETSC_DIR and PETSC_ARCH choose a PETSc; without them pkg-config finds one. BUILD names the output folder.
# QUICK=1 compiles several times faster, for checks: PETSc's headers are precompiled, and kernels are not specialised.

BUILD  ?= build
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
JOBS   ?= $(shell nproc 2>/dev/null || echo 2)
CFLAGS ?= -O3 -g

VERSION  := $(shell sed -n 's/^\#define ARAS_VERSION "\(.*\)"/\1/p' include/aras/base.h)
SONAME   := libaras.so.$(firstword $(subst ., ,$(VERSION)))
PETSC_PC ?= $(if $(PETSC_DIR),$(PETSC_DIR)/$(PETSC_ARCH)/lib/pkgconfig/PETSc.pc,PETSc)
petsc     = $(shell pkg-config $(1) $(PETSC_PC) 2>/dev/null)

ifeq ($(origin CC),default)
CC := $(or $(call petsc,--variable=ccompiler),mpicc)
endif
PETSC_FLAGS  := $(patsubst -I%,-isystem %,$(call petsc,--cflags-only-I))
PETSC_LIBDIR := $(call petsc,--variable=libdir)
PETSC_LIBS   := $(call petsc,--libs) -Wl,-rpath,$(PETSC_LIBDIR)
PETSC_CONF   := $(call petsc,--variable=includedir)/petscconf.h
petsc_has     = $(shell grep -s 'define PETSC_$(1) ' $(PETSC_CONF))
COMPLEX      := $(call petsc_has,USE_COMPLEX)

LAPACK_LIBS  ?= -llapack -lblas
LIBRARY_LIBS  = $(PETSC_LIBS) $(LAPACK_LIBS) -lfftw3 -lm
PROGRAM_LIBS  = -lmatio -lzip -lfftw3_mpi -lyaml -lcjson -lpng -lz -ldl $(LIBRARY_LIBS)

WARNINGS   = -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla -Wformat=2 \
             -Werror=implicit-function-declaration -Werror=incompatible-pointer-types
LANGUAGE   = -std=c11 -D_XOPEN_SOURCE=700 -D_DEFAULT_SOURCE -Iinclude -Isrc $(PETSC_FLAGS) $(CPPFLAGS)
ALL_CFLAGS = $(LANGUAGE) $(WARNINGS) -fPIC -fvisibility=hidden -fopenmp-simd -ffp-contract=fast $(CLANG_FLAGS) $(CFLAGS)
# See ARAS_KERNEL in src/base/compat.h. Clang would also warn of each short simd loop that it unrolls instead.
CLANG_FLAGS := $(if $(shell $(CC) --version 2>/dev/null | grep -i clang),-funique-internal-linkage-names \
                 -DARAS_UNIQUE_STATIC_NAMES -Wno-pass-failed -Wno-psabi)
# Fails, and so has make delete the library, if it has an undefined symbol. The linker's --no-undefined would also
# refuse weak references that PETSc's own libraries satisfy.
CHECK_SYMBOLS = echo 'int main(void) { return 0; }' | $(CC) $(CFLAGS) $(LDFLAGS) -o $@.probe -x c - -x none \
                  -Wl,--no-as-needed,--no-allow-shlib-undefined $@ $(PETSC_LIBS) && rm $@.probe

# The library holds the solvers. The program adds files, applications and commands; the flow applications are real.
PROGRAM_FOLDERS = cli driver io darcy cfd sweep
REAL_ONLY       = $(if $(COMPLEX),src/darcy/% src/cfd/% src/multigrid/% $(wildcard src/ilu/*.c))
SOURCES         = $(filter-out $(REAL_ONLY),$(wildcard src/*/*.c src/*/*/*.c))
SHARED_OBJECTS  = $(BUILD)/src/base/platform.o $(if $(COMPLEX),,$(BUILD)/src/dense/skinny.o)
PROGRAM_OBJECTS = $(patsubst %.c,$(BUILD)/%.o,$(filter $(PROGRAM_FOLDERS:%=src/%/%),$(SOURCES))) $(SHARED_OBJECTS)
LIBRARY_OBJECTS = $(filter-out $(PROGRAM_OBJECTS),$(SOURCES:%.c=$(BUILD)/%.o)) $(SHARED_OBJECTS)
FORTRAN_OBJECTS = $(BUILD)/fortran/stubs.o $(BUILD)/fortran/describe.o
HEADERS         = $(wildcard include/aras/*.h)

.PHONY: all library clean petsc-found
.SECONDARY:
.DELETE_ON_ERROR:

all: library $(BUILD)/aras

library: $(BUILD)/libaras.so

petsc-found:
	@pkg-config --exists $(PETSC_PC) || { echo "PETSc was not found. Run 'make demo', which installs it, or set PETSC_DIR."; exit 1; }

# Objects suit one PETSc only. This file changes when the PETSc does, and so has them compiled again.
$(BUILD)/petsc.txt: petsc-found
	@mkdir -p $(@D)
	@now="$(call petsc,--modversion) $$(cksum < $(PETSC_CONF))"; [ "$$now" = "$$(cat $@ 2>/dev/null)" ] || { \
	  echo "$$now" > $@; \
	  $(if $(call petsc_has,HAVE_MUMPS),,echo "$(WITHOUT_MUMPS)";) \
	  $(if $(call petsc_has,HAVE_PTSCOTCH),,echo "$(WITHOUT_SCOTCH)";) }

WITHOUT_MUMPS  = Note: this PETSc has no MUMPS. Subdomains that span ranks, the Schur hybrid and the direct fallback \
                 take more time and memory; see docs/install.md.
WITHOUT_SCOTCH = Note: this PETSc has no PT-Scotch. Subdomains are ranges of rows unless -pc_aras_partitioner names \
                 another partitioner, which can take more iterations; see docs/install.md.

ifdef QUICK
ALL_CFLAGS  += -DARAS_QUICK_BUILD -D_GNU_SOURCE=
PRECOMPILED  = $(BUILD)/petsc.h
$(PRECOMPILED): $(BUILD)/petsc.txt
	@echo '#include <petscksp.h>' > $@
	@$(CC) $(ALL_CFLAGS) -x c-header -c $@ -o $@.gch
endif

COMPILE       = $(CC) $(ALL_CFLAGS) $(PRECOMPILED:%=-include %) -MMD -MP -c $< -o $@
PLAIN_KERNELS = Note: this clang cannot vary the kernels of $<, so they are compiled for one instruction set.

$(BUILD)/%.o: %.c $(BUILD)/petsc.txt $(PRECOMPILED)
	@mkdir -p $(@D)
	@echo "  CC  $<"
	@$(COMPILE) $(if $(CLANG_FLAGS),|| { $(COMPILE) -UARAS_UNIQUE_STATIC_NAMES && echo "$(PLAIN_KERNELS)"; })

# The library exports what the public headers declare, its Fortran names, and the entry point of -dll_append. Hidden
# visibility alone would leave the choosers of kernels, which compilers export by mistake.
$(BUILD)/libaras.map: $(HEADERS) Makefile
	@mkdir -p $(@D)
	@{ echo '{ global: PetscDLLibraryRegister_aras; aras*; pc*; ksp*; mat*; ARAS*; PC[A-Z][A-Z]*; KSP[A-Z][A-Z]*;'; \
	   sed -n 's/^ARAS_EXTERN [^([]*[ *]\([A-Za-z0-9_]*\)[([].*/\1;/p' $(HEADERS); echo 'local: *; };'; } > $@

$(BUILD)/libaras.so: $(LIBRARY_OBJECTS) $(FORTRAN_OBJECTS) $(BUILD)/libaras.map
	@echo "  LD  $@"
	@rm -f $@ $(BUILD)/$(SONAME)
	@$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(SONAME) -Wl,--version-script,$(BUILD)/libaras.map -o $@ \
	  $(LIBRARY_OBJECTS) $(FORTRAN_OBJECTS) $(LIBRARY_LIBS)
	@$(CHECK_SYMBOLS)
	@ln -sf libaras.so $(BUILD)/$(SONAME)

$(BUILD)/aras: $(PROGRAM_OBJECTS) $(BUILD)/libaras.so
	@echo "  LD  $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(PROGRAM_OBJECTS) -L$(BUILD) -laras -Wl,-rpath,'$$ORIGIN' $(PROGRAM_LIBS)

clean:
	rm -rf $(BUILD)

include $(wildcard mk/*.mk)
-include $(wildcard $(BUILD)/*/*.d $(BUILD)/*/*/*.d $(BUILD)/*/*/*/*.d)
