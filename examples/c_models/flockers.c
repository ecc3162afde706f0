/* The functions of Flockers. flockers.rs declares their arguments. */
#include "flambeau.h"

enum { AGENTS, SIDE, RADIUS, NOISE };

typedef struct {
    double x, y, vx, vy;
} bird;

typedef struct {
    double x, y;
} vector;

static inline vector with_length(double length, double x, double y) {
    const double norm = sqrt(x * x + y * y), scale = length / norm;
    return norm == 0.0 ? (vector){0.0, 0.0} : (vector){x * scale, y * scale};
}

void hatch(fb_chunk *chunk) {
    double *x = chunk->arguments[0], *y = chunk->arguments[1];
    const double side = chunk->parameters[SIDE].f64;
    FB_EACH_ROW(chunk, row) {
        fb_random random = fb_random_of(chunk->arguments[2], row);
        x[row] = fb_uniform(&random, 0.0, side);
        y[row] = fb_uniform(&random, 0.0, side);
    }
}

void show(fb_chunk *chunk) {
    const double *x = chunk->arguments[0], *y = chunk->arguments[1];
    const double *vx = chunk->arguments[2], *vy = chunk->arguments[3];
    fb_outbox *birds = chunk->arguments[4];
    FB_EACH_ROW(chunk, row) {
        FB_EMIT(bird, birds, row) = (bird){x[row], y[row], vx[row], vy[row]};
    }
}

void steer(fb_chunk *chunk) {
    double *vx = chunk->arguments[0], *vy = chunk->arguments[1];
    fb_near *flock = chunk->arguments[2];
    const bird *birds = flock->board->messages;
    FB_EACH_ROW(chunk, row) {
        const fb_search search = fb_next_search(flock);
        vector pull = {0.0, 0.0}, crowd = {0.0, 0.0};
        double seen = 0.0;
        for (const uint32_t *candidate = search.first; candidate < search.end; candidate++) {
            const bird *other = &birds[*candidate];
            fb_way way;
            if (fb_sees(&search, other->x, other->y, &way)) {
                const double closeness = 1.0 / (way.squared * way.squared + 1.0);
                pull.x += other->vx + 0.1 * way.x;
                pull.y += other->vy + 0.1 * way.y;
                crowd.x += way.x * closeness;
                crowd.y += way.y * closeness;
                seen += 1.0;
            }
        }
        /* A bird sees itself too, but only the others crowd it. */
        const double mean = 1.0 / seen, avoid = 400.0 / (seen > 2.0 ? seen - 1.0 : 1.0);
        vx[row] += pull.x * mean - crowd.x * avoid;
        vy[row] += pull.y * mean - crowd.y * avoid;
    }
}

void fly(fb_chunk *chunk) {
    double *x = chunk->arguments[0], *y = chunk->arguments[1];
    double *vx = chunk->arguments[2], *vy = chunk->arguments[3];
    const fb_draws *draws = chunk->arguments[4];
    const double side = chunk->parameters[SIDE].f64, noise = chunk->parameters[NOISE].f64;
    FB_EACH_ROW(chunk, row) {
        /* C may evaluate arguments in any order, so each draw is a statement. */
        fb_random random = fb_random_of(draws, row);
        const double east = fb_uniform(&random, -1.0, 1.0);
        const double north = fb_uniform(&random, -1.0, 1.0);
        const vector turn = with_length(noise, east, north);
        const vector velocity = with_length(0.7, vx[row] + turn.x, vy[row] + turn.y);
        vx[row] = velocity.x;
        vy[row] = velocity.y;
        x[row] = fb_wrap(x[row] + velocity.x, 0.0, side);
        y[row] = fb_wrap(y[row] + velocity.y, 0.0, side);
    }
}
