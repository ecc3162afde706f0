#include "header.h"

static int turn, next_id = 100;

static int visit(void) {
    add_int(get_visits(), ++turn);
    if (get_visits()->size > 6) remove_int(get_visits(), 0);
    return 0;
}

static void bear(int is_ant) {
    int_array none;
    init_int_array(&none);
    if (is_ant) add_Ant_agent(next_id++, 0, &none);
    else add_Egg_agent(next_id++, &none);
    free_int_array(&none);
}

int wake(void) {
    set_age(get_age() + 1);
    if (get_id() == 1) bear(1);
    return visit();
}

int left(void) { return visit(); }
int right(void) { return visit(); }
int late(void) { return visit(); }

int breed(void) {
    if (get_id() % 3 == 0) {
        bear(0);
        kill_me_now;
    }
    return visit();
}

int hatch(void) {
    int calls = 0;
    START_CALL_MESSAGE_LOOP
        calls++;
    FINISH_CALL_MESSAGE_LOOP
    printf("> %d: egg %d hears %d\n", iteration_loop, get_id(), calls);
    visit();
    if (get_visits()->size < 2 || get_id() == 60) return 0;
    bear(1);
    return RELEASE;
}

int lay(void) {
    add_call_message(get_id());
    if (iteration_loop % 2) bear(0);
    return visit();
}
