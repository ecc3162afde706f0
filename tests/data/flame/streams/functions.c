#include <gsl/gsl_randist.h>
#include <gsl/gsl_rng.h>

#include "header.h"
#include "Gambler_agent_header.h"

extern gsl_rng *FLAME_GSL_RNG;

static int by_parity(const void *a, const void *b) {
    int difference = *(const int *)a % 2 - *(const int *)b % 2;
    return difference ? difference : rand() % 2 ? 1 : -1;
}

int gamble(void) {
    LUCK += gsl_rng_uniform(FLAME_GSL_RNG);
    LUCK += gsl_ran_gaussian(FLAME_GSL_RNG, 2);
    if (ID == 2 && iteration_loop == 2) srand(4000000000u);
    for (int i = 0; i < 9; i++) ORDER[i] = i;
    qsort(ORDER, 9, sizeof(int), by_parity);
    return 0;
}

#ifdef START_END
static int tell(const char *when) {
    printf("> %s, after %d:", when, FLAME_environment_variable_steps_seen);
    START_LOOP_OVER_Gambler_AGENTS
        printf(" %d=%.3f", ID, LUCK);
    END_LOOP_OVER_Gambler_AGENTS
    printf("\n");
    return 0;
}

int start_simulation(void) { return tell("first"); }
int start_iteration(void) { return tell("before"); }
int end_iteration(void) { return ++FLAME_environment_variable_steps_seen; }
int end_simulation(void) { return tell("last"); }
#endif
