# The bundled refiner and the prior of pauses, from the publishers' downloads. PJS must be at its own 48 kHz.
RECIPE := refiner
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/networks.mk

STEPS ?= 9000
SHARES := readers=34 slt=10 slt-from-ten=6 learners=5 emodb=4 kerstin=8 russian=3 es=2 fr=2 it=2 ru=2 \
	pjs-speech=6 pjs-songs=16

LOW := --config $(HERE)/low-band.toml
FULL := --config $(HERE)/full-band.toml
$(OUT)/english/corpus.tsv: ANALYSIS := --language en $(LOW) $(TRAIN) --where speaker!=kathleen,bdl
$(OUT)/learners/corpus.tsv: ANALYSIS := --language en $(LOW) $(LEARNERS) $(call ranks,1,4)
$(OUT)/emodb/corpus.tsv: ANALYSIS := --language de $(LOW) $(ACTORS)
$(OUT)/russian/corpus.tsv: ANALYSIS := --language ru $(LOW)
$(foreach name,es fr it ru,$(eval $(OUT)/$(name)/corpus.tsv: ANALYSIS := --language $(name) $(LOW)))
$(OUT)/kerstin/corpus.tsv: ANALYSIS := --language de $(FULL) $(TRAIN)
$(OUT)/pjs/corpus.tsv: ANALYSIS := --language ja $(FULL) $(TRAIN)
$(OUT)/%/corpus.tsv: $(OUT)/%.tsv
	fmllr extract-features $< $(ANALYSIS) --skip-bad $(J) -o $(@D)

# For each kind of pair: the voice that says the recordings again, their data folder, and options.
EACH := --adapt-to-each-speaker
readers := builtin:en english --where speaker!=slt,reader19,reader26,reader27 $(EACH)
learners := builtin:en learners $(EACH)
$(foreach name,emodb kerstin russian es fr it ru,$(eval $(name) := builtin:multilingual $(name) $(EACH)))
SLT := --where speaker=slt
slt := $(OUT)/slt.model english $(SLT) $(call ranks,1,$(if $(QUICK),6,300))
slt-from-ten := $(OUT)/slt-from-ten.model english $(SLT) $(if $(QUICK),,$(call ranks,301,500))
pjs-speech := $(OUT)/pjs-speech.model pjs --where style=speech
pjs-songs := $(OUT)/pjs-songs.model pjs --where style=song

$(OUT)/slt.model: $(OUT)/english/corpus.tsv
	@fmllr train-base $(<D) $(SLT) $(J) -o $@

$(OUT)/slt-from-ten.model: $(OUT)/english/corpus.tsv
	fmllr adapt builtin:en $(<D) $(SLT) $(call ranks,1,$(if $(QUICK),6,10)) $(J) -o $@

$(OUT)/pjs-speech.model: $(OUT)/pjs/corpus.tsv
	fmllr train-base $(<D) --where style=speech $(J) -o $@

$(OUT)/pjs-songs.model: $(OUT)/pjs-speech.model
	fmllr adapt $< $(OUT)/pjs --where style=song $(J) -o $@

models = $(filter %.model,$1)
$(OUT)/%.pairs.npz: $$(call models,$$($$*)) $(OUT)/$$(word 2,$$($$*))/corpus.tsv
	@python3 $(HERE)/pairs.py $(firstword $($*)) $(OUT)/$(wordlist 2,99,$($*)) $(J) -o $@

all: pauses
.PHONY: pauses

pauses: $(OUT)/pauses.weights
	$(if $(QUICK),,cp $< $(BUNDLE)/)

# From those who read prose.
$(OUT)/pauses.weights: $(foreach name,readers slt slt-from-ten kerstin russian,$(OUT)/$(name).pairs.npz)
	python3 $(HERE)/pauses.py $^ --credit $(COMMON)/networks.CREDIT.txt -o $@
