/* Distributed matrices: this process's rows, split into its own columns and those of others. */
#include "matrix.h"

#include <math.h>
#include <stdlib.h>

static int ascending(const void *a, const void *b) {
  return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

int64_t kryla_sort_distinct(int64_t count, int64_t *items) {
  int64_t distinct = 0;
  if (count > 0) qsort(items, (size_t)count, sizeof *items, ascending);
  for (int64_t k = 0; k < count; k++)
    if (distinct == 0 || items[k] != items[distinct - 1]) items[distinct++] = items[k];
  return distinct;
}

int64_t kryla_find_sorted(int64_t count, const int64_t *items, int64_t item) {
  const int64_t *found =
      count > 0 ? bsearch(&item, items, (size_t)count, sizeof item, ascending) : NULL;
  return found ? found - items : -1;
}

static bool build_part(KrylaComponent *storage, KrylaPart *part, int64_t count,
                       const KrylaEntry *couplings) {
  int64_t *rows = KRYLA_NEW(storage, int64_t, count), *ghosts = KRYLA_NEW(storage, int64_t, count);
  KrylaTriplet *triplets = KRYLA_NEW(storage, KrylaTriplet, count);
  if (!rows || !ghosts || !triplets) return false;
  for (int64_t k = 0; k < count; k++) {
    rows[k] = couplings[k].row - part->starts[kryla_rank(storage)];
    ghosts[k] = couplings[k].column;
  }
  const int64_t row_count = kryla_sort_distinct(count, rows),
                ghost_count = kryla_sort_distinct(count, ghosts);
  for (int64_t k = 0; k < count; k++)
    triplets[k] = (KrylaTriplet){
        (int32_t)kryla_find_sorted(row_count, rows,
                                   couplings[k].row - part->starts[kryla_rank(storage)]),
        (int32_t)kryla_find_sorted(ghost_count, ghosts, couplings[k].column), couplings[k].value};
  part->rows = rows;
  part->ghosts = ghosts;
  const bool built =
      kryla_csr_from_triplets(storage, row_count, ghost_count, count, triplets, &part->coupling) &&
      (part->halo = kryla_halo_create(storage, part->starts, ghost_count, ghosts, 1));
  kryla_free(triplets);
  return built;
}

KrylaComponent *shared_scope(KrylaComponent *parent) {
  KrylaComponent *scope = kryla_scope(parent);
  if (scope && kryla_world(parent)) scope->A = kryla_world(parent)->A;
  return scope;
}

void matrix_share(Matrix *m, const int64_t *starts) {
  const World *world = &m->self->context->world;
  m->shape.communicator = starts ? world->self : NULL;
  m->shape.first_row = starts ? starts[world->rank] : 0;
  m->shape.global_rows = starts ? starts[world->self ? world->ranks : 1] : m->shape.rows;
}

static void install_part(Matrix *m, KrylaComponent *storage, KrylaPart part, int64_t count,
                         const KrylaEntry *couplings) {
  uint64_t hash = matrix_of(part.local)->pattern_hash;
  for (int64_t k = 0; k < count; k++)
    hash += kryla_hash(kryla_hash((uint64_t)couplings[k].row) + (uint64_t)couplings[k].column);
  const bool changed =
      kryla_largest(storage, hash != m->pattern_hash || m->source != FROM_PART) > 0;
  const int64_t version = m->pattern_version;
  matrix_forget(m, storage, hash);
  m->pattern_version = version + changed;
  m->source = FROM_PART;
  m->part = part;
  m->shape.part = &m->part;
  m->shape.entries = part.local->entries + count;
  matrix_share(m, part.starts);
}

KrylaMatrix *kryla_matrix_wrap_part(KrylaComponent *self, KrylaMatrix *local, int64_t count,
                                    const KrylaEntry *couplings) {
  Matrix *m = local ? matrix_new(self, local->rows, local->rows, NULL) : NULL;
  KrylaComponent *storage = m ? shared_scope(m->self) : NULL;
  const int64_t *starts = storage ? kryla_layout(storage, local->rows) : NULL;
  KrylaPart part = {local, starts};
  if (!starts || !build_part(storage, &part, count, couplings)) return NULL;
  install_part(m, storage, part, count, couplings);
  return failed(self) ? NULL : &m->shape;
}

/* The block keeps its address when the entries change, since a kept preconditioner points to it. */
static Matrix *own_block(Matrix *m) {
  if (!m->block && (m->block = matrix_new(m->self, m->shape.rows, m->shape.rows, NULL))) {
    m->block->is_users = true;
    m->block->type = m->type;
  }
  return m->block;
}

bool matrix_split_rows(Matrix *m, RowSource source) {
  const int64_t n = m->shape.rows;
  KrylaComponent *storage = shared_scope(m->self);
  const int64_t *starts = storage ? kryla_layout(storage, n) : NULL;
  KrylaEntry *couplings = NULL;
  KrylaCsr csr;
  int64_t count = 0, to = 0, entries = 0;
  for (int64_t i = 0; i < n; i++)
    entries += source.offsets[(source.rows ? source.rows[i] : i) + 1] -
               source.offsets[source.rows ? source.rows[i] : i];
  const bool ready = starts && kryla_csr_create(storage, n, n, entries, &csr);
  const int64_t first = ready ? starts[kryla_rank(storage)] : 0,
                width = ready ? starts[kryla_ranks(storage)] : 0;
  for (int64_t i = 0; ready && i < n && !failed(storage); csr.offsets[++i] = to) {
    const int64_t *span = source.offsets + (source.rows ? source.rows[i] : i);
    if (source.rows && i + 8 < n) {
      __builtin_prefetch(source.values + source.offsets[source.rows[i + 8]]);
      __builtin_prefetch(source.narrow + source.offsets[source.rows[i + 8]]);
    }
    for (int64_t at = span[0] - source.base; at < span[1] - source.base; at++) {
      const int64_t j =
          source.wide ? source.wide[at] - source.base : source.position[source.narrow[at]];
      if (j < 0 || j >= width || !isfinite(source.values[at])) {
        kryla_fail(storage, KRYLA_ERROR_INPUT,
                   "entry (%lld, %lld) is %g, in a matrix of %lld rows whose indices start at %d",
                   (long long)(first + i) + source.base, (long long)j + source.base,
                   source.values[at], (long long)width, source.base);
      } else if (j >= first && j < first + n) {
        csr.columns[to] = (int32_t)(j - first);
        csr.values[to++] = source.values[at];
      } else if (kryla_reserve(storage, &couplings, count + 1, sizeof *couplings)) {
        couplings[count++] = (KrylaEntry){first + i, j, source.values[at]};
      }
    }
  }
  Matrix *local = ready && !failed(storage) && kryla_csr_sort(storage, &csr) ? own_block(m) : NULL;
  KrylaPart part = {(KrylaMatrix *)local, starts};
  const bool done = local && build_part(storage, &part, count, couplings);
  if (done) {
    matrix_install(local, NULL, &csr);
    install_part(m, storage, part, count, couplings);
  }
  kryla_free(couplings);
  if (!done) kryla_release(storage);
  return done && !failed(m->self);
}
