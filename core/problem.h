#ifndef KRYLA_CORE_PROBLEM_H
#define KRYLA_CORE_PROBLEM_H

#include "matrix.h"

typedef struct Callback Callback;

struct KrylaProblem {
  KrylaComponent *self, *disc;
  const char *type;
  const Callback *callbacks;
  KrylaMatrix *A;
  double *b;
};

bool problem_ready(KrylaProblem *problem);
bool problem_has_function(KrylaProblem *problem, const char *name);

#endif
