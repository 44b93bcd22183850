/* Small systems, and checks that do not go through the library. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <kryla/plugin.h>

#include <check.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Made afresh for each test. */
extern KrylaContext *context;
void renew_context(const char *options);

#define OK(call) ck_assert_msg((call) == KRYLA_OK, "%s", kryla_context_message(context))
#define CONTAINS(text, part) ck_assert_msg(strstr(text, part), "'%s' lacks '%s'", text, part)
#define REFUSED(call, status, part)                                                                \
  do {                                                                                             \
    ck_assert_int_eq(call, status);                                                                \
    CONTAINS(kryla_context_message(context), part);                                                \
  } while (0)

/* The results below last until the test ends. */
const char *text(const char *format, ...) KRYLA_PRINTF(1, 2);
double *numbers(int64_t n);
double *random_numbers(int64_t n, uint64_t seed);
/* All that the context has printed. */
const char *printed(void);
double random_number(uint64_t *state); /* in [0, 1) */
/* False, after saying so, if the build lacks that plugin. */
bool built_with(const char *kind, const char *name);

KrylaMatrix *dense_matrix(int n, const double *rows);
/* The 5-point Laplacian on nx by ny unknowns, times `scale`, plus `drift` times an upwind
 * difference. */
KrylaMatrix *grid_matrix(int nx, int ny, double drift, double scale, const char *options);
int64_t rows_of(KrylaMatrix *A);
KrylaSolver *solver_for(KrylaMatrix *A, const char *options);
const KrylaResult *solve(KrylaMatrix *A, const char *options, const double *b, double *x);

/* |b - Ax| / |b| in long double. */
double true_residual(KrylaMatrix *A, const double *b, const double *x);
/* By dense elimination with row swaps. */
double *direct_solution(KrylaMatrix *A, const double *b);
/* max |x - y| / max |y| */
double difference(int64_t n, const double *x, const double *y);

/* Each file ends with SUITE(name, its tests). */
void add_suite(const char *name, const TTest *const *tests);
#define SUITE(name, ...)                                                                           \
  __attribute__((constructor)) static void register_suite(void) {                                  \
    add_suite(name, (const TTest *[]){__VA_ARGS__, NULL});                                         \
  }

#endif
