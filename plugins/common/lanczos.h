/* The tridiagonal matrix of a Lanczos process, whose extreme eigenvalues approach the operator's.
 */
#ifndef COMMON_LANCZOS_H
#define COMMON_LANCZOS_H

#include <kryla/plugin.h>

typedef struct {
  int steps;
  double *diagonal, *coupling; /* coupling[j] joins rows j - 1 and j */
} Tridiagonal;

bool tridiagonal_append(KrylaComponent *self, Tridiagonal *T, double diagonal, double coupling);
bool tridiagonal_extremes(const Tridiagonal *T, double *lowest, double *highest);

/* inv(M) A, where M is a preconditioner, a diagonal, or with neither the identity. */
typedef struct {
  KrylaMatrix *A;
  KrylaPc *M;
  const double *inverse_diagonal;
} Preconditioned;

typedef struct {
  double lowest, highest;
  bool is_real; /* from Lanczos; otherwise rough values from power iterations */
  bool settled; /* both ends met the tolerance */
} Spectrum;

/* Takes at most `steps` products from a fixed random start. It ends early once both ends have
 * stopped moving by `tolerance`, relatively. */
bool estimate_spectrum(KrylaComponent *self, Preconditioned op, int steps, double tolerance,
                       Spectrum *spectrum);

/* The spectral radius of inv(M) A - shift, by power iteration. */
double estimate_radius(KrylaComponent *self, Preconditioned op, int steps, double shift);

#endif
