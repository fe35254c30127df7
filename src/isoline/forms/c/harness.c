/* Runs one stimulus through a C filter. Each run is a new process, so the state is always fresh.
 *
 * Usage: harness INPUT OUTPUT LIBRARY SAMPLES RESET_AT BLOCK_SIZE...
 * Samples go through files, so the filter may print what it likes. Every name has a prefix,
 * because the user's -D flags apply here too.
 */
#undef main
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif

/* Generated for each filter. */
extern const unsigned long isoline_in_bytes, isoline_out_bytes;
void isoline_start(void);
void isoline_reset(void);
void isoline_process(void *, void *, unsigned long);

#define ISOLINE_GUARD_BYTES 256
#define ISOLINE_UNWRITTEN 0xFF /* reads as NaN where a float was left unwritten */

static void *isoline_library;

void isoline_fail(const char *isoline_what, const char *isoline_detail)
{
    fprintf(stderr, "%s%s\n", isoline_what, isoline_detail);
    exit(1);
}

void *isoline_symbol(const char *isoline_name)
{
#ifdef _WIN32
    void *isoline_found = (void *)GetProcAddress((HMODULE)isoline_library, isoline_name);
#else
    void *isoline_found = dlsym(isoline_library, isoline_name);
#endif
    if (!isoline_found) isoline_fail("The library does not export ", isoline_name);
    return isoline_found;
}

static void isoline_load(const char *isoline_path)
{
#ifdef _WIN32
    isoline_library = LoadLibraryA(isoline_path);
    if (!isoline_library) isoline_fail("Cannot load the library: ", isoline_path);
#else
    isoline_library = dlopen(isoline_path, RTLD_NOW);
    if (!isoline_library) isoline_fail("Cannot load the library: ", dlerror());
#endif
}

int main(int isoline_argc, char **isoline_argv)
{
    unsigned long isoline_total = strtoul(isoline_argv[4], NULL, 10);
    unsigned long isoline_reset_at = strtoul(isoline_argv[5], NULL, 10);
    unsigned long isoline_done = 0, isoline_calls = 0;
    unsigned char isoline_guard[ISOLINE_GUARD_BYTES];
    char *isoline_in = malloc(isoline_total * isoline_in_bytes + ISOLINE_GUARD_BYTES);
    char *isoline_out = malloc(isoline_total * isoline_out_bytes + ISOLINE_GUARD_BYTES);
    FILE *isoline_source = fopen(isoline_argv[1], "rb");
    FILE *isoline_sink = fopen(isoline_argv[2], "wb");

    if (!isoline_in || !isoline_out || !isoline_source || !isoline_sink)
        isoline_fail("Cannot set up the samples: ", "is the memory or the disk full?");
    memset(isoline_guard, ISOLINE_UNWRITTEN, ISOLINE_GUARD_BYTES);
    if (*isoline_argv[3]) isoline_load(isoline_argv[3]);
    isoline_start();

    /* Every block is in the same two buffers, as it would be in a device. */
    while (isoline_done < isoline_total) {
        unsigned long isoline_stop = isoline_done < isoline_reset_at ? isoline_reset_at : isoline_total;
        unsigned long isoline_size = strtoul(isoline_argv[6 + isoline_calls++ % (isoline_argc - 6)], NULL, 10);
        if (isoline_size > isoline_stop - isoline_done) isoline_size = isoline_stop - isoline_done;
        if (fread(isoline_in, isoline_in_bytes, isoline_size, isoline_source) != isoline_size)
            isoline_fail("Cannot read the input samples", "");
        memset(isoline_out, ISOLINE_UNWRITTEN, isoline_size * isoline_out_bytes + ISOLINE_GUARD_BYTES);
        isoline_process(isoline_in, isoline_out, isoline_size);
        if (memcmp(isoline_out + isoline_size * isoline_out_bytes, isoline_guard, ISOLINE_GUARD_BYTES))
            isoline_fail("The filter wrote past the end of its output block", "");
        fwrite(isoline_out, isoline_out_bytes, isoline_size, isoline_sink);
        isoline_done += isoline_size;
        if (isoline_done == isoline_reset_at) isoline_reset();
    }
    if (ferror(isoline_sink) || fclose(isoline_sink))
        isoline_fail("Cannot write the output samples: ", "is the disk full?");
    fclose(isoline_source);
    free(isoline_in);
    free(isoline_out);
    return 0;
}
