# The data folders of PJS, one for each analysis, which the singing recipe and its chain variant share.
PJS := $(TOP)/singing
PJS_OPTIONS := $(if $(QUICK),--train 10 --test 2) $(CORPUS)
SPEECH := --where style=speech --where set=train
SONGS := --where style=song --where set=train
TEST := --where style=song --where set=test

$(PJS)/corpus.tsv: $(call settings,$(PJS)/.corpus,$(PJS_OPTIONS))
	python3 $(COMMON)/pjs.py $(PJS_OPTIONS) $@

$(PJS)/%/data/corpus.tsv: $(PJS)/corpus.tsv
	fmllr extract-features $< --language ja --config $* $(J) -o $(@D)

.PRECIOUS: $(PJS)/%/data/corpus.tsv
