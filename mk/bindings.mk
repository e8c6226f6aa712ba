# Fortran and Python.
#
# The library holds a stub for each public function under its Fortran name, as PETSc does. So it needs no Fortran
# compiler, and the module `aras` holds only interfaces. Both are generated from the headers.

ifeq ($(origin FC),default)
FC := $(or $(call petsc,--variable=fcompiler),mpif90)
endif
# The module can be compiled where PETSc's own is installed, and the compiler works.
FORTRAN_MODULE = $(if $(wildcard $(dir $(PETSC_CONF))petscksp.mod),$(if $(shell $(FC) --version 2>/dev/null),$(BUILD)/fortran/aras.mod))
generate       = @mkdir -p $(@D) && $(PYTHON) fortran/generate.py $(1) $(HEADERS) > $@

.PHONY: fortran

fortran: library $(BUILD)/fortran/aras.mod

$(BUILD)/fortran/stubs.c: fortran/generate.py $(HEADERS)
	$(call generate,stubs)

$(BUILD)/fortran/aras.F90: fortran/generate.py $(HEADERS)
	$(call generate,module)

$(BUILD)/fortran/stubs.o: $(BUILD)/fortran/stubs.c $(BUILD)/petsc.txt
	@echo "  CC  $<"
	@$(CC) $(ALL_CFLAGS) -Ifortran -MMD -MP -c $< -o $@

$(BUILD)/fortran/aras.mod: $(BUILD)/fortran/aras.F90 $(BUILD)/petsc.txt
	@echo "  FC  $<"
	@cd $(@D) && $(FC) $(FFLAGS) $(call petsc,--cflags-only-I) -c aras.F90 && touch aras.mod

# The library of the Python package, which setup.py asks for. It holds the solvers, and so needs no libaras.so.
$(BUILD)/libaras_python.so: $(BUILD)/python/glue.o $(LIBRARY_OBJECTS)
	@echo "  LD  $@"
	@echo '{ global: ArasPython*; local: *; };' > $@.map
	@$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,--version-script,$@.map -o $@ $^ $(LIBRARY_LIBS)
	@$(CHECK_SYMBOLS)
