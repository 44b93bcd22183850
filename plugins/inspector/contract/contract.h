/* Tries another plugin on self->A. Each fact is a clause of its kind's contract, and whether it
 * held. */
#ifndef CONTRACT_H
#define CONTRACT_H

#include <kryla/plugin.h>

enum { MOST_FACTS = 32 };

typedef struct {
  int kind;
  const char *name;
  const KrylaFact *facts[MOST_FACTS + 1];
  int count;
  uint64_t fingerprint; /* of every output */
} Contract;

typedef struct {
  void (*apply)(void *object, const double *in, double *out);
  void *object;
  int64_t rows, columns;
} Map;

void record(KrylaComponent *self, const char *clause, bool held);
/* The image of the random vector with this seed, computed into an array of rubbish. */
double *image_of(KrylaComponent *self, Map map, unsigned seed);
double *random_vector(KrylaComponent *self, int64_t n, unsigned seed);
/* Up to what single precision may change. */
bool are_close(int64_t n, const double *x, const double *y);
void check_map(KrylaComponent *self, Map map, bool linear);
void check_adjoint(KrylaComponent *self, const char *clause, Map map, Map adjoint);
void check_same(KrylaComponent *self, const char *clause, Map one, Map other);

#endif
