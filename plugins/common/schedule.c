#include "common/schedule.h"

#include <omp.h>
#include <sched.h>
#include <stdatomic.h>

enum { SHORTEST_CHUNK = 16, LONGEST_CHUNK = 256, LEAST_LEVEL_WORK = 3000, SPINS = 4000 };

/* A chunk ends where a row does not depend on the one before, as at the end of a grid line. */
static int32_t cut_chunks(const KrylaCsr *lower, int32_t *chunk_of, Chunk *chunks) {
  int32_t last = 0;
  for (int32_t i = 0; i < lower->rows; i++) {
    const int32_t length = i - chunks[last].begin;
    if (length >= LONGEST_CHUNK ||
        (length >= SHORTEST_CHUNK && kryla_csr_find(lower, i, i - 1) < 0))
      chunks[++last].begin = i;
    chunks[last].end = i + 1;
    chunk_of[i] = last;
  }
  return last + 1;
}

/* A chunk comes after the earlier ones that it reads, and before the later ones that it reads. */
static int assign_levels(const KrylaCsr *const parts[2], const int32_t *chunk_of,
                         const Chunk *chunks, int32_t count, int32_t *level) {
  int levels = 0;
  for (int32_t c = 0; c < count; c++) {
    for (int pass = 0; pass < 4; pass++) {
      const KrylaCsr *csr = parts[pass % 2];
      if (!csr) continue;
      for (int64_t at = csr->offsets[chunks[c].begin]; at < csr->offsets[chunks[c].end]; at++) {
        const int32_t other = chunk_of[csr->columns[at]];
        if (pass < 2 && other < c && level[other] >= level[c]) level[c] = level[other] + 1;
        if (pass >= 2 && other > c && level[other] <= level[c]) level[other] = level[c] + 1;
      }
    }
    if (level[c] >= levels) levels = level[c] + 1;
  }
  return levels;
}

static bool sort_by_level(KrylaComponent *self, const Chunk *chunks, const int32_t *level,
                          int32_t count, Schedule *schedule) {
  int32_t *start = schedule->level_start = KRYLA_NEW(self, int32_t, schedule->levels + 2);
  if (!start || !(schedule->chunks = KRYLA_NEW(self, Chunk, count))) return false;
  for (int32_t c = 0; c < count; c++) start[level[c] + 2]++;
  for (int l = 0; l < schedule->levels; l++) start[l + 2] += start[l + 1];
  for (int32_t c = 0; c < count; c++) schedule->chunks[start[level[c] + 1]++] = chunks[c];
  return true;
}

bool schedule_create(KrylaComponent *self, const KrylaCsr *first, const KrylaCsr *second,
                     Schedule *schedule) {
  const int64_t rows = first->rows, most = rows / SHORTEST_CHUNK + 1;
  const int64_t entries = first->offsets[rows] + (second ? second->offsets[rows] : 0);
  *schedule = (Schedule){.rows = rows};
  if (kryla_threads(self, entries / 4) == 1) return true;
  int32_t *chunk_of = KRYLA_NEW(self, int32_t, rows), *level = KRYLA_NEW(self, int32_t, most);
  Chunk *chunks = KRYLA_NEW(self, Chunk, most);
  if (!chunk_of || !level || !chunks) return false;
  const int32_t count = cut_chunks(first, chunk_of, chunks);
  const int levels =
      assign_levels((const KrylaCsr *[]){first, second}, chunk_of, chunks, count, level);
  if (entries / levels >= LEAST_LEVEL_WORK && count / levels >= 2) {
    schedule->levels = levels;
    if (!sort_by_level(self, chunks, level, count, schedule)) return false;
    kryla_note(self, "sweeps run in parallel over %d levels", levels);
  }
  kryla_free(chunk_of);
  kryla_free(level);
  kryla_free(chunks);
  return true;
}

/* OpenMP's barrier makes a system call, which would cost more than a level. */
static void wait_for(const _Atomic int64_t *arrivals, int64_t count) {
  for (int spin = 0; atomic_load_explicit(arrivals, memory_order_acquire) < count; spin++)
    if (spin > SPINS) sched_yield();
}

void schedule_run(const KrylaComponent *self, const Schedule *schedule, bool backward,
                  ChunkSweep sweep, const void *data) {
  const int threads = schedule->levels > 0 ? kryla_threads(self, INT64_MAX) : 1;
  if (threads == 1) {
    sweep(data, (Chunk){0, (int32_t)schedule->rows}, 0);
    return;
  }
  _Alignas(64) _Atomic int64_t arrivals = 0;
#pragma omp parallel num_threads(threads)
  {
    const int64_t t = omp_get_thread_num(), team = omp_get_num_threads();
    for (int step = 0; step < schedule->levels; step++) {
      const int level = backward ? schedule->levels - 1 - step : step;
      const int64_t first = schedule->level_start[level],
                    count = schedule->level_start[level + 1] - first;
      wait_for(&arrivals, step * team);
      for (int64_t c = count * t / team; c < count * (t + 1) / team; c++)
        sweep(data, schedule->chunks[first + c], (int)t);
      atomic_fetch_add_explicit(&arrivals, 1, memory_order_release);
    }
  }
}
