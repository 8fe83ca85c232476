# What every recipe shares. Set RECIPE to its name first; it then writes under $(OUT).
COMMON := $(patsubst %/,%,$(dir $(lastword $(MAKEFILE_LIST))))
HERE := $(patsubst %/,%,$(dir $(firstword $(MAKEFILE_LIST))))

EXP ?= exp
VENV ?= $(COMMON)/../../.venv
$(if $(word 2,$(EXP)),$(error EXP=$(EXP): Make cannot write to a path with spaces. Give a relative path or a link))
TOP := $(EXP)$(if $(QUICK),/quick)
OUT := $(TOP)/$(RECIPE)

SHELL := bash
export PATH := $(abspath $(VENV))/bin:$(PATH)
export PYTHONPATH := $(COMMON)$(if $(PYTHONPATH),:$(PYTHONPATH))
MAKEFLAGS += --no-builtin-rules
.DELETE_ON_ERROR:
.SECONDEXPANSION:
.DEFAULT_GOAL := all
.PHONY: all

# The processes that each command uses: all cores, unless you give JOBS, as suits `make -j`.
J := $(if $(JOBS),--jobs $(JOBS))

comma := ,
space := $() $()
commas = $(subst $(space),$(comma),$(strip $1))
quoted = '$(subst ','\'',$1)'
ranks = --where rank=$(call commas,$(shell seq $1 $2))

# $(call outside,NAME): the path in that variable, absolute and quoted.
outside = $(call quoted,$(shell bash $(COMMON)/locate.sh $(call quoted,$(value $1)) $(call quoted,$(value PWD))))

# Without CORPORA, the recordings are downloaded into corpora/.
CORPUS := $(if $(value CORPORA),$(call outside,CORPORA),--download corpora)

# The Nth word of the target's path under $(OUT), split at slashes and dots.
part = $(word $1,$(subst ., ,$(subst /, ,$(subst $(abspath $(OUT))/,,$(abspath $@)))))

# $(call settings,PREFIX,TEXT): a file to depend on, which is new whenever TEXT has changed.
settings = $1.$(firstword $(shell printf %s $(call quoted,$2) | cksum)).settings
%.settings:
	@mkdir -p $(@D) && rm -f $(basename $*).*.settings && touch $@

# Ends a command whose standard output is the target.
SAVE = > $@.part && mv $@.part $@
TABULATE = python3 $(COMMON)/gather.py $@ --under $(OUT) --columns $1 $(filter %.json,$^)
PIVOT = python3 $(COMMON)/pivot.py $< $@
# The papers compare transforms, so nothing is added to what those generate.
SOUND := --no-refine
REPORTED = $(SOUND) $(addprefix --figure ,$(filter %.png,$^)) $(addprefix --table ,$(filter %.tsv,$^))

# A model without its folder and extension, as NAME=MODEL; and folders of WAVs, as NAME=FOLDER.
named = $(foreach path,$1,$(firstword $(subst ., ,$(notdir $(path))))=$(path))

define SCORE
@mkdir -p $(@D)
fmllr evaluate $< $1 --json --quiet $(J) $(SAVE)
endef

# At the level of the recordings, which the sound is compared with.
define SYNTHESIZE
@rm -rf $@
fmllr synthesize $< $1 $(SOUND) --skip standard-level --quiet $(J) -o $@
endef
