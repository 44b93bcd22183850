#include <kryla/plugin.h>

static bool order(KrylaComponent *self, KrylaOrdering *ordering) {
  for (int32_t i = 0; i < self->n; i++) ordering->order[i] = i;
  return true;
}

static const KrylaOrderingOps ops = {sizeof ops, order};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER, .kind = KRYLA_KIND_ORDERING,
                                  .name = "natural", .summary = "the order as given",
                                  .ops.ordering = &ops};
