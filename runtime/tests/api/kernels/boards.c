/* The functions of boards.rs. */
#include "flambeau.h"

typedef struct {
    double x, y, z;
} spot;

typedef struct {
    uint8_t grade;
    uint64_t to;
    int16_t sizes[3];
} deal;

typedef struct {
    int32_t row, column;
} stall;

void roll(fb_chunk *chunk) {
    int32_t *rows = chunk->arguments[3], *columns = chunk->arguments[4];
    FB_EACH_ROW(chunk, row) {
        fb_random random = fb_random_of(chunk->arguments[5], row);
        for (int axis = 0; axis < 3; axis++) {
            double *places = chunk->arguments[axis];
            places[row] =
                fb_wrap(places[row] + fb_normal(&random, chunk->math, 0.5, 9.0), -2.0, 10.0);
        }
        rows[row] = (int32_t)fb_below(&random, 9);
        columns[row] = (int32_t)(fb_below(&random, UINT64_MAX / 3 * 2) & 7);
    }
}

void befriend(fb_chunk *chunk) {
    fb_lists *friends = chunk->arguments[0];
    const uint64_t *traders = chunk->arguments[1];
    FB_EACH_ROW(chunk, row) {
        fb_random random = fb_random_of(chunk->arguments[2], row);
        const size_t length = fb_below(&random, 4);
        if (friends->resize(friends, row, length) && length > 0) {
            ((uint64_t *)friends->rows[row].items)[length - 1] = fb_below(&random, *traders);
        }
    }
}

void speak(fb_chunk *chunk) {
    const double *x = chunk->arguments[0], *y = chunk->arguments[1], *z = chunk->arguments[2];
    const int32_t *rows = chunk->arguments[3], *columns = chunk->arguments[4];
    FB_EACH_ROW(chunk, row) {
        FB_EMIT(spot, chunk->arguments[5], row) = (spot){x[row], y[row], z[row]};
        FB_EMIT(stall, chunk->arguments[6], row) = (stall){rows[row], columns[row]};
    }
}

void offer(fb_chunk *chunk) {
    const double *score = chunk->arguments[0];
    const fb_lists *friends = chunk->arguments[1];
    FB_EACH_ROW(chunk, row) {
        const uint64_t *ids = friends->rows[row].items;
        for (size_t at = 0; at < friends->rows[row].length; at++) {
            FB_EMIT(deal, chunk->arguments[2], row) =
                (deal){(uint8_t)at, ids[at], {-1, 2, (int16_t)ids[at]}};
        }
        FB_EMIT(double, chunk->arguments[3], row) = score[row];
        if (friends->rows[row].length == 3) {
            FB_EMIT(double, chunk->arguments[4], row) = score[row];
        }
    }
}

void eyesight(fb_chunk *chunk) {
    const int32_t *rows = chunk->arguments[0];
    double *reaches = chunk->results;
    FB_EACH_ROW(chunk, row) {
        reaches[row] = 0.7 * rows[row];
    }
}

void look(fb_chunk *chunk) {
    double *score = chunk->arguments[0];
    fb_near *near = chunk->arguments[1];
    const spot *spots = near->board->messages;
    FB_EACH_ROW(chunk, row) {
        const fb_search search = fb_next_search(near);
        score[row] = 0.0;
        for (const uint32_t *at = search.first; at < search.end; at++) {
            fb_way way;
            if (fb_sees_3d(&search, spots[*at].x, spots[*at].y, spots[*at].z, &way)) {
                score[row] += way.x + 2.0 * way.y + 3.0 * way.z + way.squared;
            }
        }
    }
}

void hear(fb_chunk *chunk) {
    double *score = chunk->arguments[0];
    fb_near *offers = chunk->arguments[1], *news = chunk->arguments[2],
            *stalls = chunk->arguments[3];
    const fb_board *shouts = chunk->arguments[4];
    FB_EACH_ROW(chunk, row) {
        fb_search search = fb_next_search(offers);
        for (const uint32_t *at = search.first; at < search.end; at++) {
            const deal *offered = (const deal *)offers->board->messages + *at;
            score[row] +=
                offered->grade + offered->sizes[2] * (double)offers->board->senders[*at].id;
        }
        search = fb_next_search(news);
        for (const uint32_t *at = search.first; at < search.end; at++) {
            score[row] = 0.5 * score[row] + ((const double *)news->board->messages)[*at];
        }
        search = fb_next_search(stalls);
        for (const uint32_t *at = search.first; at < search.end; at++) {
            const stall *seen = (const stall *)stalls->board->messages + *at;
            score[row] = 0.9 * score[row] + (seen->row - seen->column);
        }
        for (size_t at = 0; at < shouts->count; at++) {
            score[row] = 0.99 * score[row] + 0.01 * ((const double *)shouts->messages)[at];
        }
    }
}

void is_rich(fb_chunk *chunk) {
    const double *score = chunk->arguments[0], *price = chunk->arguments[1];
    bool *holds = chunk->results;
    FB_EACH_ROW(chunk, row) {
        holds[row] = score[row] > *price;
    }
}

void bid(fb_chunk *chunk) {
    const double *score = chunk->arguments[0];
    const fb_math *math = chunk->math;
    FB_EACH_ROW(chunk, row) {
        const double a = math->tanh(score[row] / 50.0), b = math->exp(math->sin(score[row]));
        FB_EMIT(double, chunk->arguments[1], row) = math->pow(b, a) + math->atan2(a, math->tan(b));
    }
}

void adjust(fb_chunk *chunk) {
    double *price = chunk->arguments[0];
    const fb_summary *bids = chunk->arguments[1];
    *price += (double)bids->count * 0.01 + bids->sum * 0.001 + bids->mean + bids->max - bids->min;
    *price +=
        bids->deviation + (double)bids->histogram[1] * 0.01 + (double)(chunk->step * chunk->round);
}

void is_late(fb_chunk *chunk) {
    *(bool *)chunk->results = chunk->round == 2;
}
