/* Messages between the processes of a context. */
#ifndef KRYLA_CORE_COMM_H
#define KRYLA_CORE_COMM_H

#include "internal.h"

enum { TAG_REDUCTION, TAG_GREETING, TAG_DATA };

/* The process that owns an item of a layout. */
int layout_owner(const KrylaComponent *self, const int64_t *starts, int64_t item);

/* After a failure, a post does nothing and the wait makes the failure everyone's. */
void comm_post(const KrylaComponent *self, bool sending, KrylaMessage message);
bool comm_wait(const KrylaComponent *self);

#endif
