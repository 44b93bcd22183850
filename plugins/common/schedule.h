/* Runs a sweep in parallel by levels, with the result of the serial sweep. Rows are grouped into
 * chunks, and the chunks of one level share no entry of the matrix. */
#ifndef COMMON_SCHEDULE_H
#define COMMON_SCHEDULE_H

#include <kryla/plugin.h>

typedef struct {
  int32_t begin, end;
} Chunk;

typedef struct {
  int64_t rows;
  int levels; /* 0: the levels are too small to be worth the waiting */
  int32_t *level_start;
  Chunk *chunks;
} Schedule;

/* Works through the rows of a chunk: upward in a forward sweep, and downward in a backward one. */
typedef void (*ChunkSweep)(const void *data, Chunk chunk, int thread);

/* For sweeps in which row i reads the unknowns of its entries in either matrix; `second` may be
 * NULL. */
bool schedule_create(KrylaComponent *self, const KrylaCsr *first, const KrylaCsr *second,
                     Schedule *schedule);
void schedule_run(const KrylaComponent *self, const Schedule *schedule, bool backward,
                  ChunkSweep sweep, const void *data);

#endif
