# make reproduce   run the studies of params/, and print the papers' figures beside ours (ONLY=word picks some)
#
# Finished runs are kept in $(BUILD)/reproduce, so it resumes. Studies of public matrices run where ARAS_DATA names
# their folder.

STUDIES = $(sort $(wildcard params/*$(ONLY)*.yaml))

.PHONY: reproduce

# A run that does not converge is a finding of its study. Any other failure fails the target.
reproduce:
	@tools/install-packages build test
	@$(MAKE) --no-print-directory -j$(JOBS) all
	@$(if $(STUDIES),,echo "No file of params/ matches '$(ONLY)'."; exit 2)
	@$(PYTHON) params/models.py params/models
	@failed=0; for study in $(STUDIES); do \
	  folder=$(BUILD)/reproduce/$$(basename $$study .yaml); \
	  if grep -q models/data/ $$study && [ ! -d params/models/data/cfd ]; then \
	    printf '\nSkipped %s: it needs public matrices; see its first lines.\n' $$study; continue; fi; \
	  $(BUILD)/aras sweep $$study -o $$folder -quiet; status=$$?; \
	  [ $$status -lt 128 ] || exit $$status; \
	  if [ $$status -gt 1 ] || grep -Eq ',(error|crashed|timeout),' $$folder/results.csv; then failed=1; fi; \
	done; exit $$failed
