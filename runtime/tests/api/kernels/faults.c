/* The kernels of faults.rs. */
#include "flambeau.h"

void give_up(fb_chunk *chunk) {
    FB_EACH_ROW(chunk, row) {
        if (chunk->ids[row] == 7 && chunk->step == 2) {
            fb_fail(chunk, row, "the well is dry");
        }
    }
}

void emit_a_byte(fb_chunk *chunk) {
    FB_EMIT(uint8_t, chunk->arguments[0], 0) = 1;
}

void emit_beyond(fb_chunk *chunk) {
    FB_EMIT(double, chunk->arguments[0], chunk->rows) = 1.0;
}

void claim_twice(fb_chunk *chunk) {
    FB_EACH_ROW(chunk, row) {
        for (uint64_t key = 0; key < (chunk->ids[row] == 3 ? 2 : 1); key++) {
            FB_EMIT(fb_claim, chunk->arguments[0], row) = (fb_claim){key, 1.0, 0.0};
        }
    }
}

void stretch(fb_chunk *chunk) {
    fb_lists *lists = chunk->arguments[0];
    if (!lists->resize(lists, 0, chunk->parameters[0].u64)) {
        fb_fail(chunk, 0, "the list cannot grow");
    }
}

void do_nothing(fb_chunk *chunk) {
    (void)chunk;
}
