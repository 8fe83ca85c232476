# The bundled voices, from the publishers' downloads; PJS must be at its own 48 kHz.
# Git keeps every copy, so commit them seldom.
RECIPE := voices
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/common.mk
include $(HERE)/../singing/pjs.mk

BUNDLE ?= $(HERE)/../../src/fmllr_tools/voices
MOST_BYTES := 15000000
NAMES := en ja singer
.PHONY: $(NAMES)

all: $(NAMES)

$(NAMES): %: $(OUT)/%.model
	$(if $(QUICK),$(error The bundled voices are made from all the recordings. Leave out QUICK))
	@[ $$(cat $< $(filter-out %/$@.model,$(wildcard $(BUNDLE)/*.model $(BUNDLE)/*.weights)) | wc -c) -le $(MOST_BYTES) ] \
		|| { echo '$<: the bundled voices would pass $(MOST_BYTES) bytes in all' >&2; exit 1; }
	cp $< $(BUNDLE)/$@.model

# Run beside the files, so that no path of this machine enters the voice's history.
within = cd $(OUT) && fmllr

$(OUT)/en.model: $(OUT)/english.model $(OUT)/english.CREDIT.txt
$(OUT)/ja.model: $(OUT)/speaker.model $(OUT)/pjs.CREDIT.txt
$(OUT)/singer.model: $(OUT)/songs.model $(OUT)/pjs.CREDIT.txt
$(NAMES:%=$(OUT)/%.model):
	$(within) apply $(notdir $(filter %.model,$^)) --compact --credit $(notdir $(filter %.txt,$^)) -o $(@F)

$(OUT)/%.CREDIT.txt: $(HERE)/%.CREDIT.txt
	@mkdir -p $(@D) && cp $< $@

$(OUT)/corpus.tsv: $(call settings,$(OUT)/.corpus,$(CORPUS))
	python3 $(COMMON)/english.py $(CORPUS) $@

$(OUT)/english/corpus.tsv: $(OUT)/corpus.tsv
	$(within) extract-features corpus.tsv --language en --skip-bad $(J) -o english

$(OUT)/english.model: $(OUT)/english/corpus.tsv
	$(within) train-base english --where set=train --speaker-adaptive $(J) -o $(@F)

$(OUT)/speaker.model: $(PJS)/48k/data/corpus.tsv
	@mkdir -p $(@D)
	$(within) train-base ../singing/48k/data $(SPEECH) $(J) -o $(@F)

$(OUT)/songs.model: $(OUT)/speaker.model
	$(within) adapt speaker.model ../singing/48k/data $(SONGS) $(J) -o $(@F)
