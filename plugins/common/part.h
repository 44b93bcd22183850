/* Moving the rows of distributed matrices between processes. */
#ifndef COMMON_PART_H
#define COMMON_PART_H

#include "common/sparse.h"

/* This process's diagonal block: all of a serial matrix. */
static inline KrylaMatrix *local_block(KrylaMatrix *A) { return A->part ? A->part->local : A; }

/* A child that stands for self on that block, and so talks to no other process. */
KrylaComponent *local_scope(KrylaComponent *self, KrylaMatrix *block);

static inline void halo_fetch(KrylaHalo *halo, const void *own, void *copies, size_t real) {
  kryla_halo_start(halo, own, real);
  kryla_halo_finish(halo, copies, real);
}

/* A halo of consecutive items. */
KrylaHalo *halo_of_range(KrylaComponent *self, const int64_t *starts, int64_t first, int64_t end,
                         int64_t width);

typedef struct {
  KrylaEntry *entries;
  int64_t count;
} EntryList;

static inline bool entry_append(KrylaComponent *self, EntryList *list, KrylaEntry entry) {
  if (!kryla_reserve(self, &list->entries, list->count + 1, sizeof entry)) return false;
  list->entries[list->count++] = entry;
  return true;
}

/* Appends local row i of a distributed matrix, with global indices. */
bool append_row(KrylaComponent *self, KrylaMatrix *A, int64_t i, EntryList *list);
/* Routes the list, and replaces it by what arrives. */
bool route_list(KrylaComponent *self, const int64_t *starts, EntryList *list);
/* Routes the list, sums the entries in this process's columns into `block`, and leaves the others.
 */
bool take_local_block(KrylaComponent *self, const int64_t *starts, EntryList *list,
                      KrylaCsr *block);

/* A distributed system, moved to the first process and solved there. */
typedef struct {
  KrylaHalo *halo;
  KrylaSolver *solver; /* NULL on the other processes */
  double *b, *x;
} Gathered;

bool gather_solver(KrylaComponent *self, KrylaMatrix *A, const char *prefix, const char *defaults,
                   Gathered *gathered);
/* x = inv(A) b, for x of `rows` entries. */
void gathered_apply(const Gathered *gathered, int64_t rows, const double *b, double *x);

#endif
