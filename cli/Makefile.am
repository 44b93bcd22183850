bin_PROGRAMS = kryla
kryla_SOURCES = cli.h convert.c evolve.c help.c inspect.c json.c main.c mesh.c progress.c \
  solve.c system.c system.h
AM_CPPFLAGS = $(KRYLA_CPPFLAGS) $(JANSSON_CFLAGS)
AM_CFLAGS = $(KRYLA_CFLAGS)
kryla_LDADD = ../core/libkryla.la $(JANSSON_LIBS) -lm
