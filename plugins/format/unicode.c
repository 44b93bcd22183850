/* Text that Windows saved as UTF-16, or anything saved as UTF-32, turned into UTF-8 by iconv. */
#include <kryla/plugin.h>

#include <errno.h>
#include <iconv.h>
#include <string.h>

enum { CHUNK = 1 << 12 };

typedef struct {
  iconv_t converter;
  char wide[CHUNK + 1], narrow[2 * CHUNK];
  size_t wide_count, narrow_start, narrow_end;
} Unicode;

/* By its byte-order mark or, without one, by the zero bytes between plain characters. */
static const char *encoding_of(const char *head, size_t length) {
  if (length >= 4 && memcmp(head, "\xff\xfe\0\0", 4) == 0) return "UTF-32LE";
  if (length >= 4 && memcmp(head, "\0\0\xfe\xff", 4) == 0) return "UTF-32BE";
  for (size_t big = 0; big < 2 && length >= 2; big++) {
    bool plain = length >= 4;
    for (size_t i = 0; i + 1 < length && i < 16; i += 2)
      plain &= head[i + big] >= '\t' && head[i + !big] == 0;
    if (plain || (head[big] == '\xff' && head[!big] == '\xfe'))
      return big ? "UTF-16BE" : "UTF-16LE";
  }
  return NULL;
}

static int probe(const char *head, size_t length) { return encoding_of(head, length) ? 95 : 0; }

static void close_converter(void *converter) { iconv_close(converter); }

static bool convert_more(KrylaComponent *self, KrylaStream *in) {
  Unicode *u = self->state;
  const size_t fresh = kryla_stream_read(in, u->wide + u->wide_count, CHUNK - u->wide_count);
  u->wide_count += fresh;
  if (!u->converter) {
    const char *encoding = encoding_of(u->wide, u->wide_count);
    u->converter = iconv_open("UTF-8", encoding ? encoding : "UTF-16");
    if ((intptr_t)u->converter == -1)
      return kryla_fail(self, KRYLA_ERROR_INPUT, "%s: this system cannot convert UTF-16",
                        kryla_stream_name(in));
    if (!kryla_defer(self, close_converter, u->converter)) return false;
  }
  char *from = u->wide, *to = u->narrow;
  size_t room = sizeof u->narrow;
  if (iconv(u->converter, &from, &u->wide_count, &to, &room) == (size_t)-1 &&
      (errno != EINVAL || fresh == 0))
    return kryla_fail(self, KRYLA_ERROR_INPUT,
                      "%s starts as UTF-16 or UTF-32, but is damaged or cut off",
                      kryla_stream_name(in));
  memmove(u->wide, from, u->wide_count);
  u->narrow_start = 0;
  u->narrow_end = sizeof u->narrow - room;
  return fresh > 0;
}

static size_t decode(KrylaComponent *self, KrylaStream *in, void *bytes, size_t capacity) {
  Unicode *u = self->state;
  while (u->narrow_start == u->narrow_end)
    if (!convert_more(self, in)) return 0;
  const size_t count =
      u->narrow_end - u->narrow_start < capacity ? u->narrow_end - u->narrow_start : capacity;
  memcpy(bytes, u->narrow + u->narrow_start, count);
  u->narrow_start += count;
  return count;
}

static const KrylaFormatOps ops = {sizeof ops, NULL, probe, .decode = decode};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_FORMAT,
                                  .name = "unicode",
                                  .summary = "UTF-16 and UTF-32 round any text format, in",
                                  .state_size = sizeof(Unicode),
                                  .ops.format = &ops};
