# make install     the program, the library, headers, the Fortran module, aras.pc, the CMake package, the manual and
#                  the examples, under $(DESTDIR)$(PREFIX)
# make uninstall   remove them
# make dist        the source as aras-VERSION.tar.gz
# make distcheck   build that tarball afresh, install it, and run the examples against the installed copy

PREFIX       ?= /usr/local
BINDIR       ?= $(PREFIX)/bin
LIBDIR       ?= $(PREFIX)/lib
INCLUDEDIR   ?= $(PREFIX)/include
MANDIR       ?= $(PREFIX)/share/man
DOCDIR       ?= $(PREFIX)/share/doc/aras
PKGCONFIGDIR ?= $(LIBDIR)/pkgconfig
TARBALL      ?= aras-$(VERSION).tar.gz

# A path as one word of the shell, whatever it holds: absolute, with a leading ~ expanded, and then under DESTDIR.
quoted    = '$(subst ','\'',$(1))'
absolute  = $(if $(filter /%,$(firstword $(1))),$(1),$(if $(filter ~ ~/%,$(firstword $(1))),$(HOME)$(1:~%=%),$(CURDIR)/$(1)))
final     = "$$(realpath -ms $(call quoted,$(call absolute,$(1))))"
staged    = $(call quoted,$(DESTDIR))$(call final,$(1))
pc_path   = "$$(realpath -ms $(call quoted,$(call absolute,$(1))) | sed 's/[ "\#'\'']/\\&/g')"

LIBRARY_FILE = libaras.so.$(VERSION)
EXAMPLES     = $(wildcard $(addprefix examples/,Makefile CMakeLists.txt *.c *.F90 *.py */*.[ch]))
# Each comes before the folder that holds it.
EXAMPLE_FOLDERS = $(filter-out examples/,$(sort $(dir $(EXAMPLES)))) examples
CMAKE_FILES  = arasConfig.cmake arasConfigVersion.cmake
MANUAL       = LICENSE $(wildcard README.md docs/*.md docs/*.svg docs/*.png)
# aras.pc repeats the flags of the PETSc that was used: the name PETSc may mean another build later. The system's PETSc
# goes with the system's MPI, whose flags let a plain cc do as well as mpicc.
system_mpi   = $(if $(PETSC_DIR),,$(shell pkg-config $(1) mpi-c 2>/dev/null))

.PHONY: install uninstall dist distcheck

# The program is linked again, to find the library relative to itself. So the installed tree can be moved.
install: all $(BUILD)/fortran/aras.F90 $(FORTRAN_MODULE)
	@install -d $(call staged,$(BINDIR)) $(call staged,$(LIBDIR)) $(call staged,$(INCLUDEDIR)/aras) \
	  $(call staged,$(PKGCONFIGDIR)) $(call staged,$(MANDIR)/man1) $(call staged,$(LIBDIR)/cmake/aras) \
	  $(foreach folder,$(EXAMPLE_FOLDERS),$(call staged,$(DOCDIR)/$(folder)))
	@install -m 755 $(BUILD)/libaras.so $(call staged,$(LIBDIR)/$(LIBRARY_FILE))
	@ln -sf $(LIBRARY_FILE) $(call staged,$(LIBDIR))/$(SONAME)
	@ln -sf $(SONAME) $(call staged,$(LIBDIR))/libaras.so
	@scratch=$$(mktemp -d) && trap 'rm -r "$$scratch"' EXIT && \
	  $(CC) $(CFLAGS) $(LDFLAGS) -o "$$scratch/aras" $(PROGRAM_OBJECTS) -L$(BUILD) -laras \
	    -Wl,-rpath,'$$ORIGIN'/"$$(realpath -m --relative-to=$(call staged,$(BINDIR)) $(call staged,$(LIBDIR)))" \
	    $(PROGRAM_LIBS) && \
	  printf '%s\n' prefix=$(call pc_path,$(PREFIX)) libdir=$(call pc_path,$(LIBDIR)) \
	    includedir=$(call pc_path,$(INCLUDEDIR)) 'ccompiler=$(or $(call petsc,--variable=ccompiler),mpicc)' 'fcompiler=$(FC)' '' \
	    'Name: aras' 'Description: Schwarz domain decomposition with Aitken acceleration, for PETSc' \
	    'Version: $(VERSION)' 'Cflags: -I$${includedir} $(call petsc,--cflags) $(call system_mpi,--cflags)' \
	    'Libs: -L$${libdir} -Wl,-rpath,$${libdir} -laras $(PETSC_LIBS) $(call system_mpi,--libs) -lm' \
	    > "$$scratch/aras.pc" && \
	  sed 's/@VERSION@/$(VERSION)/' docs/aras.1 > "$$scratch/aras.1" && \
	  install -m 755 "$$scratch/aras" $(call staged,$(BINDIR)) && \
	  install -m 644 "$$scratch/aras.pc" $(call staged,$(PKGCONFIGDIR)) && \
	  install -m 644 "$$scratch/aras.1" $(call staged,$(MANDIR)/man1)
	@to_include=$$(realpath -m --relative-to=$(call staged,$(LIBDIR)) $(call staged,$(INCLUDEDIR))) && \
	  for name in $(CMAKE_FILES); do file=$(call staged,$(LIBDIR))/cmake/aras/$$name; \
	    sed -e 's|@VERSION@|$(VERSION)|;s|@SONAME@|$(SONAME)|;s|@LIBRARY_FILE@|$(LIBRARY_FILE)|' \
	      -e 's|@CCOMPILER@|$(call petsc,--variable=ccompiler)|;s|@PETSC_LIBS@|$(PETSC_LIBS)|' \
	      -e 's|@PETSC_INCLUDES@|$(patsubst -I%,%,$(call petsc,--cflags-only-I))|' -e "s|@TO_INCLUDEDIR@|$$to_include|" \
	      mk/$$name.in > "$$file" && chmod 644 "$$file" || exit 1; done
	@docs=$(call staged,$(DOCDIR)); for name in $(EXAMPLES); do install -m 644 $$name "$$docs/$$name" || exit 1; done
	@install -m 644 include/aras.h $(FORTRAN_MODULE) $(call staged,$(INCLUDEDIR))
	@$(if $(FORTRAN_MODULE),,echo "The Fortran module is installed as source only: PETSc's own, or $(FC), is missing.")
	@install -m 644 $(HEADERS) $(BUILD)/fortran/aras.F90 $(call staged,$(INCLUDEDIR)/aras)
	@install -m 644 $(MANUAL) $(call staged,$(DOCDIR))
	@echo "aras $(VERSION) is installed under" $(call staged,$(PREFIX))

uninstall:
	@rm -f $(call staged,$(BINDIR)/aras) $(call staged,$(INCLUDEDIR)/aras.h) $(call staged,$(PKGCONFIGDIR)/aras.pc) \
	  $(call staged,$(MANDIR)/man1/aras.1) $(call staged,$(INCLUDEDIR)/aras.mod)
	@for name in $(CMAKE_FILES); do rm -f $(call staged,$(LIBDIR))/cmake/aras/$$name; done
	@docs=$(call staged,$(DOCDIR)); for name in $(EXAMPLES); do rm -f "$$docs/$$name"; done
	@for name in $(LIBRARY_FILE) $(SONAME) libaras.so; do rm -f $(call staged,$(LIBDIR))/$$name; done
	@for name in $(notdir $(HEADERS)) aras.F90; do rm -f $(call staged,$(INCLUDEDIR))/aras/$$name; done
	@for name in $(notdir $(MANUAL)); do rm -f $(call staged,$(DOCDIR))/$$name; done
	@rmdir $(call staged,$(INCLUDEDIR)/aras) $(call staged,$(LIBDIR)/cmake/aras) \
	  $(foreach folder,$(EXAMPLE_FOLDERS),$(call staged,$(DOCDIR)/$(folder))) $(call staged,$(DOCDIR)) 2>/dev/null || true
	@echo "aras is removed from" $(call staged,$(PREFIX))

# In a clone, git knows what is source. In an unpacked tarball, it is all that was not made here.
SOURCE_LIST = if [ -e .git ]; then git ls-files -z; else find . \( -path ./build -o -path './$(BUILD)' \
  -o -path ./params/models -o -path './*.tar.gz' -o -name __pycache__ -o -name .mypy_cache -o -name '*.egg-info' \) -prune \
  -o ! -type d -printf '%P\0'; fi

dist:
	@list=$$(mktemp) && trap 'rm -f "$$list"' EXIT && { $(SOURCE_LIST); } > "$$list" && LC_ALL=C sort -z -o "$$list" "$$list" && \
	  tar --null -T "$$list" --transform 's,^,aras-$(VERSION)/,S' --owner=0 --group=0 --numeric-owner \
	    -czf $(call quoted,$(TARBALL).part) && mv $(call quoted,$(TARBALL).part) $(call quoted,$(TARBALL))
	@echo "  TAR" $(call quoted,$(TARBALL))

distcheck:
	@ARAS_BUILD=$(BUILD) ARAS_COMPILE_TARBALL=$(JOBS) $(PYTHON) tests/install/test_install.py
