/* What a model that uses GSL is linked with. */
#include "flame.h"

#include <gsl/gsl_rng.h>

/* GSL would take this from the shell, and share it between members. The linker leads the model's
 * calls here, so that its own generators follow the seed of its run. */
unsigned long gsl_rng_default_seed;
static unsigned long flame_seed;

const gsl_rng_type *__real_gsl_rng_env_setup(void);
gsl_rng *__real_gsl_rng_alloc(const gsl_rng_type *type);

const gsl_rng_type *__wrap_gsl_rng_env_setup(void) {
  gsl_rng_default_seed = flame_seed;
  return __real_gsl_rng_env_setup();
}

gsl_rng *__wrap_gsl_rng_alloc(const gsl_rng_type *type) {
  gsl_rng *generator = __real_gsl_rng_alloc(type);
  if (generator)
    gsl_rng_set(generator, gsl_rng_default_seed);
  return generator;
}

#ifdef GSL_LIB
gsl_rng *FLAME_GSL_RNG;
unsigned long gsl_seed;

static void flame_keyed_set(void *state, unsigned long seed) { (void)state, (void)seed; }

static unsigned long flame_keyed_get(void *state) {
  (void)state;
  return flame_host.flame_bits();
}

static double flame_keyed_get_double(void *state) {
  return (double)flame_keyed_get(state) / 4294967296.0;
}

static const gsl_rng_type flame_keyed = {
    "per-agent", UINT_MAX, 0, 1, flame_keyed_set, flame_keyed_get, flame_keyed_get_double};

#endif

/* Returns the state of FLAME_GSL_RNG, and its size. */
FLAME_EXPORT void *flame_start_gsl(unsigned long seed, int is_keyed, size_t *bytes) {
  flame_seed = seed;
#ifdef GSL_LIB
  const gsl_rng_type *usual = __wrap_gsl_rng_env_setup();
  FLAME_GSL_RNG = __wrap_gsl_rng_alloc(is_keyed ? &flame_keyed : usual);
  gsl_seed = seed;
  if (!is_keyed) {
    /* FLAME-I spends one value on its banner. */
    gsl_rng_get(FLAME_GSL_RNG);
    *bytes = gsl_rng_size(FLAME_GSL_RNG);
    return gsl_rng_state(FLAME_GSL_RNG);
  }
#endif
  return NULL;
}
