ACLOCAL_AMFLAGS = -I m4
SUBDIRS = include core plugins cli tests

pkgconfig_DATA = kryla.pc
EXTRA_DIST = LICENSE README.md bootstrap conf docs
