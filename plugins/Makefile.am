# A method in one file needs one line here: KIND/NAME.la is built from KIND/NAME.c.
nobase_plugin_LTLIBRARIES =
nobase_plugin_LTLIBRARIES += matrix/csr.la matrix/stencil.la
nobase_plugin_LTLIBRARIES += ksp/cg.la ksp/sd.la ksp/richardson.la ksp/preonly.la ksp/gmres.la ksp/bcgs.la
nobase_plugin_LTLIBRARIES += ksp/bicg.la ksp/cgs.la ksp/cgne.la ksp/fgmres.la ksp/fcg.la ksp/minres.la
nobase_plugin_LTLIBRARIES += ksp/chebyshev.la
nobase_plugin_LTLIBRARIES += pc/none.la pc/jacobi.la pc/stone.la pc/sip.la pc/lu.la pc/cholesky.la
nobase_plugin_LTLIBRARIES += pc/ilu.la pc/milu.la pc/dilu.la pc/icc.la
nobase_plugin_LTLIBRARIES += smoother/sor.la smoother/gs.la smoother/ssor.la smoother/rbgs.la
nobase_plugin_LTLIBRARIES += transfer/injection.la
nobase_plugin_LTLIBRARIES += format/unicode.la

nobase_plugin_LTLIBRARIES += pc/mg.la transfer/linear.la format/mtx.la
pc_mg_la_SOURCES = pc/mg/mg.c pc/mg/mg.h pc/mg/hierarchy.c pc/mg/cycle.c
transfer_linear_la_SOURCES = transfer/linear/linear.c transfer/linear/linear.h \
  transfer/linear/single.c transfer/linear/double.c transfer/linear/legs.h transfer/linear/split_rows.h
format_mtx_la_SOURCES = format/mtx/mtx.c format/mtx/mtx.h format/mtx/coordinates.c

if HAVE_ZLIB
nobase_plugin_LTLIBRARIES += format/gzip.la
format_gzip_la_LIBADD = $(ZLIB_LIBS)
endif

if HAVE_LAPACK
nobase_plugin_LTLIBRARIES += pc/dense_lu.la
pc_dense_lu_la_LIBADD = $(LAPACK_LIBS)
endif

# Shared code is linked into each plugin, and the linker drops what that plugin does not call.
noinst_LTLIBRARIES = common/libcommon.la
common_libcommon_la_SOURCES = common/arnoldi.c common/arnoldi.h common/chebyshev.h common/definite.h \
  common/dense.h common/diagonal.c common/diagonal.h common/direct.c common/direct.h \
  common/elimination.c common/elimination.h common/entries.c common/entries.h common/factors.c \
  common/factors.h common/grid.c common/grid.h common/heap.h common/lanczos.c common/lanczos.h \
  common/matching.c common/rows.c common/rows.h common/scaling.c common/scaling.h \
  common/schedule.c common/schedule.h common/shadow.h common/sparse.c common/sparse.h \
  common/sweeps.h common/tensor.c common/tensor.h common/text.c common/text.h

if HAVE_MUPARSER
noinst_LTLIBRARIES += common/libpde.la
common_libpde_la_SOURCES = common/function.c common/function.h common/equation.c common/equation.h \
  common/box.c common/box.h common/box_assembly.c
nobase_plugin_LTLIBRARIES += disc/fd.la disc/fv.la
disc_fd_la_LIBADD = common/libpde.la $(MUPARSER_LIBS)
disc_fv_la_LIBADD = common/libpde.la $(MUPARSER_LIBS)
endif

AM_CPPFLAGS = $(KRYLA_CPPFLAGS) -I$(srcdir) $(ZLIB_CFLAGS) $(MUPARSER_CFLAGS) $(LAPACK_CFLAGS) \
  $(AMD_CFLAGS) $(UMFPACK_CFLAGS) $(CHOLMOD_CFLAGS) $(METIS_CFLAGS) $(FFTW_CFLAGS)
AM_CFLAGS = $(KRYLA_CFLAGS) $(OPENMP_CFLAGS) -ffunction-sections -fdata-sections
AM_LDFLAGS = -module -avoid-version $(KRYLA_LDFLAGS) -Wl,--gc-sections -Wl,--as-needed
$(nobase_plugin_LTLIBRARIES): LIBS = common/libcommon.la ../core/libkryla.la -lm
$(nobase_plugin_LTLIBRARIES): common/libcommon.la
$(noinst_LTLIBRARIES): LIBS =
$(noinst_LTLIBRARIES): AM_LDFLAGS =

# The loader needs only the shared objects.
install-data-hook:
	cd "$(DESTDIR)$(plugindir)" && rm -f $(nobase_plugin_LTLIBRARIES)
uninstall-local:
	for file in $(nobase_plugin_LTLIBRARIES:.la=.so); do rm -f "$(DESTDIR)$(plugindir)/$$file"; done
