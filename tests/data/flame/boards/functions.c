#include "header.h"
#include "Reader_agent_header.h"

static int list(const char *name) {
    printf("> %d %s:", ID, name);
    START_NOTE_MESSAGE_LOOP
        printf(" %d", note_message->id);
        note_message->id = -1;
    FINISH_NOTE_MESSAGE_LOOP
    puts("");
    return 0;
}

int post(void) {
    int near[2] = {ID + 1, ID / 2};
    stamp now = {iteration_loop, '+'};
    X = rand() % 4;
    add_note_message(ID, GROUP, X, Y, Z, near, now);
    if (ID == 3) add_Ghost_agent(ID);
    return 0;
}

int equal(void) { return list("equal"); }
int mixed(void) { return list("mixed"); }
int either(void) { return list("either"); }
int listed(void) { return list("listed"); }
int rising(void) { return list("rising"); }
int falling(void) { return list("falling"); }
int shuffled(void) { return list("shuffled"); }
int both(void) { return list("both"); }
int square(void) { return list("square"); }
int cube(void) { return list("cube"); }
int ignore(void) { return 0; }

int cursor(void) {
    if (ID > 1) return 0;
    START_NOTE_MESSAGE_LOOP
        if (note_message->id == 2) break;
    FINISH_NOTE_MESSAGE_LOOP
    list("resumed");
    list("again");
    m_note *first = get_first_note_message();
    printf("> %d%c", first->stamp.step, first->stamp.sign);
    printf(" then %d", get_next_note_message(first)->id);
    START_RUMOUR_MESSAGE_LOOP
        printf(", rumour %d", rumour_message->id);
    FINISH_RUMOUR_MESSAGE_LOOP
    printf("\n");
    return 0;
}

int whisper(void) {
    add_rumour_message(iteration_loop);
    return 0;
}
