/* The functions of Wolf-Sheep. wolf_sheep.rs declares their arguments. */
#include "flambeau.h"

enum { AGENTS, WOLVES, SIDE, REGROWTH, SHEEP_BREEDING, WOLF_BREEDING, SHEEP_GAIN, WOLF_GAIN };

typedef struct {
    int32_t x, y;
    double energy;
} animal;

typedef FB_DEPOSIT(bool) bite;

static void new_animal(fb_chunk *chunk, double gain) {
    int32_t *x = chunk->arguments[0], *y = chunk->arguments[1];
    double *energy = chunk->arguments[3];
    FB_EACH_ROW(chunk, row) {
        fb_random random = fb_random_of(chunk->arguments[2], row);
        x[row] = (int32_t)fb_below(&random, chunk->lattice.sides[0]);
        y[row] = (int32_t)fb_below(&random, chunk->lattice.sides[1]);
        energy[row] = fb_uniform(&random, 1.0, 2.0 * gain);
    }
}

void new_sheep(fb_chunk *chunk) {
    new_animal(chunk, chunk->parameters[SHEEP_GAIN].f64);
}

void new_wolf(fb_chunk *chunk) {
    new_animal(chunk, chunk->parameters[WOLF_GAIN].f64);
}

void new_grass(fb_chunk *chunk) {
    bool *grown = chunk->arguments[0];
    uint32_t *countdown = chunk->arguments[1];
    const uint32_t regrowth = chunk->parameters[REGROWTH].u32;
    FB_EACH_ROW(chunk, row) {
        fb_random random = fb_random_of(chunk->arguments[2], row);
        grown[row] = fb_chance(&random, 0.5);
        countdown[row] = grown[row] ? regrowth : 1 + (uint32_t)fb_below(&random, regrowth);
    }
}

/* Moves an animal to a cell beside its own, if there is one, and returns the number of its cell. */
static inline size_t walk(fb_chunk *chunk, size_t row) {
    int32_t *x = chunk->arguments[0], *y = chunk->arguments[1];
    fb_random random = fb_random_of(chunk->arguments[2], row);
    fb_site sites[8] = {fb_here(chunk, chunk->arguments[3], row)};
    const size_t count = fb_neighbours(&chunk->lattice, x[row], y[row], sites);
    const fb_site site = sites[fb_choose(&random, count)];
    x[row] = site.x;
    y[row] = site.y;
    return site.number;
}

static inline void claim(fb_outbox *claims, size_t row, size_t cell) {
    FB_EMIT(fb_claim, claims, row) = (fb_claim){.key = cell, .amount = 1.0};
}

/* An animal dies with less than the least energy, and may otherwise share it with a child. */
static inline void live(fb_chunk *chunk, size_t row, fb_site site, double least, double breeding) {
    double *energy = chunk->arguments[0];
    fb_random random = fb_random_of(chunk->arguments[1], row);
    bool *dies = chunk->arguments[2];
    if (energy[row] < least) {
        dies[row] = true;
    } else if (fb_chance(&random, breeding)) {
        energy[row] /= 2.0;
        FB_EMIT(animal, chunk->arguments[3], row) = (animal){site.x, site.y, energy[row]};
    }
}

void roam(fb_chunk *chunk) {
    const fb_view *meadow = chunk->arguments[3];
    const bool *grown = meadow->values;
    FB_EACH_ROW(chunk, row) {
        const size_t cell = walk(chunk, row);
        if (grown[cell]) {
            claim(chunk->arguments[4], row, cell);
        }
    }
}

void graze(fb_chunk *chunk) {
    double *energy = chunk->arguments[0];
    const fb_view *meadow = chunk->arguments[4];
    const fb_award *meal = chunk->arguments[5];
    FB_EACH_ROW(chunk, row) {
        const fb_site site = fb_here(chunk, meadow, row);
        energy[row] -= 1.0;
        if (meal[row].rank == 0) {
            energy[row] += chunk->parameters[SHEEP_GAIN].f64;
            FB_EMIT(bite, meadow->deposits, row) =
                (bite){.x = site.x, .y = site.y, .change = FB_SET, .value = false};
        }
        live(chunk, row, site, 1.0, chunk->parameters[SHEEP_BREEDING].f64);
    }
}

void prowl(fb_chunk *chunk) {
    const fb_view *flock = chunk->arguments[3];
    const uint32_t *sheep = flock->values;
    FB_EACH_ROW(chunk, row) {
        const size_t cell = walk(chunk, row);
        if (sheep[cell] > 0) {
            claim(chunk->arguments[4], row, cell);
        }
    }
}

void feed(fb_chunk *chunk) {
    double *energy = chunk->arguments[0];
    const fb_view *flock = chunk->arguments[4];
    const uint32_t *sheep = flock->values;
    const fb_award *prey = chunk->arguments[5];
    FB_EACH_ROW(chunk, row) {
        const fb_site site = fb_here(chunk, flock, row);
        const bool eats = prey[row].rank < sheep[site.number];
        energy[row] += eats ? chunk->parameters[WOLF_GAIN].f64 - 1.0 : -1.0;
        live(chunk, row, site, 0.0, chunk->parameters[WOLF_BREEDING].f64);
    }
}

void cower(fb_chunk *chunk) {
    const fb_view *pack = chunk->arguments[0];
    const uint32_t *wolves = pack->values;
    FB_EACH_ROW(chunk, row) {
        const size_t cell = fb_here(chunk, pack, row).number;
        if (wolves[cell] > 0) {
            claim(chunk->arguments[1], row, cell);
        }
    }
}

void fall(fb_chunk *chunk) {
    const fb_view *pack = chunk->arguments[0];
    const uint32_t *wolves = pack->values;
    const fb_award *fate = chunk->arguments[1];
    bool *dies = chunk->arguments[2];
    FB_EACH_ROW(chunk, row) {
        dies[row] = fate[row].rank < wolves[fb_here(chunk, pack, row).number];
    }
}

void regrow(fb_chunk *chunk) {
    bool *grown = chunk->arguments[0];
    uint32_t *countdown = chunk->arguments[1];
    const uint32_t regrowth = chunk->parameters[REGROWTH].u32;
    FB_EACH_ROW(chunk, row) {
        countdown[row] -= !grown[row];
        grown[row] |= countdown[row] == 0;
        countdown[row] = grown[row] ? regrowth : countdown[row];
    }
}
