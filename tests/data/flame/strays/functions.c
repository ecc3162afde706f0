#include "header.h"

static int say(char from) {
    add_word_message(iteration_loop, from);
    return 0;
}

int early(void) { return say('e'); }
int declared(void) { return say('d'); }
int locked(void) { return say('x'); }
int between(void) { return say('b'); }
int late(void) { return say('l'); }

int hear(void) {
    printf("> %d hears", iteration_loop);
    START_WORD_MESSAGE_LOOP
        printf(" %c%d", word_message->from, word_message->step);
    FINISH_WORD_MESSAGE_LOOP
    printf("\n");
    return 0;
}
