/* Runs one stimulus through a compiled filter. Each run is a new process, so the state is fresh.
 *
 * Usage: harness INPUT OUTPUT LIBRARY FILL FRAMES_A_CALL COUNT_FACTOR FRAMES RESET_AT BLOCK_SIZE...
 * Frames go through files, so the filter may print what it likes. The output starts as FILL in
 * every byte. The output file's first byte is set last, to say that the run came to its end.
 * Every name has a prefix, because the user's -D flags apply here too.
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
#define ISOLINE_SLACK_BYTES 65536 /* so that an overrun reaches the guard's message, not the heap */
#define ISOLINE_ALIGN_BYTES 64
#define ISOLINE_FIRST_SIZE 9 /* among the arguments */

unsigned long isoline_frames, isoline_count_factor;
static void *isoline_library, *isoline_memory[2];
static char isoline_file_buffers[2][65536];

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
    /* With this flag, the DLLs that it needs are also looked for beside it. */
    isoline_library = LoadLibraryExA(isoline_path, NULL, LOAD_WITH_ALTERED_SEARCH_PATH);
    if (!isoline_library)
        isoline_fail(GetLastError() == ERROR_BAD_EXE_FORMAT
                         ? "Cannot load the library, which is built for another processor: "
                         : "Cannot load the library, or a DLL that it needs: ",
                     isoline_path);
#else
    isoline_library = dlopen(isoline_path, RTLD_NOW);
    if (!isoline_library) isoline_fail("Cannot load the library: ", dlerror());
#endif
}

static unsigned long isoline_number(const char *isoline_text)
{
    return strtoul(isoline_text, NULL, 10);
}

static char *isoline_buffer(int isoline_which, size_t isoline_bytes)
{
    char *isoline_at = isoline_memory[isoline_which] = calloc(isoline_bytes + ISOLINE_SLACK_BYTES, 1);
    if (!isoline_at) isoline_fail("Cannot set up the samples: ", "is the memory full?");
    return isoline_at + -(size_t)isoline_at % ISOLINE_ALIGN_BYTES;
}

int main(int isoline_argc, char **isoline_argv)
{
    int isoline_fill = (int)isoline_number(isoline_argv[4]), isoline_arg;
    unsigned long isoline_total = isoline_number(isoline_argv[7]);
    unsigned long isoline_reset_at = isoline_number(isoline_argv[8]);
    unsigned long isoline_done = 0;
    size_t isoline_size = 0;
    unsigned char isoline_guard[ISOLINE_GUARD_BYTES];
    char *isoline_in, *isoline_out;
    FILE *isoline_source = fopen(isoline_argv[1], "rb");
    FILE *isoline_sink = fopen(isoline_argv[2], "r+b");

    if (!isoline_source || !isoline_sink)
        isoline_fail("Cannot set up the samples: ", "is the disk full?");
    setvbuf(isoline_source, isoline_file_buffers[0], _IOFBF, sizeof *isoline_file_buffers);
    setvbuf(isoline_sink, isoline_file_buffers[1], _IOFBF, sizeof *isoline_file_buffers);
    for (isoline_arg = ISOLINE_FIRST_SIZE; isoline_arg < isoline_argc; isoline_arg++)
        if (isoline_size < isoline_number(isoline_argv[isoline_arg]))
            isoline_size = isoline_number(isoline_argv[isoline_arg]);
    isoline_in = isoline_buffer(0, isoline_size * isoline_in_bytes);
    isoline_out = isoline_buffer(1, isoline_size * isoline_out_bytes);
    isoline_frames = isoline_number(isoline_argv[5]);
    isoline_count_factor = isoline_number(isoline_argv[6]);
    memset(isoline_guard, isoline_fill, ISOLINE_GUARD_BYTES);
    fputc(0, isoline_sink);
    if (*isoline_argv[3]) isoline_load(isoline_argv[3]);
    isoline_start();

    /* Every block is in the same two buffers, as it would be in a device. */
    while (isoline_done < isoline_total) {
        unsigned long isoline_stop = isoline_done < isoline_reset_at ? isoline_reset_at : isoline_total;
        if (isoline_arg == isoline_argc) isoline_arg = ISOLINE_FIRST_SIZE;
        isoline_size = isoline_number(isoline_argv[isoline_arg++]);
        if (isoline_size > isoline_stop - isoline_done) isoline_size = isoline_stop - isoline_done;
        if (fread(isoline_in, isoline_in_bytes, isoline_size, isoline_source) != isoline_size)
            isoline_fail("Cannot read the input samples", "");
        memset(isoline_out, isoline_fill, isoline_size * isoline_out_bytes + ISOLINE_GUARD_BYTES);
        isoline_process(isoline_in, isoline_out, (unsigned long)isoline_size);
        if (memcmp(isoline_out + isoline_size * isoline_out_bytes, isoline_guard, ISOLINE_GUARD_BYTES))
            isoline_fail("The filter wrote past the end of its output. ",
                         "If it gives more than that, name each channel with --inputs and "
                         "--outputs, or give the size of its block with --block.");
        fwrite(isoline_out, isoline_out_bytes, isoline_size, isoline_sink);
        isoline_done += (unsigned long)isoline_size;
        if (isoline_done == isoline_reset_at) isoline_reset();
    }
    if (ferror(isoline_sink) || fseek(isoline_sink, 0, SEEK_SET) || fputc(1, isoline_sink) == EOF ||
        fclose(isoline_sink))
        isoline_fail("Cannot write the output samples: ", "is the disk full?");
    fclose(isoline_source);
    free(isoline_memory[0]);
    free(isoline_memory[1]);
    return 0;
}
