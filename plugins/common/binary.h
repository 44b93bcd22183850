/* Arrays of numbers in binary files, in either byte order. */
#ifndef COMMON_BINARY_H
#define COMMON_BINARY_H

#include <kryla/plugin.h>

typedef struct {
  char kind; /* f, i or u */
  int size;
  bool big_endian;
} NumberType;

uint64_t load_bits(const void *bytes, NumberType type);
int64_t load_integer(const void *bytes, NumberType type);
double load_real(const void *bytes, NumberType type);

/* Reads `count` numbers as doubles, int64_t or int32_t, whichever `as` names by its kind and size.
 * The array grows with the data that arrive, not with the count that the file claims. NULL after a
 * failure. */
void *read_numbers(KrylaComponent *self, KrylaStream *in, const char *what, int64_t count,
                   NumberType type, NumberType as);

#define AS_DOUBLE ((NumberType){'f', 8})
#define AS_INT64 ((NumberType){'i', 8})
#define AS_INT32 ((NumberType){'i', 4})

/* Writes numbers of type `as` in the file's `type`: reals as they are, integers in any width. */
bool write_numbers(KrylaStream *out, const void *numbers, int64_t count, NumberType as,
                   NumberType type);

#endif
