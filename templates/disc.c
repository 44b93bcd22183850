/* A discretizer makes M u' + A u = b, here for u_t - u'' = 1 on (0, 1) with zero ends. */
#include <kryla/plugin.h>

#include <string.h>

/* The core zeroes this, and fills in the options. */
typedef struct {
  int cells;
} State;

static const KrylaOption options[] = {
    {"n", KRYLA_INTEGER, offsetof(State, cells), "32", "the number of cells", NULL, 2, 1e8}, {0}};

static bool setup(KrylaComponent *self) {
  self->n = ((State *)self->state)->cells - 1;
  return true;
}

/* Each row is the equation integrated over the cell round its unknown. */
static KrylaMatrix *assemble(KrylaComponent *self, KrylaComponent *owner,
                             const KrylaAssembly *request) {
  const double h = 1.0 / ((State *)self->state)->cells;
  KrylaCsr A;
  if (!kryla_csr_create(owner, self->n, self->n, 3 * self->n, &A)) return NULL;
  for (int32_t i = 0, at = 0; i < self->n; A.offsets[++i] = at)
    for (int32_t j = i > 0 ? i - 1 : 0; j <= i + 1 && j < self->n; j++) {
      A.columns[at] = j;
      A.values[at++] =
          j == i ? 2 * request->stiffness / h + request->mass * h : -request->stiffness / h;
    }
  return kryla_matrix_wrap_csr(owner, &A);
}

static bool rhs(KrylaComponent *self, double t, int axis, double *b) {
  (void)t;
  kryla_fill(self, b, axis == 0 ? 1.0 / ((State *)self->state)->cells : 0);
  return true;
}

/* "exact" is the steady solution, and "initial" is zero. */
static bool sample(KrylaComponent *self, const char *name, double t, double *values) {
  (void)t;
  for (int64_t i = 0; i < self->n; i++) {
    const double x = (double)(i + 1) / ((State *)self->state)->cells;
    values[i] = strcmp(name, "exact") == 0 ? x * (1 - x) / 2 : 0;
  }
  return true;
}

static const KrylaDiscOps ops = {sizeof ops, .setup = setup, .assemble = assemble, .rhs = rhs,
                                 .sample = sample};

const KrylaPlugin kryla_plugin = {
    KRYLA_PLUGIN_HEADER, .kind = KRYLA_KIND_DISC,     .name = "THE_NAME", .summary = "a heated rod",
    .options = options,  .state_size = sizeof(State), .ops.disc = &ops};
