# Tests and benchmarks. Their programs link an archive of all objects, so they can reach internal functions.

TEST_SOURCES   = $(filter-out $(if $(COMPLEX),tests/darcy/% tests/cfd/% tests/ilu/% tests/multigrid/% tests/pc/%),$(wildcard tests/*/test_*.c))
TEST_PROGRAMS  = $(TEST_SOURCES:%.c=$(BUILD)/%)
BENCH_PROGRAMS = $(patsubst %.c,$(BUILD)/%,$(wildcard bench/*.c))
# Every other C file in a folder of tests is code that tests share.
SUPPORT_OBJECTS = $(patsubst %.c,$(BUILD)/%.o,$(filter-out $(wildcard tests/*/test_*.c) \
                    $(if $(COMPLEX),tests/darcy/% tests/cfd/% tests/ilu/% tests/multigrid/% tests/pc/%),$(wildcard tests/*/*.c)))

.PHONY: test test-programs sanitize bench

$(BUILD)/tests/%.o $(BUILD)/bench/%.o: LANGUAGE += -Itests

$(BUILD)/internal.a: $(LIBRARY_OBJECTS) $(filter-out %/main.o,$(PROGRAM_OBJECTS)) $(SUPPORT_OBJECTS)
	@rm -f $@
	@$(AR) rcsT $@ $^

$(TEST_PROGRAMS) $(BENCH_PROGRAMS): %: %.o $(BUILD)/internal.a
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $< $(filter $(@D)/%,$(SUPPORT_OBJECTS)) $(BUILD)/internal.a $(PROGRAM_LIBS)

test-programs: all $(TEST_PROGRAMS)

test:
	@tools/install-packages build test
	@$(MAKE) --no-print-directory -j$(JOBS) test-programs
	@ARAS_BUILD=$(BUILD) $(PYTHON) tests/run.py $(ONLY)

# MPI and PETSc keep memory to the end, so leaks are left to -malloc_dump. The tests that build programs of their own
# would need the sanitizers' flags too, and are left out.
sanitize:
	@ASAN_OPTIONS=detect_leaks=0 $(MAKE) --no-print-directory BUILD=$(BUILD)/sanitize test \
	  CFLAGS="-Og -g -fsanitize=address,undefined -fno-sanitize-recover=undefined" ONLY="$(ONLY) -flavours/ -install/ -test_plugin"

bench:
	@tools/install-packages build test
	@$(MAKE) --no-print-directory -j$(JOBS) all $(BENCH_PROGRAMS)
	@ARAS_BUILD=$(BUILD) $(PYTHON) bench/run.py $(ONLY)
