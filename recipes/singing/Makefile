# "Factored MLLR adaptation for singing voice generation" on PJS: a voice trained on speech learns to sing.
RECIPE := singing
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/common.mk
include $(HERE)/pjs.mk

# Presets of `extract-features --config`. The first one is also sung, and gets the listening test and the report.
ANALYSES ?= $(if $(QUICK),default,default paper)
CLASSES ?= $(if $(QUICK),3,1 3 10 30 100 200)
METHODS := mllr-diagonal mllr-full mr fmllr-diagonal fmllr-full

MAIN := $(OUT)/$(firstword $(ANALYSES))
# The paper's listeners heard three methods, each with its largest number of matrices.
HEARD := $(addsuffix .$(lastword $(CLASSES)),mr fmllr-diagonal fmllr-full)
SWEEP := $(foreach method,$(METHODS),$(CLASSES:%=$(method).%))
each = $(foreach analysis,$(ANALYSES),$(addprefix $(OUT)/$(analysis)/,$1))
SCORES := $(call each,$(patsubst %,scores/%.json,unadapted default $(SWEEP)))

# Targets are named ANALYSIS/KIND/METHOD.CLASSES.
in = $(OUT)/$(call part,1)
method = $(subst -, ,$(call part,3))
voice = $(in)/voices/$(notdir $(@:.json=)).model

all: $(MAIN)/listening.key.json $(OUT)/report.html
	@echo "Songs: $(MAIN)/wav/default    Report: $(OUT)/report.html"

$(call each,voices/unadapted.model): $$(in)/data/corpus.tsv
	fmllr train-base $(<D) $(SPEECH) $(J) -o $@

$(call each,voices/default.model): $$(in)/voices/unadapted.model
	fmllr adapt $< $(in)/data $(SONGS) $(J) -o $@

# That step takes over 1 GB, so the other analyses wait for the first.
$(filter-out $(MAIN)/%,$(call each,voices/default.model)): | $(MAIN)/voices/default.model

$(call each,songs.stats): $$(in)/voices/unadapted.model
	bash $(HERE)/statistics.sh $< $(in)/data $@ $(SONGS) $(J)

# The paper compares spectra, so all its methods get the same pitch, aperiodicity and durations.
$(call each,shared.xform): $$(in)/voices/unadapted.model $$(in)/songs.stats
	fmllr estimate $^ --prior none --method mllr --structure block --streams lf0,bap,dur $(J) -o $@

$(call each,$(SWEEP:%=voices/%.model)): $$(in)/voices/unadapted.model $$(in)/songs.stats $$(in)/shared.xform
	bash $(COMMON)/transform.sh $^ $@ --method $(word 1,$(method)) $(addprefix --structure ,$(word 2,$(method))) \
		--classes $(call part,4) $(J)

$(SCORES): $$(voice)
	$(call SCORE,$(in)/data $(TEST) $(if $(filter default,$(method)),--tuning))

$(OUT)/scores.tsv: $(SCORES) $(call settings,$(OUT)/.scores,$(SCORES))
	$(call TABULATE,$(call commas,analysis _ voice matrices))

$(OUT)/figure1.tsv: $(OUT)/scores.tsv
	$(PIVOT) --rows analysis,matrices --columns voice --value cepstral_distance

$(OUT)/figure1.png: $(OUT)/scores.tsv $(HERE)/plot.py
	python3 $(HERE)/plot.py $< $@

$(OUT)/best.tsv: $(OUT)/scores.tsv $(HERE)/best.py
	python3 $(HERE)/best.py $< $@

# The test songs, sung from their scores. As in the paper, its methods keep to the written pitch.
$(addprefix $(MAIN)/wav/,default $(HEARD)): $$(voice)
	$(call SYNTHESIZE,$(MAIN)/data $(TEST) --timing model $(if $(call part,4),--pitch score))

$(MAIN)/listening.key.json: $(HEARD:%=$(MAIN)/wav/%)
	fmllr listening make rating $(call named,$^) --sentences $(if $(QUICK),2,8) -o $(MAIN)/listening

# A flat start: a voice learns the songs from their phones alone, and its times are set against the manual ones.
FLAT := $(OUT)/flat-start

$(FLAT)/corpus.tsv: $(OUT)/corpus.tsv
	python3 $(HERE)/untimed.py $< $@

# It starts as a copy, so that no recording is analysed again.
$(FLAT)/untimed/corpus.tsv: $(FLAT)/corpus.tsv $(MAIN)/data/corpus.tsv
	rm -rf $(@D) && cp -R $(MAIN)/data $(@D) && rm $@
	fmllr extract-features $< --like $(MAIN)/data $(J) -o $(@D)

$(FLAT)/songs.mlf: $(FLAT)/untimed/corpus.tsv
	bash $(HERE)/flat_start.sh $(<D) $@ $(J)

$(OUT)/alignment.tsv: $(OUT)/corpus.tsv $(FLAT)/songs.mlf $(HERE)/boundaries.py
	python3 $(HERE)/boundaries.py $< $(FLAT)/songs.mlf $@

$(OUT)/alignment-builtin.tsv: $(OUT)/corpus.tsv $(FLAT)/untimed/corpus.tsv $(HERE)/boundaries.py
	fmllr align builtin:ja $(FLAT)/untimed $(J) -o $(FLAT)/builtin.mlf > $(FLAT)/builtin.fit.tsv
	python3 $(HERE)/boundaries.py $< $(FLAT)/builtin.mlf $@

SHOWN := $(patsubst %,$(MAIN)/voices/%.model,unadapted $(HEARD) default)
RESULTS := $(addprefix $(OUT)/,figure1.png figure1.tsv best.tsv $(if $(QUICK),,alignment.tsv alignment-builtin.tsv))

$(OUT)/report.html: $(SHOWN) $(RESULTS) | $(MAIN)/wav/default
	fmllr report $(MAIN)/data $(call named,$(SHOWN)) $(TEST) --title 'A speaking voice learns to sing' \
		--examples $(if $(QUICK),1,2) $(REPORTED) $(J) -o $@
