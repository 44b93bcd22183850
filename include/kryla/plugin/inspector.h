/* Inspector: reports facts about self->A. */
#ifndef KRYLA_PLUGIN_INSPECTOR_H
#define KRYLA_PLUGIN_INSPECTOR_H

#include <kryla/plugin/component.h>

typedef struct {
  size_t size;
  /* Returns the NULL-terminated facts, allocated under self, or NULL after a failure. */
  const KrylaFact *const *(*inspect)(KrylaComponent *self);
} KrylaInspectorOps;

#endif
