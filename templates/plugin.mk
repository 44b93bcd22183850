# Kryla looks for KIND/NAME.so in each folder of KRYLA_PLUGIN_PATH, and then in its own.
PLUGIN = THE_KIND/THE_NAME.so
CFLAGS ?= -O3 -g -Wall
PLUGIN_DIR ?= $(shell pkg-config --variable=plugindir kryla)

$(PLUGIN): THE_NAME.c
	@pkg-config --exists --print-errors kryla
	mkdir -p $(@D)
	$(CC) $(CFLAGS) -std=c11 -ffp-contract=off -fPIC -shared $$(pkg-config --cflags kryla) $^ \
	  -o $@ $(LDFLAGS) $$(pkg-config --libs kryla) -lm

install: $(PLUGIN)
	install -D $(PLUGIN) "$(DESTDIR)$(PLUGIN_DIR)/$(PLUGIN)"

clean:
	rm -f $(PLUGIN)

.PHONY: install clean
