/* The functions of lattice.rs. */
#include "flambeau.h"

typedef FB_DEPOSIT(float) step;

void place(fb_chunk *chunk) {
    int32_t *x = chunk->arguments[0], *y = chunk->arguments[1];
    FB_EACH_ROW(chunk, row) {
        x[row] = (int32_t)(2 * chunk->ids[row] % chunk->lattice.sides[0]);
        y[row] = (int32_t)(2 * chunk->ids[row] / chunk->lattice.sides[0]);
    }
}

void climb(fb_chunk *chunk) {
    const double *milk = chunk->arguments[0];
    const fb_view *goats = chunk->arguments[1];
    FB_EACH_ROW(chunk, row) {
        fb_random random = fb_random_of(chunk->arguments[3], row);
        if (fb_chance(&random, 0.3)) {
            FB_EMIT(fb_move, chunk->arguments[2], row) = (fb_move){.waits = true};
            continue;
        }
        fb_site sites[8] = {{0}};
        const size_t count = fb_neighbours(&chunk->lattice, goats->x[row], goats->y[row], sites);
        const fb_site site = sites[fb_choose(&random, count)];
        if (((const uint32_t *)goats->values)[site.number] == 0) {
            FB_EMIT(fb_move, chunk->arguments[2], row) =
                (fb_move){site.x, site.y, milk[row], false};
        }
    }
}

void trample(fb_chunk *chunk) {
    bool *restless = chunk->arguments[0];
    const fb_view *herbs = chunk->arguments[1];
    const bool *stuck = chunk->arguments[2];
    FB_EACH_ROW(chunk, row) {
        fb_random random = fb_random_of(chunk->arguments[4], row);
        const fb_site here = fb_here(chunk, herbs, row);
        const int32_t x = here.x, y = here.y;
        restless[row] = stuck[row] || fb_chance(&random, 0.6);
        const step steps[] = {
            {x + 3, y, FB_ADD, 2.0F, 0},   {x, y - 5, FB_ADD_UP_TO, 4.0F, 5.0F},
            {x, y, FB_SUBTRACT, 0.25F, 0}, {-x, y, FB_SET, 1.5F, 0},
            {x, y, FB_RAISE_TO, 3.0F, 0},
        };
        FB_EMIT(step, herbs->deposits, row) = steps[fb_below(&random, 5)];
        if (restless[row]) {
            const double amount = fabsf(((const float *)herbs->values)[here.number]);
            FB_EMIT(fb_claim, chunk->arguments[3], row) = (fb_claim){(uint64_t)x, amount, y};
        }
    }
}

void drink(fb_chunk *chunk) {
    double *milk = chunk->arguments[0];
    const fb_award *pails = chunk->arguments[1];
    FB_EACH_ROW(chunk, row) {
        const fb_award pail = pails[row];
        const double share = fmin(fmax(4.0 - pail.before, 0.0), pail.amount);
        milk[row] += share + (pail.rank == FB_NO_CLAIM ? -1.0 : (double)pail.key + pail.demand);
    }
}

void wear(fb_chunk *chunk) {
    const float *herbs = chunk->arguments[0];
    const fb_view *paths = chunk->arguments[1];
    FB_EACH_ROW(chunk, row) {
        fb_site sites[8];
        uint32_t sum = 0;
        for (size_t at = fb_neighbours(&chunk->lattice, paths->x[row], paths->y[row], sites);
             at-- > 0;) {
            sum += ((const uint32_t *)paths->values)[sites[at].number];
        }
        if (herbs[row] > 0.5F) {
            ((uint32_t *)paths->next)[row] = sum % 1000 + 1;
        }
    }
}
