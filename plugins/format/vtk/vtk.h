/* VTK's XML files, with their arrays in base 64. */
#ifndef VTK_H
#define VTK_H

#include <kryla/plugin.h>

void write_array(KrylaStream *out, const char *type, const char *attributes, const void *data,
                 uint64_t bytes);
void begin_file(KrylaStream *out, const char *type);
bool is_evenly_spaced(const KrylaField *field);
/* An image if evenly spaced lines are asked for, else a rectilinear grid. */
bool write_structured(KrylaStream *out, const KrylaField *field, bool as_image);
bool write_unstructured(KrylaComponent *self, KrylaStream *out, const KrylaMesh *mesh,
                        const KrylaField *field);

#endif
