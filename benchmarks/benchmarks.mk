# See docs/benchmarks.md. QUICK=1 tries every path on a few utterances; ONLY=A,B runs those parts anew.
CORPORA ?= corpora
# PyTorch is large, so the benchmarks that need it have an environment of their own.
TORCH_VENV ?= $(VENV)-bench
BENCH_OPTIONS = --corpora '$(CORPORA)' --exp '$(EXP)' --hts-bin '$(HTS_BIN)' --only '$(ONLY)' \
	$(if $(filter-out 0,$(QUICK)),--quick)

.PHONY: bench bench-scale bench-prior bench-quality bench-wer bench-voices bench-sound bench-songs
.PHONY: bench-serving bench-outputs bench-controls bench-people bench-texts

bench: $(VENV)/.installed
	$(VENV)/bin/python -m benchmarks speed $(BENCH_OPTIONS)

bench-scale bench-prior bench-outputs bench-texts: bench-%: $(VENV)/.installed
	$(VENV)/bin/python -m benchmarks $* $(BENCH_OPTIONS)

bench-serving: $(VENV)/.installed-bench-serving
	$(VENV)/bin/python -m benchmarks serving $(BENCH_OPTIONS)

bench-quality bench-wer: bench-%:
	@$(MAKE) --no-print-directory VENV='$(TORCH_VENV)' '$(TORCH_VENV)/.installed-$@'
	$(TORCH_VENV)/bin/python -m benchmarks $* $(BENCH_OPTIONS)

# These judges declare packages that they need only to read files, and that do not install everywhere.
bench-voices bench-sound bench-songs bench-controls bench-people: bench-%:
	@$(MAKE) --no-print-directory VENV='$(TORCH_VENV)' '$(TORCH_VENV)/.installed-$@'
	$(TORCH_VENV)/bin/pip install --quiet --disable-pip-version-check --no-deps distillmos xls-r-sqa resemblyzer
	$(TORCH_VENV)/bin/python -m benchmarks $* $(BENCH_OPTIONS)
