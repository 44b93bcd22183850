/* A component is one running instance of a plugin. Components form a tree, and each owns its memory
 * and its children, so most plugins need no clean-up code.
 *
 * Failure is sticky: a call that fails records its cause in the context and returns false or NULL,
 * and the caller returns false in turn. Slots that return nothing just record it. */
#ifndef KRYLA_PLUGIN_COMPONENT_H
#define KRYLA_PLUGIN_COMPONENT_H

#include <kryla/kryla.h>

#define KRYLA_PRINTF(text, first) __attribute__((format(printf, text, first)))

typedef enum {
  KRYLA_KIND_MATRIX,
  KRYLA_KIND_PC,
  KRYLA_KIND_SMOOTHER,
  KRYLA_KIND_KSP,
  KRYLA_KIND_DISC,
  KRYLA_KIND_TRANSFER,
  KRYLA_KIND_FORMAT,
  KRYLA_KIND_COMM,
  KRYLA_KIND_STRATEGY,
  KRYLA_KIND_INSPECTOR,
  KRYLA_KIND_ORDERING,
  KRYLA_KIND_STEPPER,
  KRYLA_KIND_MESHER
} KrylaKind;

/* Traits: what a method needs, checked before its set-up, and what it keeps. */
enum {
  KRYLA_NEEDS_ENTRIES = 1 << 0,
  KRYLA_NEEDS_GRID = 1 << 1,
  KRYLA_NEEDS_TRANSPOSE = 1 << 2, /* of the matrix and of the preconditioner */
  KRYLA_NEEDS_SYMMETRY = 1 << 3,  /* likewise; only warned of */
  KRYLA_SYMMETRIC = 1 << 4,       /* M is symmetric whenever A is */
  KRYLA_REVERSIBLE = 1 << 5,      /* for a symmetric A, the reverse sweep is the adjoint */
  KRYLA_VARYING = 1 << 6,         /* not one fixed linear operator */
  KRYLA_FLEXIBLE = 1 << 7,        /* a Krylov method that allows a varying M */
  KRYLA_SIDED = 1 << 8,           /* a Krylov method that can take M on either side */
  KRYLA_COMPOSITE = 1 << 9,       /* creates children, which read options, during set-up */
  KRYLA_NO_TRANSPOSE = 1 << 10,   /* has a transpose slot that this set-up cannot serve */
  KRYLA_SINGLE_STEP = 1 << 11,    /* a Krylov method that only applies M once */
  KRYLA_RIGHT_ONLY = 1 << 12,     /* a sided method that cannot take M on the left */
  KRYLA_ANY_ORDER = 1 << 13,      /* a preconditioner that allows the core to renumber the system */
  KRYLA_HOLDS_MESHES = 1 << 14,   /* a format that writes a mesh by itself */
  KRYLA_DRAWS = 1 << 15,          /* a format that writes pictures */
  KRYLA_DISTRIBUTED =
      1 << 16 /* works on, or makes, matrices whose rows are spread over processes */
};

typedef struct KrylaComponent {
  KrylaContext *context;
  void *state;     /* state_size zeroed bytes, with the options filled in */
  KrylaMatrix *A;  /* the operator that it is set up for */
  int64_t n;       /* the length of its vectors on this process */
  unsigned traits; /* the descriptor's; set-up may adjust what it keeps */
} KrylaComponent;

/* Zeroed, 64-byte aligned, and freed with the component. Large blocks are first touched by the
 * thread that first writes them. */
KRYLA_API void *kryla_alloc(KrylaComponent *self, int64_t count, size_t size);
#define KRYLA_NEW(self, Type, count) ((Type *)kryla_alloc(self, count, sizeof(Type)))
/* Makes the block that `address` points to (NULL at first) hold at least `count` items. It grows
 * geometrically, keeps its contents, and is zero beyond them. */
KRYLA_API bool kryla_reserve(KrylaComponent *self, void *address, int64_t count, size_t size);
KRYLA_API void kryla_free(const void *block);
/* The bytes that may still be allocated, and the bytes that a subtree holds. */
KRYLA_API double kryla_memory_left(const KrylaComponent *self);
KRYLA_API double kryla_memory_held(const KrylaComponent *self);
KRYLA_API char *kryla_text(KrylaComponent *self, const char *format, ...) KRYLA_PRINTF(2, 3);

/* A child that only holds memory and children, for releasing them together. */
KRYLA_API KrylaComponent *kryla_scope(KrylaComponent *self);
/* Destroys a scope or any other child early. NULL is allowed. */
KRYLA_API void kryla_release(KrylaComponent *child);
/* Calls clean_up(data) when self is cleared or destroyed, or at once if this call fails. */
KRYLA_API bool kryla_defer(KrylaComponent *self, void (*clean_up)(void *data), void *data);

/* Records the failure, unless one is recorded already, and returns false. */
KRYLA_API bool kryla_fail(const KrylaComponent *self, KrylaStatus status, const char *format, ...)
    KRYLA_PRINTF(3, 4);
/* The recorded failure. A pending interrupt becomes one here, so long loops should ask. */
KRYLA_API KrylaStatus kryla_status(const KrylaComponent *self);
/* Forgets the recorded failure, to try something else, unless other processes share it. */
KRYLA_API void kryla_recover(const KrylaComponent *self);
/* A warning for the result, and a line for -ksp_view. */
KRYLA_API void kryla_warn(KrylaComponent *self, const char *format, ...) KRYLA_PRINTF(2, 3);
KRYLA_API void kryla_note(KrylaComponent *self, const char *format, ...) KRYLA_PRINTF(2, 3);
/* Counts work that does not go through the vector and matrix calls, which count their own. */
KRYLA_API void kryla_count(KrylaComponent *self, double flops, double bytes);

/* The value of an option under this component's prefix: "" without a value, NULL if absent. */
KRYLA_API const char *kryla_option_text(KrylaComponent *self, const char *name);
/* The rest of the name of a user's option that starts with the prefix and `start` and that nothing
 * has read yet, or NULL. */
KRYLA_API const char *kryla_option_unread(const KrylaComponent *self, const char *start);
/* Reads up to `capacity` comma-separated numbers from an option. Returns their count, which is 0
 * if the option is absent, or -1 after a failure. */
KRYLA_API int kryla_option_numbers(KrylaComponent *self, const char *name, int capacity,
                                   double *numbers);
KRYLA_API bool kryla_plugin_exists(const KrylaComponent *self, KrylaKind kind, const char *name);

#endif
