# What the recipes of the two bundled networks share: the tables of all who may be heard.
include $(dir $(lastword $(MAKEFILE_LIST)))common.mk

BUNDLE ?= $(HERE)/../../src/fmllr_tools/voices
FEW := $(if $(QUICK),--train 6 --test 1)
TRAIN := --where set=train
# The benchmarks' panel takes no part, but for Kerstin: she is the one woman at full band.
READERS := $(TRAIN) --where speaker!=kathleen,bdl,slt,reader19,reader26,reader27
LEARNERS := --where corpus=speechocean --where speaker!=$(call commas,$(addprefix learner,\
	0001 0005 0006 0026 0036 0048 0053 0135 0482 0560 0575 0594))
ACTORS := --where speaker!=actor03,actor08

TABLE.english := english.py --train 500
TABLE.learners := strangers.py
TABLE.kerstin := kerstin.py --train 200
TABLE.russian := russian.py --train 40
$(foreach name,pjs emodb vcc,$(eval TABLE.$(name) := $(name).py))
$(foreach name,es fr it ru,$(eval TABLE.$(name) := telephone.py --language $(name) --train 80))
TABLES := $(patsubst TABLE.%,$(OUT)/%.tsv,$(filter TABLE.%,$(.VARIABLES)))

$(TABLES): $(OUT)/%.tsv: $(call settings,$(OUT)/.corpus,$(CORPUS))
	python3 $(COMMON)/$(TABLE.$*) $(CORPUS) $@ $(FEW)

# SHARES names each kind of pair, and its share of the training.
PAIRS = $(foreach share,$(SHARES),$(OUT)/$(firstword $(subst =, ,$(share))).pairs.npz)

.PHONY: pairs
.SECONDARY:

all: $(OUT)/$(RECIPE).weights
	$(if $(QUICK),,cp $< $(BUNDLE)/)

pairs: $$(PAIRS)

# A run that was cut off goes on from its checkpoint, beside the weights.
$(OUT)/$(RECIPE).weights: $$(PAIRS) $(COMMON)/networks.CREDIT.txt
	python3 $(HERE)/train.py $(OUT) $(SHARES) --steps $(if $(QUICK),20,$(STEPS)) \
		--credit $(COMMON)/networks.CREDIT.txt -o $@
