/* The polynomial legs in single precision. */
typedef float Real;
#define LEGS polynomial_single
#include "common/polynomial_legs.h"
