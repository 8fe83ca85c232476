# The bundled voices, from the publishers' downloads; PJS must be at its own 48 kHz.
# Git keeps every copy, so commit them seldom.
RECIPE := voices
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/common.mk
include $(HERE)/../singing/pjs.mk

BUNDLE ?= $(HERE)/../../src/fmllr_tools/voices
MOST_BYTES := 25000000
NAMES := woman man en multilingual ja singer
.PHONY: $(NAMES) singing

all: $(NAMES) singing

$(NAMES): %: $(OUT)/%.model
	$(if $(QUICK),$(error The bundled voices are made from all the recordings. Leave out QUICK))
	@[ $$(cat $< $(filter-out %/$@.model,$(wildcard $(BUNDLE)/*.model $(BUNDLE)/*.weights $(BUNDLE)/*.xform)) | wc -c) -le $(MOST_BYTES) ] \
		|| { echo '$<: the bundled voices would pass $(MOST_BYTES) bytes in all' >&2; exit 1; }
	cp $< $(BUNDLE)/$@.model

# Run beside the files, so that no path of this machine enters the voice's history.
within = cd $(OUT) && fmllr

$(OUT)/woman.model: $(OUT)/kathleen-light.model $(OUT)/woman.CREDIT.txt
$(OUT)/man.model: $(OUT)/vcc-light.model $(OUT)/man.CREDIT.txt
$(OUT)/en.model: $(OUT)/english.model $(OUT)/english.CREDIT.txt
$(OUT)/multilingual.model: $(OUT)/languages.model $(OUT)/multilingual.CREDIT.txt
$(OUT)/ja.model: $(OUT)/speaker.model $(OUT)/pjs.CREDIT.txt
$(OUT)/singer.model: $(OUT)/songs.model $(OUT)/pjs.CREDIT.txt
$(NAMES:%=$(OUT)/%.model):
	$(within) apply $(notdir $(filter %.model,$^)) --compact --standard-level --credit $(notdir $(filter %.txt,$^)) -o $(@F)

$(OUT)/%.CREDIT.txt: $(HERE)/%.CREDIT.txt
	@mkdir -p $(@D) && cp $< $@

$(OUT)/corpus.tsv: $(call settings,$(OUT)/.corpus,$(CORPUS))
	python3 $(COMMON)/english.py $(CORPUS) $@

$(OUT)/english/corpus.tsv: $(OUT)/corpus.tsv
	$(within) extract-features corpus.tsv --language en --skip-bad $(J) -o english

$(OUT)/english.model: $(OUT)/english/corpus.tsv
	$(within) train-base english --where set=train --speaker-adaptive $(J) -o $(@F)

# Two people, made as a user would make them, from the bundled English base.
$(OUT)/kathleen.model: $(OUT)/corpus.tsv
	@echo fmllr make-voice corpus.tsv --where speaker=kathleen …
	@$(within) make-voice corpus.tsv --language en --where speaker=kathleen --where set=train $(call ranks,1,400) $(J) -o $(@F)

# His recordings have no text, so this needs the extra `transcribe`.
$(OUT)/vcc.model: $(call settings,$(OUT)/.corpus,$(CORPUS))
	python3 $(COMMON)/vcc.py $(CORPUS) $(OUT)/vcc.tsv --speaker VCC2SM4
	$(within) make-voice vcc.tsv --language en $(J) -o $(@F)

$(OUT)/%-light.model: $(OUT)/%.model
	python3 $(HERE)/lighter.py $< $@

# The base for any language. Each corpus is named LANGUAGE-NAME, and no speaker gives over half an hour.
TABLE.en-readers := english.py --train 200
TABLE.de-kerstin := kerstin.py --train 300
TABLE.ja-pjs := pjs.py --speech
TABLE.ru-novel := russian.py --train 150
$(foreach language,es fr it ru,$(eval TABLE.$(language)-telephone := telephone.py --language $(language)))
POOLED := $(sort $(patsubst TABLE.%,%,$(filter TABLE.%,$(.VARIABLES))))

$(POOLED:%=$(OUT)/%.tsv): $(OUT)/%.tsv: $(call settings,$(OUT)/.corpus,$(CORPUS))
	python3 $(COMMON)/$(TABLE.$*) $(CORPUS) $@

$(POOLED:%=$(OUT)/%/corpus.tsv): $(OUT)/%/corpus.tsv: $(OUT)/%.tsv
	$(within) extract-features $*.tsv --language $(firstword $(subst -, ,$*)) --where set=train --skip-bad $(J) -o $*

$(OUT)/languages.model: $(POOLED:%=$(OUT)/%/corpus.tsv)
	$(within) train-base $(POOLED) --speaker-adaptive $(J) -o $(@F)

$(OUT)/pjs.tsv: $(call settings,$(OUT)/.pjs,$(CORPUS))
	python3 $(COMMON)/pjs.py --kanji $(CORPUS) $@

$(OUT)/japanese/corpus.tsv: $(OUT)/pjs.tsv
	$(within) extract-features pjs.tsv --language ja --config 48k $(J) -o japanese

$(OUT)/speaker.model: $(OUT)/japanese/corpus.tsv
	$(within) train-base japanese $(SPEECH) $(J) -o $(@F)

$(OUT)/songs.model: $(OUT)/speaker.model
	$(within) adapt speaker.model japanese $(SONGS) $(J) -o $(@F)

singing: $(OUT)/singing.xform
	$(if $(QUICK),$(error The bundled voices are made from all the recordings. Leave out QUICK))
	cp $< $(BUNDLE)/

$(OUT)/singing.xform: $(OUT)/speaker.model $(OUT)/pjs.CREDIT.txt $(HERE)/singing.py
	python3 $(HERE)/singing.py $< $(OUT)/japanese $(OUT)/pjs.CREDIT.txt $@
