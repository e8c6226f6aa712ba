# The complex example. It sees only the public headers and the shared library.

.PHONY: helmholtz

helmholtz: $(BUILD)/helmholtz

$(BUILD)/helmholtz: examples/helmholtz.c $(BUILD)/libaras.so
	@echo "  CC  $<"
	@$(CC) $(filter-out -Isrc,$(LANGUAGE)) $(WARNINGS) $(CFLAGS) $(LDFLAGS) -o $@ $< -L$(BUILD) -laras \
	  -Wl,-rpath,'$$ORIGIN' $(PETSC_LIBS) -lm
