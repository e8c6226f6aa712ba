# Builds the examples against an installed aras. For a prefix that pkg-config does not search:
#
#   PKG_CONFIG_PATH=PREFIX/lib/pkgconfig make

PROGRAMS = shell groups newton helmholtz

ifeq ($(origin CC),default)
CC := $(shell pkg-config --variable=ccompiler aras)
endif
CFLAGS ?= -O2 -Wall

.PHONY: all clean

all: $(PROGRAMS)

%: %.c
	@pkg-config --print-errors --exists aras
	$(CC) $(CFLAGS) $(shell pkg-config --cflags aras) $(LDFLAGS) -o $@ $< $(shell pkg-config --libs aras)

clean:
	rm -f $(PROGRAMS)
