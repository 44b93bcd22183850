lib_LTLIBRARIES = libkryla.la
libkryla_la_SOURCES = comm.c comm.h component.c context.c csr.c driver.c file.c halo.c inspect.c \
  internal.h krylov.c limits.c listing.c loader.c loop.c matrix.c matrix.h matrix_apply.c \
  matrix_input.c memory.c mesh.c message.c options.c options.h options_check.c options_parse.c \
  ordering.c pairing.c part.c pc.c problem.c problem.h registry.c renumber.c result.c route.c \
  solve.c solver.c solver.h solver_api.c stencil.c stepper.c stream.c threads.c transfer.c \
  vector.c view.c
AM_CPPFLAGS = $(KRYLA_CPPFLAGS) $(HWLOC_CFLAGS)
AM_CFLAGS = $(KRYLA_CFLAGS) $(OPENMP_CFLAGS)
# nodelete: OpenMP's workers and the fork handler must outlive a dlclose.
libkryla_la_LDFLAGS = -version-info 1:0:0 $(KRYLA_LDFLAGS) -Wl,-z,nodelete
libkryla_la_LIBADD = $(HWLOC_LIBS) -lltdl -lm
