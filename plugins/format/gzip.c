/* gzip round any other format, through zlib. */
#include <kryla/plugin.h>

#define ZLIB_CONST
#include <zlib.h>

enum { WINDOW_WITH_GZIP_HEADER = 15 + 16, MOST_AT_ONCE = 1 << 30 };
/* Deflate packs up to 1032 to 1. Columns of numbers stay well below that, even if all are equal. */
enum { MOST_RATIO = 500, UNSUSPECTED_BYTES = 32 << 20 };

typedef struct {
  z_stream z;
  bool started, between_members;
  uint64_t taken, given;
  unsigned char packed[1 << 16];
} Gzip;

static int probe(const char *head, size_t length) {
  return length >= 2 && head[0] == '\x1f' && head[1] == '\x8b' ? 100 : 0;
}

static void end_inflating(void *z) { inflateEnd(z); }
static void end_deflating(void *z) { deflateEnd(z); }

static bool start(KrylaComponent *self, bool inflating) {
  Gzip *gzip = self->state;
  if (gzip->started) return true;
  const int code = inflating ? inflateInit2(&gzip->z, WINDOW_WITH_GZIP_HEADER)
                             : deflateInit2(&gzip->z, Z_DEFAULT_COMPRESSION, Z_DEFLATED,
                                            WINDOW_WITH_GZIP_HEADER, 8, Z_DEFAULT_STRATEGY);
  if (code != Z_OK) return kryla_fail(self, KRYLA_ERROR_MEMORY, "out of memory in zlib");
  return gzip->started = kryla_defer(self, inflating ? end_inflating : end_deflating, &gzip->z);
}

/* A file may hold several members, and zeros after the last. */
static size_t decode(KrylaComponent *self, KrylaStream *in, void *bytes, size_t capacity) {
  Gzip *gzip = self->state;
  z_stream *z = &gzip->z;
  const unsigned room = capacity < MOST_AT_ONCE ? (unsigned)capacity : MOST_AT_ONCE;
  if (!start(self, true)) return 0;
  z->next_out = bytes;
  z->avail_out = room;
  while (z->avail_out == room && !kryla_status(self)) {
    if (z->avail_in == 0) {
      z->next_in = gzip->packed;
      gzip->taken += z->avail_in =
          (unsigned)kryla_stream_read(in, gzip->packed, sizeof gzip->packed);
    }
    if (gzip->between_members && (z->avail_in == 0 || *z->next_in == 0)) break;
    const int code = inflate(z, Z_NO_FLUSH);
    gzip->between_members = code == Z_STREAM_END && inflateReset(z) == Z_OK;
    if (code != Z_OK && !gzip->between_members)
      kryla_fail(self, code == Z_MEM_ERROR ? KRYLA_ERROR_MEMORY : KRYLA_ERROR_INPUT,
                 "%s: the gzip data is %s", kryla_stream_name(in),
                 code == Z_BUF_ERROR   ? "cut off"
                 : code == Z_MEM_ERROR ? "too much for the memory"
                                       : "damaged");
  }
  gzip->given += room - z->avail_out;
  if (gzip->given > UNSUSPECTED_BYTES && gzip->given / MOST_RATIO > gzip->taken)
    kryla_fail(self, KRYLA_ERROR_INPUT,
               "%s expands more than %d times; if that is meant, unpack it first",
               kryla_stream_name(in), MOST_RATIO);
  return room - z->avail_out;
}

static bool encode(KrylaComponent *self, KrylaStream *out, const void *bytes, size_t length) {
  Gzip *gzip = self->state;
  z_stream *z = &gzip->z;
  const int flush = length == 0 ? Z_FINISH : Z_NO_FLUSH;
  if (!start(self, false)) return false;
  z->next_in = bytes;
  do {
    if (z->avail_in == 0)
      length -= z->avail_in = length < MOST_AT_ONCE ? (unsigned)length : MOST_AT_ONCE;
    z->next_out = gzip->packed;
    z->avail_out = sizeof gzip->packed;
    if (deflate(z, flush) == Z_STREAM_ERROR)
      return kryla_fail(self, KRYLA_ERROR_WRITE, "zlib failed");
    if (!kryla_stream_write(out, gzip->packed, sizeof gzip->packed - z->avail_out)) return false;
  } while (z->avail_out == 0 || length > 0);
  return true;
}

static const KrylaFormatOps ops = {sizeof ops, "gz", probe, .decode = decode, .encode = encode};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_FORMAT,
                                  .name = "gzip",
                                  .summary = "gzip (.gz) round any other format, in and out",
                                  .state_size = sizeof(Gzip),
                                  .ops.format = &ops};
