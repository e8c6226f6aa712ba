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
	@$(if $(STUDIES)$(findstring $(ONLY),elasticity-sequence),,echo "No study of params/ matches '$(ONLY)'."; exit 2)
	@$(PYTHON) params/models.py params/models
	@failed=0; for study in $(STUDIES); do \
	  folder=$(BUILD)/reproduce/$$(basename $$study .yaml); \
	  if ! (cd params && ls -d . $$(grep -o 'models/data/[^ ,}]*' ../$$study)) >/dev/null 2>&1; then \
	    printf '\nSkipped %s, whose matrix is missing.\n' $$study; sed -n '/^description/,/^command/s/^  //p' $$study; \
	    continue; fi; \
	  $(BUILD)/aras sweep $$study -o $$folder -quiet; status=$$?; \
	  [ $$status -lt 128 ] || exit $$status; \
	  if [ $$status -gt 1 ] || grep -Eq ',(error|crashed|timeout),' $$folder/results.csv; then failed=1; fi; \
	done; \
	OPENBLAS_NUM_THREADS=1 $(PYTHON) params/tables.py $(BUILD)/libaras.so '$(ONLY)' || failed=1; exit $$failed
