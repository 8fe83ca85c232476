# "Factored MLLR adaptation for HMM-based expressive speech synthesis" on nEMO, and emotion as a knob.
RECIPE := expressive
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/common.mk
include $(COMMON)/nemo.mk

TARGETS ?= $(if $(QUICK),TP0,TP0 KD0)
EMOTIONS ?= $(if $(QUICK),anger sadness,anger happiness fear sadness)
# The voices of the first count are heard in the listening test and the report.
CLASSES ?= $(if $(QUICK),10,100 20)
# In percent. 0 is always added.
INTENSITIES ?= $(if $(QUICK),100,25 50 75 100)
# For each emotion, in the comparison of one factored voice with separate ones.
SENTENCES ?= $(if $(QUICK),1 4,1 3 10 30 70)

OPTIONS.mr := --method mr
OPTIONS.fmllr-diagonal := --structure diagonal
OPTIONS.fmllr-full := --structure full

# Targets are named ACTOR/KIND/METHOD.CLASSES, or ACTOR/KIND/EMOTION/METHOD.CLASSES where they are for one emotion.
actor = $(call part,1)
emotion = $(call part,3)
in = $(OUT)/$(actor)
base = $(NEMO)/without-$(actor).model
speech = $(NEMO)/data --where speaker=$(actor)
each = $(foreach actor,$(TARGETS),$(addprefix $(OUT)/$(actor)/,$1))
each_emotion = $(call each,$(foreach emotion,$(EMOTIONS),$(addprefix $1/$(emotion)/,$2)))
counted = $(foreach count,$2,$(1:%=%.$(count)))
# Some voices serve every emotion. The others take pitch and durations from one emotion's model, as in the paper.
voice = $(in)/voices/$(if $(filter $(call part,4),unadapted default fmllr-all),,$(emotion)/)$(notdir $(@:.json=)).model

ALL_EMOTIONS := --where emotion=$(call commas,neutral $(EMOTIONS))
SPECTRAL := mr fmllr-diagonal fmllr-full
FIRST := $(firstword $(CLASSES))
voices_at = unadapted edm $(call counted,$(SPECTRAL) fmllr-all,$1) default
SCORES := $(call each_emotion,scores,$(addsuffix .json,$(call voices_at,$(CLASSES))))
CHOICES := $(call settings,$(OUT)/.emotions,$(EMOTIONS))

all: $(call each,listening.key.json report.html) $(call each_emotion,wav,$(call voices_at,$(FIRST)))
	@echo "Reports: $(call each,report.html)"

$(call each,voices/unadapted.model): $$(base)
	@mkdir -p $(@D)
	cp $< $@

# The default voice is also adapted on neutral speech, which is intensity 0 of its knob.
$(call each,voices/default.model): $$(base) $(CHOICES)
	fmllr adapt $< $(speech) $(ALL_EMOTIONS) --where set=train $(J) -o $@

$(call each,test.mlf): $$(in)/voices/default.model
	$(call ALIGN_TEST,$(speech) $(ALL_EMOTIONS))

# Every method estimates from the same state posteriors. The emotions' statistics add up to those of ξ = (1, one-hot).
$(call each,$(EMOTIONS:%=statistics/%.stats)): $$(in)/voices/default.model
	fmllr accumulate $< $(speech) --where emotion=$(emotion) --where set=train --control emotion --quiet $(J) -o $@

pooled = $(EMOTIONS:%=$(in)/statistics/%.stats)

# An emotion-dependent model is MLLR of all streams as HTS does it: in blocks, with classes from the context trees.
$(call each_emotion,voices,edm.xform): $$(base) $$(in)/statistics/$$(emotion).stats
	fmllr estimate $^ --prior none --method mllr --structure block --quiet $(J) -o $@

$(call each,$(patsubst %,voices/%.xform,$(call counted,$(SPECTRAL),$(CLASSES)))): $$(base) $$(pooled)
	fmllr estimate $^ --prior none --streams mgc $(OPTIONS.$(call part,3)) --classes $(call part,4) --quiet $(J) -o $@

$(call each,$(CLASSES:%=voices/fmllr-all.%.xform)): $$(base) $$(pooled)
	fmllr estimate $^ --prior none --structure diagonal --classes $(call part,4) --quiet $(J) -o $@

$(call each_emotion,voices,edm.model) $(call each,$(CLASSES:%=voices/fmllr-all.%.model)): %.model: $$(base) %.xform
	fmllr apply $^ --quiet -o $@

$(call each_emotion,voices,$(addsuffix .model,$(call counted,$(SPECTRAL),$(CLASSES)))): \
		$$(base) $$(@D)/edm.xform $$(in)/voices/$$(basename $$(@F)).xform
	fmllr apply $^ --quiet -o $@

$(SCORES): $$(voice) $$(in)/test.mlf
	$(call SCORE,$(speech) --where emotion=$(emotion) --where set=test --alignments $(in)/test.mlf)

$(call each,scores.tsv): $$(foreach e,$(EMOTIONS),$$(foreach v,$(call voices_at,$(CLASSES)),$$(in)/scores/$$e/$$v.json)) \
		$(call settings,$(OUT)/.classes,$(CLASSES))
	$(call TABULATE,$(call commas,_ _ emotion voice classes))

# The paper's Tables 1 and 2 have the first of these measures.
MEASURES := cepstral_distance.tsv mcd_db.tsv

$(call each,$(MEASURES)): $$(in)/scores.tsv
	$(PIVOT) --rows voice,classes --columns emotion --value $(call part,2)

$(call each,heard.ids): $(NEMO)/corpus.tsv
	python3 $(HERE)/heard.py $< $@

$(call each_emotion,wav,$(call voices_at,$(CLASSES))): $$(voice) $$(in)/heard.ids
	$(call SYNTHESIZE,$(speech) --where emotion=$(emotion) -S $(in)/heard.ids)

COMPARED := fmllr-diagonal.$(FIRST) edm mr.$(FIRST)

$(call each,listening.key.json): $$(foreach e,$(EMOTIONS),$$(addprefix $$(in)/wav/$$e/,$(COMPARED)))
	fmllr listening make comparison $(call named,$(addprefix $(in)/wav/{style}/,$(COMPARED))) \
		--styles $(call commas,$(EMOTIONS)) -o $(in)/listening

# The knob: the test sentences at each intensity, in folders named EMOTION.PERCENT.
SETTINGS := neutral.100 $(call counted,$(EMOTIONS),$(INTENSITIES))

$(call each,$(SETTINGS:%=knob/%)): $$(in)/voices/default.model
	$(call SYNTHESIZE,$(speech) --where emotion=neutral --where set=test --set emotion=$(emotion):$(call part,4)e-2)

$(call each,traits.tsv): $$(addprefix $$(in)/knob/,$(SETTINGS)) $(call settings,$(OUT)/.intensities,$(INTENSITIES))
	python3 $(HERE)/traits.py $(NEMO)/data $(actor) $@ $(filter-out %.settings,$^)

$(call each,knob.tsv): $$(in)/traits.tsv $(HERE)/knob.py
	python3 $(HERE)/knob.py $< $@

$(call each,knob.png): $$(in)/knob.tsv $(HERE)/plot.py
	python3 $(HERE)/plot.py $< $@

# Few sentences: voices named few/EMOTION/separate.SENTENCES, and few/all/factored.SENTENCES.
$(SENTENCES:%=$(OUT)/%.ids): $(NEMO)/corpus.tsv $(HERE)/few.py
	python3 $(HERE)/few.py $< $@

few = $(OUT)/$(call part,5).ids

$(call each,$(SENTENCES:%=few/all/factored.%.model)): $$(base) $$(few) $(CHOICES)
	@mkdir -p $(@D)
	fmllr adapt $< $(speech) $(ALL_EMOTIONS) -S $(few) --quiet $(J) -o $@

$(call each_emotion,few,$(SENTENCES:%=separate.%.model)): $$(base) $$(few)
	@mkdir -p $(@D)
	fmllr adapt $< $(speech) --where emotion=$(emotion) -S $(few) --quiet $(J) -o $@

FEW := $(addsuffix .json,$(call counted,factored separate,$(SENTENCES)))

$(call each_emotion,few,$(FEW)): $$(in)/few/$$(if $$(filter factored,$$(call part,4)),all,$$(emotion))/$$(basename $$(@F)).model \
		$$(in)/test.mlf
	$(call SCORE,$(speech) --where emotion=$(emotion) --where set=test --alignments $(in)/test.mlf)

$(call each,few.tsv): $$(foreach e,$(EMOTIONS),$$(addprefix $$(in)/few/$$e/,$(FEW))) $(call settings,$(OUT)/.sentences,$(SENTENCES))
	$(call TABULATE,$(call commas,_ _ emotion voice sentences))

$(call each,sharing.tsv): $$(in)/few.tsv
	$(PIVOT) --rows voice --columns sentences --value mcd_db

$(call each,sharing.png): $$(in)/sharing.tsv $(HERE)/sharing.py
	python3 $(HERE)/sharing.py $< $@

$(call each,report.html): $$(addprefix $$(in)/,voices/unadapted.model voices/fmllr-all.$(FIRST).model voices/default.model \
		$(MEASURES) knob.png knob.tsv sharing.png sharing.tsv)
	fmllr report $(speech) $(call named,$(filter %.model,$^)) --where emotion=$(call commas,$(EMOTIONS)) --where set=test \
		--alignments $(in)/test.mlf --title '$(actor): emotion as a knob' --examples 2 $(REPORTED) $(J) -o $@
