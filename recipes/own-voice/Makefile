# A folder of audio and a table of text in, a voice out:
#
#     make own-voice AUDIO=my/recordings TEXTS=my/texts.csv TEXT_LANGUAGE=en
#
# TEXTS has the columns id and text, and each id names a file in AUDIO. Without these two, the recipe takes ARCTIC slt.
RECIPE := own-voice
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/common.mk

SOUND := # as the voice has it, since no paper is repeated here
TEXT_LANGUAGE ?= en
# A preset of `extract-features --config`, such as 48k for full-band recordings.
ANALYSIS ?= default

ifeq ($(value AUDIO)$(value TEXTS),)
TABLE := $(COMMON)/arctic.py --speakers=slt $(if $(QUICK),--train 12 --test 2) $(CORPUS)
else
$(if $(and $(value AUDIO),$(value TEXTS)),,$(error Give both AUDIO=FOLDER and TEXTS=TABLE))
INPUTS := $(call outside,AUDIO) $(call outside,TEXTS)
TABLE := $(HERE)/table.py --language $(TEXT_LANGUAGE) $(INPUTS)
endif
WORDS := $(if $(value LEXICON),$(call outside,LEXICON))
# New or changed recordings, texts and pronunciations make the voice stale.
CONTENTS := $(if $(INPUTS)$(WORDS),$(shell find -L $(INPUTS) $(WORDS) -type f -exec cksum {} + | sort | cksum))

DATA := $(OUT)/data
TEST := $(DATA) --where set=test
VOICES := voice adapted

all: $(OUT)/fit.tsv $(OUT)/listening.key.json $(OUT)/report.html
	@echo "Report: $(OUT)/report.html    Try: fmllr synthesize $(OUT)/voice.model --text '…' -o try.wav"

$(OUT)/corpus.tsv: $(call settings,$(OUT)/.corpus,$(TABLE) $(CONTENTS) $(TEXT_LANGUAGE) $(ANALYSIS))
	python3 $(TABLE) $@

$(DATA)/corpus.tsv: $(OUT)/corpus.tsv
	fmllr extract-features $< --language $(TEXT_LANGUAGE) --config $(ANALYSIS) $(if $(WORDS),--lexicon $(WORDS)) $(J) -o $(@D)

$(OUT)/voice.model: $(DATA)/corpus.tsv
	fmllr train-base $(DATA) --where set=train $(J) -o $@

# Adapting a voice to its own recordings gives it controls, such as the length of a phone and its neighbours.
$(OUT)/adapted.model: $(OUT)/voice.model
	fmllr adapt $< $(DATA) --where set=train --iterations 1 $(J) -o $@

# fit.tsv marks the recordings that do not seem to say their text.
$(OUT)/fit.tsv: $(OUT)/voice.model
	fmllr align $< $(DATA) $(J) -o $(OUT)/phones.mlf $(SAVE)

$(VOICES:%=$(OUT)/scores/%.json): $(OUT)/scores/%.json: $(OUT)/%.model $(OUT)/fit.tsv
	$(call SCORE,$(TEST) --alignments $(OUT)/phones.mlf)

$(OUT)/scores.tsv: $(VOICES:%=$(OUT)/scores/%.json)
	$(call TABULATE,$(call commas,_ voice))

$(VOICES:%=$(OUT)/wav/%): $(OUT)/wav/%: $(OUT)/%.model
	$(call SYNTHESIZE,$(TEST))

$(OUT)/listening.key.json: $(VOICES:%=$(OUT)/wav/%)
	fmllr listening make rating $(call named,$^) natural=$(OUT)/corpus.tsv --sentences 8 -o $(OUT)/listening

$(OUT)/report.html: $(VOICES:%=$(OUT)/%.model) $(OUT)/scores.tsv
	fmllr report $(TEST) $(call named,$(filter %.model,$^)) --alignments $(OUT)/phones.mlf --title 'Your own voice' \
		--examples 3 $(REPORTED) $(J) -o $@
