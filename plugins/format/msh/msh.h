/* Gmsh's mesh files, versions 2.2 and 4.1, as text or binary. They are only parsed, never run. */
#ifndef MSH_H
#define MSH_H

#include <kryla/plugin.h>

bool read_msh(KrylaComponent *self, KrylaStream *in, KrylaContents *contents);

#endif
