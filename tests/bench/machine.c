/* Kryla against the machine. Prints one line of JSON.
 *   machine products      GB/s of products with the 7-point Laplacian, each beside the STREAM
 * triad's machine read FILE     seconds for Kryla, and for an fscanf loop, to read a Matrix Market
 * file
 */
#include <kryla/kryla.h>

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { TURNS = 4, REPEATS = 5, HUGE_PAGE = 1 << 21, TRIAD_LENGTH = 40000000 };

static KrylaContext *context;

static void require(bool condition, const char *what) {
  if (condition) return;
  fprintf(stderr, "machine: %s failed: %s\n", what, kryla_context_message(context));
  exit(2);
}

static double *ones(int64_t n) {
  const size_t bytes = ((size_t)n * sizeof(double) / HUGE_PAGE + 1) * HUGE_PAGE;
  double *v = aligned_alloc(HUGE_PAGE, bytes);
  require(v, "an allocation");
  madvise(v, bytes, MADV_HUGEPAGE);
#pragma omp parallel for
  for (int64_t i = 0; i < n; i++) v[i] = 1;
  return v;
}

/* The triad and the product take turns, so that both meet the machine in the same state. */
static void report(const char *name, KrylaMatrix *A, double bytes, const double *x, double *y,
                   double *z) {
  static const char *separator = "{";
  double triad = INFINITY, product = INFINITY;
  for (int repeat = 0; repeat < 2 * TURNS * REPEATS; repeat++) {
    const double started = omp_get_wtime();
    const bool is_triad = repeat / REPEATS % 2 == 0;
    if (is_triad) {
#pragma omp parallel for
      for (int64_t i = 0; i < TRIAD_LENGTH; i++) z[i] = x[i] + 3 * y[i];
    } else {
      require(!kryla_matrix_multiply(A, x, y), "a product");
    }
    double *best = is_triad ? &triad : &product;
    *best = fmin(*best, omp_get_wtime() - started);
  }
  printf("%s\"%s\": [%g, %g]", separator, name, 1e-9 * bytes / product,
         24e-9 * TRIAD_LENGTH / triad);
  separator = ", ";
}

static KrylaMatrix *assemble(const char *options, int64_t *rows) {
  KrylaProblem *problem = NULL;
  KrylaMatrix *A = NULL;
  require(!kryla_problem_create(context, options, &problem) &&
              !kryla_problem_assemble(problem, &A, NULL),
          "assembly");
  kryla_matrix_size(A, rows, NULL);
  return A;
}

/* The bytes that must move: x and y once, as STREAM counts them; for CSR also 12 for an entry and 8
 * for an offset; for a symmetric variable stencil also 4 coefficients. By default, rows are
 * multiplied in the sliced layout, which here needs only the 8 of each value. */
static void products(void) {
  double *x = ones(TRIAD_LENGTH), *y = ones(TRIAD_LENGTH), *z = ones(TRIAD_LENGTH);
  int64_t n = 0;

  KrylaMatrix *A = assemble("-disc_type fd -dim 3 -n 320", &n), *csr = NULL;
  report("stencil", A, 16.0 * (double)n, x, y, z);
  A = assemble("-disc_type fd -dim 3 -n 200 -diffusion 1+x*y*z", &n);
  report("variable", A, 48.0 * (double)n, x, y, z);
  const int64_t *offsets = NULL;
  const int32_t *columns = NULL;
  const double *values = NULL;
  require(!kryla_matrix_get_csr(A, &offsets, &columns, &values), "the entries");
  for (int sliced = 0; sliced < 2; sliced++) {
    require(!kryla_matrix_create(context, n, sliced ? NULL : "-mat_type csr", &csr) &&
                !kryla_matrix_set_csr(csr, offsets, columns, values, KRYLA_BORROW),
            "CSR");
    const double bytes = (sliced ? 16 : 24) * (double)n + (sliced ? 8 : 12) * (double)offsets[n];
    report(sliced ? "sell" : "csr", csr, bytes, x, y, z);
  }
  puts("}");
}

static void read_plainly(const char *path) {
  FILE *in = fopen(path, "r");
  char line[1024] = "%";
  while (in && line[0] == '%') require(fgets(line, sizeof line, in), "the header");
  const char *last = strrchr(line, ' ');
  const long count = last ? strtol(last, NULL, 10) : 0;
  struct {
    int row, column;
    double value;
  } *entries = count > 0 ? calloc((size_t)count, sizeof *entries) : NULL;
  require(in && entries, "opening");
  for (long k = 0; k < count; k++)
    require(fscanf(in, "%d %d %lf", &entries[k].row, &entries[k].column, &entries[k].value) == 3,
            "fscanf");
  free(entries);
  fclose(in);
}

static void reading(const char *path) {
  double ours = INFINITY, plain = INFINITY;
  for (int repeat = 0; repeat < 6; repeat++) {
    const KrylaContents *contents = NULL;
    const double started = omp_get_wtime();
    if (repeat < 3)
      require(!kryla_file_read(context, path, KRYLA_READ_MATRIX, &contents), "reading");
    else
      read_plainly(path);
    double *best = repeat < 3 ? &ours : &plain;
    *best = fmin(*best, omp_get_wtime() - started);
    kryla_file_release(contents);
  }
  printf("{\"kryla\": %g, \"fscanf\": %g}\n", ours, plain);
}

int main(int argc, char **argv) {
  require(!kryla_context_create(NULL, &context), "starting");
  if (argc == 3 && strcmp(argv[1], "read") == 0)
    reading(argv[2]);
  else
    products();
  kryla_context_destroy(context);
  return 0;
}
