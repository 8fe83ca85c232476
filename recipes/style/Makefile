# "Performance evaluation of style adaptation for hidden semi-Markov model based speech synthesis" on nEMO.
RECIPE := style
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/common.mk
include $(COMMON)/nemo.mk

TARGET ?= TP0
# The report plays the first style.
STYLES ?= $(if $(QUICK),sadness,sadness happiness anger)
OUT := $(OUT)/$(TARGET)

# Adaptation sets, by rank: 50 sentences, and two disjoint sets of 35.
SETS := 50 35a 35b
RANKS.50 := $(call ranks,1,$(if $(QUICK),6,50))
RANKS.35a := $(call ranks,1,$(if $(QUICK),4,35))
RANKS.35b := $(if $(QUICK),$(call ranks,5,8),$(call ranks,36,70))

# Classes come from the context trees, under the paper's thresholds. With blocks, each duration has its own χ m + ν.
MLLR := --prior none --method mllr --structure block
OPTIONS.hsmm := $(MLLR)
OPTIONS.hmm := $(MLLR) --posteriors hmm
OPTIONS.default :=

# Targets are named STYLE/KIND/METHOD.SET, where the set `dependent` stands for a voice trained on the style.
style = $(call part,1)
method = $(call part,3)
each = $(foreach style,$(STYLES),$(addprefix $(OUT)/$(style)/,$1))
neutral = $(OUT)/neutral/voices/$(if $(filter hmm,$(method)),hmm,hsmm).dependent.model
voice = $(OUT)/$(style)/voices/$(notdir $(@:.json=)).model

SPEECH := $(NEMO)/data --where speaker=$(TARGET)
TEST = $(SPEECH) --where emotion=$(style) --where set=test
DEPENDENT := hsmm.dependent hmm.dependent
ADAPTED := $(SETS:%=hsmm.%) $(SETS:%=hmm.%) default.50
UNADAPTED_SCORES := $(call each,scores/hsmm.neutral.json scores/hmm.neutral.json)
OTHER_SCORES := $(call each,$(patsubst %,scores/%.json,$(ADAPTED) $(DEPENDENT)))
CHOICES := $(call settings,$(OUT)/.styles,$(STYLES))
TESTS := $(foreach voices,50 dependent,$(OUT)/listening/classification.$(voices) $(OUT)/listening/preference.$(voices))

all: $(TESTS:=.key.json) $(OUT)/report.html
	@echo "Report: $(OUT)/report.html"

$(DEPENDENT:%=$(OUT)/neutral/voices/%.model) $(call each,$(DEPENDENT:%=voices/%.model)): $(NEMO)/data/corpus.tsv
	fmllr train-base $(SPEECH) --where emotion=$(style) --where set=train --posteriors $(method) --quiet $(J) -o $@

$(call each,$(ADAPTED:%=voices/%.model)): $$(neutral)
	fmllr adapt $< $(SPEECH) --where emotion=$(style) $(RANKS.$(call part,4)) $(OPTIONS.$(method)) --quiet $(J) -o $@

# The test set is aligned by a voice that is not in the comparison.
$(OUT)/aligner.model: $(OUT)/neutral/voices/hsmm.dependent.model $(CHOICES)
	fmllr adapt $< $(SPEECH) --where emotion=$(call commas,$(STYLES)) --where set=train \
		--control $(if $(word 2,$(STYLES)),emotion,none) $(J) -o $@

$(OUT)/test.mlf: $(OUT)/aligner.model
	$(call ALIGN_TEST,$(SPEECH) --where emotion=$(call commas,$(STYLES)))

$(UNADAPTED_SCORES): $$(neutral) $(OUT)/test.mlf
	$(call SCORE,$(TEST) --alignments $(OUT)/test.mlf)

$(OTHER_SCORES): $$(voice) $(OUT)/test.mlf
	$(call SCORE,$(TEST) --alignments $(OUT)/test.mlf)

$(OUT)/scores.tsv: $(UNADAPTED_SCORES) $(OTHER_SCORES)
	$(call TABULATE,$(call commas,style _ method set))

MEASURES := $(patsubst %,$(OUT)/%.tsv,mcd_db f0_rmse_cents duration_rmse_ms)

$(MEASURES): $(OUT)/%.tsv: $(OUT)/scores.tsv
	$(PIVOT) --rows style,set --columns method --value $*

$(OUT)/vowels.tsv: $(OUT)/scores.tsv $(HERE)/vowels.py
	python3 $(HERE)/vowels.py $(NEMO)/data $(OUT) $@

$(OUT)/histograms.png: $(OUT)/vowels.tsv $(HERE)/plot.py
	python3 $(HERE)/plot.py $< $@

$(DEPENDENT:%=$(OUT)/neutral/wav/%) $(call each,$(addprefix wav/,hsmm.50 hmm.50 $(DEPENDENT))): $$(voice)
	$(call SYNTHESIZE,$(TEST))

# The paper's four tests, named KIND.SET: of the adapted voices, and of the style-dependent ones.
heard = $(if $(filter dependent,$(call part,3)),neutral) $(STYLES)
LISTEN.classification = --per-listener $(if $(QUICK),1,8) $(if $(filter neutral,$(heard)),,--choices neutral)
LISTEN.preference = --per-listener $(if $(QUICK),1,5)

$(TESTS:=.key.json): $$(foreach s,$$(heard),$$(addsuffix .$$(call part,3),$(OUT)/$$s/wav/hsmm $(OUT)/$$s/wav/hmm)) $(CHOICES)
	fmllr listening make $(call part,2) $(foreach m,hsmm hmm,'$m=$(OUT)/{style}/wav/$m.$(call part,3)') \
		--styles $(call commas,$(heard)) $(LISTEN.$(call part,2)) -o $(@:.key.json=)

SHOWN := $(OUT)/neutral/voices/hsmm.dependent.model \
	$(patsubst %,$(OUT)/$(firstword $(STYLES))/voices/%.model,hmm.50 hsmm.50 default.50 hsmm.dependent)

$(OUT)/report.html: $(SHOWN) $(OUT)/histograms.png $(MEASURES)
	fmllr report $(SPEECH) $(join neutral= hmm= hsmm= default= dependent=,$(SHOWN)) \
		--where emotion=$(firstword $(STYLES)) --where set=test --alignments $(OUT)/test.mlf \
		--title '$(TARGET), from neutral to $(firstword $(STYLES))' --examples 2 $(REPORTED) $(J) -o $@
