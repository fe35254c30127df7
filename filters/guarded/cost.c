/* Filters 100 s of full-scale noise, so that callgrind can count guarded_step's instructions:
 *
 *   gcc -O2 -DGUARDED_FS=500 guarded.c cost.c -o cost
 *   valgrind --tool=callgrind --toggle-collect=guarded_step --callgrind-out-file=/dev/null ./cost
 */
#include <stdio.h>

#include "guarded.h"

int main(void)
{
    static guarded_state state;
    const long samples = 100L * GUARDED_FS;
    uint32_t noise = 1;
    for (long i = 0; i < samples; i++) {
        noise = noise * 1664525u + 1013904223u;
        guarded_step(&state, (int32_t)(noise >> 8) - 8388608);
    }
    printf("%ld samples, %lu bytes of state\n", samples, (unsigned long)sizeof state);
    return 0;
}
