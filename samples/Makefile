# An example of morph under Make: masks from pictures, one table from the masks, and a check.
# A second run does nothing. Try: make -C samples

MORPH ?= morph
OUT ?= out
MASKS = $(OUT)/rice-mask.png $(OUT)/cells-mask.png

all: $(OUT)/objects.csv $(OUT)/checked

$(OUT)/rice-mask.png: rice.png
	$(MORPH) pipeline 'tophat disk:15 | threshold otsu | open disk:1' $< -o $@

$(OUT)/cells-mask.png: cells.png
	$(MORPH) pipeline -f double-threshold $< -o $@

$(OUT)/objects.csv: $(MASKS)
	$(MORPH) measure $^ -o $@

# An unmet check exits with status 3, which stops Make.
$(OUT)/checked: $(MASKS)
	$(MORPH) count --expect 64 $(OUT)/rice-mask.png
	$(MORPH) compare --with cells-mask.png --min-iou 0.9 $(OUT)/cells-mask.png
	touch $@

.PHONY: all
.DELETE_ON_ERROR:
