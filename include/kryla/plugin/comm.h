/* Communicator: joins the processes of a context. Every call below is collective over the processes
 * that share self->A; for a serial matrix there is just one.
 *
 * A process that has failed may skip them. The others then get its failure in place of waiting. */
#ifndef KRYLA_PLUGIN_COMM_H
#define KRYLA_PLUGIN_COMM_H

#include <kryla/plugin/component.h>

enum { KRYLA_ANY_RANK = -1 };

typedef struct {
  int rank;
  int tag; /* from 0 to 15 */
  void *bytes;
  size_t length;
} KrylaMessage;

/* All are required. */
typedef struct {
  size_t size;
  /* `handle` is the program's, or NULL for all the processes that were launched together. */
  bool (*connect)(KrylaComponent *self, const void *handle, int *rank, int *ranks);
  /* Each starts a message. Those between two processes with one tag keep their order. */
  void (*send)(KrylaComponent *self, KrylaMessage message);
  void (*receive)(KrylaComponent *self, KrylaMessage message);
  /* Completes all messages. False, with no failure recorded, if another process has raised the
   * alarm. */
  bool (*wait)(KrylaComponent *self);
  /* Raises the alarm if asked, and replaces both votes by their minima over the processes. If any
   * raised it, every message under way is dropped. */
  void (*agree)(KrylaComponent *self, bool alarm, int votes[2]);
  /* Only called straight after `agree`, so it need not watch for the alarm. */
  void (*broadcast)(KrylaComponent *self, KrylaMessage message);
} KrylaCommOps;

/* Stands for `self` in these calls, to reach all processes of the context. NULL if it is serial. */
KRYLA_API KrylaComponent *kryla_world(const KrylaComponent *self);
/* These two are local. */
KRYLA_API int kryla_rank(const KrylaComponent *self);
KRYLA_API int kryla_ranks(const KrylaComponent *self);

/* Sums, with the same bits on all processes. kryla_sum and the vector calls do this already. */
KRYLA_API void kryla_reduce(const KrylaComponent *self, int64_t count, double *values);
KRYLA_API double kryla_total(const KrylaComponent *self, double value);
KRYLA_API double kryla_largest(const KrylaComponent *self, double value);

/* Process p owns the items from starts[p] to starts[p + 1]. Returns `starts`, under self. */
KRYLA_API int64_t *kryla_layout(KrylaComponent *self, int64_t own_count);

typedef struct {
  int64_t row, column;
  double value;
} KrylaEntry;

/* Sends each entry to the owner of its row. Returns those that arrive, under self and in the order
 * of their senders, and their number in *count. */
KRYLA_API KrylaEntry *kryla_route(KrylaComponent *self, const int64_t *starts,
                                  const KrylaEntry *entries, int64_t *count);

/* A standing order for some items of a distributed array, each of `width` floats or doubles. */
typedef struct KrylaHalo KrylaHalo;
KRYLA_API KrylaHalo *kryla_halo_create(KrylaComponent *self, const int64_t *starts, int64_t count,
                                       const int64_t *items, int64_t width);
/* copies[k] = array[items[k]], complete after kryla_halo_finish. Only local work may come between
 * the two. `real` is the size of one number. */
KRYLA_API void kryla_halo_start(KrylaHalo *halo, const void *own, size_t real);
KRYLA_API void kryla_halo_finish(KrylaHalo *halo, void *copies, size_t real);
/* The transpose: array[items[k]] += copies[k]. */
KRYLA_API void kryla_halo_add(KrylaHalo *halo, const void *copies, void *own, size_t real);

#endif
