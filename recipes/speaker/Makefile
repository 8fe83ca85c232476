# "Speaker adaptation for HMM-based speech synthesis system using MLLR" on nEMO: a new speaker from a few sentences.
RECIPE := speaker
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/common.mk
include $(COMMON)/nemo.mk

TARGET ?= TP0
SENTENCES ?= $(if $(QUICK),1 5,1 3 5 8)
DRAWS ?= $(if $(QUICK),1,1 2 3)
OUT := $(OUT)/$(TARGET)

# One global transform; and MAP/VFS, with which the paper compares.
OPTIONS.mllr := --prior none --method mllr --structure block --classes 1
OPTIONS.mllr-diagonal := --prior none --method mllr --structure diagonal --classes 1
OPTIONS.map-vfs := --method map-vfs
OPTIONS.default :=

SPEECH := $(NEMO)/data --where speaker=$(TARGET) --where emotion=neutral
TEST := $(SPEECH) --where set=test --alignments $(OUT)/test.mlf
ADAPTED := $(foreach method,mllr mllr-diagonal map-vfs default,$(foreach count,$(SENTENCES),$(DRAWS:%=$(method).$(count).%)))
SCORES := $(patsubst %,$(OUT)/scores/%.json,unadapted $(ADAPTED) dependent)
HEARD := unadapted $(SENTENCES:%=mllr.%.$(firstword $(DRAWS))) dependent
FIVE := $(or $(filter 5,$(SENTENCES)),$(lastword $(SENTENCES))).$(firstword $(DRAWS))

# Targets are named KIND/METHOD.SENTENCES.DRAW. Draws share no sentence; within one, larger sets hold the smaller.
skipped = ($(call part,4) - 1) * $(lastword $(SENTENCES))
drawn = $(call ranks,$$(($(skipped) + 1)),$$(($(skipped) + $(call part,3))))

all: $(OUT)/listening.key.json $(OUT)/report.html
	@echo "Report: $(OUT)/report.html"

$(OUT)/voices/unadapted.model: $(NEMO)/without-$(TARGET).model
	@mkdir -p $(@D)
	cp $< $@

$(OUT)/voices/dependent.model: $(NEMO)/data/corpus.tsv
	fmllr train-base $(SPEECH) --where set=train $(J) -o $@

$(ADAPTED:%=$(OUT)/voices/%.model): $(OUT)/voices/unadapted.model $(call settings,$(OUT)/.draws,$(lastword $(SENTENCES)))
	fmllr adapt $< $(SPEECH) $(drawn) $(OPTIONS.$(call part,2)) --quiet $(J) -o $@

# The test set is aligned by a voice that is not in the comparison.
$(OUT)/aligner.model: $(OUT)/voices/unadapted.model
	fmllr adapt $< $(SPEECH) --where set=train --control none $(J) -o $@

$(OUT)/test.mlf: $(OUT)/aligner.model
	$(call ALIGN_TEST,$(SPEECH))

$(SCORES): $(OUT)/scores/%.json: $(OUT)/voices/%.model $(OUT)/test.mlf
	$(call SCORE,$(TEST))

$(OUT)/scores.tsv: $(SCORES) $(call settings,$(OUT)/.scores,$(SCORES))
	$(call TABULATE,$(call commas,_ voice sentences draw))

$(OUT)/figure3.tsv: $(OUT)/scores.tsv $(HERE)/distances.py
	python3 $(HERE)/distances.py $< $@

$(OUT)/figure3.png: $(OUT)/figure3.tsv $(HERE)/plot.py
	python3 $(HERE)/plot.py $< $@

# As in the paper, the sentences are said with the recordings' timing.
$(HEARD:%=$(OUT)/wav/%): $(OUT)/wav/%: $(OUT)/voices/%.model $(OUT)/test.mlf
	$(call SYNTHESIZE,$(TEST))

$(OUT)/figure2.png: $(patsubst %,$(OUT)/voices/%.model,unadapted mllr.$(FIVE) dependent) $(OUT)/test.mlf $(HERE)/spectra.py
	python3 $(HERE)/spectra.py $(NEMO)/data $(filter-out %.py,$^) $@

$(OUT)/listening.key.json: $(HEARD:%=$(OUT)/wav/%)
	fmllr listening make dmos $(join $(addsuffix =,base $(SENTENCES:%=mllr-%) dependent),$^) \
		--reference $(NEMO)/corpus.tsv --sentences $(if $(QUICK),2,3) -o $(OUT)/listening

SHOWN := $(patsubst %,$(OUT)/voices/%.model,unadapted $(addsuffix .$(FIVE),mllr map-vfs default) dependent)

$(OUT)/report.html: $(SHOWN) $(addprefix $(OUT)/,figure3.png figure2.png figure3.tsv)
	fmllr report $(TEST) $(call named,$(SHOWN)) --title '$(TARGET) from $(basename $(FIVE)) sentences' \
		--examples 2 $(REPORTED) $(J) -o $@
