# Lend an actor's style to another voice: a Polish actor's emotions, on an English voice.
RECIPE := lend
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/common.mk
include $(COMMON)/nemo.mk

ACTOR ?= KD0
VOICE ?= builtin:en
EMOTIONS ?= $(if $(QUICK),anger sadness,anger happiness fear sadness)
TEXT ?= I never thought that I would see you here again.

IN := $(OUT)/$(ACTOR)
SPEECH := $(NEMO)/data --where speaker=$(ACTOR) --where set=train --where emotion=$(call commas,neutral $(EMOTIONS))

all: $(foreach emotion,neutral $(EMOTIONS),$(IN)/$(emotion).wav)
	@echo "Listen to $(IN)/*.wav. Any voice can take $(IN)/emotions.xform"

$(IN)/actor.model: $(NEMO)/data/corpus.tsv $(call settings,$(OUT)/.emotions,$(EMOTIONS))
	@mkdir -p $(@D)
	fmllr adapt builtin:multilingual $(SPEECH) --control emotion $(J) -o $@

$(IN)/actor.stats: $(IN)/actor.model
	fmllr accumulate $< $(SPEECH) --control emotion $(J) -o $@

$(IN)/emotions.xform: $(IN)/actor.model $(IN)/actor.stats $(HERE)/nemo.CREDIT.txt
	fmllr estimate $(filter-out %.txt,$^) --portable emotion --credit $(HERE)/nemo.CREDIT.txt -o $@

$(IN)/voice.model: $(IN)/emotions.xform $(call settings,$(OUT)/.voice,$(VOICE))
	fmllr apply $(call quoted,$(VOICE)) $< -o $@

$(IN)/%.wav: $(IN)/voice.model $(call settings,$(OUT)/.text,$(TEXT))
	fmllr synthesize $< --text $(call quoted,$(TEXT)) --set emotion=$* -o $@
