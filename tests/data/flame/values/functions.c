#include "header.h"
#include "Box_agent_header.h"

static void grow(double *weight) { *weight = *weight * RATE - SHARE; }

int change(void) {
    grow(&WEIGHT);
    set_small(get_small() + STRIDE);
    get_slots()[iteration_loop % 3] += ID;
    get_corner()->y = WEIGHT / 3;
    LARGE -= 7;
    COUNT -= 2;
    RATIO /= 3;
    PAIR[0] = -PAIR[0] * 1e-9;
    PAIR[1] = ID == 1 ? 1e15 / 7 : ID == 2 ? INFINITY : 0.0000025;
    LETTER = MARK + ID;
    for (int i = 0; i < 4; i++) add_int(get_numbers(), i * ID);
    remove_int(&NUMBERS, 1);
    remove_int(&NUMBERS, 99);
    SLOTS[2] = NUMBERS.total_size;
    add_float(&FLOATS, RATIO);
    if (FLOATS.size > 2) reset_float_array(&FLOATS);
    add_char(&NOTE, 'a' + iteration_loop);

    double_array local;
    init_double_array(&local);
    add_double(&local, WEIGHT);
    copy_double_array(&local, &DOUBLES);
    free_double_array(&local);
    if (DOUBLES.size > 3) remove_double(&DOUBLES, 0);

    add_point(&PATH, iteration_loop, WEIGHT);
    if (PATH.size > 3) remove_point(&PATH, 1);
    copy_point(&PATH.array[0], &CORNERS[1]);
    return 2;
}

int weekly(void) {
    int sizes[2] = {ID, iteration_loop};
    add_parcel(&PARCELS, 'w', &CORNER, sizes, &PARCEL.tags, 0.5);
    add_parcel(&PARCELS, 'n', &CORNERS[0], NULL, NULL, 1.5);
    add_int(&PARCEL.tags, iteration_loop);
    FLAME_environment_variable_stride += 1;

    char *text = copy_array_to_str(&NOTE);
    printf("> %s ", text);
    free(text);
    print_char_array(&NOTE);
    print_int_array(&PARCEL.tags);
    write_parcel_dynamic_array(stdout, &PARCELS);
    write_point_static_array(stdout, CORNERS, 2);
    printf("\n");
    return 0;
}
