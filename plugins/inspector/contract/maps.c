/* Properties of a map between vectors. */
#include "contract.h"

#include <math.h>
#include <string.h>

static const double tolerance = 1e-4;

void record(KrylaComponent *self, const char *clause, bool held) {
  Contract *c = self->state;
  KrylaFact *fact =
      c->count < MOST_FACTS && !kryla_status(self) ? KRYLA_NEW(self, KrylaFact, 1) : NULL;
  if (!fact) return;
  *fact = (KrylaFact){clause, clause, KRYLA_FACT_TRUTH, .number = held};
  c->facts[c->count++] = fact;
}

double *random_vector(KrylaComponent *self, int64_t n, unsigned seed) {
  double *v = KRYLA_NEW(self, double, n);
  for (int64_t i = 0; v && i < n; i++)
    v[i] = (double)(kryla_hash(kryla_hash(seed) + (uint64_t)i) >> 40) * 0x1p-23 - 1;
  return v;
}

static double *image(KrylaComponent *self, Map map, const double *in) {
  Contract *c = self->state;
  double *out = in ? KRYLA_NEW(self, double, map.rows) : NULL;
  for (int64_t i = 0; out && i < map.rows; i++) out[i] = NAN;
  if (out) map.apply(map.object, in, out);
  for (int64_t i = 0; out && i < map.rows; i++) {
    uint64_t bits = 0;
    memcpy(&bits, &out[i], sizeof bits);
    c->fingerprint = kryla_hash(c->fingerprint + bits);
  }
  return kryla_status(self) ? NULL : out;
}

double *image_of(KrylaComponent *self, Map map, unsigned seed) {
  return image(self, map, random_vector(self, map.columns, seed));
}

static bool are_equal(int64_t n, const double *x, const double *y) {
  return x && y && memcmp(x, y, (size_t)n * sizeof *x) == 0;
}

bool are_close(int64_t n, const double *x, const double *y) {
  double gap = 0, size = 0;
  for (int64_t i = 0; x && y && i < n; i++) {
    gap += fabs(x[i] - y[i]);
    size += fabs(y[i]);
  }
  return x && y && gap <= tolerance * size;
}

void check_map(KrylaComponent *self, Map map, bool linear) {
  double *u = random_vector(self, map.columns, 1), *v = random_vector(self, map.columns, 2);
  double *Mu = image(self, map, u), *Mv = image(self, map, v);
  if (!Mu || !Mv) return;
  record(self, "every output is written, and finite", are_close(map.rows, Mu, Mu));
  record(self, "the input is left unchanged",
         are_equal(map.columns, u, random_vector(self, map.columns, 1)));
  if (!linear) return;
  record(self, "a second call gives the same bits",
         are_equal(map.rows, Mu, image_of(self, map, 1)));
  for (int64_t i = 0; i < map.columns; i++) u[i] = 3 * u[i] - 2 * v[i];
  for (int64_t i = 0; i < map.rows; i++) Mu[i] = 3 * Mu[i] - 2 * Mv[i];
  record(self, "it is linear", are_close(map.rows, image(self, map, u), Mu));
}

/* v . Mu = u . M'v, with v = Mu so that the sums do not cancel. */
void check_adjoint(KrylaComponent *self, const char *clause, Map map, Map adjoint) {
  const double *u = random_vector(self, map.columns, 3), *Mu = image(self, map, u),
               *back = image(self, adjoint, Mu);
  if (!back) return;
  const double left = kryla_partial_dot(map.rows, Mu, Mu),
               right = kryla_partial_dot(map.columns, u, back);
  record(self, clause, fabs(left - right) <= tolerance * left);
}

void check_same(KrylaComponent *self, const char *clause, Map one, Map other) {
  record(self, clause,
         one.rows == other.rows &&
             are_close(one.rows, image_of(self, one, 4), image_of(self, other, 4)));
}
