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

.PRECIOUS: $(NEMO)/without-%.ids $(NEMO)/without-%.model
