/* Tables of numbers as people and spreadsheets save them. */
#ifndef TABLE_H
#define TABLE_H

#include "common/text.h"

enum { POINT, COMMA, UNKNOWN };

typedef struct {
  int decimal;
} Table;

bool read_table(KrylaComponent *self, KrylaStream *in, KrylaContents *contents);

#endif
