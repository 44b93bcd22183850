#include "support.h"

#include <stdarg.h>

KrylaContext *context;

typedef struct Kept {
  struct Kept *older;
  double data[];
} Kept;

static Kept *kept;
static char output[1 << 16];

static void record(void *data, const char *line) {
  (void)data;
  snprintf(output + strlen(output), sizeof output - strlen(output), "%s", line);
}

const char *printed(void) { return output; }

void renew_context(const char *options) {
  kryla_context_destroy(context);
  OK(kryla_context_create(options, &context));
  kryla_context_set_printer(context, record, NULL);
  output[0] = '\0';
}

double *numbers(int64_t n) {
  Kept *block = calloc(1, sizeof *block + (size_t)n * sizeof(double));
  if (!block) abort();
  block->older = kept;
  return (kept = block)->data;
}

const char *text(const char *format, ...) {
  char *result = (char *)numbers(256);
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(result, 256 * sizeof(double), format, arguments);
  va_end(arguments);
  return result;
}

double random_number(uint64_t *state) {
  *state = *state * 6364136223846793005U + 1442695040888963407U;
  return (double)(kryla_hash(*state) >> 11) * 0x1p-53;
}

double *random_numbers(int64_t n, uint64_t seed) {
  double *x = numbers(n);
  for (int64_t i = 0; i < n; i++) x[i] = 2 * random_number(&seed) - 1;
  return x;
}

bool built_with(const char *kind, const char *name) {
  const KrylaMethod *const *methods = NULL;
  OK(kryla_context_methods(context, kind, name, &methods));
  if (!*methods) printf("skipped: built without %s\n", name);
  return *methods != NULL;
}

static void add(KrylaMatrix *A, int64_t i, int64_t j, double value) {
  if (value != 0 && kryla_matrix_add(A, 1, &i, &j, &value, 0) != KRYLA_OK) abort();
}

KrylaMatrix *dense_matrix(int n, const double *rows) {
  KrylaMatrix *A = NULL;
  OK(kryla_matrix_create(context, n, NULL, &A));
  for (int k = 0; k < n * n; k++) add(A, k / n, k % n, rows[k]);
  return A;
}

KrylaMatrix *grid_matrix(int nx, int ny, double drift, double scale, const char *options) {
  KrylaMatrix *A = NULL;
  OK(kryla_matrix_create(context, (int64_t)nx * ny, options, &A));
  for (int i = 0; i < nx * ny; i++) {
    add(A, i, i, scale * ((ny > 1 ? 4 : 2) + drift));
    if (i % nx > 0) add(A, i, i - 1, -scale * (1 + drift));
    if (i % nx < nx - 1) add(A, i, i + 1, -scale);
    if (i >= nx) add(A, i, i - nx, -scale);
    if (i + nx < nx * ny) add(A, i, i + nx, -scale);
  }
  return A;
}

int64_t rows_of(KrylaMatrix *A) {
  int64_t rows = 0;
  kryla_matrix_size(A, &rows, NULL);
  return rows;
}

KrylaSolver *solver_for(KrylaMatrix *A, const char *options) {
  KrylaSolver *solver = NULL;
  OK(kryla_solver_create(context, options, &solver));
  OK(kryla_solver_set_matrix(solver, A, NULL));
  return solver;
}

const KrylaResult *solve(KrylaMatrix *A, const char *options, const double *b, double *x) {
  const KrylaResult *result = NULL;
  OK(kryla_solver_solve(solver_for(A, options), b, x, &result));
  return result;
}

double true_residual(KrylaMatrix *A, const double *b, const double *x) {
  const int64_t *offsets = NULL;
  const int32_t *columns = NULL;
  const double *values = NULL;
  long double misfit = 0, size = 0;
  OK(kryla_matrix_get_csr(A, &offsets, &columns, &values));
  for (int64_t i = 0; i < rows_of(A); i++) {
    long double r = b[i];
    for (int64_t at = offsets[i]; at < offsets[i + 1]; at++)
      r -= (long double)values[at] * x[columns[at]];
    misfit += r * r;
    size += (long double)b[i] * b[i];
  }
  return misfit == 0 ? 0 : (double)sqrtl(misfit / size);
}

double *direct_solution(KrylaMatrix *A, const double *b) {
  const int64_t n = rows_of(A), width = n + 1;
  double *table = numbers(n * width), *unit = numbers(n), *x = numbers(n);
  for (int64_t j = 0; j < n; unit[j++] = 0) {
    unit[j] = 1;
    OK(kryla_matrix_multiply(A, unit, x));
    for (int64_t i = 0; i < n; i++) table[i * width + j] = x[i];
    table[j * width + n] = b[j];
  }
  for (int64_t k = 0; k < n; k++) {
    int64_t pivot = k;
    for (int64_t i = k; i < n; i++)
      pivot = fabs(table[i * width + k]) > fabs(table[pivot * width + k]) ? i : pivot;
    for (int64_t j = 0; j < width; j++) {
      const double swapped = table[k * width + j];
      table[k * width + j] = table[pivot * width + j];
      table[pivot * width + j] = swapped;
    }
    for (int64_t i = 0; i < n; i++)
      for (int64_t j = n; i != k && j >= k; j--)
        table[i * width + j] -= table[i * width + k] / table[k * width + k] * table[k * width + j];
  }
  for (int64_t i = 0; i < n; i++) x[i] = table[i * width + n] / table[i * width + i];
  return x;
}

double difference(int64_t n, const double *x, const double *y) {
  double gap = 0, size = 0;
  for (int64_t i = 0; i < n; i++) {
    gap = fabs(x[i] - y[i]) <= gap ? gap : fabs(x[i] - y[i]);
    size = fmax(size, fabs(y[i]));
    if (isnan(gap)) break;
  }
  return gap == 0 ? 0 : gap / size;
}
