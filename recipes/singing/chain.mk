# The singing paper's whole chain: other speakers' voice, adapted to the singer's speech, then to the songs.
RECIPE := singing-chain
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/common.mk
include $(COMMON)/nemo.mk
include $(HERE)/pjs.mk

# The nEMO actors whose Polish voice is the base: a condition for --where, such as speaker=KS0.
ACTORS ?= gender=male
CLASSES ?= $(if $(QUICK),3,30)

DATA := $(PJS)/default/data
# Targets are named KIND/METHOD-STEPS.
STEPS := speech songs speech-songs
VOICES := unadapted $(STEPS:%=paper-%) $(STEPS:%=default-%)
MODELS := $(VOICES:%=$(OUT)/voices/%.model)
SUNG := paper-speech-songs default-speech-songs default-songs
method = $(firstword $(subst -, ,$(call part,2)))

# The first step must leave a plain voice, since only such a voice can be adapted again.
SPEECH_OPTIONS.paper := --prior none --method mllr --structure block
SPEECH_OPTIONS.default := --control none
SONG_OPTIONS.paper := --prior none --classes $(CLASSES) --control log:pitch --control log:duration
SONG_OPTIONS.default :=
CHOICES := $(call settings,$(OUT)/.classes,$(CLASSES))

all: $(OUT)/listening.key.json $(OUT)/report.html
	@echo "Songs: $(OUT)/wav/default-speech-songs    Report: $(OUT)/report.html"

$(OUT)/polish.model: $(NEMO)/data/corpus.tsv $(call settings,$(OUT)/.actors,$(ACTORS))
	fmllr train-base $(<D) --where $(ACTORS) --where emotion=neutral --where set=train --speaker-adaptive speaker $(J) -o $@

$(OUT)/voices/unadapted.model: $(OUT)/polish.model $(DATA)/corpus.tsv
	fmllr map-phones $< $(DATA) -o $@

$(OUT)/voices/paper-speech.model $(OUT)/voices/default-speech.model: $(OUT)/voices/unadapted.model
	fmllr adapt $< $(DATA) $(SPEECH) $(SPEECH_OPTIONS.$(method)) $(J) -o $@

$(OUT)/voices/paper-songs.model $(OUT)/voices/default-songs.model: $(OUT)/voices/unadapted.model
$(OUT)/voices/paper-speech-songs.model $(OUT)/voices/default-speech-songs.model: $(OUT)/voices/$$(method)-speech.model
$(filter $(OUT)/voices/paper-%songs.model,$(MODELS)): $(CHOICES)
$(filter %songs.model,$(MODELS)):
	fmllr adapt $(filter %.model,$^) $(DATA) $(SONGS) $(SONG_OPTIONS.$(method)) $(J) -o $@

# Each of these takes over 1 GB, so they take turns.
$(OUT)/voices/default-speech-songs.model: | $(OUT)/voices/default-songs.model

$(VOICES:%=$(OUT)/scores/%.json): $(OUT)/scores/%.json: $(OUT)/voices/%.model
	$(call SCORE,$(DATA) $(TEST))

$(OUT)/scores.tsv: $(VOICES:%=$(OUT)/scores/%.json)
	$(call TABULATE,$(call commas,_ voice))

$(SUNG:%=$(OUT)/wav/%): $(OUT)/wav/%: $(OUT)/voices/%.model
	$(call SYNTHESIZE,$(DATA) $(TEST) --timing model $(if $(filter paper,$(method)),--pitch score))

$(OUT)/listening.key.json: $(SUNG:%=$(OUT)/wav/%)
	fmllr listening make rating $(call named,$^) --sentences $(if $(QUICK),2,8) -o $(OUT)/listening

$(OUT)/report.html: $(patsubst %,$(OUT)/voices/%.model,unadapted $(SUNG)) $(OUT)/scores.tsv
	fmllr report $(DATA) $(call named,$(filter %.model,$^)) $(TEST) --title 'From Polish speech to Japanese song' \
		--examples 2 $(REPORTED) $(J) -o $@
