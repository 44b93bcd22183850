#include "common/wavefront.h"
#include "common/sparse.h"

#include <stdlib.h>

enum { LANES = 8, CHUNK = 256, LEAST_ROWS = 20000, LEAST_LEVEL_ROWS = 512 };

typedef struct {
  int64_t *offsets; /* of the slices */
  int32_t *columns;
  double *values;
} Slices;

/* Rows have places. Each level is padded to whole slices, and the place after the last holds zero.
 */
struct Wavefront {
  int32_t places, *row, *place;
  Slices lower, upper;
  double *inverse, *y;
  Schedule schedule;
};

static int64_t length_of(const KrylaCsr *T, int32_t row) {
  return row < 0 ? 0 : T->offsets[row + 1] - T->offsets[row];
}

static int find_levels(const KrylaCsr *L, const KrylaCsr *U, int32_t *level) {
  int levels = 0;
  for (int64_t i = 0; i < L->rows; i++) {
    int32_t own = level[i];
    for (int64_t at = L->offsets[i]; at < L->offsets[i + 1]; at++)
      own = level[L->columns[at]] >= own ? level[L->columns[at]] + 1 : own;
    for (int64_t at = U->offsets[i]; at < U->offsets[i + 1]; at++)
      level[U->columns[at]] = level[U->columns[at]] > own ? level[U->columns[at]] : own + 1;
    level[i] = own;
    if (own >= levels) levels = own + 1;
  }
  return levels;
}

static int ascending(const void *a, const void *b) {
  return (*(const uint64_t *)a > *(const uint64_t *)b) -
         (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void sort_by_length(Wavefront *w, const KrylaCsr *L, const KrylaCsr *U, Chunk chunk) {
  uint64_t keys[CHUNK];
  for (int32_t p = chunk.begin; p < chunk.end; p++)
    keys[p - chunk.begin] = (uint64_t)length_of(L, w->row[p]) << 48 |
                            (uint64_t)(uint16_t)length_of(U, w->row[p]) << 32 | (uint32_t)w->row[p];
  qsort(keys, (size_t)(chunk.end - chunk.begin), sizeof *keys, ascending);
  for (int32_t p = chunk.begin; p < chunk.end; p++)
    if ((w->row[p] = (int32_t)keys[p - chunk.begin]) >= 0) w->place[w->row[p]] = p;
}

static bool place_rows(KrylaComponent *self, Wavefront *w, const int32_t *level,
                       const int32_t *order) {
  Schedule *s = &w->schedule;
  int32_t *next = KRYLA_NEW(self, int32_t, s->levels + 1);
  if (!next || !(s->level_start = KRYLA_NEW(self, int32_t, s->levels + 1)) ||
      !(s->chunks = KRYLA_NEW(self, Chunk, self->n / CHUNK + 2 * (int64_t)s->levels)))
    return false;
  for (int64_t i = 0; i < self->n; i++) next[level[i] + 1]++;
  for (int32_t l = 0, count = 0; l < s->levels; s->level_start[++l] = count) {
    next[l + 1] = next[l] + (next[l + 1] + LANES - 1) / LANES * LANES;
    for (int32_t p = next[l]; p < next[l + 1]; p += CHUNK)
      s->chunks[count++] = (Chunk){p, p + CHUNK < next[l + 1] ? p + CHUNK : next[l + 1]};
  }
  s->rows = w->places = next[s->levels];
  if (!(w->row = KRYLA_NEW(self, int32_t, w->places)) ||
      !(w->place = KRYLA_NEW(self, int32_t, self->n)))
    return false;
  for (int32_t p = 0; p < w->places; p++) w->row[p] = -1;
  for (int64_t k = 0; k < self->n; k++) w->row[next[level[order[k]]]++] = order[k];
  return true;
}

static bool slice(KrylaComponent *self, const Wavefront *w, const KrylaCsr *T, bool reversed,
                  Slices *s) {
  const int64_t count = w->places / LANES;
  if (!(s->offsets = KRYLA_NEW(self, int64_t, count + 1))) return false;
  for (int64_t k = 0; k < count; k++) {
    int64_t width = 0;
    for (int lane = 0; lane < LANES; lane++)
      width = length_of(T, w->row[k * LANES + lane]) > width
                  ? length_of(T, w->row[k * LANES + lane])
                  : width;
    s->offsets[k + 1] = s->offsets[k] + width * LANES;
  }
  if (!(s->columns = KRYLA_NEW(self, int32_t, s->offsets[count])) ||
      !(s->values = KRYLA_NEW(self, double, s->offsets[count])))
    return false;
#pragma omp parallel for num_threads(kryla_threads(self, s->offsets[count]))
  for (int32_t p = 0; p < w->places; p++)
    for (int64_t to = s->offsets[p / LANES] + p % LANES, k = 0, length = length_of(T, w->row[p]);
         to < s->offsets[p / LANES + 1]; to += LANES, k++) {
      const int64_t at = k < length ? T->offsets[w->row[p]] + (reversed ? length - 1 - k : k) : -1;
      s->columns[to] = at < 0 ? w->places : w->place[T->columns[at]];
      s->values[to] = at < 0 ? 0 : T->values[at];
    }
  return true;
}

Wavefront *wavefront_create(KrylaComponent *self, const KrylaCsr *L, const double *inverse_diagonal,
                            const KrylaCsr *U) {
  if (self->n < LEAST_ROWS || self->n > INT32_MAX / 2 ||
      !kryla_plugin_exists(self, KRYLA_KIND_ORDERING, "locality"))
    return NULL;
  const KrylaOrdering *near = kryla_order(self, "locality", self->A);
  Wavefront *w = near && !near->unchanged ? KRYLA_NEW(self, Wavefront, 1) : NULL;
  int32_t *level = w ? KRYLA_NEW(self, int32_t, self->n) : NULL;
  if (!level || self->n / (w->schedule.levels = find_levels(L, U, level)) < LEAST_LEVEL_ROWS ||
      !place_rows(self, w, level, near->order))
    return NULL;
#pragma omp parallel for num_threads(kryla_threads(self, self->n))
  for (int32_t c = 0; c < w->schedule.level_start[w->schedule.levels]; c++)
    sort_by_length(w, L, U, w->schedule.chunks[c]);
  kryla_free(level);
  kryla_free(near->order);
  if (!slice(self, w, L, false, &w->lower) || !slice(self, w, U, true, &w->upper) ||
      !(w->inverse = KRYLA_NEW(self, double, w->places)) ||
      !(w->y = KRYLA_NEW(self, double, w->places + 1)))
    return NULL;
  for (int32_t p = 0; p < w->places; p++) {
    if (w->row[p] < 0) w->row[p] = 0; /* a padding place computes something that nothing reads */
    w->inverse[p] = inverse_diagonal[w->row[p]];
  }
  kryla_note(self, "solves stream through %d levels", w->schedule.levels);
  return w;
}

typedef struct {
  const Wavefront *w;
  const double *r;
} Pass;

KRYLA_INLINE void finish_slice(const Slices *s, int32_t p, double *sums, double *y) {
  for (int64_t at = s->offsets[p / LANES], end = s->offsets[p / LANES + 1]; at < end; at += LANES) {
    kryla_read_ahead(s->values + at);
    kryla_read_ahead(s->columns + at);
    for (int lane = 0; lane < LANES; lane++)
      sums[lane] -= s->values[at + lane] * y[s->columns[at + lane]];
  }
  for (int lane = 0; lane < LANES; lane++) y[p + lane] = sums[lane];
}

static void solve_lower(const void *data, Chunk chunk, int thread) {
  const Wavefront w = *((const Pass *)data)->w;
  const double *r = ((const Pass *)data)->r;
  (void)thread;
  for (int32_t p = chunk.begin; p < chunk.end; p++) w.y[p] = r[w.row[p]];
  for (int32_t p = chunk.begin; p < chunk.end; p += LANES) {
    double sums[LANES];
    for (int lane = 0; lane < LANES; lane++) sums[lane] = w.y[p + lane];
    finish_slice(&w.lower, p, sums, w.y);
  }
}

static void solve_upper(const void *data, Chunk chunk, int thread) {
  const Wavefront w = *((const Pass *)data)->w;
  (void)thread;
  for (int32_t k = chunk.begin; k < chunk.end; k += LANES) {
    const int32_t p = chunk.end - chunk.begin > CHUNK ? chunk.end - LANES - k
                                                      : k; /* one thread gets all levels at once */
    double sums[LANES];
    for (int lane = 0; lane < LANES; lane++) sums[lane] = w.inverse[p + lane] * w.y[p + lane];
    finish_slice(&w.upper, p, sums, w.y);
  }
}

void wavefront_solve(KrylaComponent *self, const Wavefront *w, const double *r, double *z) {
  schedule_run(self, &w->schedule, false, solve_lower, &(Pass){w, r});
  schedule_run(self, &w->schedule, true, solve_upper, &(Pass){w, NULL});
#pragma omp parallel for num_threads(kryla_threads(self, self->n))
  for (int64_t i = 0; i < self->n; i++) z[i] = w->y[w->place[i]];
}
