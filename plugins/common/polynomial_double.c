/* The polynomial legs in double precision. */
typedef double Real;
#define LEGS polynomial_double
#include "common/polynomial_legs.h"
