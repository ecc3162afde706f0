#include <gsl/gsl_rng.h>

#include "header.h"
#include "Cell_agent_header.h"

extern gsl_rng *FLAME_GSL_RNG;

int wander(void) {
    X += gsl_rng_uniform(FLAME_GSL_RNG) - 0.5;
    Y += rand() / (RAND_MAX + 1.0) - 0.5;
    add_spot_message(X, Y, FOOD);
    return 0;
}

int compete(void) {
    int rivals = 0;
    START_SPOT_MESSAGE_LOOP
        FOOD += (spot_message->food - FOOD) / (10 + ++rivals);
    FINISH_SPOT_MESSAGE_LOOP
    FOOD += 3.0 / rivals - 0.4;
    add_int(&MEALS, rivals);
    if (MEALS.size > 3) remove_int(&MEALS, 0);
    add_report_message(ID % 3, ID, FOOD);
    return 0;
}

int divide(void) {
    FOOD /= 2;
    add_Cell_agent(rand() % 1000, X, Y, FOOD, &MEALS);
    return 0;
}

int starve(void) {
    if (FOOD > 0.7) return 0;
    printf("> %d starves in step %d\n", ID, iteration_loop);
    return 1;
}

int tally(void) {
    set_first(-1);
    START_REPORT_MESSAGE_LOOP
        set_total(get_total() * 0.99 + report_message->food);
        if (get_first() < 0) set_first(report_message->cell);
    FINISH_REPORT_MESSAGE_LOOP
    return 0;
}
