/* Messages between the processes of a context. */
#ifndef KRYLA_CORE_COMM_H
#define KRYLA_CORE_COMM_H

#include "internal.h"

enum { TAG_REDUCTION, TAG_GREETING, TAG_DATA };

/* After a failure, a post does nothing and the wait makes the failure everyone's. */
void comm_post(const KrylaComponent *self, bool sending, KrylaMessage message);
bool comm_wait(const KrylaComponent *self);

#endif
