# The bundled refiner, from the publishers' downloads. PJS must be at its own 48 kHz.
# Kathleen and bdl take no part, so that the benchmarks have speakers whom it never heard.
RECIPE := refiner
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/common.mk

BUNDLE ?= $(HERE)/../../src/fmllr_tools/voices
STEPS ?= $(if $(QUICK),20,1500)
FEW := $(if $(QUICK),--train 12 --test 1)
TRAIN := --where set=train
# Each kind of pair, and its share of the training.
SHARES := readers=42 slt=14 slt-from-ten=8 kerstin=10 pjs-speech=8 pjs-songs=18
PAIRS := $(foreach share,$(SHARES),$(OUT)/$(firstword $(subst =, ,$(share))).pairs.npz)

.PHONY: pairs
.SECONDARY:

all: $(OUT)/refiner.weights
	$(if $(QUICK),,cp $< $(BUNDLE)/refiner.weights)

pairs: $(PAIRS)

$(OUT)/refiner.weights: $(PAIRS) $(HERE)/CREDIT.txt
	python3 $(HERE)/train.py $(OUT) $(SHARES) --steps $(STEPS) --credit $(HERE)/CREDIT.txt -o $@

$(OUT)/english.tsv: ONLY := --without kathleen bdl
$(OUT)/kerstin.tsv: ONLY := --train 200 --test 1
$(OUT)/english.tsv $(OUT)/kerstin.tsv $(OUT)/pjs.tsv: $(call settings,$(OUT)/.corpus,$(CORPUS))
	python3 $(COMMON)/$(basename $(@F)).py $(CORPUS) $@ $(ONLY) $(FEW)

$(OUT)/english/corpus.tsv: ANALYSIS := --language en --config $(HERE)/low-band.toml
$(OUT)/kerstin/corpus.tsv: ANALYSIS := --language de --config $(HERE)/full-band.toml
$(OUT)/pjs/corpus.tsv: ANALYSIS := --language ja --config $(HERE)/full-band.toml
$(OUT)/%/corpus.tsv: $(OUT)/%.tsv
	fmllr extract-features $< $(ANALYSIS) --skip-bad $(J) -o $(@D)

# For each kind of pair: the data that it is made of, and the voice that says them again.
readers := $(OUT)/english $(TRAIN) --where speaker!=slt
slt := $(OUT)/english $(TRAIN) --where speaker=slt $(call ranks,1,$(if $(QUICK),12,500))
slt-from-ten := $(OUT)/english $(TRAIN) --where speaker=slt $(if $(QUICK),$(call ranks,1,12),$(call ranks,501,800))
kerstin := $(OUT)/kerstin $(TRAIN)
pjs-speech := $(OUT)/pjs $(TRAIN) --where style=speech
pjs-songs := $(OUT)/pjs $(TRAIN) --where style=song

$(OUT)/slt.model: $(OUT)/english/corpus.tsv
$(OUT)/pjs-speech.model: $(OUT)/pjs/corpus.tsv
$(OUT)/slt.model $(OUT)/pjs-speech.model:
	@fmllr train-base $($(basename $(@F))) $(J) -o $@

$(OUT)/slt-from-ten.model: $(OUT)/english/corpus.tsv
	fmllr adapt builtin:en $(<D) --where speaker=slt $(call ranks,1,10) $(J) -o $@

$(OUT)/kerstin.model: $(OUT)/kerstin/corpus.tsv
	fmllr adapt builtin:en $(kerstin) $(J) -o $@

$(OUT)/pjs-songs.model: $(OUT)/pjs-speech.model
	fmllr adapt $< $(pjs-songs) $(J) -o $@

$(OUT)/readers.pairs.npz: $(OUT)/english/corpus.tsv
	python3 $(HERE)/pairs.py builtin:en $(readers) --adapt-to-each $(J) -o $@

$(OUT)/%.pairs.npz: $(OUT)/%.model
	@python3 $(HERE)/pairs.py $< $($*) $(J) -o $@
