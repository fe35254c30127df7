/* Cortex-M4 firmware around the fixed-point filter, for QEMU's mps2-an386 board.
 * Semihosting stands in for the ADC and the link: int32 samples on the host's stdin and stdout.
 */
#include <stdint.h>

#include "highpass_fixed.h"

#define BLOCK 256

enum { SYS_OPEN = 0x01, SYS_WRITE0 = 0x04, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT = 0x18 };
enum { MODE_READ = 1, MODE_WRITE = 5 };
enum { EXIT_OK = 0x20026, EXIT_ERROR = 0x20023 };

static uint32_t semihost(uint32_t operation, const void *argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static uint32_t open_console(uint32_t mode)
{
    const uint32_t arguments[] = {(uint32_t)":tt", mode, 3};
    return semihost(SYS_OPEN, arguments);
}

/* A pipe may move less than was asked, so go on until all has moved or the input has ended. */
static uint32_t transfer(uint32_t operation, uint32_t handle, void *buffer, uint32_t bytes)
{
    uint32_t done = 0;
    while (done < bytes) {
        const uint32_t arguments[] = {handle, (uint32_t)buffer + done, bytes - done};
        uint32_t left = semihost(operation, arguments);
        if (left >= bytes - done) break;
        done = bytes - left;
    }
    return done;
}

void reset(void)
{
    uint32_t input = open_console(MODE_READ), output = open_console(MODE_WRITE), bytes;
    int32_t in[BLOCK], out[BLOCK];
    highpass_t filter;

    highpass_init(&filter, FS_HZ);
    while ((bytes = transfer(SYS_READ, input, in, sizeof in)) > 0) {
        highpass_process(&filter, in, out, bytes / sizeof *in);
        transfer(SYS_WRITE, output, out, bytes);
    }
    semihost(SYS_EXIT, (void *)EXIT_OK);
}

static void fault(void)
{
    semihost(SYS_WRITE0, "fault\n");
    semihost(SYS_EXIT, (void *)EXIT_ERROR);
}

/* The linker script puts the stack pointer before these: reset, NMI, hard fault. */
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {reset, fault, fault};
