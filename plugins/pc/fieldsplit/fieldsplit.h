/* Splits the unknowns into fields, and preconditions by blocks of fields. */
#ifndef FIELDSPLIT_H
#define FIELDSPLIT_H

#include <kryla/plugin.h>

enum { MAX_FIELDS = 64 };
enum { ADDITIVE, MULTIPLICATIVE, SYMMETRIC_MULTIPLICATIVE, SCHUR };
enum { FACTOR_DIAGONAL, FACTOR_LOWER, FACTOR_UPPER, FACTOR_FULL };
enum { FROM_SELF, FROM_A11, FROM_SELFP };

typedef struct {
  KrylaComponent *scope; /* its n is the size of the field */
  int32_t *rows;
  KrylaCsr block,
      coupling; /* to itself; to all other unknowns, or under Schur to the other field */
  KrylaSolver *solver;
  double *r, *z, *work[2];
} Field;

typedef struct {
  int type, block_size, factorisation, schur_source;
  bool saddle_point;
  double schur_scale;
  int count;
  Field fields[MAX_FIELDS];
} FieldSplit;

/* Sets the count, and the scope, rows and vectors of each field. */
bool find_fields(KrylaComponent *self);

#endif
