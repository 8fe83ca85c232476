# `make demo` and `make test` set up all that they need in .venv. docs/recipes.md explains the recipes.
PYTHON ?= python3
VENV ?= .venv
EXP ?= exp
BIN = $(VENV)/bin
RECIPES = singing expressive own-voice speaker style lend

.PHONY: help demo test lint fuzz docs samples $(RECIPES) singing-chain voices voice controls refiner post-filter
.DELETE_ON_ERROR:

help:
	@echo 'make demo        say a sentence, sing a song, make a voice, and run every stage'
	@echo 'make test        run the tests; also lint and fuzz'
	@echo 'make docs        build the manual in site/; make samples renders its audio again'
	@echo 'make RECIPE      one of $(RECIPES) singing-chain'
	@echo '                 CORPORA=FOLDER uses recordings that you have, QUICK=1 only a few of them'
	@echo 'make voices      rebuild the bundled voices; VOICES=woman, man, en, multilingual, ja, singer or singing picks some'
	@echo 'make controls    rebuild the bundled emotions and characters'
	@echo 'make refiner     train the bundled refiner again; also post-filter'

demo: $(VENV)/.installed
	$(BIN)/fmllr demo

# Each core has a worker of its own, so threads of linear algebra would only wait for one another.
test: $(VENV)/.installed-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	$(BIN)/mkdocs build

samples: $(VENV)/.installed
	$(BIN)/python recipes/samples/samples.py docs/samples

fuzz: $(VENV)/.installed-test
	FUZZ=long $(BIN)/pytest -k test_fuzz

# A recipe runs from this folder, so relative paths keep their meaning.
RECIPE = --no-print-directory VENV='$(VENV)' EXP='$(EXP)'

# Recipes share data folders, so they take turns. Each still runs in parallel under -j.
ifneq ($(word 2,$(filter $(RECIPES) singing-chain voices voice controls refiner post-filter,$(MAKECMDGOALS))),)
.NOTPARALLEL:
endif

$(RECIPES): $(VENV)/.installed
	@$(MAKE) $(RECIPE) -f recipes/$@/Makefile

singing-chain: $(VENV)/.installed
	@$(MAKE) $(RECIPE) -f recipes/singing/chain.mk

VOICES ?= woman man en multilingual ja singer singing

voices: $(VENV)/.installed-ja $(VENV)/.installed-espeak
	@$(MAKE) $(RECIPE) -f recipes/voices/Makefile $(VOICES)

controls: $(VENV)/.installed
	@$(MAKE) $(RECIPE) -f recipes/controls/Makefile

refiner post-filter: $(VENV)/.installed-refiner
	@$(MAKE) $(RECIPE) -f recipes/$@/Makefile

voice:
	@$(MAKE) $(RECIPE) voices VOICES=singer

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("Python 3.11 or later is needed. Name one with PYTHON=.")'
	@$(PYTHON) recipes/_common/prerequisites.py
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

-include benchmarks/benchmarks.mk
