# A first run: Darcy flow through a random medium, which ends with its picture.

# The demo runs on one rank and starts no launcher, so it also works as root and on one core.
DEMO_ENVIRONMENT = OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self
DEMO_COMMAND     = $(BUILD)/aras darcy -grid 160x80x24 -sigma 2 -lambda 10 -pc_aras_subdomains 2 \
                   -o $(BUILD)/demo.vti -png $(BUILD)/demo.png

.PHONY: demo

demo:
	@tools/install-packages build
	@$(MAKE) --no-print-directory -j$(JOBS) all
	@echo "$(DEMO_COMMAND)"
	@if [ -t 1 ] && [ -z "$${NO_COLOR:-}" ] && [ "$${TERM:-dumb}" != dumb ]; then show=-show; fi; \
	  $(DEMO_ENVIRONMENT) $(DEMO_COMMAND) $${show:-}
