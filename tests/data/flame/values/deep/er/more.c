#include "../../header.h"
#include "../../Box_agent_header.h"

int copy_self(void) {
    point read;
    int at = 0;
    char text[] = "{41, 0.25}";
    read_point(text, sizeof text, &at, &read);
    add_Box_agent(ID + 10, SMALL, LARGE, COUNT, RATIO, WEIGHT, LETTER, LABEL, SLOTS, PAIR, &NUMBERS,
                  &FLOATS, &DOUBLES, &NOTE, read, CORNERS, &PATH, PARCEL, &PARCELS);
    NUMBERS.array[0] = -1;
    add_int(&PARCEL.tags, -1);
    return 0;
}
