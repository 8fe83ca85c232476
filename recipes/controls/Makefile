# The bundled controls that any voice can borrow: builtin:emotions and builtin:characters.
RECIPE := controls
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/common.mk

BUNDLE ?= $(HERE)/../../src/fmllr_tools/voices
.PHONY: emotions characters

all: emotions characters

emotions characters: %: $(OUT)/%.xform
	$(if $(QUICK),$(error The bundled controls are made from all the recordings. Leave out QUICK))
	cp $< $(BUNDLE)/

# Run beside the files, so that no path of this machine enters a transform's history.
within = cd $(OUT) && fmllr

$(OUT)/emodb.tsv $(OUT)/people.tsv: $(OUT)/%.tsv: $(call settings,$(OUT)/.corpus,$(CORPUS))
	python3 $(COMMON)/$*.py $(CORPUS) $@

$(OUT)/%.CREDIT.txt: $(HERE)/%.CREDIT.txt
	@mkdir -p $(@D) && cp $< $@

$(OUT)/emodb/corpus.tsv: $(OUT)/emodb.tsv
	$(within) extract-features emodb.tsv --language de $(J) -o emodb

$(OUT)/people/corpus.tsv: $(OUT)/people.tsv
	$(within) extract-features people.tsv --language en --skip-bad $(J) -o people

# This voice only aligns the actors' recordings.
$(OUT)/actors.model: $(OUT)/emodb/corpus.tsv
	$(within) adapt builtin:en emodb --control emotion --control speaker $(J) -o $(@F)

$(OUT)/actors.stats: $(OUT)/actors.model
	$(within) accumulate $(<F) emodb --control emotion $(J) -o $(@F)

$(OUT)/actors.xform: $(OUT)/actors.model $(OUT)/actors.stats $(OUT)/emodb.CREDIT.txt
	$(within) estimate actors.model actors.stats --portable emotion --credit emodb.CREDIT.txt -o $(@F)

$(OUT)/emotions.xform: $(OUT)/actors.xform $(HERE)/emotions.py
	python3 $(HERE)/emotions.py $< $@

# Kinds are compared within one corpus, so that the microphones' differences stay out. One voice
# aligns them all, or each kind's formants would be measured against other means.
people = people --where set=train --where corpus=$* --control kind

$(OUT)/librispeech.model $(OUT)/speechocean.model: $(OUT)/%.model: $(OUT)/people/corpus.tsv
	$(within) adapt builtin:en $(people) $(J) -o $(@F)

$(OUT)/librispeech.stats $(OUT)/speechocean.stats: $(OUT)/%.stats: $(OUT)/%.model
	$(within) accumulate $(<F) $(people) $(J) -o $(@F)

$(OUT)/librispeech.xform $(OUT)/speechocean.xform: $(OUT)/%.xform: $(OUT)/%.stats $(OUT)/%.CREDIT.txt
	$(within) estimate $*.model $*.stats --portable kind --credit $*.CREDIT.txt -o $(@F)

$(OUT)/characters.xform: $(OUT)/librispeech.xform $(OUT)/speechocean.xform $(HERE)/characters.py
	python3 $(HERE)/characters.py $(filter %.xform,$^) $(OUT)/people $@
