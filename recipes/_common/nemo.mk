# The data folder of nEMO, and the average voices that several recipes start from.
NEMO := $(TOP)/nemo
NEMO_OPTIONS := $(if $(QUICK),--train 8 --test 2) $(CORPUS)

$(NEMO)/corpus.tsv: $(call settings,$(NEMO)/.corpus,$(NEMO_OPTIONS))
	python3 $(COMMON)/nemo.py $(NEMO_OPTIONS) $@

$(NEMO)/data/corpus.tsv: $(NEMO)/corpus.tsv
	fmllr extract-features $< --language pl $(J) -o $(@D)

# The neutral training speech of the other actors of this actor's gender.
$(NEMO)/without-%.ids: $(NEMO)/corpus.tsv
	python3 $(COMMON)/other_actors.py $< $* $@

$(NEMO)/without-%.model: $(NEMO)/without-%.ids $(NEMO)/data/corpus.tsv
	fmllr train-base $(NEMO)/data -S $< --speaker-adaptive speaker $(J) -o $@

# nEMO has no phone times, so one alignment of the test set serves all the voices of a table.
ALIGN_TEST = fmllr align $< $1 --where set=test $(J) -o $@ > $(@:.mlf=.fit.tsv)

.PRECIOUS: $(NEMO)/without-%.ids $(NEMO)/without-%.model
