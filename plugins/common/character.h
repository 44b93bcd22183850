/* What kind of coefficients a stencil has, as far as multigrid must care. */
#ifndef COMMON_CHARACTER_H
#define COMMON_CHARACTER_H

#include <kryla/plugin.h>

typedef struct {
  bool rough;             /* they jump between neighbours, or span a wide range */
  bool anisotropy_varies; /* so halving some axes everywhere cannot even it out */
  bool convective;        /* convection outweighs diffusion across the grid */
} Character;

Character stencil_character(KrylaComponent *self, const KrylaStencil *stencil);

#endif
