/* Format: reads or writes one kind of file, or is a filter, such as compression, round another. */
#ifndef KRYLA_PLUGIN_FORMAT_H
#define KRYLA_PLUGIN_FORMAT_H

#include <kryla/plugin/component.h>

typedef struct KrylaStream KrylaStream;

typedef struct {
  size_t size;
  const char *extensions; /* "mtx|mm"; the word "default" claims names that have none */
  /* How sure it is, from 0 to 100, that a file which starts with these bytes is its own.
   * A zero byte follows them. */
  int (*probe)(const char *head, size_t length);
  /* Everything in `contents` is allocated under self. */
  bool (*read)(KrylaComponent *self, KrylaStream *in, KrylaContents *contents);
  bool (*write)(KrylaComponent *self, KrylaStream *out, const KrylaContents *contents);
  /* A filter has these in place of the two above. `decode` returns 0 only at the end, and
   * `encode` is called last with no bytes. */
  size_t (*decode)(KrylaComponent *self, KrylaStream *in, void *bytes, size_t capacity);
  bool (*encode)(KrylaComponent *self, KrylaStream *out, const void *bytes, size_t length);
} KrylaFormatOps;

/* For formats that span several files. What is opened belongs to self. */
KRYLA_API KrylaStream *kryla_stream_open(KrylaComponent *self, const char *path);

KRYLA_API bool kryla_write(KrylaComponent *self, const char *path, const KrylaContents *contents);

KRYLA_API const char *kryla_stream_name(const KrylaStream *stream);
/* Returns fewer than `length` bytes only at the end or after a failure. */
KRYLA_API size_t kryla_stream_read(KrylaStream *stream, void *bytes, size_t length);
KRYLA_API bool kryla_stream_write(KrylaStream *stream, const void *bytes, size_t length);
KRYLA_API bool kryla_stream_print(KrylaStream *stream, const char *format, ...) KRYLA_PRINTF(2, 3);

#endif
