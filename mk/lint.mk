# Layout, static analysis and type checks. FILES=... narrows `format` and `tidy`.

FILES        ?= $(wildcard include/*.h include/*/*.h src/*/*.[ch] src/*/*/*.[ch] tests/*/*.[ch] bench/*.[ch] examples/*.[ch] \
                  examples/*/*.[ch] python/*.c fortran/*.[ch])
PYTHON_FILES  = $(wildcard bench/*.py examples/*.py tools/*.py params/*.py fortran/*.py setup.py python/aras/*.py)
MPI_FLAGS     = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I mpi-c 2>/dev/null))
# The analyser's default depth spends minutes on the error paths of PETSc's macros.
ANALYSER      = -Xclang -analyzer-config -Xclang max-nodes=10000

.PHONY: lint format format-check layers tidy typecheck

format:
	clang-format -i $(FILES)

format-check:
	@clang-format --dry-run --Werror $(FILES)

layers:
	@$(PYTHON) tools/check_layers.py

$(BUILD)/tidy/%.ok: %.c .clang-tidy $(filter %.h,$(FILES))
	@echo "  TIDY $<"
	@clang-tidy --quiet $< -- $(LANGUAGE) -Itests $(MPI_FLAGS) $(ANALYSER) 2>/dev/null
	@mkdir -p $(@D) && touch $@

tidy: $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(FILES)))

typecheck:
	@$(MAKE) --no-print-directory BUILD=$(BUILD)/strict CFLAGS="-O2 -Werror" all
	mypy --strict --ignore-missing-imports --cache-dir $(BUILD)/mypy $(PYTHON_FILES)

lint:
	@tools/install-packages build lint
	@$(MAKE) --no-print-directory -j$(JOBS) format-check layers tidy typecheck
