# The bundled post-filter, from the publishers' downloads. PJS must be at its own 48 kHz.
RECIPE := post-filter
include $(dir $(lastword $(MAKEFILE_LIST)))../_common/networks.mk

STEPS ?= 4500
SHARES := readers=30 slt=4 vcc=17 learners=7 emodb=6 russian=2 es=2 fr=2 it=2 ru=2 kerstin=7 \
	pjs-speech=4 pjs-songs=8 high-songs=7

# For each kind of pair: its table, and the rows and options.
readers := english $(READERS) --speeds 0.9 1 1 1 1.1 1.25
slt := english $(TRAIN) --where speaker=slt $(call ranks,1,150) --speeds 1 1 1.2 1.5
vcc := vcc --rate 22050 --speeds 0.9 1 1 1.15
learners := learners $(LEARNERS) $(call ranks,1,4)
emodb := emodb $(ACTORS)
$(foreach name,russian es fr it ru,$(eval $(name) := $(name)))
kerstin := kerstin $(TRAIN) --rate 48000 --speeds 0.85 1 1 1.15
pjs-speech := pjs $(TRAIN) --where style=speech --rate 48000 --speeds 0.9 1 1 1.2
pjs-songs := pjs $(TRAIN) --where style=song --rate 48000 --speeds 0.8 0.9 1 1 1
high-songs := pjs $(TRAIN) --where style=song --rate 22050 --speeds 1.15 1.25 1.4 1.6 2

$(OUT)/%.pairs.npz: $(OUT)/$$(firstword $$($$*)).tsv
	@python3 $(HERE)/pairs.py $< $(wordlist 2,99,$($*)) $(J) -o $@
