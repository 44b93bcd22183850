/* Meshes, the fields that live on them or on grids, and the Mesher, which makes one mesh from
 * another. */
#ifndef KRYLA_PLUGIN_MESH_H
#define KRYLA_PLUGIN_MESH_H

#include <kryla/plugin/matrix.h>

typedef enum {
  KRYLA_POINT,
  KRYLA_LINE,
  KRYLA_TRIANGLE,
  KRYLA_QUADRILATERAL,
  KRYLA_TETRAHEDRON
} KrylaShape;

typedef struct {
  KrylaShape shape;
  int32_t nodes[4];
} KrylaElement;

/* Elements of one dimension. An element may be in several groups. */
typedef struct {
  int dimension;
  int64_t number;
  const char *name; /* or NULL */
  int64_t count;
  int32_t *elements;
} KrylaGroup;

/* Marks the part of a polygon round a point as a hole, or gives it a group. */
typedef struct {
  double point[2];
  bool is_hole;
  int64_t group;
} KrylaSeed;

/* With dimension 0 it is a set of points, and with dimension 1 the outline of a polygon. */
struct KrylaMesh {
  int dimension; /* the highest among the elements */
  int64_t node_count, element_count, group_count, seed_count;
  double (*points)[3];
  KrylaElement *elements;
  KrylaGroup *groups;
  KrylaSeed *seeds;
  const void *extension;
};

/* A solution, with the values that boundary conditions fix. */
struct KrylaField {
  const KrylaMesh *mesh; /* values are at its nodes; or else ... */
  const KrylaGrid
      *grid; /* ... of the unknowns, and values are at the vertices or cells of these lines: */
  const double *lines[3];
  int64_t line_counts[3];
  bool on_cells;
  const double *values;
  double time;
};

typedef struct {
  size_t size;
  /* Returns a mesh under self, or the input itself; NULL after a failure. */
  const KrylaMesh *(*make)(KrylaComponent *self, const KrylaMesh *input);
  /* Optional: the NULL-terminated facts about a mesh. */
  const KrylaFact *const *(*report)(KrylaComponent *self, const KrylaMesh *mesh);
} KrylaMesherOps;

KRYLA_API const KrylaMesh *kryla_mesher_run(KrylaComponent *self, const char *name,
                                            const KrylaMesh *input);
/* Reads a mesh, a polygon or a table of points, and hands it to the Mesher plugin auto. */
KRYLA_API const KrylaMesh *kryla_mesh_load(KrylaComponent *self, const char *path);

#endif
