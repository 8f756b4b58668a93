# The main job as a Makefile flow, one rule a step: make -C configs/batch
# An output appears whole or not at all, so make never sees a half-written target.

SEISPROC ?= seisproc
DATA ?= ../../sample_data
OUT ?= ../../out/flow
WAVELET = $(DATA)/marine_wavelet.sgy

all: $(OUT)/marine_shot.primaries.sgy

$(OUT)/%.deghosted.sgy: $(DATA)/%.sgy $(DATA)/%_vz.sgy
	mkdir -p $(@D)
	$(SEISPROC) deghost $< $@ --vz $(word 2,$^)

$(OUT)/%.fsme.sgy: $(OUT)/%.deghosted.sgy $(WAVELET)
	$(SEISPROC) fsme $< $@ --wavelet $(WAVELET)

$(OUT)/%.primaries.sgy: $(OUT)/%.fsme.sgy $(WAVELET)
	$(SEISPROC) ima $< $@ --wavelet $(WAVELET)

.PHONY: all
.SECONDARY:
