/* The geometry and the topology of a mesh, and building one from what a file lists. */
#ifndef COMMON_MESH_H
#define COMMON_MESH_H

#include <kryla/plugin.h>

#include <math.h>

static inline int shape_nodes(KrylaShape shape) {
  return shape == KRYLA_TETRAHEDRON ? 4 : (int)shape + 1;
}
static inline int shape_dimension(KrylaShape shape) {
  return shape >= KRYLA_QUADRILATERAL ? (int)shape - 1 : (int)shape;
}
static inline bool is_cell(const KrylaMesh *mesh, const KrylaElement *e) {
  return shape_dimension(e->shape) == mesh->dimension;
}

typedef struct {
  double at[3];
} Vector;

static inline Vector between(const double *from, const double *to) {
  return (Vector){{to[0] - from[0], to[1] - from[1], to[2] - from[2]}};
}
static inline double dot(Vector a, Vector b) {
  return a.at[0] * b.at[0] + a.at[1] * b.at[1] + a.at[2] * b.at[2];
}
static inline double length(Vector a) { return sqrt(dot(a, a)); }
static inline Vector scaled(double factor, Vector a) {
  return (Vector){{factor * a.at[0], factor * a.at[1], factor * a.at[2]}};
}

static inline Vector cross(Vector a, Vector b) {
  return (Vector){{a.at[1] * b.at[2] - a.at[2] * b.at[1], a.at[2] * b.at[0] - a.at[0] * b.at[2],
                   a.at[0] * b.at[1] - a.at[1] * b.at[0]}};
}

static inline Vector part_way(const double *from, const double *to, double share) {
  return (Vector){{from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1]),
                   from[2] + share * (to[2] - from[2])}};
}

/* Of the angle at `corner`. */
static inline double cotangent(const double *corner, const double *a, const double *b) {
  return dot(between(corner, a), between(corner, b)) /
         length(cross(between(corner, a), between(corner, b)));
}

/* Flat, or a quadrilateral that is not convex. */
bool is_degenerate(const KrylaMesh *mesh, const KrylaElement *cell);
/* For each pair a < b of a simplex's corners, the area of the part of their Voronoi face that lies
 * in it, over their distance. It is negative where the circumcentre lies beyond the edge. */
void voronoi_weights(const KrylaMesh *mesh, const KrylaElement *simplex, double weights[4][4]);

/* The edges whose weights sum to less than zero, or -1. With none, the Voronoi matrix is an
 * M-matrix. */
int64_t count_negative_faces(KrylaComponent *self, const KrylaMesh *mesh);

/* Finds elements by their set of nodes. */
typedef struct {
  struct Slot {
    int32_t nodes[4], value;
  } * slots;
  uint64_t mask;
} Index;

bool index_create(KrylaComponent *self, int64_t most, Index *index);
/* The value of an element, which is 0 until it is set. `insert` false never adds one, and may give
 * NULL. */
int32_t *index_at(const Index *index, const KrylaElement *element, bool insert);

/* A side of a cell. */
typedef struct {
  KrylaElement element;
  int32_t inner; /* a node of the cell that is not on it */
  int32_t cell;
} Facet;

/* The sides that belong to one cell only. Returns their count, or -1. */
int64_t boundary_facets(KrylaComponent *self, const KrylaMesh *mesh, Facet **facets);
/* Outward, and as long as the facet is large. */
Vector facet_normal(const KrylaMesh *mesh, const Facet *facet);

/* Appending to a mesh whose arrays belong to self. The first two return the new index, or -1. */
int32_t add_node(KrylaComponent *self, KrylaMesh *mesh, const double point[3]);
int32_t add_element(KrylaComponent *self, KrylaMesh *mesh, KrylaElement element);
KrylaGroup *find_group(KrylaComponent *self, KrylaMesh *mesh, int dimension, int64_t number);
bool add_to_group(KrylaComponent *self, KrylaMesh *mesh, int32_t element, int64_t number);
/* Gives a new mesh the groups of an old one, with element e of the new in the groups of parents[e].
 */
bool inherit_groups(KrylaComponent *self, const KrylaMesh *old, const int32_t *parents,
                    KrylaMesh *mesh);
/* Merges repeated elements, and drops the nodes that are in no cell along with what rests on them.
 */
KrylaMesh *tidy_mesh(KrylaComponent *self, KrylaMesh *mesh);

/* From the numbers by which a file knows its nodes to their positions in it. */
typedef struct {
  int64_t tag, node;
} Tag;

/* False if a tag repeats. */
bool sort_tags(Tag *tags, int64_t count);
/* -1 if there is none. */
int32_t find_tag(const Tag *tags, int64_t count, int64_t tag);

#endif
