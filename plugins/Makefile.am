# A method in one file needs one line here: KIND/NAME.la is built from KIND/NAME.c.
nobase_plugin_LTLIBRARIES =
nobase_plugin_LTLIBRARIES += format/hb.la
format_hb_la_SOURCES = format/hb/fortran.c format/hb/fortran.h format/hb/hb.c
nobase_plugin_LTLIBRARIES += format/msh.la
format_msh_la_SOURCES = format/msh/msh.c format/msh/msh.h format/msh/reader.c
nobase_plugin_LTLIBRARIES += format/mtx.la
format_mtx_la_SOURCES = format/mtx/coordinates.c format/mtx/mtx.c format/mtx/mtx.h
nobase_plugin_LTLIBRARIES += format/npy.la
nobase_plugin_LTLIBRARIES += format/petsc.la
nobase_plugin_LTLIBRARIES += format/plot.la
format_plot_la_SOURCES = format/plot/charts.c format/plot/fields.c format/plot/plot.c \
  format/plot/plot.h
nobase_plugin_LTLIBRARIES += format/table.la
format_table_la_SOURCES = format/table/lines.c format/table/marks.c format/table/reader.c \
  format/table/table.c format/table/table.h
nobase_plugin_LTLIBRARIES += format/triangle.la
nobase_plugin_LTLIBRARIES += format/unicode.la
nobase_plugin_LTLIBRARIES += format/vtk.la
format_vtk_la_SOURCES = format/vtk/datasets.c format/vtk/vtk.c format/vtk/vtk.h
nobase_plugin_LTLIBRARIES += inspector/contract.la
inspector_contract_la_SOURCES = inspector/contract/contract.c inspector/contract/contract.h \
  inspector/contract/maps.c
nobase_plugin_LTLIBRARIES += inspector/theory.la
inspector_theory_la_SOURCES = inspector/theory/spectrum.c inspector/theory/structure.c \
  inspector/theory/theory.c inspector/theory/theory.h
nobase_plugin_LTLIBRARIES += ksp/bcgs.la
nobase_plugin_LTLIBRARIES += ksp/bicg.la
nobase_plugin_LTLIBRARIES += ksp/cg.la
nobase_plugin_LTLIBRARIES += ksp/cgne.la
nobase_plugin_LTLIBRARIES += ksp/cgs.la
nobase_plugin_LTLIBRARIES += ksp/chebyshev.la
nobase_plugin_LTLIBRARIES += ksp/fcg.la
nobase_plugin_LTLIBRARIES += ksp/fgmres.la
nobase_plugin_LTLIBRARIES += ksp/gmres.la
nobase_plugin_LTLIBRARIES += ksp/minres.la
nobase_plugin_LTLIBRARIES += ksp/preonly.la
nobase_plugin_LTLIBRARIES += ksp/richardson.la
nobase_plugin_LTLIBRARIES += ksp/sd.la
nobase_plugin_LTLIBRARIES += ksp/srcg.la
nobase_plugin_LTLIBRARIES += matrix/aij.la
nobase_plugin_LTLIBRARIES += matrix/baij.la
nobase_plugin_LTLIBRARIES += matrix/bsr.la
nobase_plugin_LTLIBRARIES += matrix/csr.la
nobase_plugin_LTLIBRARIES += matrix/dense.la
nobase_plugin_LTLIBRARIES += matrix/distributed.la
nobase_plugin_LTLIBRARIES += matrix/sell.la
nobase_plugin_LTLIBRARIES += matrix/stencil.la
matrix_stencil_la_SOURCES = matrix/stencil/general.c matrix/stencil/star.c \
  matrix/stencil/stencil.c matrix/stencil/stencil.h
nobase_plugin_LTLIBRARIES += mesher/auto.la
mesher_auto_la_SOURCES = mesher/auto/auto.c mesher/auto/auto.h mesher/auto/delaunay.c \
  mesher/auto/quality.c mesher/auto/refine.c
nobase_plugin_LTLIBRARIES += ordering/levels.la
nobase_plugin_LTLIBRARIES += ordering/locality.la
nobase_plugin_LTLIBRARIES += ordering/multicolor.la
nobase_plugin_LTLIBRARIES += ordering/multicolour.la
nobase_plugin_LTLIBRARIES += ordering/natural.la
nobase_plugin_LTLIBRARIES += ordering/rcm.la
nobase_plugin_LTLIBRARIES += pc/amg.la
nobase_plugin_LTLIBRARIES += pc/asm.la
nobase_plugin_LTLIBRARIES += pc/bjacobi.la
nobase_plugin_LTLIBRARIES += pc/cholesky.la
nobase_plugin_LTLIBRARIES += pc/composite.la
nobase_plugin_LTLIBRARIES += pc/dilu.la
nobase_plugin_LTLIBRARIES += pc/fieldsplit.la
pc_fieldsplit_la_SOURCES = pc/fieldsplit/fields.c pc/fieldsplit/fieldsplit.c \
  pc/fieldsplit/fieldsplit.h
nobase_plugin_LTLIBRARIES += pc/gamg.la
nobase_plugin_LTLIBRARIES += pc/icc.la
nobase_plugin_LTLIBRARIES += pc/ilu.la
nobase_plugin_LTLIBRARIES += pc/ilut.la
nobase_plugin_LTLIBRARIES += pc/jacobi.la
nobase_plugin_LTLIBRARIES += pc/ksp.la
nobase_plugin_LTLIBRARIES += pc/lu.la
nobase_plugin_LTLIBRARIES += pc/mg.la
pc_mg_la_SOURCES = pc/mg/cycle.c pc/mg/hierarchy.c pc/mg/mg.c pc/mg/mg.h
nobase_plugin_LTLIBRARIES += pc/milu.la
nobase_plugin_LTLIBRARIES += pc/none.la
nobase_plugin_LTLIBRARIES += pc/sip.la
nobase_plugin_LTLIBRARIES += pc/stone.la
nobase_plugin_LTLIBRARIES += pc/telescope.la
nobase_plugin_LTLIBRARIES += smoother/adi.la
nobase_plugin_LTLIBRARIES += smoother/gs.la
nobase_plugin_LTLIBRARIES += smoother/line.la
nobase_plugin_LTLIBRARIES += smoother/rbgs.la
nobase_plugin_LTLIBRARIES += smoother/sor.la
nobase_plugin_LTLIBRARIES += smoother/ssor.la
nobase_plugin_LTLIBRARIES += stepper/adi.la
nobase_plugin_LTLIBRARIES += stepper/beuler.la
nobase_plugin_LTLIBRARIES += stepper/cn.la
nobase_plugin_LTLIBRARIES += stepper/split.la
nobase_plugin_LTLIBRARIES += strategy/auto.la
strategy_auto_la_SOURCES = strategy/auto/advice.c strategy/auto/auto.c strategy/auto/auto.h \
  strategy/auto/ladder.c strategy/auto/survey.c
nobase_plugin_LTLIBRARIES += transfer/aggregation.la
transfer_aggregation_la_SOURCES = transfer/aggregation/aggregates.c \
  transfer/aggregation/aggregation.c transfer/aggregation/aggregation.h \
  transfer/aggregation/basis.c transfer/aggregation/ghosts.c
nobase_plugin_LTLIBRARIES += transfer/classical.la
transfer_classical_la_SOURCES = transfer/classical/classical.c transfer/classical/classical.h \
  transfer/classical/splitting.c
nobase_plugin_LTLIBRARIES += transfer/injection.la
nobase_plugin_LTLIBRARIES += transfer/linear.la
transfer_linear_la_SOURCES = transfer/linear/double.c transfer/linear/legs.h \
  transfer/linear/linear.c transfer/linear/linear.h transfer/linear/overlap.c \
  transfer/linear/single.c transfer/linear/split_rows.h
nobase_plugin_LTLIBRARIES += transfer/operator.la

# Shared code is linked into each plugin, and the linker drops what that plugin does not call.
noinst_LTLIBRARIES = common/libcommon.la
common_libcommon_la_SOURCES = common/across.c common/algebraic.c common/algebraic.h \
  common/arnoldi.c common/arnoldi.h common/binary.c common/binary.h common/blocks.h \
  common/character.c common/character.h common/chebyshev.h common/children.h common/definite.h \
  common/dense.h common/diagonal.c common/diagonal.h common/direct.c common/direct.h \
  common/elimination.c common/elimination.h common/entries.c common/entries.h common/factors.c \
  common/factors.h common/facts.h common/fronts.c common/fronts.h common/grid.c common/grid.h \
  common/heap.h common/increment.h common/lanczos.c common/lanczos.h common/lines.c \
  common/lines.h common/matching.c common/mesh.h common/mesh_building.c common/mesh_geometry.c \
  common/metis_graph.h common/overlap.c common/part.c common/part.h common/polynomial.c \
  common/polynomial.h common/polynomial_double.c common/polynomial_legs.h \
  common/polynomial_single.c common/random_state.h common/rows.c common/rows.h common/scaling.c \
  common/scaling.h common/schedule.c common/schedule.h common/sell.c common/sell.h \
  common/sell_product.h common/shadow.h common/slab.c common/slab.h common/sparse.c \
  common/sparse.h common/subdomains.c common/subdomains.h common/suitesparse.h common/sweeps.h \
  common/tensor.c common/tensor.h common/text.c common/text.h common/triangles.c \
  common/triangles.h

if HAVE_ZLIB
nobase_plugin_LTLIBRARIES += format/gzip.la
format_gzip_la_LIBADD = $(ZLIB_LIBS)
endif

if HAVE_LAPACK
nobase_plugin_LTLIBRARIES += pc/dense_lu.la
pc_dense_lu_la_LIBADD = $(LAPACK_LIBS)
nobase_plugin_LTLIBRARIES += pc/dense_cholesky.la
pc_dense_cholesky_la_LIBADD = $(LAPACK_LIBS)
nobase_plugin_LTLIBRARIES += pc/tridiagonal.la
pc_tridiagonal_la_LIBADD = $(LAPACK_LIBS)
nobase_plugin_LTLIBRARIES += pc/pbjacobi.la
pc_pbjacobi_la_LIBADD = $(LAPACK_LIBS)
nobase_plugin_LTLIBRARIES += smoother/bsor.la
smoother_bsor_la_LIBADD = $(LAPACK_LIBS)
nobase_plugin_LTLIBRARIES += smoother/bgs.la
endif

if HAVE_AMD
nobase_plugin_LTLIBRARIES += ordering/amd.la
ordering_amd_la_LIBADD = $(AMD_LIBS)
endif

if HAVE_UMFPACK
nobase_plugin_LTLIBRARIES += pc/umfpack.la
pc_umfpack_la_LIBADD = $(UMFPACK_LIBS)
endif

if HAVE_CHOLMOD
nobase_plugin_LTLIBRARIES += pc/cholmod.la
pc_cholmod_la_LIBADD = $(CHOLMOD_LIBS)
endif

if HAVE_METIS
nobase_plugin_LTLIBRARIES += ordering/nd.la
ordering_nd_la_LIBADD = $(METIS_LIBS)
nobase_plugin_LTLIBRARIES += ordering/metis.la
ordering_metis_la_LIBADD = $(METIS_LIBS)
endif

if HAVE_FFTW
nobase_plugin_LTLIBRARIES += pc/fft.la
pc_fft_la_LIBADD = $(FFTW_LIBS)
endif

if HAVE_QHULL
nobase_plugin_LTLIBRARIES += mesher/qhull.la
mesher_qhull_la_LIBADD = $(QHULL_LIBS)
endif

if HAVE_GMSH
nobase_plugin_LTLIBRARIES += mesher/gmsh.la
mesher_gmsh_la_SOURCES = mesher/gmsh/gmsh.c mesher/gmsh/outline.c mesher/gmsh/outline.h
mesher_gmsh_la_LIBADD = $(GMSH_LIBS)
endif

if HAVE_MPI
nobase_plugin_LTLIBRARIES += comm/mpi.la
comm_mpi_la_LIBADD = $(MPI_LIBS)
endif

if HAVE_MUPARSER
noinst_LTLIBRARIES += common/libpde.la
common_libpde_la_SOURCES = common/box.c common/box.h common/box_assembly.c common/equation.c \
  common/equation.h common/function.c common/function.h common/unstructured.c \
  common/unstructured.h common/unstructured_assembly.c
nobase_plugin_LTLIBRARIES += disc/fd.la
disc_fd_la_LIBADD = common/libpde.la $(MUPARSER_LIBS)
nobase_plugin_LTLIBRARIES += disc/fv.la
disc_fv_la_LIBADD = common/libpde.la $(MUPARSER_LIBS)
nobase_plugin_LTLIBRARIES += disc/fem.la
disc_fem_la_LIBADD = common/libpde.la $(MUPARSER_LIBS)
nobase_plugin_LTLIBRARIES += disc/voronoi.la
disc_voronoi_la_LIBADD = common/libpde.la $(MUPARSER_LIBS)
endif

AM_CPPFLAGS = $(KRYLA_CPPFLAGS) -I$(srcdir) $(ZLIB_CFLAGS) $(LAPACK_CFLAGS) $(AMD_CFLAGS) \
  $(UMFPACK_CFLAGS) $(CHOLMOD_CFLAGS) $(METIS_CFLAGS) $(FFTW_CFLAGS) $(QHULL_CFLAGS) \
  $(GMSH_CFLAGS) $(MPI_CFLAGS) $(MUPARSER_CFLAGS)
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
